"""Magnetotelluric stations on a world, each over the layers that lie straight beneath it."""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.data.checks import refuse_rows
from csemtk.earth.world.box import BoxPrior
from csemtk.earth.world.rock import RESISTIVITY
from csemtk.physics.mt.soundings import (
    SoundingLanes,
    add_adjoint,
    make_soundings,
    sound,
    soundings_jtvec,
    surface_impedance,
)
from csemtk.surveys.noise.binding import Series, number_rows
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.world.sensor import Ground, jtvec, respond
from csemtk.surveys.world.survey import WorldSurvey

_QUANTITIES = ("apparent_resistivity", "log10_apparent_resistivity", "phase")
_LINEAR, _LOGARITHM, _PHASE = range(3)
_COST = 0.006  # microseconds for each layer of a sounding, and for each row, roughly


class StationRows(NamedTuple):
    soundings: SoundingLanes
    lane: np.ndarray
    quantity: np.ndarray
    roots: np.ndarray
    by_root: np.ndarray


@implements(respond, StationRows)
def _respond(rows: StationRows, ground: Ground, out: np.ndarray) -> None:
    for layer, value in enumerate(ground.rock):
        rows.roots[layer] = 10.0 ** (value / 2)
    sound(rows.soundings, ground.tops, rows.roots)
    for row, quantity in enumerate(rows.quantity):
        real, imag = surface_impedance(rows.soundings, rows.lane[row])
        out[row] = real * real + imag * imag
        if quantity == _LOGARITHM:
            out[row] = math.log10(out[row])
        elif quantity == _PHASE:
            out[row] = 45 - math.degrees(math.atan(imag / real))


@implements(jtvec, StationRows)
def _jtvec(rows: StationRows, ground: Ground, adjoint: np.ndarray, derivatives: Ground) -> None:
    soundings = rows.soundings
    for index in range(len(soundings.adjoint)):
        for i in range(soundings.adjoint.shape[1]):
            soundings.adjoint[index, i] = 0.0
    for row, quantity in enumerate(rows.quantity):
        real, imag = surface_impedance(soundings, rows.lane[row])
        factor = 2 * adjoint[row]
        imag = -imag
        if quantity == _LOGARITHM:
            factor /= math.log(10.0) * (real * real + imag * imag)
        elif quantity == _PHASE:
            factor = math.degrees(adjoint[row]) / (real * real + imag * imag)
            real, imag = -imag, real
        add_adjoint(soundings, rows.lane[row], factor * real, factor * imag)
    for layer in range(len(rows.roots)):
        rows.by_root[layer] = 0.0
    soundings_jtvec(soundings, rows.roots, derivatives.tops, rows.by_root)
    for layer, root in enumerate(rows.roots):
        derivatives.rock[layer] += rows.by_root[layer] * root * math.log(10.0) / 2


class MTStations(WorldSurvey):
    """Magnetotelluric soundings on a `World`, each modelled in one dimension.

    A station stands on the top of the first layer, and the last layer has no base.

    Parameters
    ----------
    data
        A dict, ``DataFrame`` or ``Dataset`` with ``x``, ``y`` (m), ``frequency`` (Hz),
        ``quantity``, ``value`` and ``error``. A quantity is ``"apparent_resistivity"`` (ohm m),
        ``"log10_apparent_resistivity"`` or ``"phase"`` (degrees; 45 over a half-space).
    noise, weight
        As in `Gravity`. Errors may correlate along log10 frequency, within each station, quantity
        and, if there is such a column, ``component``.
    """

    _COLUMNS: ClassVar = {"frequency": "Hz", "quantity": ""}
    _UNITS, _SENSES = "ohm m, its log10, or degree", RESISTIVITY

    def __init__(self, data: Any, *, noise: Noise | None = None, weight: float = 1.0) -> None:
        super().__init__(data, noise, weight)
        data = self.data
        quantity, value = data.quantity.values, data.value.values
        refuse_rows(data, "frequency", data.frequency.values <= 0, "positive")
        refuse_rows(data, "quantity", ~np.isin(quantity, _QUANTITIES), " or ".join(_QUANTITIES))
        astray = (quantity == "phase") & (np.abs(value - 45) > 90)
        advice = "Give the phase of Zxy or of -Zyx, which is 45 over a half-space."
        refuse_rows(data, "value", astray, "a phase from -45 to 135 degrees", advice)
        self._station = number_rows(data.x.values, data.y.values)

    def _places(self, world: BoxPrior) -> tuple[np.ndarray, np.ndarray]:
        first = np.unique(self._station, return_index=True)[1]
        return self.data.x.values[first], self.data.y.values[first]

    def _physics(self, world: BoxPrior) -> tuple[StationRows, float]:
        frequency, layers = self.data.frequency.values, len(world.layers)
        lane = number_rows(self._station, frequency)
        first = np.unique(lane, return_index=True)[1]
        soundings = make_soundings(self._station[first], frequency[first], layers)
        codes = np.array([_QUANTITIES.index(each) for each in self.data.quantity.values])
        rows = StationRows(soundings, lane, codes, np.zeros(layers), np.zeros(layers))
        return rows, _COST * (layers * len(first) + len(lane))

    def _series(self) -> Series:
        names = [name for name in ("x", "y", "quantity", "component") if name in self.data]
        series = number_rows(*(self.data[name].values for name in names))
        return series, np.log10(self.data.frequency.values)
