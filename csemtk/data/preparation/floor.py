"""Error floors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.amplitude import error_per_relative_error, field_amplitude
from csemtk.data.checks import check_columns, measured_fields, words
from csemtk.data.options import listing
from csemtk.data.parsing.numerals import is_finite
from csemtk.data.table import OTHER_MT_COMPONENTS
from csemtk.errors import InputError, warn

_IN_FIELD_UNITS = ("real", "imag", "amplitude", "ellipse_max", "ellipse_min")


def floor_errors(
    data: xr.Dataset, relative: float = 0.0, absolute: float | Mapping[str, float] = 0.0
) -> xr.Dataset:
    """Raise each error to a floor that is stated for the complex field.

    The floor of a field F is ``s = max(relative * |F|, absolute)``. It reaches a real part, an
    imaginary part, an amplitude or an ellipse axis as ``s``, a phase as ``s / |F|`` radians,
    and a log10 amplitude as ``s / (|F| ln 10)``. For MT, F is the impedance, so the relative
    floor of an apparent resistivity is twice ``relative``.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`.
    relative : float
        Fraction of the observed amplitude: 0.03 is 3 %.
    absolute : float or dict
        Noise floor in the field's unit: V/(A m^2) for E, T/(A m) for B, ohm for Z. If the table
        holds several of these, give one for each, as in ``{"E": 1e-15, "B": 1e-18}``; a field
        that is left out gets no absolute floor.

    Returns
    -------
    xarray.Dataset
        A copy in which no error is below its floor. A missing (NaN) error becomes the floor.
    """
    check_columns(data)
    _check_floor("relative", relative)
    if relative > 1:
        raise InputError(
            f"relative={relative!r} is more than 100 %. It is a fraction: for {relative:g} %, "
            f"give {relative / 100:g}."
        )
    if relative > 0.5:
        warn(f"relative={relative:g} is a floor of {relative:.0%}. For 1 %, give 0.01.")
    noise = _absolute_floor(data, absolute)
    amplitude = field_amplitude(data)
    factor = error_per_relative_error(data, amplitude)
    linear = np.isin(words(data, "quantity"), _IN_FIELD_UNITS)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        from_noise = np.where(linear | (noise == 0), noise, factor * noise / amplitude)
        floor = np.maximum(relative * factor if relative else 0.0, from_noise)
    unknown = ~np.isfinite(floor)
    if unknown.any():
        row = data.isel(datum=int(unknown.argmax()))
        raise InputError(
            f"The floor of row {unknown.argmax()} ({row.quantity.item()} of "
            f"{row.component.item()}, {row.frequency.item():g} Hz, offset {row.offset.item():g} m) "
            f"needs the amplitude of its field, which the table does not give ({unknown.sum():,} "
            "rows). Keep both parts of each field, or its amplitude, until the errors are floored."
        )
    error = np.where(floor > 0, np.fmax(data.error.values, floor), data.error.values)
    return data.assign(error=data.error.copy(data=error))


def _check_floor(name: str, value: Any) -> None:
    if not is_finite(value) or value < 0:
        raise InputError(f"{name}={value!r} must be a finite number, 0 or more.")


def _absolute_floor(data: xr.Dataset, absolute: float | Mapping[str, float]) -> np.ndarray:
    component = words(data, "component")
    field = np.where(np.isin(component, OTHER_MT_COMPONENTS), component, measured_fields(data))
    if not isinstance(absolute, Mapping):
        _check_floor("absolute", absolute)
        if absolute and (field != field[0]).any():
            raise InputError(
                f"absolute={absolute:g} is one number, but the table holds fields in different "
                f"units ({listing(field)}). Give a floor for each, as in "
                "absolute={'E': 1e-15, 'B': 1e-18}."
            )
        return np.full(field.size, float(absolute))
    floor = np.zeros(field.size)
    for key, value in absolute.items():
        if key not in ("E", "B", "Z"):
            raise InputError(f"absolute has the key {key!r}. Its keys are 'E', 'B' and 'Z'.")
        _check_floor(f"absolute[{key!r}]", value)
        floor[field == key] = value
    return floor
