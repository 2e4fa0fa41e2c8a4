"""What passes between two sheets, in wavenumber, to first order in their thicknesses.

A voltage u on one sheet drives the vertical current -k^2 Y u at the other. The horizontal field
there is minus the gradient of Z_up Y u if that is the upper sheet, and of -Z_down Y u if it is the
lower. It acts on the conductance that a thick body takes away.

Each array has three rows: a value, and its derivatives by the first sheet's burial and thickness.
"""

from typing import NamedTuple

import numpy as np

from csemtk.physics.sheet.tables import Surroundings


class Coupling(NamedTuple):
    admittance: np.ndarray
    at_first: np.ndarray
    at_second: np.ndarray
    """The potential of e at one sheet for a unit voltage on the other, as `incident` has e: times
    minus the root of the conductivity."""


def couple(
    first: Surroundings,
    second: Surroundings,
    of_first: tuple[float, float],
    of_second: tuple[float, float],
) -> Coupling:
    """``of_first`` and ``of_second`` are the burial and the thickness of each."""
    gap, touching = of_first[0] - of_second[0], (of_first[1] + of_second[1]) / 2
    second = Surroundings._make([*(each * [[1], [0], [0]] for each in second[:4]), second[4]])

    # The admittances are those of slabs. Sheets that are nearer by this make up for it.
    nearer, exponent = touching / 2, np.zeros_like(first.admittance)
    if abs(gap) > nearer:
        share = np.array([[np.sign(gap) - nearer / gap], [nearer / gap**2], [-1 / (4 * gap)]])
        exponent = _product(share, first.attenuation - second.attenuation)
    value = np.sqrt(first.admittance[0]) * np.sqrt(second.admittance[0]) * np.exp(-exponent[0])
    admittance = value * (first.admittance / (2 * first.admittance[0]) - exponent)
    admittance[0] = value

    # The first lies below for 1 and above for -1. Bodies that overlap are between the two.
    below = np.array([[np.sign(gap)], [0], [0]])
    if abs(gap) < touching:
        below = np.array([[gap], [1], [-gap / (2 * touching)]]) / touching
    thicknesses = np.array([[of_first[1]], [0], [1]]), np.array([[of_second[1]], [0], [0]])
    potentials, within = [], np.zeros_like(admittance)
    for each, side, thickness in zip((first, second), (below, -below), thicknesses, strict=True):
        mean = (each.up - each.down) / 2
        potentials.append(_product(mean - _product(side, each.up + each.down) / 2, admittance))
        # A body's own horizontal field, averaged over its thickness, meets that of the other.
        within += _product(_product(thickness, mean), _product(each.admittance, potentials[-1]))
    return Coupling(admittance - within, -potentials[0], -potentials[1])


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    out = first[0] * second
    out[1:] += first[1:] * second[0]
    return out
