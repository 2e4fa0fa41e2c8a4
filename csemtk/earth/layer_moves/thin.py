"""Birth and death of a thin layer, as a pair of interfaces."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.layer_moves.birth import _log_normal
from csemtk.earth.stack import (
    Stack,
    count,
    is_horizon,
    layer_at,
    merge,
    split,
    value_at,
)
from csemtk.sampling.interface import Turn, propose
from csemtk.sampling.stream import integer, normal, uniform


class ThinLayer(NamedTuple):
    stack: Stack
    low: float
    high: float


@implements(propose, ThinLayer)
def _thin(move: ThinLayer, state: np.ndarray, turn: Turn) -> float:
    stack, span = move.stack, move.stack.deepest - move.stack.shallowest
    birth, scale = integer(turn.stream, 2) == 0, span / 40
    if birth:
        if count(state) + 2 > stack.capacity:
            return -math.inf
        top = stack.shallowest + span * uniform(turn.stream)
        base = top - scale * math.log(uniform(turn.stream))
        i = layer_at(state, top)
        if layer_at(state, base) != i:
            return -math.inf
        split(stack, state, i, top)
        split(stack, state, i + 1, base)
    else:
        if count(state) < 2:
            return -math.inf
        i = integer(turn.stream, count(state) - 1)
        top, base = state[1 + i], state[2 + i]
        if is_horizon(stack, top) or is_horizon(stack, base):
            return -math.inf
    log_ratio = math.log(span * scale / (count(state) - 1)) + (base - top) / scale
    for direction in range(stack.directions):
        at = value_at(stack, direction, i)
        if birth:
            state[at + 1] = move.low + (move.high - move.low) * uniform(turn.stream)
            state[at + 2] += turn.tuning[0] * normal(turn.stream)
        log_ratio += math.log(move.high - move.low) - _log_normal(
            state[at + 2] - state[at], turn.tuning[0]
        )
    if birth:
        return log_ratio
    merge(stack, state, i)
    merge(stack, state, i)
    return -log_ratio
