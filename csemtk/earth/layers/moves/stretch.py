"""A new depth for one interface, keeping the sum that the data see.

One of the two layers changes its resistivity so that their mean (`mean`) stays: a thin resistor
trades thickness for resistivity in a background that does not move. With r the layer's
resistivity over its neighbour's, to the power p, and t its old thickness over its new,

    r' - 1 = t (r - 1),    with the Jacobian t r / r' in log resistivity.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.layers.moves.mean import power_for, upper_share
from csemtk.earth.layers.stack import LN10, Stack, pick_free, value_at
from csemtk.sampling.interface import MoveContext, propose
from csemtk.sampling.stream import integer, mixed_normal


class Stretch(NamedTuple):
    stack: Stack


@implements(propose, Stretch)
def _stretch(move: Stretch, state: np.ndarray, context: MoveContext) -> float:
    stack = move.stack
    stream = context.stream
    i = pick_free(stack, state, stream)
    side = integer(stream, 2)
    sign = 2 * integer(stream, 2) - 1
    if i < 0:
        return -math.inf
    before = upper_share(stack, state, i)
    state[1 + i] += context.tuning[0] * mixed_normal(stream)
    after = upper_share(stack, state, i)
    if not 0 < after < 1:
        return -math.inf
    thinning = before / after if side == 0 else (1 - before) / (1 - after)
    jacobian = 1.0
    for direction in range(stack.directions):
        stretched_at = value_at(stack, direction, i + side)
        other = value_at(stack, direction, i + 1 - side)
        power = power_for(stack, direction, sign)
        ratio = math.exp(LN10 * power * (state[stretched_at] - state[other]))
        stretched = 1 + thinning * (ratio - 1)
        if stretched <= 0:
            return -math.inf
        state[stretched_at] = state[other] + power * math.log10(stretched)
        jacobian *= thinning * ratio / stretched
    return math.log(jacobian)
