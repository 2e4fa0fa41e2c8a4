"""The fields from which a receiver's record follows, whatever its errors: the *basis*.

They are a table of their own, with a real and an imaginary row each, so every kind of CSEM
physics predicts them as it would predict data. Its values and errors only say how large each
field is, and how exactly it is needed.
"""

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.amplitude import error_per_relative_error, field_amplitude, field_phase
from csemtk.data.checks import is_reciprocal, words
from csemtk.data.line import real_positions
from csemtk.data.table import ELLIPSE_COMPONENTS, MU0, field_index
from csemtk.surveys.calibration.priors import Instruments
from csemtk.surveys.calibration.receivers import Receivers
from csemtk.surveys.noise.binding import number_rows
from csemtk.surveys.quantities import Readings, quantity_codes

BASIS = "basis"
"""The attribute that marks such a table."""


def make_basis(data: xr.Dataset, instruments: Instruments) -> tuple[xr.Dataset, Receivers]:
    """The table of the basis, and how the rows of ``data`` follow from its prediction."""
    component = words(data, "component")
    count = data.sizes["datum"]
    ellipse = np.isin(component, ELLIPSE_COMPONENTS)
    rows = np.r_[np.arange(count), np.flatnonzero(ellipse)]
    sensor = np.r_[np.char.replace(component, "h", "x"), np.char.replace(component, "h", "y")]
    sensor = sensor[np.r_[np.ones(count, bool), ellipse]]
    _, first, field = np.unique(
        number_rows(field_index(data)[rows], sensor), return_index=True, return_inverse=True
    )
    second = field[:count].copy()
    second[ellipse] = field[count:]
    quantity = quantity_codes(words(data, "quantity"))
    readings = Readings(quantity, field[:count].copy(), second, data.value.values.astype(float))

    field_rows = rows[first]
    fields = data.isel(datum=field_rows).assign(component=("datum", sensor[first]))
    owner = instruments.of_row[field_rows]
    amplitude, relative = _sizes(data)
    relative = pd.Series(relative[rows]).groupby(field).min().to_numpy()
    table, place, sign = _turned(
        fields, instruments.heading[owner] > 0, amplitude[field_rows], relative
    )

    omega = 2 * np.pi * fields.frequency.values
    band = number_rows(owner, omega)
    bands = np.unique(band, return_index=True)[1]
    receivers = len(instruments.names)
    first_band = np.searchsorted(owner[bands], np.arange(receivers + 1))
    return table, Receivers(
        readings,
        place,
        sign,
        band,
        np.nan_to_num(np.exp(1j * field_phase(data)[field_rows]) / relative**2),
        owner[bands],
        omega[bands],
        first_band,
        instruments.width[:, 1].copy(),
        _towards_the_tow(data, instruments),
        np.column_stack([np.ones(receivers), 1 / omega[bands][first_band[1:] - 1]]),
        np.zeros((receivers, 3)),
        np.zeros(len(bands), complex),
        *(np.zeros(len(field_rows), complex) for _ in range(3)),
    )


def _sizes(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the amplitude of its field (no less than its error) and its relative error."""
    amplitude, error = field_amplitude(data), data.error.values
    linear = ~np.isin(words(data, "quantity"), ("phase", "log10_amplitude"))
    fallback = np.where(np.isnan(amplitude), np.abs(data.value.values), amplitude)
    amplitude = np.where(linear, np.maximum(fallback, error), amplitude)
    # A phase alone does not tell how strong its field is. One over 1 ohm-m stands in.
    offset = data.offset.values + 100
    depths = offset * np.sqrt(np.pi * data.frequency.values * MU0)
    rough = (1 + depths) * np.exp(-np.minimum(depths, 10)) / (2 * np.pi * offset**3)
    magnetic = np.char.startswith(words(data, "component"), "B") * 1.0
    rough *= (MU0 * offset) ** (magnetic + (words(data, "source_type") == "magnetic"))
    amplitude = np.where(np.isnan(amplitude), rough, amplitude)
    return amplitude, error / error_per_relative_error(data, amplitude)


def _turned(
    fields: xr.Dataset, turns: np.ndarray, amplitude: np.ndarray, relative: np.ndarray
) -> tuple[xr.Dataset, np.ndarray, np.ndarray]:
    """The table, and the place and the sign in it of each field after each of three turns."""
    count = len(turns)
    table = fields.isel(datum=np.tile(np.arange(count), 3))
    swapped = is_reciprocal(table)
    sensor = words(table, "component")
    kind = sensor.astype("U1")
    axis = np.array([name[1] for name in sensor.tolist()])
    tilt = np.abs(table.receiver_dip.values) + np.abs(table.receiver_roll.values)
    level = np.where(swapped, table.source_dip.values, tilt) == 0
    turns = np.tile(turns, 3) & ~(level & ~swapped & (axis == "z"))
    azimuth = np.where(swapped, table.source_azimuth.values, table.receiver_azimuth.values)
    azimuth = azimuth + turns * np.repeat([0.0, 90.0, 180.0], count)
    # Level sensors that point alike or opposite share a field, so Ex and Ey cost nothing more.
    flat = turns & level
    renamed = turns & level & ~swapped
    half_turns, folded = np.divmod((azimuth + 90 * (renamed & (axis == "y"))).round(9), 180)
    sign = np.where(flat & (half_turns % 2 == 1), -1.0, 1.0)
    azimuth = np.where(flat, folded.round(9), azimuth)
    table = table.assign(
        component=("datum", np.where(renamed, np.char.add(kind, "x"), sensor)),
        source_azimuth=("datum", np.where(swapped, azimuth, table.source_azimuth.values)),
        receiver_azimuth=("datum", np.where(swapped, table.receiver_azimuth.values, azimuth)),
    )
    _, first, number = np.unique(field_index(table), return_index=True, return_inverse=True)

    # A turn may bring a sensor the strongest field of its place.
    ends = (table[f"{role}_{c}"].values for role in ("source", "receiver") for c in "xyz")
    alike = number_rows(*ends, table.frequency.values, kind, np.where(turns, -1, number))
    amplitude = pd.Series(np.tile(amplitude, 3)).groupby(alike).transform("max").to_numpy()
    relative = pd.Series(np.tile(relative, 3)).groupby(alike).transform("min").to_numpy()
    both = np.repeat(first, 2)
    table = table.isel(datum=both).assign(
        quantity=("datum", np.tile(["real", "imag"], len(first))),
        value=("datum", amplitude[both] / np.sqrt(2)),
        error=("datum", (amplitude * relative)[both]),
    )
    place, sign = (each.reshape(3, count).T.copy() for each in (2 * number, sign))
    return table.assign_attrs({BASIS: 1}), place, sign


def _towards_the_tow(data: xr.Dataset, instruments: Instruments) -> np.ndarray:
    """The least turn of each receiver that lays its first sensor along the line to its sources."""
    sources, receivers = real_positions(data)
    x, y = (sources - receivers)[:, :2].T
    sensor = data.receiver_azimuth.values + 90 * np.char.endswith(words(data, "component"), "y")
    stated = np.where(is_reciprocal(data), data.source_azimuth.values, sensor)
    doubled = (x + 1j * y) ** 2
    of_row = instruments.of_row
    tow = np.degrees(
        np.arctan2(np.bincount(of_row, doubled.imag), np.bincount(of_row, doubled.real))
    )
    return (tow / 2 - stated[np.unique(of_row, return_index=True)[1]] + 90) % 180 - 90
