"""The columns of a Voronoi section, the ones that a step has changed, and their derivatives.

The memory holds the cells that the columns were last cut from, and a column's note is how far away
a node can still touch it. The interface at depth t between the node j above and the node i below
moves as

    dt/dz_i = (z_i - t) / (z_i - z_j),    dt/dx_i = (x_i - x) / (scale^2 (z_i - z_j)),

and the same with i and j exchanged.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.columns import (
    FACES,
    ColumnDerivatives,
    ColumnSource,
    Layering,
    column_at,
    column_derivatives,
    column_note,
    may_differ,
    prepare_columns,
    prepare_derivatives,
)
from csemtk.earth.voronoi.cells import (
    DEPTH,
    DISTANCE,
    VALUES,
    Cut,
    Tessellation,
    cut_column,
    make_cut,
    place,
    reach,
    sort_nodes,
)


class CellCutter(NamedTuple):
    cells: Tessellation
    cut: Cut
    changed: np.ndarray
    """The distances that changed nodes had and have."""
    listed: np.ndarray
    """Where each cell's parameters begin among those that a move has listed; -1 if they are not."""


def column_source(cells: Tessellation) -> ColumnSource:
    size = cells.capacity
    cutter = CellCutter(cells, make_cut(size), np.zeros(2 * size), np.zeros(size, np.int64))
    return ColumnSource(cutter, size, 1 + len(cells.low) * size, 4, 1 / 16)


@helper
def _sort_cells(cutter: CellCutter, state: np.ndarray) -> None:
    x, z = place(cutter.cells, DISTANCE, 0), place(cutter.cells, DEPTH, 0)
    sort_nodes(cutter.cut, state[x:], state[z:], int(state[0]))


@implements(prepare_columns, CellCutter)
def _find_changes(cutter: CellCutter, state: np.ndarray, memory_at: int) -> int:
    """Remember the cells anew, and list where the changed ones were and are."""
    cells = cutter.cells
    then = memory_at
    found = 0
    old, new = 0 if math.isnan(state[then]) else int(state[then]), int(state[0])
    for cell in range(max(old, new)):
        same = cell < min(old, new)
        for row in range(VALUES + cells.directions):
            same &= state[place(cells, row, cell)] == state[then + place(cells, row, cell)]
        if same:
            continue
        for start, count in ((then, old), (0, new)):
            if cell < count:
                cutter.changed[found] = state[start + place(cells, DISTANCE, cell)]
                found += 1
        for row in range(VALUES + cells.directions):
            state[then + place(cells, row, cell)] = state[place(cells, row, cell)]
    state[then] = new
    if found:
        _sort_cells(cutter, state)
    return found


@implements(may_differ, CellCutter)
def _touched(cutter: CellCutter, prepared: int, distance: float, note: float) -> bool:
    limit = note * cutter.cells.scale**2
    for i in range(prepared):  # noqa: SIM110 (a generator would not compile)
        if not (cutter.changed[i] - distance) ** 2 > limit:
            return True
    return False


@implements(column_at, CellCutter)
def _column_at(
    cutter: CellCutter, state: np.ndarray, distance: float, seafloor: float, column: Layering
) -> int:
    cells = cutter.cells
    cut = cutter.cut
    layers = cut_column(cut, int(state[0]), cells.scale, distance, seafloor, cells.high[DEPTH])
    for layer in range(layers):
        cell = cut.order[cut.owner[layer]]
        column.top[layer] = cut.top[layer]
        for direction in range(cells.directions):
            column.values[direction, layer] = state[place(cells, VALUES + direction, cell)]
    return layers


@implements(column_note, CellCutter)
def _reach(cutter: CellCutter, layers: int) -> float:
    return reach(cutter.cut, layers, cutter.cells.high[DEPTH])


@implements(prepare_derivatives, CellCutter)
def _prepare_derivatives(
    cutter: CellCutter, state: np.ndarray, entries: np.ndarray, size: int
) -> None:
    for cell in range(int(state[0])):
        cutter.listed[cell] = -1
    for i in range(0, size, len(cutter.cells.low)):
        cutter.listed[entries[i] - 1] = i
    _sort_cells(cutter, state)


@helper
def _by_interface(cutter: CellCutter, distance: float, layer: int, other: int, row: int) -> float:
    """How the interface between two neighbouring layers moves with the node of the first."""
    cut = cutter.cut
    node = cut.owner[layer]
    depth = cut.top[max(layer, other)]
    lever = cut.z[node] - depth
    if row == DISTANCE:
        lever = (cut.x[node] - distance) / cutter.cells.scale**2
    return lever / (cut.z[node] - cut.z[cut.owner[other]])


@implements(column_derivatives, CellCutter)
def _derivatives(
    cutter: CellCutter, distance: float, layers: int, derivatives: ColumnDerivatives
) -> int:
    cut = cutter.cut
    count = 0
    for layer in range(layers):
        first = cutter.listed[cut.order[cut.owner[layer]]]
        for row in range(len(cutter.cells.low) if first >= 0 else 0):
            top = base = 0.0
            if row <= DEPTH and layer > 0:
                top = _by_interface(cutter, distance, layer, layer - 1, row)
            if row <= DEPTH and layer + 1 < layers:
                base = _by_interface(cutter, distance, layer, layer + 1, row)
            derivatives.parameter[count], derivatives.layer[count] = first + row, layer
            derivatives.direction[count] = FACES if row <= DEPTH else row - VALUES
            derivatives.by_value[count], derivatives.by_top[count], derivatives.by_base[count] = (
                1.0,
                top,
                base,
            )
            count += 1
    return count
