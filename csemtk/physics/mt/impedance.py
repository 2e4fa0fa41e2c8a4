"""The magnetotelluric impedance of a layered earth (Wait's recursion), for exp(+i omega t)."""

import cmath
import math

import numpy as np

from csemtk._compile import compiled
from csemtk.physics.constants import MU0


@compiled
def impedance(
    frequency: float, thickness: np.ndarray, conductivity: np.ndarray, layers: int
) -> complex:
    """Ex / Hy on top of the first ``layers`` layers, ohm. The last one is a half-space."""
    omega_mu = 2 * math.pi * frequency * MU0
    below = 0j
    for layer in range(layers - 1, -1, -1):
        gamma = math.sqrt(omega_mu * conductivity[layer] / 2) * (1 + 1j)
        own = gamma / conductivity[layer]
        if layer < layers - 1:
            echo = (below - own) * cmath.exp(-2 * gamma * thickness[layer])
            own *= (below + own + echo) / (below + own - echo)
        below = own
    return below
