"""Update, move, birth and death of one cell (Bodin and Sambridge 2009; Ray 2014, chapter 4)."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.voronoi.cells import (
    DEPTH,
    DISTANCE,
    VALUES,
    Tessellation,
    nearest,
    place,
    separation,
)
from csemtk.sampling.interface import MoveContext, propose
from csemtk.sampling.stream import integer, mixed_normal, mixed_width, normal, uniform


class UpdateCell(NamedTuple):
    cells: Tessellation


@implements(propose, UpdateCell)
def _update(move: UpdateCell, state: np.ndarray, context: MoveContext) -> float:
    """One resistivity of a cell changes, or both by the same factor."""
    cells = move.cells
    stream = context.stream
    cell = integer(stream, int(state[0]))
    which = integer(stream, 2 * cells.directions - 1)
    change = context.tuning[0] * mixed_normal(stream)
    for direction in range(cells.directions):
        if which in (direction, 2):
            state[place(cells, VALUES + direction, cell)] += change
    return 0.0


class MoveNode(NamedTuple):
    cells: Tessellation


@helper
def _room(cells: Tessellation, state: np.ndarray, cell: int) -> float:
    """The scaled distance to the nearest other node, but no more than the section's height."""
    x, z = state[place(cells, DISTANCE, cell)], state[place(cells, DEPTH, cell)]
    other = nearest(cells, state, x, z, cell)
    height = cells.high[DEPTH] - cells.low[DEPTH]
    return height if other < 0 else min(math.sqrt(separation(cells, state, other, x, z)), height)


@implements(propose, MoveNode)
def _move(move: MoveNode, state: np.ndarray, context: MoveContext) -> float:
    """A step in proportion to the node's room, since thin cells need nodes close together."""
    cells = move.cells
    stream = context.stream
    cell = integer(stream, int(state[0]))
    before = _room(cells, state, cell)
    squares = 0.0
    for row in (DISTANCE, DEPTH):
        width = context.tuning[0] * mixed_width(stream)
        noise = normal(stream)
        stretch = cells.scale if row == DISTANCE else 1.0
        state[place(cells, row, cell)] += stretch * before * width * noise
        squares += noise * noise
    ratio = before / _room(cells, state, cell)
    return 2 * math.log(ratio) + squares * (1 - ratio * ratio) / 2


class CellBirth(NamedTuple):
    """A node is born anywhere, or beside another, with values near those that it replaces.

    The widths of both are drawn first and regardless of the state, so each pair of widths is a
    reversible move of its own.
    """

    cells: Tessellation
    beside: bool


@helper
def _log_birth(move: CellBirth, state: np.ndarray, cell: int, radius: float, width: float) -> float:
    """The log density with which the other cells would give birth to this one."""
    cells = move.cells
    count = int(state[0])
    x, z = state[place(cells, DISTANCE, cell)], state[place(cells, DEPTH, cell)]
    density = 1 / (cells.high[DISTANCE] - cells.low[DISTANCE])
    density /= cells.high[DEPTH] - cells.low[DEPTH]
    if move.beside:
        density = 0.0
        for other in range(count):
            if other != cell:
                density += math.exp(-separation(cells, state, other, x, z) / (2 * radius**2))
        density /= (count - 1) * 2 * math.pi * radius**2 * cells.scale
    host = nearest(cells, state, x, z, cell)
    total = math.log(density)
    for row in range(VALUES, VALUES + cells.directions):
        gap = (state[place(cells, row, cell)] - state[place(cells, row, host)]) / width
        total -= (gap**2 + math.log(2 * math.pi * width**2)) / 2
    return total


@implements(propose, CellBirth)
def _birth_or_death(move: CellBirth, state: np.ndarray, context: MoveContext) -> float:
    cells = move.cells
    stream = context.stream
    count = int(state[0])
    low, high = cells.low, cells.high
    radius = (high[DEPTH] - low[DEPTH]) * 0.2 * 0.015 ** uniform(stream)
    width = (high[VALUES] - low[VALUES]) * 0.4 * 0.005 ** uniform(stream)
    cell = integer(stream, count)
    if uniform(stream) < 0.5:
        if count == 1:
            return -math.inf
        log_ratio = _log_birth(move, state, cell, radius, width)
        for row in range(VALUES + cells.directions):
            state[place(cells, row, cell)] = state[place(cells, row, count - 1)]
            state[place(cells, row, count - 1)] = math.nan
        state[0] -= 1
        return log_ratio
    if count == cells.capacity:
        return -math.inf
    if move.beside:
        x = state[place(cells, DISTANCE, cell)] + cells.scale * radius * normal(stream)
        z = state[place(cells, DEPTH, cell)] + radius * normal(stream)
    else:
        x = low[DISTANCE] + (high[DISTANCE] - low[DISTANCE]) * uniform(stream)
        z = low[DEPTH] + (high[DEPTH] - low[DEPTH]) * uniform(stream)
    host = nearest(cells, state, x, z, -1)
    state[place(cells, DISTANCE, count)], state[place(cells, DEPTH, count)] = x, z
    for row in range(VALUES, VALUES + cells.directions):
        state[place(cells, row, count)] = state[place(cells, row, host)] + width * normal(stream)
    state[0] += 1
    return -_log_birth(move, state, count, radius, width)
