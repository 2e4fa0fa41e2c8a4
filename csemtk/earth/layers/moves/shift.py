"""A new depth for one interface. The proposal is symmetric."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.layers.stack import Stack, count, pick_free, value_at
from csemtk.sampling.interface import MoveContext, propose
from csemtk.sampling.stream import integer, mixed_normal, normal


class Shift(NamedTuple):
    """Move one interface (Ray 2014, section 2.2.6).

    The interface carries the resistivity of one of its sides with it. A model is then a set of
    such pairs, in which one depth changes: passing a neighbour is as reversible as any step.
    """

    stack: Stack
    mixed: bool
    """False gives the published steps of one width, which the benchmarks compare with."""


@implements(propose, Shift)
def _shift(move: Shift, state: np.ndarray, context: MoveContext) -> float:
    stack = move.stack
    i = pick_free(stack, state, context.stream)
    side = integer(context.stream, 2)
    if i < 0:
        return -math.inf
    change = context.tuning[0] * (
        mixed_normal(context.stream) if move.mixed else normal(context.stream)
    )
    state[1 + i] += change
    way = 1 if change > 0 else -1
    while 0 <= i + way < count(state) and way * (state[1 + i] - state[1 + i + way]) > 0:
        state[1 + i], state[1 + i + way] = state[1 + i + way], state[1 + i]
        for direction in range(stack.directions):
            carried = value_at(stack, direction, i + side)
            state[carried], state[carried + way] = state[carried + way], state[carried]
        i += way
    return 0.0
