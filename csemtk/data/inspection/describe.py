"""A table in a few lines of text."""

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.amplitude import relative_error
from csemtk.data.checks import check_columns, words
from csemtk.data.options import listing


def describe(data: xr.Dataset) -> str:
    """What the table holds: rows, components, frequencies, geometry, errors and the sea."""
    check_columns(data)
    lines = {"Format": data.attrs.get("format"), "Rows": f"{data.sizes['datum']:,}"}
    lines["Components"] = _counts(words(data, "component"))
    lines["Quantities"] = _counts(words(data, "quantity"))
    is_mt = words(data, "source_type") == "natural"
    if not is_mt.all():
        csem = data.isel(datum=~is_mt)
        lines["Frequencies"] = _frequencies(csem)
        lines["Offsets"] = _span(csem.offset.values, "m")
        lines["Sources"] = f"{_instruments(csem, 'source')}, {listing(np.unique(csem.source_type))}"
        if csem.source_length.values.any():
            lines["Source length"] = _span(csem.source_length.values, "m")
        lines["Receivers"] = _instruments(csem, "receiver")
        if csem.reciprocal.values.any():
            lines["Reciprocity"] = "used: the sources above are the real receivers"
    if is_mt.any():
        mt = data.isel(datum=is_mt)
        lines["MT frequencies"] = _frequencies(mt)
        lines["MT receivers"] = _instruments(mt, "receiver")
    percent = 100 * relative_error(data)
    percent = percent[np.isfinite(percent)]
    lines["Relative errors"] = "unknown"
    if percent.size:
        lines["Relative errors"] = f"{_span(percent, '%', 3)}, median {np.median(percent):.3g} %"
    if "sea_depth" in data:
        lines["Sea depth"] = _span(data.sea_depth.values, "m")
    if "sea_resistivity" in data:
        lines["Sea resistivity"] = _span(data.sea_resistivity.values, "ohm-m", 3)
    if "residual" in data:
        lines["RMS of responses"] = f"{np.sqrt((data.residual**2).mean().item()):.4g}"
    width = max(map(len, lines)) + 2
    return "\n".join(f"{label:<{width}}{text}" for label, text in lines.items() if text)


def _counts(column: np.ndarray) -> str:
    counts = pd.Series(column).value_counts(sort=False)
    return ", ".join(f"{word} ({count:,})" for word, count in counts.items())


def _span(values: np.ndarray, unit: str, digits: int = 6) -> str:
    values = values[np.isfinite(values)]
    if not values.size:
        return "unknown"
    low, high = (f"{float(f'{end:.{digits}g}'):g}" for end in (values.min(), values.max()))
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _frequencies(data: xr.Dataset) -> str:
    frequencies = np.unique(data.frequency.values)
    if frequencies.size > 12:
        return f"{frequencies.size}, from {_span(frequencies, 'Hz')}"
    return ", ".join(f"{frequency:.6g}" for frequency in frequencies) + " Hz"


def _instruments(data: xr.Dataset, role: str) -> str:
    names = pd.unique(words(data, role))
    depths = _span(data[f"{role}_z"].values, "m")
    return f"{len(names):,} ({listing(names, 3)}), {depths} deep"
