"""The check at the door for a table that a user may have edited."""

from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.options import listing
from csemtk.data.table import (
    COLUMNS,
    MT_COMPONENTS,
    QUANTITIES_OF,
    SOURCE_TYPES,
    TEXT_COLUMNS,
)
from csemtk.errors import InputError

RECEIVER_ANGLES = ("receiver_azimuth", "receiver_dip", "receiver_roll")


def check_table(data: xr.Dataset, *, need_values: bool = True, need_angles: bool = True) -> None:
    """Raise an ``InputError`` unless the table can be modelled.

    With ``need_values=False`` only the geometry counts, and ``value`` and ``error`` are free.
    With ``need_angles=False`` a receiver's orientation may be unknown.
    """
    check_columns(data)
    unknown = np.any([np.isnan(data[name].values) for name in RECEIVER_ANGLES], axis=0)
    if unknown.any() and need_angles:
        names = listing(data.receiver.values[unknown])
        raise InputError(
            f"The orientation of the receivers {names} is unknown ({unknown.sum():,} rows, the "
            f"first is row {unknown.argmax()}). To estimate a heading, give the survey "
            "noise=ct.Noise(heading=...). Or select other receivers, or set receiver_azimuth, "
            "receiver_dip and receiver_roll in degrees, as in "
            "data['receiver_dip'] = data.receiver_dip.fillna(0)."
        )
    for name in COLUMNS:
        if name in RECEIVER_ANGLES:
            refuse_rows(data, name, np.isinf(data[name].values), "a finite number")
        elif name not in (*TEXT_COLUMNS, "value", "error"):
            refuse_rows(data, name, ~np.isfinite(data[name].values), "a finite number")
    refuse_rows(data, "frequency", data.frequency.values <= 0, "positive")
    for name in ("source_length", "receiver_length"):
        refuse_rows(data, name, data[name].values < 0, "0 or more")
    _check_offsets(data)
    if need_values:
        refuse_rows(data, "value", ~np.isfinite(data.value.values), "a finite number")
        _check_errors(data, ~np.isfinite(data.error.values))


def _check_errors(data: xr.Dataset, bad: np.ndarray) -> None:
    advice = "Set the errors with floor_errors, or select these rows away."
    refuse_rows(data, "error", bad | (data.error.values <= 0), "positive", advice)


def check_data_or_geometry(data: Any) -> None:
    """A table with all its values, or with none, as from `geometry`. Errors may be NaN."""
    check_table(data, need_values=False)
    if not np.isnan(data.value.values).all():
        refuse_rows(data, "value", ~np.isfinite(data.value.values), "a finite number")
        _check_errors(data, np.isinf(data.error.values))


def check_columns(data: Any) -> None:
    """Raise an ``InputError`` unless ``data`` has the columns and the words of a table."""
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"data is a {type(data).__name__}, but must be the xarray.Dataset that read returns."
        )
    if "datum" not in data.sizes:
        raise InputError(
            "data has no dimension `datum`. Select rows with a list or a mask, as in "
            "data.isel(datum=[0])."
        )
    if not data.sizes["datum"]:
        raise InputError("data has no rows. Check the selection that made it.")
    if missing := [name for name in (*COLUMNS, "offset") if name not in data.variables]:
        raise InputError(f"data lacks the columns {listing(missing)}. Keep all that read returns.")
    for name in (*COLUMNS, "offset"):
        column = data[name]
        if column.dims != ("datum",):
            raise InputError(
                f"data.{name} has the dimensions {column.dims}, not ('datum',). To give every "
                f"row one value, keep the column and write data[{name!r}][:] = value."
            )
        kinds = "UOT" if name in TEXT_COLUMNS else "bfiu" if name == "reciprocal" else "fiu"
        if column.values.dtype.kind not in kinds:
            wanted = {"UOT": "text", "bfiu": "True or False", "fiu": "real numbers"}[kinds]
            raise InputError(f"data.{name} has the type {column.dtype}, but must hold {wanted}.")
    advice = "Dataset.where leaves such rows behind unless drop=True."
    refuse_rows(data, "reciprocal", ~np.isin(data.reciprocal, (0, 1)), "True or False", advice)
    _check_words(data)


def refuse_rows(
    data: xr.Dataset,
    name: str,
    bad: np.ndarray,
    wanted: str,
    advice: str = "Correct these rows, or select them away.",
) -> None:
    """Raise an ``InputError`` that names the first bad row and counts them, if there is one."""
    if bad.any():
        row = int(bad.argmax())
        found = data[name].values[row : row + 1].tolist()[0]
        raise InputError(
            f"data.{name} is {found!r} in row {row}, but must be {wanted} "
            f"({bad.sum():,} of {bad.size:,} rows). {advice}"
        )


def words(data: xr.Dataset, name: str) -> np.ndarray:
    """A text column as fixed-width strings, whichever type a store or pandas gave it."""
    values = data[name].values
    return values if values.dtype.kind == "U" else np.array(values.tolist(), dtype=str)


def measured_fields(data: xr.Dataset) -> np.ndarray:
    """The field, "E" or "B", in whose unit each row of CSEM data is.

    With the roles swapped by reciprocity, the row's source is the sensor that really measured.
    """
    swapped = np.where(words(data, "source_type") == "magnetic", "B", "E")
    return np.where(is_reciprocal(data), swapped, words(data, "component").astype("U1"))


def is_reciprocal(data: xr.Dataset) -> np.ndarray:
    """The column ``reciprocal`` as a mask, also after ``Dataset.where`` has made numbers of it."""
    return data.reciprocal.values.astype(bool)


def _check_words(data: xr.Dataset) -> None:
    component, quantity = words(data, "component"), words(data, "quantity")
    known = list(QUANTITIES_OF)
    refuse_rows(data, "component", ~np.isin(component, known), f"one of {', '.join(known)}")
    for name in np.unique(component):
        bad = (component == name) & ~np.isin(quantity, QUANTITIES_OF[name])
        refuse_rows(data, "quantity", bad, f"one of {', '.join(QUANTITIES_OF[name])} for {name}")
    source_type = words(data, "source_type")
    bad = ~np.isin(source_type, SOURCE_TYPES)
    refuse_rows(data, "source_type", bad, f"one of {', '.join(SOURCE_TYPES)}")
    bad = (source_type == "natural") != np.isin(component, MT_COMPONENTS)
    refuse_rows(data, "source_type", bad, "'natural' for MT components, and for those only")


def _check_offsets(data: xr.Dataset) -> None:
    """The positions are modelled, so an edit to ``offset`` alone would go unnoticed."""
    offset = np.hypot(
        data.receiver_x.values - data.source_x.values, data.receiver_y.values - data.source_y.values
    )
    refuse_rows(
        data,
        "offset",
        ~np.isclose(data.offset.values, offset, rtol=1e-6, atol=0.01),
        "the horizontal distance from source to receiver",
        "Edit the positions, then set data['offset'] = "
        "np.hypot(data.receiver_x - data.source_x, data.receiver_y - data.source_y).",
    )
