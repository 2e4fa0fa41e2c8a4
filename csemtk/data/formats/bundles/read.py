"""csemx bundles, versions 0.1 and 0.2."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from csemtk._extras import import_extra
from csemtk._limits import MAX_ROWS
from csemtk.data.formats.bundles.elements import Element, Records, read_elements
from csemtk.data.options import ReadOptions, is_lead, usable_errors
from csemtk.data.parsing.numerals import check_row_count
from csemtk.data.parsing.text import check_lines, read_bytes
from csemtk.data.table import make_table
from csemtk.errors import InputError, warn

_CONVENTIONS = {"exp(-iwt)": "lag", "exp(+iwt)": "lead"}
# Heights above mean sea level, or above the geoids EGM2008, EGM96 and EGM84.
_SEA_LEVEL_DATUMS = ("5714", "3855", "5773", "5798")


def read_bundle(path: Path, name: str, options: ReadOptions) -> xr.Dataset:
    """The table of a bundle, with x north and y east, per unit moment and per unit sensor."""
    bundle = _open(path, name)

    def stated(section: str, key: str, choices: Any = None, default: str = "") -> str:
        entries = bundle.manifest.get(section)
        value = str(entries.get(key, default)) if isinstance(entries, dict) else default
        if choices is not None and value not in choices:
            raise InputError(
                f"{name}: the manifest's {section}.{key} is {value!r}. "
                f"Only {' or '.join(choices)} can be read."
            )
        return value

    version = stated("format", "version", ("0.1", "0.2"))
    stated("field", "content", ("total",), "total")
    if bundle.manifest.get("domain") != "frequency":
        raise InputError(f"{name}: the manifest's domain must be 'frequency'.")
    convention = _CONVENTIONS[stated("sign", "time_dependence", _CONVENTIONS)]
    lead = is_lead(name, convention, options, None)
    epsg, vertical = (
        stated("coordinate_system", "epsg_horizontal"),
        stated("elevation", "epsg_vertical"),
    )
    tables = {key: Records(name, table) for key, table in bundle.tables.items()}
    sources, receivers = (
        read_elements(tables, end, epsg, options.sea_level or 0.0) for end in ("tx", "rx")
    )

    data = tables["data"]
    frequency = data.numbers("frequency")
    field = data.numbers("real", gaps=True) + 1j * data.numbers("imag", gaps=True)
    error = np.column_stack([data.numbers(key, gaps=True) for key in ("err_real", "err_imag")])
    rows = _usable_rows(data, frequency, field)
    source, receiver = _look_up(data, "tx", sources, rows), _look_up(data, "rx", receivers, rows)
    frequency, error = frequency[rows], error[rows]
    field = field[rows].conj() if lead else field[rows]
    # A loop measures the EMF, which under exp(-iwt) is i omega B times its area. Dividing by i
    # turns the field by a quarter, so its two errors change places.
    loop = receiver["kind"] == "loop"
    divisor = source["size"] * receiver["size"] * np.where(loop, 2j * np.pi * frequency, 1)
    field = field / divisor
    error = np.where(loop[:, None], error[:, ::-1], error) / np.abs(divisor)[:, None]

    columns = _source_columns(source) | _receiver_columns(receiver) | {"frequency": frequency}
    if stated("altitude", "reference") == "seafloor":
        for key, end in (("sea_depth", receiver), ("source_sea_depth", source)):
            if np.isfinite(end["altitude"]).any():
                columns[key] = np.round(end["z"] + end["altitude"], 9)
    table = make_table(
        value=np.column_stack([field.real, field.imag]).ravel(),
        error=usable_errors(error.ravel(), lambda row: data.place(rows[row // 2]), options),
        quantity=np.tile(["real", "imag"], rows.size),
        **{key: np.repeat(values, 2) for key, values in columns.items()},
    )
    if options.sea_level is None and vertical not in _SEA_LEVEL_DATUMS:
        warn(
            f"{name}: elevations refer to EPSG {vertical}, whose zero need not be sea level, but "
            "are read as if it were. Pass sea_level=, the elevation of the sea surface in m."
        )
    loops = [np.sqrt(end["size"]) * (end["kind"] == "loop") for end in (source, receiver)]
    if large := np.count_nonzero(np.maximum(*loops) > 0.1 * table.offset.values[::2]):
        warn(
            f"{name}: loops are read as point dipoles, but {large:,} data have an offset of less "
            "than ten times the width of their loop. Select those away."
        )
    table.attrs |= {"format": f"csemx {version}", "epsg": epsg}
    return table


def _open(path: Path, name: str) -> Any:
    csemx = import_extra("csemx", "csemx", name)
    if (path / "data.csv").is_file():
        check_lines(path / "data.csv", MAX_ROWS // 2 + 1)
        check_row_count(2 * read_bytes(path / "data.csv").count(b"\n") - 2, name)
    try:
        return csemx.read(path)
    except Exception as error:  # the package lets those of zip, csv, YAML and codecs through
        advice = "Check it with `csemx validate`."
        if "pyarrow" in str(error):
            advice = 'For Parquet tables, run: pip install "csemx[full]"'
        raise InputError(f"{name} cannot be read as a csemx bundle: {error}. {advice}") from None


def _usable_rows(data: Records, frequency: np.ndarray, field: np.ndarray) -> np.ndarray:
    check_row_count(2 * frequency.size, data.name)
    data.refuse(frequency < 0, "the frequency is negative")
    use = np.nan_to_num(data.numbers("use", gaps=True), nan=1)
    data.refuse((use != 0) & (use != 1), "use must be 0 or 1")
    reasons = {"gaps": np.isnan(field), "marked use = 0": use == 0, "at 0 Hz": frequency == 0}
    rows = np.flatnonzero(~np.any(list(reasons.values()), axis=0))
    if not rows.size:
        raise InputError(f"{data.name} holds no usable data.")
    if rows.size < frequency.size:
        counts = ", ".join(f"{bad.sum():,} {why}" for why, bad in reasons.items() if bad.any())
        warn(
            f"{data.name}: left out {frequency.size - rows.size:,} of {frequency.size:,}: {counts}."
        )
    return rows


def _look_up(
    data: Records, end: str, elements: dict[tuple[str, str], Element], rows: np.ndarray
) -> dict[str, np.ndarray]:
    number = {key: index for index, key in enumerate(elements)}
    index = np.array([number.get(key, -1) for key in data.keys(end)])
    data.refuse(
        index < 0, f"its {end}_station_id and {end}_component_id are not in the {end} table"
    )
    columns = zip(Element._fields, zip(*elements.values(), strict=True), strict=True)
    return {key: np.array(values)[index[rows]] for key, values in columns}


def _source_columns(source: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    wire = source["kind"] == "wire"
    return {f"source_{key}": source[key] for key in ("x", "y", "z", "azimuth", "dip")} | {
        "source": source["station"],
        "source_type": np.where(wire, "electric", "magnetic"),
        "source_length": source["size"] * wire,
    }


def _receiver_columns(receiver: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Keep the axis of a label such as Ey, and turn the receiver so that it lies on the sensor."""
    wire, axis = receiver["kind"] == "wire", receiver["axis"]
    return {f"receiver_{key}": receiver[key] for key in "xyz"} | {
        "receiver": receiver["station"],
        "component": np.char.add(np.where(wire, "E", "B"), axis),
        "receiver_azimuth": receiver["azimuth"] - 90.0 * (axis == "y"),
        "receiver_dip": np.where(axis == "y", 0.0, receiver["dip"] - 90.0 * (axis == "z")),
        "receiver_roll": np.where(axis == "y", receiver["dip"], 0.0),
        "receiver_length": receiver["size"] * wire,
    }
