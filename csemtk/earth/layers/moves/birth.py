"""Birth and death of one interface (Ray 2014, section 2.2.7).

A birth draws a depth uniformly from the range D and a contrast u with density q; a death picks one
of the n free interfaces. The Jacobian is 1, so the proposal ratio of a birth that leads to n is

    D / (n q(u)),

and that of the death that undoes it is the inverse.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.layers.moves.mean import pick_power, read_pair, upper_share, write_pair
from csemtk.earth.layers.stack import (
    Stack,
    count,
    free_count,
    layer_at,
    merge,
    pick_free,
    split,
    value_at,
)
from csemtk.sampling.interface import MoveContext, propose
from csemtk.sampling.stream import integer, normal, uniform

NEARBY, FROM_PRIOR, KEEPING_MEAN = range(3)
"""One of the two layers keeps its value, and the other draws one nearby or from the whole range;
or the two keep their mean. `NEARBY` is the published move, which the benchmarks compare with."""

_NARROW = 0.2  # of the usual width; well-resolved layers accept only small contrasts
_NARROW_SHARE = 0.3  # of the proposals are narrow; the rest can still make a resistor


class BirthDeath(NamedTuple):
    stack: Stack
    kind: int
    low: float
    high: float


@helper
def _log_density(kind: int, squares: float, directions: int, width: float) -> float:
    """Of contrasts with this sum of squares. Layers that keep their mean mix two widths."""
    z = squares / (2 * width**2)
    front = -directions * math.log(width * math.sqrt(2 * math.pi))
    if kind == NEARBY:
        return front - z
    narrow = _NARROW_SHARE * _NARROW**-directions * math.exp(z - z / _NARROW**2)
    return front - z + math.log(1 - _NARROW_SHARE + narrow)


@implements(propose, BirthDeath)
def _birth_death(move: BirthDeath, state: np.ndarray, context: MoveContext) -> float:
    stack = move.stack
    stream = context.stream
    span = move.stack.deepest - move.stack.shallowest
    birth = integer(stream, 2) == 0
    if birth:
        if count(state) == stack.capacity:
            return -math.inf
        depth = stack.shallowest + span * uniform(stream)
        i = layer_at(state, depth)
        split(stack, state, i, depth)
    else:
        i = pick_free(stack, state, stream)
        if i < 0:
            return -math.inf
    # With all the share on one side, the mean is that side's value.
    share = float(integer(stream, 2))
    power = 0
    width = context.tuning[0]
    if move.kind == KEEPING_MEAN:
        share = upper_share(stack, state, i)
        power = pick_power(stream)
        width *= _NARROW if uniform(stream) < _NARROW_SHARE else 1.0
    squares = 0.0
    for direction in range(stack.directions):
        mean, contrast = read_pair(stack, state, i, direction, share, power)
        if birth:
            if move.kind == FROM_PRIOR:
                drawn = move.low + (move.high - move.low) * uniform(stream)
                contrast = mean - drawn if share else drawn - mean
            else:
                contrast = width * normal(stream)
            write_pair(stack, state, i, direction, share, power, mean, contrast)
        else:
            state[value_at(stack, direction, i)] = mean
        squares += contrast * contrast
    log_ratio = math.log(span / free_count(stack, state))
    if move.kind == FROM_PRIOR:
        log_ratio += stack.directions * math.log(move.high - move.low)
    else:
        log_ratio -= _log_density(move.kind, squares, stack.directions, context.tuning[0])
    if birth:
        return log_ratio
    merge(stack, state, i)
    return -log_ratio
