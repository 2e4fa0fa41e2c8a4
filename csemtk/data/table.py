"""The data table: an ``xarray.Dataset`` along ``datum``, one real number a row."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class TableColumn(NamedTuple):
    """One variable of the table. A column without a default must be given."""

    units: str
    long_name: str
    default: Any = None


_VALUE_UNITS = "V/(A m^2) for E, T/(A m) for B, their log10, degree for phase, ohm for Z"

COLUMNS = {
    "value": TableColumn(_VALUE_UNITS, "datum"),
    "error": TableColumn(_VALUE_UNITS, "standard deviation of the datum"),
    "frequency": TableColumn("Hz", "frequency"),
    "component": TableColumn("1", "field component, in the receiver's axes", "Ex"),
    "quantity": TableColumn("1", "the real number taken from the complex field"),
    "source": TableColumn("1", "name of the source", "1"),
    "source_type": TableColumn("1", "electric or magnetic", "electric"),
    "source_x": TableColumn("m", "x of the source's centre", 0.0),
    "source_y": TableColumn("m", "y of the source's centre", 0.0),
    "source_z": TableColumn("m", "depth of the source's centre below sea level"),
    "source_azimuth": TableColumn("degree", "azimuth of the source, from x towards y", 0.0),
    "source_dip": TableColumn("degree", "dip of the source, positive down", 0.0),
    "source_length": TableColumn("m", "length of the source; 0 is a point", 0.0),
    "receiver": TableColumn("1", "name of the receiver", "1"),
    "receiver_x": TableColumn("m", "x of the receiver"),
    "receiver_y": TableColumn("m", "y of the receiver", 0.0),
    "receiver_z": TableColumn("m", "depth of the receiver below sea level"),
    "receiver_azimuth": TableColumn("degree", "turn of the receiver about z (theta)", 0.0),
    "receiver_dip": TableColumn("degree", "downward tilt of the receiver's x axis (alpha)", 0.0),
    "receiver_roll": TableColumn("degree", "roll of the receiver about its x axis (beta)", 0.0),
    "receiver_length": TableColumn("m", "length of the electric sensors; 0 is a point", 0.0),
    "reciprocal": TableColumn(
        "1", "whether the file swapped the roles of source and receiver", False
    ),
}

OPTIONAL_COLUMNS = {
    "sea_depth": TableColumn("m", "water depth at the receiver"),
    "sea_resistivity": TableColumn("ohm m", "resistivity of the seawater"),
    "source_sea_depth": TableColumn("m", "water depth at the source"),
    "response": TableColumn(_VALUE_UNITS, "prediction that came with the file"),
    "residual": TableColumn("1", "(value - response) / error, as it came with the file"),
}

FIELD_COMPONENTS = ("Ex", "Ey", "Ez", "Bx", "By", "Bz")
FIELD_QUANTITIES = ("real", "imag", "amplitude", "log10_amplitude", "phase")
ELLIPSE_COMPONENTS = ("Eh", "Bh")
ELLIPSE_QUANTITIES = ("ellipse_max", "ellipse_min")
IMPEDANCE_COMPONENTS = ("Zxy", "Zyx", "Zxx", "Zyy", "Zdet")
IMPEDANCE_QUANTITIES = (
    "real",
    "imag",
    "phase",
    "apparent_resistivity",
    "log10_apparent_resistivity",
)
OTHER_MT_COMPONENTS = ("Tzy", "MT_Ex", "MT_Ey", "MT_Ez", "MT_Hx", "MT_Hy", "MT_Hz")
MT_COMPONENTS = IMPEDANCE_COMPONENTS + OTHER_MT_COMPONENTS
SOURCE_TYPES = ("electric", "magnetic", "natural")
TEXT_COLUMNS = ("component", "quantity", "source", "source_type", "receiver")

QUANTITIES_OF: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(FIELD_COMPONENTS, FIELD_QUANTITIES),
    **dict.fromkeys(ELLIPSE_COMPONENTS, ELLIPSE_QUANTITIES),
    **dict.fromkeys(IMPEDANCE_COMPONENTS, IMPEDANCE_QUANTITIES),
    **dict.fromkeys(OTHER_MT_COMPONENTS, FIELD_QUANTITIES),
}

MU0 = 4e-7 * np.pi  # H/m
FOOT = 0.3048  # m


def make_table(**columns: Any) -> xr.Dataset:
    """Broadcast the columns against each other, fill in defaults, and add ``offset``."""
    known = COLUMNS | OPTIONAL_COLUMNS
    given = {name: column.default for name, column in COLUMNS.items() if column.default is not None}
    given |= columns
    arrays = dict(zip(given, np.broadcast_arrays(*map(np.atleast_1d, given.values())), strict=True))
    table = xr.Dataset()
    for name, column in known.items():
        if name in COLUMNS or name in arrays:
            values = arrays[name]
            values = values.astype(float) if values.dtype.kind in "fiu" else values.copy()
            table[name] = ("datum", values, {"units": column.units, "long_name": column.long_name})
    offset = np.hypot(
        table.receiver_x.values - table.source_x.values,
        table.receiver_y.values - table.source_y.values,
    )
    table["offset"] = ("datum", offset, {"units": "m", "long_name": "horizontal offset"})
    return table


def field_index(data: xr.Dataset) -> np.ndarray:
    """Number the rows so that those taken from one complex field share a number.

    The numbers run from 0, in order of first appearance.
    """
    keys = [name for name in COLUMNS if name not in ("value", "error", "quantity")]
    frame = data[keys].reset_coords(drop=True).to_dataframe().reset_index(drop=True)
    return frame.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
