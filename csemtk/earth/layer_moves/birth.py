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
from csemtk.earth.layer_moves.mean import pick_power, read_pair, upper_share, write_pair
from csemtk.earth.stack import (
    Stack,
    count,
    free_count,
    layer_at,
    merge,
    pick_free,
    split,
    value_at,
)
from csemtk.sampling.interface import Turn, propose
from csemtk.sampling.stream import integer, normal, uniform


class BirthDeath(NamedTuple):
    stack: Stack
    keep_mean: bool
    """Whether the two layers keep the mean of the one, or one of them keeps its value."""
    from_prior: bool
    low: float
    high: float


@helper
def _log_normal(x: float, width: float) -> float:
    return -0.5 * (x / width) ** 2 - math.log(width * math.sqrt(2 * math.pi))


@implements(propose, BirthDeath)
def _birth_death(move: BirthDeath, state: np.ndarray, turn: Turn) -> float:
    stack, span = move.stack, move.stack.deepest - move.stack.shallowest
    birth, power, side = (
        integer(turn.stream, 2) == 0,
        pick_power(turn.stream),
        integer(turn.stream, 2),
    )
    if birth:
        if count(state) == stack.capacity:
            return -math.inf
        depth = stack.shallowest + span * uniform(turn.stream)
        i = layer_at(state, depth)
        split(stack, state, i, depth)
    else:
        i = pick_free(stack, state, turn.stream)
        if i < 0:
            return -math.inf
    share = upper_share(stack, state, i) if move.keep_mean else float(side)
    power = power if move.keep_mean else 0
    log_ratio = math.log(span / free_count(stack, state))
    for direction in range(stack.directions):
        mean, contrast = read_pair(stack, state, i, direction, share, power)
        if move.from_prior:
            log_ratio += math.log(move.high - move.low)
            if birth:
                contrast = (move.low + (move.high - move.low) * uniform(turn.stream) - mean) * (
                    1 - 2 * side
                )
        else:
            if birth:
                contrast = turn.tuning[0] * normal(turn.stream)
            log_ratio -= _log_normal(contrast, turn.tuning[0])
        if birth:
            write_pair(stack, state, i, direction, share, power, mean, contrast)
        else:
            state[value_at(stack, direction, i)] = mean
    if birth:
        return log_ratio
    merge(stack, state, i)
    return -log_ratio
