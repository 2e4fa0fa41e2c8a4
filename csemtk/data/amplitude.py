"""The amplitude of the complex field behind each row, and how its noise reaches the row."""

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import words
from csemtk.data.table import MU0, field_index


def field_amplitude(data: xr.Dataset) -> np.ndarray:
    """For each row, the observed amplitude of its complex field; NaN where the rows do not tell.

    For an ellipse it is the major semi-axis, and for an MT impedance ``|Z|`` in ohm.
    """
    quantity, value = words(data, "quantity"), data.value.values.astype(float)
    amplitude = np.full(value.size, np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        linear = np.where(np.char.startswith(quantity, "log10_"), 10.0**value, np.abs(value))
        direct = np.isin(quantity, ("amplitude", "log10_amplitude", "ellipse_max"))
        amplitude[direct] = linear[direct]
        apparent = np.char.endswith(quantity, "apparent_resistivity")
        amplitude[apparent] = np.sqrt(2 * np.pi * MU0 * data.frequency.values * linear)[apparent]

    group = measurement_index(data)

    def shared(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        of_group = np.full(value.size, np.nan)
        of_group[group[rows]] = values[rows]
        return of_group[group]

    parts = np.hypot(shared(value, quantity == "real"), shared(value, quantity == "imag"))
    amplitude = np.where(np.isin(quantity, ("real", "imag")), parts, amplitude)
    return np.where(np.isnan(amplitude), shared(amplitude, ~np.isnan(amplitude)), amplitude)


def field_phase(data: xr.Dataset) -> np.ndarray:
    """For each row, the observed phase of its complex field, radians; NaN if the rows lack it."""
    quantity, group = words(data, "quantity"), measurement_index(data)
    real, imag, phase = parts = np.full((3, len(group)), np.nan)
    for part, name in zip(parts, ("real", "imag", "phase"), strict=True):
        part[group[quantity == name]] = data.value.values[quantity == name]
    return np.where(np.isnan(phase), np.arctan2(imag, real), np.radians(phase))[group]


def wrapped(degrees: np.ndarray) -> np.ndarray:
    """The same angles, from -180 up to 180 degrees."""
    return (degrees + 180) % 360 - 180


def measurement_index(data: xr.Dataset) -> np.ndarray:
    """Like ``field_index``, but a field that was measured twice gets two numbers.

    The second real part of a field goes with its second imaginary part.
    """
    frame = pd.DataFrame({"field": field_index(data), "quantity": words(data, "quantity")})
    frame["repeat"] = frame.groupby(["field", "quantity"], sort=False).cumcount()
    return frame.groupby(["field", "repeat"], sort=False).ngroup().to_numpy()


def error_per_relative_error(data: xr.Dataset, amplitude: np.ndarray) -> np.ndarray:
    """The error of each row, in its own unit, when its complex field has a relative error of 1."""
    quantity = words(data, "quantity")
    factors = {
        "phase": np.degrees(1.0),
        "log10_amplitude": 1 / np.log(10),
        # Apparent resistivity goes with the square of the impedance.
        "apparent_resistivity": 2 * np.abs(data.value.values),
        "log10_apparent_resistivity": 2 / np.log(10),
    }
    return np.select([quantity == name for name in factors], list(factors.values()), amplitude)


def relative_error(data: xr.Dataset) -> np.ndarray:
    """The error of each row as a fraction of its field's amplitude; NaN where that is unknown."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return data.error.values / error_per_relative_error(data, field_amplitude(data))
