"""A stack of layers inside a state vector, as compiled code reads and edits it.

The state begins: count of interfaces | their depths, increasing | log10 vertical resistivity of
each layer | log10 horizontal resistivity, if anisotropic. Unused places hold NaN.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper
from csemtk.sampling.stream import integer

VERTICAL = 0
LN10 = math.log(10.0)


class Stack(NamedTuple):
    capacity: int
    """Most interfaces, horizons included."""
    directions: int
    """Resistivities of a layer: 1, or 2 if anisotropic."""
    seafloor: float
    shallowest: float
    deepest: float
    """Free interfaces lie between these two."""
    horizons: np.ndarray


@helper
def count(state: np.ndarray) -> int:
    return int(state[0])


@helper
def value_at(stack: Stack, direction: int, layer: int) -> int:
    """Where the log10 resistivity of a layer stands in the state."""
    return 1 + stack.capacity + direction * (stack.capacity + 1) + layer


@helper
def edges(stack: Stack, state: np.ndarray, layer: int) -> tuple[float, float]:
    """Top and base of a layer. The half-space gets a nominal base, for moves that weigh layers."""
    top = state[layer] if layer > 0 else stack.seafloor
    if layer < count(state):
        return top, state[1 + layer]
    floor = max(stack.deepest, stack.horizons[-1]) if len(stack.horizons) else stack.deepest
    return top, floor + 0.25 * (floor - stack.seafloor) + 1.0


@helper
def layer_at(state: np.ndarray, depth: float) -> int:
    layer = 0
    while layer < count(state) and state[1 + layer] < depth:
        layer += 1
    return layer


@helper
def is_horizon(stack: Stack, depth: float) -> bool:
    found = False
    for horizon in stack.horizons:
        found |= horizon == depth
    return found


@helper
def free_count(stack: Stack, state: np.ndarray) -> int:
    return count(state) - len(stack.horizons)


@helper
def pick_free(stack: Stack, state: np.ndarray, stream: np.ndarray) -> int:
    """A free interface, each with the same chance; -1 if there is none."""
    skip = integer(stream, free_count(stack, state))
    for interface in range(count(state)):
        if not is_horizon(stack, state[1 + interface]):
            if skip == 0:
                return interface
            skip -= 1
    return -1


@helper
def split(stack: Stack, state: np.ndarray, layer: int, depth: float) -> None:
    """Put an interface into a layer. Both parts keep its resistivity."""
    for i in range(count(state), layer - 1, -1):
        state[1 + i] = state[i] if i > layer else depth
        for direction in range(stack.directions):
            place = value_at(stack, direction, i)
            state[place + 1] = state[place]
    state[0] += 1


@helper
def merge(stack: Stack, state: np.ndarray, interface: int) -> None:
    """Take an interface out. The layer above it takes over the one below."""
    last = count(state)
    for i in range(interface + 1, last):
        state[i] = state[i + 1]
    state[last] = math.nan
    for direction in range(stack.directions):
        for place in range(
            value_at(stack, direction, interface + 1), value_at(stack, direction, last)
        ):
            state[place] = state[place + 1]
        state[value_at(stack, direction, last)] = math.nan
    state[0] -= 1
