"""New resistivities in the same layers. Each proposal is symmetric."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.layers.moves.mean import pick_power, read_pair, upper_share, write_pair
from csemtk.earth.layers.stack import Stack, count, value_at
from csemtk.sampling.interface import MoveContext, propose
from csemtk.sampling.stream import integer, mixed_normal


@helper
def pick_directions(directions: int, stream: np.ndarray) -> tuple[int, int]:
    """A range of directions: the vertical, the horizontal, or both together."""
    if directions == 1:
        return 0, 1
    choice = integer(stream, 3)
    return (0, 2) if choice == 2 else (choice, choice + 1)


class UpdateOne(NamedTuple):
    """One layer, by a step of mixed scale."""

    stack: Stack
    known: np.ndarray
    """Which layers the prior fixes."""


@implements(propose, UpdateOne)
def _update_one(move: UpdateOne, state: np.ndarray, context: MoveContext) -> float:
    layer = integer(context.stream, count(state) + 1)
    change = context.tuning[0] * mixed_normal(context.stream)
    first, last = pick_directions(move.stack.directions, context.stream)
    for direction in range(first, last):
        state[value_at(move.stack, direction, layer)] += change
    return -math.inf if move.known[layer] else 0.0


class Contrast(NamedTuple):
    """The contrast across one interface, keeping the mean of the two layers."""

    stack: Stack


@implements(propose, Contrast)
def _contrast(move: Contrast, state: np.ndarray, context: MoveContext) -> float:
    stack = move.stack
    if count(state) == 0:
        return -math.inf
    interface = integer(context.stream, count(state))
    power = pick_power(context.stream)
    share = upper_share(stack, state, interface)
    change = context.tuning[0] * mixed_normal(context.stream)
    first, last = pick_directions(stack.directions, context.stream)
    for direction in range(first, last):
        mean, contrast = read_pair(stack, state, interface, direction, share, power)
        write_pair(stack, state, interface, direction, share, power, mean, contrast + change)
    return 0.0
