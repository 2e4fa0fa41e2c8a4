"""Layers as nodes with the interfaces midway between them (Bodin et al. 2012).

The n + 1 nodes of n interfaces are independent and uniform over a range D. Given the interfaces,
one node fixes all the others, each the mirror image of the last, and it has the room L that keeps
every node in its layer and in the range. No datum sees where in that room it stands, so it is
integrated out:

    p(interfaces | n) = (n + 1)! 2^n L / D^(n + 1).

The state is then a `Stack` of interfaces and log10 Vs, which all the moves of layers can edit. A
move of the nodes themselves first draws them from their room.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.layers.stack import LN10, Stack, count, layer_at, value_at
from csemtk.sampling.interface import MoveContext, log_prior, propose
from csemtk.sampling.stream import integer, mixed_normal, normal, uniform

_LN2 = math.log(2.0)


@helper
def _room(stack: Stack, state: np.ndarray) -> tuple[float, float]:
    """The least depth of the last node, and L, which is negative if no nodes give these layers."""
    low, high = stack.shallowest, stack.deepest
    for i in range(1, 1 + count(state)):
        low, high = 2 * state[i] - min(high, state[i]), 2 * state[i] - low
    return low, min(high, stack.deepest) - low


@helper
def _log_spread(stack: Stack, state: np.ndarray) -> float:
    """log(2^n L): the density of the interfaces over that of their nodes."""
    room = _room(stack, state)[1]
    return count(state) * _LN2 + math.log(room) if room > 0 else -math.inf


class NodeDensity(NamedTuple):
    """The factor that turns a `LayerDensity` into the prior on nodes, uniform in Vs itself."""

    stack: Stack
    log_jacobian: float
    """The constant of the change from Vs to log10 Vs: log(ln(10) x its range / that of Vs)."""


@implements(log_prior, NodeDensity)
def _log_prior(prior: NodeDensity, state: np.ndarray) -> float:
    total = math.log(count(state) + 1) + _log_spread(prior.stack, state)
    for layer in range(count(state) + 1):
        total += LN10 * state[value_at(prior.stack, 0, layer)] + prior.log_jacobian
    return total


@helper
def _draw_nodes(stack: Stack, state: np.ndarray, stream: np.ndarray, nodes: np.ndarray) -> int:
    """Write rows of depth and log10 Vs to ``nodes``, and return their count."""
    low, room = _room(stack, state)
    depth = low + room * uniform(stream)
    for i in range(count(state), -1, -1):
        nodes[i, 0], nodes[i, 1] = depth, state[value_at(stack, 0, i)]
        depth = 2 * state[i] - depth
    return count(state) + 1


@helper
def _insert(nodes: np.ndarray, size: int, depth: float, value: float) -> None:
    i = size
    while i > 0 and nodes[i - 1, 0] > depth:
        nodes[i, 0], nodes[i, 1] = nodes[i - 1, 0], nodes[i - 1, 1]
        i -= 1
    nodes[i, 0], nodes[i, 1] = depth, value


@helper
def _remove_any(nodes: np.ndarray, size: int, stream: np.ndarray) -> tuple[float, float]:
    chosen = integer(stream, size)
    depth, value = nodes[chosen, 0], nodes[chosen, 1]
    for i in range(chosen, size - 1):
        nodes[i, 0], nodes[i, 1] = nodes[i + 1, 0], nodes[i + 1, 1]
    return depth, value


@helper
def _replace_layers(stack: Stack, state: np.ndarray, nodes: np.ndarray, size: int) -> float:
    """Write the layers of the nodes. Returns the ratio that takes L out of the prior's again."""
    before = _log_spread(stack, state)
    for i in range(max(size, count(state) + 1)):
        state[value_at(stack, 0, i)] = nodes[i, 1] if i < size else math.nan
        if i > 0:
            state[i] = (nodes[i - 1, 0] + nodes[i, 0]) / 2 if i < size else math.nan
    state[0] = size - 1
    return before - _log_spread(stack, state)


class NodeShift(NamedTuple):
    """A new depth for one node, which keeps its velocity. It may pass others."""

    stack: Stack
    nodes: np.ndarray


@implements(propose, NodeShift)
def _shift(move: NodeShift, state: np.ndarray, context: MoveContext) -> float:
    size = _draw_nodes(move.stack, state, context.stream, move.nodes)
    depth, value = _remove_any(move.nodes, size, context.stream)
    depth += context.tuning[0] * mixed_normal(context.stream)
    if not move.stack.shallowest < depth < move.stack.deepest:
        return -math.inf
    _insert(move.nodes, size - 1, depth, value)
    return _replace_layers(move.stack, state, move.nodes, size)


class NodeBirthDeath(NamedTuple):
    """A node anywhere, whose log10 Vs is drawn with density q around that of the layer there.

    The proposal ratio of a birth that leads to k nodes is D / (k q).
    """

    stack: Stack
    nodes: np.ndarray


@implements(propose, NodeBirthDeath)
def _birth_death(move: NodeBirthDeath, state: np.ndarray, context: MoveContext) -> float:
    stack, stream = move.stack, context.stream
    width = context.tuning[0]
    span = stack.deepest - stack.shallowest
    birth = integer(stream, 2) == 0
    if count(state) == (stack.capacity if birth else 0):
        return -math.inf
    size = _draw_nodes(stack, state, stream, move.nodes)
    if birth:
        depth, contrast = stack.shallowest + span * uniform(stream), width * normal(stream)
        around = state[value_at(stack, 0, layer_at(state, depth))]
        _insert(move.nodes, size, depth, around + contrast)
        spread = _replace_layers(stack, state, move.nodes, size + 1)
    else:
        depth, value = _remove_any(move.nodes, size, stream)
        spread = _replace_layers(stack, state, move.nodes, size - 1)
        contrast = value - state[value_at(stack, 0, layer_at(state, depth))]
    log_ratio = math.log(span * width * math.sqrt(2 * math.pi) / (size + birth))
    log_ratio += (contrast / width) ** 2 / 2
    return spread + (log_ratio if birth else -log_ratio)
