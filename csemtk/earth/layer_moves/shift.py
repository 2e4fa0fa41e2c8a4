"""New depths for the same number of interfaces. Each proposal is symmetric, with unit Jacobian."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.layer_moves.mean import pick_power, power_for, read_pair, upper_share, write_pair
from csemtk.earth.stack import Stack, count, edges, is_horizon, pick_free, value_at
from csemtk.sampling.interface import Turn, propose
from csemtk.sampling.stream import integer, mixed_normal, normal


class Shift(NamedTuple):
    """Move one interface (Ray 2014, section 2.2.6).

    The interface carries the resistivity of one of its sides with it. A model is then a set of
    such pairs, in which one depth changes: passing a neighbour is as reversible as any step.
    """

    stack: Stack
    mixed: bool


@implements(propose, Shift)
def _shift(move: Shift, state: np.ndarray, turn: Turn) -> float:
    stack = move.stack
    i, side = pick_free(stack, state, turn.stream), integer(turn.stream, 2)
    if i < 0:
        return -math.inf
    change = turn.tuning[0] * (mixed_normal(turn.stream) if move.mixed else normal(turn.stream))
    state[1 + i] += change
    way = 1 if change > 0 else -1
    while 0 <= i + way < count(state) and way * (state[1 + i] - state[1 + i + way]) > 0:
        state[1 + i], state[1 + i + way] = state[1 + i + way], state[1 + i]
        for direction in range(stack.directions):
            own = value_at(stack, direction, i + side)
            state[own], state[own + way] = state[own + way], state[own]
        i += way
    return 0.0


class Stretch(NamedTuple):
    """Move one interface between its neighbours, keeping the mean of the two layers.

    Only one of them changes its resistivity, so that a thin resistor can trade thickness for
    resistivity in a background that stays as it is.
    """

    stack: Stack
    variant: int


@implements(propose, Stretch)
def _stretch(move: Stretch, state: np.ndarray, turn: Turn) -> float:
    stack = move.stack
    i, power, side = (
        pick_free(stack, state, turn.stream),
        pick_power(turn.stream),
        integer(turn.stream, 2),
    )
    if i < 0:
        return -math.inf
    before = upper_share(stack, state, i)
    state[1 + i] += turn.tuning[0] * mixed_normal(turn.stream)
    after = upper_share(stack, state, i)
    if not 0 < after < 1:
        return -math.inf
    if move.variant == 0:
        for direction in range(stack.directions):
            mean, contrast = read_pair(stack, state, i, direction, before, power)
            write_pair(stack, state, i, direction, after, power, mean, contrast)
        return 0.0
    thinning = before / after if side == 0 else (1 - before) / (1 - after)
    log_jacobian = 0.0
    for direction in range(stack.directions):
        own, other = value_at(stack, direction, i + side), value_at(stack, direction, i + 1 - side)
        p = power_for(stack, direction, power)
        if p == 0:
            state[own] = state[other] + (state[own] - state[other]) * thinning
            log_jacobian += math.log(thinning)
        else:
            ratio = 10.0 ** (p * (state[own] - state[other]))
            new = 1 + (ratio - 1) * thinning
            if new <= 0:
                return -math.inf
            state[own] = state[other] + p * math.log10(new)
            log_jacobian += math.log(thinning * ratio / new)
    return log_jacobian


class Slide(NamedTuple):
    """Move both faces of one layer together."""

    stack: Stack


@implements(propose, Slide)
def _slide(move: Slide, state: np.ndarray, turn: Turn) -> float:
    if count(state) < 2:
        return -math.inf
    layer = 1 + integer(turn.stream, count(state) - 1)
    top, base = edges(move.stack, state, layer)
    if is_horizon(move.stack, top) or is_horizon(move.stack, base):
        return -math.inf
    change = turn.tuning[0] * mixed_normal(turn.stream)
    state[layer], state[layer + 1] = top + change, base + change
    return 0.0
