"""A static shift: one factor s on the apparent resistivities of a mode, sqrt(s) on impedances."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from csemtk._compile import implements
from csemtk.data.checks import words
from csemtk.surveys.calibration.centring import first_guess, respond, take_in
from csemtk.surveys.calibration.priors import Instruments


class StaticShift(NamedTuple):
    """A row becomes row x s^power + offset x ln s."""

    of_row: np.ndarray
    power: np.ndarray
    offset: np.ndarray
    mirror: np.ndarray
    longest: np.ndarray
    unshifted: np.ndarray


def make_static_shift(data: xr.Dataset, instruments: Instruments) -> StaticShift:
    quantity = words(data, "quantity")
    count = len(instruments.names)
    power = (quantity == "apparent_resistivity") + 0.5 * np.isin(quantity, ("real", "imag"))
    offset = (quantity == "log10_apparent_resistivity") / math.log(10)
    return StaticShift(
        instruments.of_row, power, offset, np.zeros(count), np.ones((count, 2)), 0 * power
    )


@implements(take_in, StaticShift)
def _take_in(shift: StaticShift, raw: np.ndarray, headings: np.ndarray) -> None:
    for row in range(len(shift.unshifted)):
        shift.unshifted[row] = raw[row]


@implements(first_guess, StaticShift)
def _first_guess(shift: StaticShift, errors: np.ndarray) -> None:
    """The misfit has one minimum, so zero serves."""


@implements(respond, StaticShift)
def _respond(
    shift: StaticShift, errors: np.ndarray, out: np.ndarray, derivatives: np.ndarray
) -> None:
    for row, i in enumerate(shift.of_row):
        scaled = shift.unshifted[row] * math.exp(shift.power[row] * errors[i, 0])
        out[row] = scaled + shift.offset[row] * errors[i, 0]
        derivatives[0, row], derivatives[1, row] = (
            shift.power[row] * scaled + shift.offset[row],
            0.0,
        )
