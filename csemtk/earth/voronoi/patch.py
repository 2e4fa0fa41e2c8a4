"""The Gauss-Newton move on the cells of one stretch of the line.

The stretch is drawn regardless of the state, and a proposal that takes a node out of it is
refused, so the way back moves the same cells.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.layers.density import barrier
from csemtk.earth.layers.stack import LN10
from csemtk.earth.voronoi.cells import DEPTH, DISTANCE, VALUES, place, separation
from csemtk.earth.voronoi.density import CellDensity
from csemtk.sampling.gauss_newton import (
    MOST_PARAMETERS,
    GaussNewton,
    Quadratic,
    add_stiffness,
    gauss_newton_move,
    list_parameters,
)
from csemtk.sampling.interface import REFUSED, Move, MoveContext, log_prior, propose
from csemtk.sampling.linking import Linker
from csemtk.sampling.stream import uniform


class Patch(NamedTuple):
    prior: CellDensity
    window: np.ndarray
    """Its two ends, and the count of nodes that it must hold."""


@helper
def _holds(patch: Patch, state: np.ndarray, cell: int) -> bool:
    return patch.window[0] <= state[place(patch.prior.cells, DISTANCE, cell)] <= patch.window[1]


@helper
def _count(patch: Patch, state: np.ndarray) -> int:
    count = 0
    for cell in range(int(state[0])):
        count += _holds(patch, state, cell)
    return count


@implements(log_prior, Patch)
def _log_prior(patch: Patch, state: np.ndarray) -> float:
    return log_prior(patch.prior, state) if _count(patch, state) == patch.window[2] else -math.inf


@implements(list_parameters, Patch)
def _list_parameters(patch: Patch, state: np.ndarray, entries: np.ndarray) -> int:
    cells = patch.prior.cells
    size = 0
    if patch.window[2] * (VALUES + cells.directions) > len(entries):
        return 0
    for cell in range(int(state[0])):
        if _holds(patch, state, cell):
            for row in range(VALUES + cells.directions):
                entries[size] = place(cells, row, cell)
                size = size + 1
    return size


@implements(add_stiffness, Patch)
def _add_stiffness(patch: Patch, state: np.ndarray, local: Quadratic, size: int) -> None:
    """Springs between the nodes, stiffer the nearer they are, so a cluster keeps its shape."""
    prior = patch.prior
    stiffness = local.stiffness
    cells = prior.cells
    each = VALUES + prior.cells.directions
    for i in range(0, size, each):
        cell = local.entries[i] - 1
        listed = 0
        x, z = state[place(cells, DISTANCE, cell)], state[place(cells, DEPTH, cell)]
        springs = 0.0
        for other in range(int(state[0])):
            spring = 0.0 if other == cell else 1 / (separation(cells, state, other, x, z) + 1)
            springs += spring
            if listed < i and local.entries[listed] - 1 == other:
                stiffness[i + DISTANCE, listed + DISTANCE] -= spring / cells.scale**2
                stiffness[i + DEPTH, listed + DEPTH] -= spring
                listed += each
        left = max(patch.window[0], cells.low[DISTANCE]) / cells.scale
        right = min(patch.window[1], cells.high[DISTANCE]) / cells.scale
        walls = barrier(x / cells.scale, left, right), barrier(z, cells.low[1], cells.high[1])
        stiffness[i + DISTANCE, i + DISTANCE] += (springs + walls[0]) / cells.scale**2
        stiffness[i + DEPTH, i + DEPTH] += springs + walls[1]
        for row in range(VALUES, each):
            value = state[place(cells, row, cell)]
            stiffness[i + row, i + row] += LN10**2 / 2
            stiffness[i + row, i + row] += barrier(value, cells.low[row], cells.high[row])
        if cells.directions == 2:
            v, h = i + VALUES, i + VALUES + 1
            ratio = state[local.entries[v]] - state[local.entries[h]]
            tie = barrier(ratio, prior.least_ratio, prior.most_ratio)
            stiffness[v, v] += tie
            stiffness[h, h] += tie
            stiffness[h, v] -= tie


class PatchMove(NamedTuple):
    patch: Patch
    newton: GaussNewton


@implements(propose, PatchMove)
def _propose(move: PatchMove, state: np.ndarray, context: MoveContext) -> float:
    patch = move.patch
    cells = move.patch.prior.cells
    if context.repeat == 0:
        length = cells.high[DISTANCE] - cells.low[DISTANCE]
        width = length * 0.1 ** uniform(context.stream)
        patch.window[0] = cells.low[DISTANCE] - width + (length + width) * uniform(context.stream)
        patch.window[1] = patch.window[0] + width
        patch.window[2] = _count(patch, state)
    log_ratio = propose(move.newton, state, context)
    return log_ratio if _count(patch, state) == patch.window[2] else REFUSED


@dataclass
class _UnlinkedPatchMove:
    patch: Patch
    newton: Any

    def link(self, linker: Linker) -> PatchMove:
        return PatchMove(self.patch, self.newton.link(linker))


def patch_move(prior: CellDensity, likelihoods: list[Any], weight: float) -> Move:
    patch = Patch(prior, np.zeros(3))
    cells = prior.cells
    size = min(cells.capacity * (VALUES + cells.directions), MOST_PARAMETERS)
    move = gauss_newton_move(patch, likelihoods, size, weight)
    return move._replace(kernel=_UnlinkedPatchMove(patch, move.kernel), repeats=4)
