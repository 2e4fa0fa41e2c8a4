"""Depths at which boreholes met the top of a layer."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.data.checks import refuse_rows
from csemtk.earth.world.box import BoxPrior
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.world.sensor import Ground, jtvec, respond
from csemtk.surveys.world.survey import WorldSurvey

_COST = 0.02  # microseconds for each contact, roughly


class Contacts(NamedTuple):
    layer: np.ndarray


@implements(respond, Contacts)
def _respond(contacts: Contacts, ground: Ground, out: np.ndarray) -> None:
    for row, layer in enumerate(contacts.layer):
        out[row] = ground.tops[layer, row]


@implements(jtvec, Contacts)
def _jtvec(contacts: Contacts, ground: Ground, adjoint: np.ndarray, derivatives: Ground) -> None:
    for row, layer in enumerate(contacts.layer):
        derivatives.tops[layer, row] += adjoint[row]


class ContactPoints(WorldSurvey):
    """Measured depths of the boundaries of a `World`.

    Parameters
    ----------
    data
        A dict, ``DataFrame`` or ``Dataset`` with ``x``, ``y``, the name of the ``layer`` whose top
        was met, its depth as ``value``, and ``error``; all in m.
    noise, weight
        As in `Gravity`.
    """

    _COLUMNS: ClassVar = {"layer": ""}
    _UNITS, _SENSES = "m", None

    def __init__(self, data: Any, *, noise: Noise | None = None, weight: float = 1.0) -> None:
        super().__init__(data, noise, weight)

    def _check_world(self, world: BoxPrior, values: np.ndarray) -> None:
        super()._check_world(world, values)
        unknown = ~np.isin(self.data.layer.values, world.layers)
        refuse_rows(self.data, "layer", unknown, f"one of {', '.join(world.layers)}")

    def _places(self, world: BoxPrior) -> tuple[np.ndarray, np.ndarray]:
        return self.data.x.values, self.data.y.values

    def _physics(self, world: BoxPrior) -> tuple[Contacts, float]:
        layer = np.array([world.layers.index(name) for name in self.data.layer.values])
        return Contacts(layer), _COST * len(layer)
