"""Two neighbouring layers as their mean and their contrast.

Low-frequency fields see thin layers through their sums: of resistivity x thickness for vertical
currents, and of conductance for horizontal ones. Both are power means. With log10 resistivities
a and b, the upper layer's share w of the thickness, and a power p,

    mean = log10(w 10^(p a) + (1 - w) 10^(p b)) / p,    contrast = a - b.

Adding a constant to a and b adds it to the mean, so the map from (a, b) to (mean, contrast) has
unit Jacobian for every w and p. Moves that keep the mean change the fit very little.
"""

import math

import numpy as np

from csemtk._compile import helper
from csemtk.earth.layers.stack import LN10, VERTICAL, Stack, edges, value_at
from csemtk.sampling.stream import integer


@helper
def pick_power(stream: np.ndarray) -> int:
    """-1 keeps conductance, 0 the mean logarithm, and 1 resistivity x thickness."""
    return integer(stream, 3) - 1


@helper
def power_for(stack: Stack, direction: int, power: int) -> int:
    """Anisotropic layers can keep both sums at once, each in its own direction."""
    if stack.directions == 1:
        return power
    return abs(power) if direction == VERTICAL else -abs(power)


@helper
def upper_share(stack: Stack, state: np.ndarray, interface: int) -> float:
    top, middle = edges(stack, state, interface)
    return (middle - top) / (edges(stack, state, interface + 1)[1] - top)


@helper
def _mean_above_lower(contrast: float, share: float, power: int) -> float:
    if power == 0:
        return share * contrast
    return math.log(1 + share * (math.exp(power * LN10 * contrast) - 1)) / (power * LN10)


@helper
def read_pair(
    stack: Stack, state: np.ndarray, interface: int, direction: int, share: float, power: int
) -> tuple[float, float]:
    """The mean and the contrast of the layers on both sides of an interface."""
    upper = value_at(stack, direction, interface)
    contrast = state[upper] - state[upper + 1]
    power = power_for(stack, direction, power)
    return state[upper + 1] + _mean_above_lower(contrast, share, power), contrast


@helper
def write_pair(
    stack: Stack,
    state: np.ndarray,
    interface: int,
    direction: int,
    share: float,
    power: int,
    mean: float,
    contrast: float,
) -> None:
    upper = value_at(stack, direction, interface)
    power = power_for(stack, direction, power)
    state[upper + 1] = mean - _mean_above_lower(contrast, share, power)
    state[upper] = state[upper + 1] + contrast
