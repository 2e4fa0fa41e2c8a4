"""A table of real numbers as one of complex fields: amplitude and phase against offset."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.amplitude import field_amplitude, measurement_index, relative_error, wrapped
from csemtk.data.checks import is_reciprocal, words
from csemtk.data.geography import frame_of
from csemtk.data.line import Line, line_of, real_positions
from csemtk.data.preparation.selection import receiver_names, tow_distance

CHANNEL = ["component", "frequency", "side", "bearing"]
"""Curves of two receivers can be compared if they share these."""
CLEAR = 0.2
"""The largest relative error of a field that is compared. Beyond it, noise biases the amplitude."""
_BEARING_STEP = 30  # degrees off the tow: parts inline from broadside, which differ greatly


def fields_of(data: xr.Dataset, line: Line | None = None) -> pd.DataFrame:
    """One row for each CSEM field, by offset. Amplitude and noise are log10; phase is unwrapped."""
    data = data.isel(datum=words(data, "source_type") != "natural")
    _, first, field = np.unique(measurement_index(data), return_index=True, return_inverse=True)
    quantity = words(data, "quantity")

    def part(name: str) -> np.ndarray:
        values = np.full(len(first), np.nan)
        values[field[quantity == name]] = data.value.values[quantity == name]
        return values

    def of_fields(values: np.ndarray) -> np.ndarray:
        return pd.Series(values).groupby(field).max().to_numpy()

    sources, receivers = (each[first] for each in real_positions(data))
    passed, offset, frame = tow_distance(data)[first], data.offset.values[first], frame_of(data)
    turned = np.degrees(np.arctan2(part("imag"), part("real")))
    relative = of_fields(relative_error(data))
    with np.errstate(divide="ignore", invalid="ignore"):
        amplitude = np.log10(of_fields(field_amplitude(data)))
        amplitude[~np.isfinite(amplitude)] = np.nan
        noise = amplitude + np.log10(relative)
        bearing = np.nan_to_num(np.degrees(np.arccos(np.clip(np.abs(passed) / offset, 0, 1))))
    component = words(data, "component")[first]
    # With the roles swapped, the row's source is the sensor that really measured.
    swapped = is_reciprocal(data)[first] & (words(data, "source_type")[first] == "magnetic")
    table = pd.DataFrame(
        {
            "receiver": receiver_names(data)[first],
            "component": np.where(swapped, "B", component),
            "frequency": [float(f"{each:.4g}") for each in data.frequency.values[first]],
            "side": np.where(passed < 0, "in", "out"),
            "bearing": _BEARING_STEP * np.round(bearing / _BEARING_STEP),
            "offset": offset,
            "midpoint": (line or line_of([data])).distance((sources + receivers) / 2),
            "amplitude": amplitude,
            "phase": np.where(np.isnan(part("phase")), turned, part("phase")),
            "relative_error": relative,
            "noise": noise,
        }
    )
    for role, places in (("receiver", receivers), ("source", sources)):
        table[f"{role}_easting"], table[f"{role}_northing"] = frame.to_map(*places.T[:2])
    table = table.sort_values("offset", kind="stable")
    table["phase"] = table.groupby(["receiver", *CHANNEL]).phase.transform(_unwrapped)
    return table


def _unwrapped(phase: pd.Series) -> np.ndarray:
    values, known = phase.to_numpy(copy=True), phase.notna().to_numpy()
    # Just below 0 or 180 degrees a curve must not start a whole turn from its neighbour's.
    values[known] = np.unwrap((values[known] + 90) % 360 - 90, period=360)
    return values


def clear_of_noise(fields: pd.DataFrame) -> pd.DataFrame:
    return fields[~(fields.relative_error > CLEAR)]


def interpolated(curve: pd.DataFrame, column: str, offsets: np.ndarray) -> np.ndarray:
    """One curve at other offsets; NaN beyond its ends."""
    x, y = curve.offset.to_numpy(), curve[column].to_numpy()
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if not len(x):
        return np.full(len(offsets), np.nan)
    return np.where(
        (offsets >= x[0] - 1) & (offsets <= x[-1] + 1), np.interp(offsets, x, y), np.nan
    )


def against(fields: pd.DataFrame, references: Iterable[pd.DataFrame], column: str) -> np.ndarray:
    """The amplitude or the phase of some fields less the median of some curves at their offsets."""
    offsets = fields.offset.to_numpy()
    gaps = [fields[column].to_numpy() - interpolated(each, column, offsets) for each in references]
    if not gaps:
        return np.full(len(fields), np.nan)
    table = pd.DataFrame(np.array(gaps))
    if column != "phase":
        return table.median().to_numpy()
    centre = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(gaps)), axis=0)))
    return wrapped(centre + pd.DataFrame(wrapped(np.array(gaps) - centre)).median().to_numpy())


def normalised(fields: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """With ``amplitude`` and ``phase`` taken against the median of the reference's receivers."""
    known, parts = dict(list(clear_of_noise(reference).groupby(CHANNEL))), []
    for channel, rows in fields.groupby(CHANNEL):
        curves = [c for _, c in known[channel].groupby("receiver")] if channel in known else []
        parts.append(rows.assign(**{n: against(rows, curves, n) for n in ("amplitude", "phase")}))
    return pd.concat(parts)
