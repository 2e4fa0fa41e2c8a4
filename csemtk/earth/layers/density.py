"""The density of the layered prior, and how far its bounds let a model move."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.bounds import Bounds, limits, volume
from csemtk.earth.layers.stack import LN10, VERTICAL, Stack, count, is_horizon, value_at
from csemtk.sampling.gauss_newton import Quadratic, add_stiffness, list_parameters
from csemtk.sampling.interface import log_prior

_CUSHION = 0.02  # in log10 resistivity; keeps the stiffness finite on a bound


class LayerDensity(NamedTuple):
    stack: Stack
    bounds: Bounds
    fewest: int


@implements(log_prior, LayerDensity)
def _log_prior(prior: LayerDensity, state: np.ndarray) -> float:
    stack = prior.stack
    bounds = prior.bounds
    top = stack.seafloor
    free = 0
    density = 1.0
    total = 0.0
    for layer in range(count(state) + 1):
        base = state[1 + layer] if layer < count(state) else math.inf
        low, high = limits(bounds, layer, top, base)
        vertical = state[value_at(stack, VERTICAL, layer)]
        horizontal = state[value_at(stack, stack.directions - 1, layer)]
        if not (
            top < base
            and low <= vertical <= high
            and low <= horizontal <= high
            and bounds.least_ratio <= vertical - horizontal <= bounds.most_ratio
        ):
            return -math.inf
        density /= volume(bounds, high - low, stack.directions)
        if base < math.inf and not is_horizon(stack, base):
            if not stack.shallowest <= base <= stack.deepest:
                return -math.inf
            free += 1
            density *= free / (stack.deepest - stack.shallowest)
        if not 1e-100 < density < 1e100:
            total = total + math.log(density)
            density = 1.0
        top = base
    return total + math.log(density) if free >= prior.fewest else -math.inf


@implements(list_parameters, LayerDensity)
def _list_parameters(prior: LayerDensity, state: np.ndarray, entries: np.ndarray) -> int:
    """The free depths, then the unknown resistivities layer by layer."""
    stack = prior.stack
    bounds = prior.bounds
    size = 0
    if count(state) + stack.directions * (count(state) + 1) > len(entries):
        return 0
    for entry in range(1, 1 + count(state)):
        if not is_horizon(stack, state[entry]):
            entries[size] = entry
            size = size + 1
    for layer in range(count(state) + 1):
        if not bounds.by_layer or bounds.low[layer] < bounds.high[layer]:
            for direction in range(stack.directions):
                entries[size] = value_at(stack, direction, layer)
                size = size + 1
    return size


@helper
def barrier(value: float, low: float, high: float) -> float:
    return (value - low + _CUSHION) ** -2 + (high - value + _CUSHION) ** -2


@implements(add_stiffness, LayerDensity)
def _add_stiffness(prior: LayerDensity, state: np.ndarray, local: Quadratic, size: int) -> None:
    """Steps are in proportion to a layer's thickness, and shrink towards a bound (a Dikin walk)."""
    stack = prior.stack
    bounds = prior.bounds
    stiffness = local.stiffness
    for i in range(size):
        entry = local.entries[i]
        if entry <= stack.capacity:
            above = max(state[entry - 1], stack.shallowest) if entry > 1 else stack.shallowest
            below = min(state[entry + 1], stack.deepest) if entry < count(state) else stack.deepest
            stiffness[i, i] += (state[entry] - above) ** -2 + (below - state[entry]) ** -2
            if i > 0 and local.entries[i - 1] == entry - 1:
                stiffness[i, i - 1] -= (state[entry] - above) ** -2
            continue
        direction, layer = divmod(entry - value_at(stack, VERTICAL, 0), stack.capacity + 1)
        top = state[layer] if layer > 0 else stack.seafloor
        low, high = limits(
            bounds, layer, top, state[1 + layer] if layer < count(state) else math.inf
        )
        stiffness[i, i] += LN10**2 / 2 + barrier(state[entry], low, high)
        if direction != VERTICAL:
            ratio = state[local.entries[i - 1]] - state[entry]
            tie = barrier(ratio, bounds.least_ratio, bounds.most_ratio)
            stiffness[i, i] += tie
            stiffness[i - 1, i - 1] += tie
            stiffness[i, i - 1] -= tie
