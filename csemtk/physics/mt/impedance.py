"""The magnetotelluric impedance of layers by Wait's (1954) recursion, for exp(+i omega t)."""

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
        on_top = gamma / conductivity[layer]  # so far, that of a half-space of this layer
        if layer < layers - 1:
            echo = (below - on_top) * cmath.exp(-2 * gamma * thickness[layer])
            on_top *= (below + on_top + echo) / (below + on_top - echo)
        below = on_top
    return below
