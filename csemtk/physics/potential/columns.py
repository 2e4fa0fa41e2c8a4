"""A field that is linear in a rock property, as a sum over boundaries and not over voxels.

A voxel takes the mean of the layers in it. Let S(c, z) be the field of the column c, filled with a
unit of the property from its top down to z; it is linear in z between the voxels' faces. Then

    field = v_last sum_c S(c, bottom) + sum_l (v_(l-1) - v_l) sum_c S(c, z_l(c)),

for the values v of the layers and their tops z. The time goes into fetching S, so it is kept in
single precision; sums are carried into double precision every few columns.
"""

from typing import NamedTuple

import numpy as np

from csemtk._compile import helper
from csemtk.physics.rows import LANES, MOST_VECTORS, add_rows, dot_rows

_CARRY_EVERY = 64
"""Rows summed in single precision before a carry: few enough for their rounding to stay small."""


class ColumnTable(NamedTuple):
    table: np.ndarray
    """S as (batch of stations, face and column, station). A boundary then reads it in order."""
    whole: np.ndarray
    """The field of all columns down to the bottom."""
    top: float
    cells_per_metre: float
    cells: int
    rows: np.ndarray
    """For each column and boundary, the table's row for the face above."""
    pairs: np.ndarray
    """And two numbers, for that face and the next."""
    sums: np.ndarray
    adjoint: np.ndarray


def single_table(table: np.ndarray) -> np.ndarray:
    """`ColumnTable.table` from S as (face, column, station)."""
    vectors = -(-table.shape[2] // LANES)
    batches = -(-vectors // MOST_VECTORS)
    width, middle = -(-vectors // batches) * LANES, table[len(table) // 2]
    # What sums to 0 over the columns changes no field, but would use up the digits.
    flat = (table - (middle - middle.mean(axis=0))).reshape(-1, table.shape[2])
    single = np.zeros((batches, len(flat), width), np.float32)
    for batch in range(batches):
        in_batch = flat[:, batch * width : (batch + 1) * width]
        single[batch, :, : in_batch.shape[1]] = in_batch
    return single


def make_columns(
    table: np.ndarray, single: np.ndarray, span: tuple[float, float], layers: int
) -> ColumnTable:
    cells, pairs = len(table) - 1, table.shape[1] * (layers - 1)
    stations = len(single) * single.shape[2]
    return ColumnTable(
        *(single, table[-1].sum(axis=0), span[0], cells / (span[1] - span[0]), cells),
        *(np.zeros(pairs, np.int64), np.zeros(2 * pairs, np.float32)),
        *(np.zeros(stations), np.zeros(stations, np.float32)),
    )


def exact_field(
    table: np.ndarray, span: tuple[float, float], tops: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The sum above in double precision. ``tops`` is (layer, column)."""
    cells, column = len(table) - 1, np.arange(table.shape[1])
    field = values[-1] * table[-1].sum(axis=0)
    for top, contrast in zip(tops[1:], -np.diff(values), strict=True):
        place = (np.clip(top, *span) - span[0]) * cells / (span[1] - span[0])
        face = np.minimum(place.astype(int), cells - 1)
        share = place - face
        field += contrast * ((1 - share) @ table[face, column] + share @ table[face + 1, column])
    return field


@helper
def sum_columns(
    columns: ColumnTable, tops: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    """The field at each station. ``tops`` is (layer, column)."""
    (layers, count), width = tops.shape, columns.table.shape[2]
    rows, pairs, sums = columns.rows, columns.pairs, columns.sums
    for layer in range(1, layers):
        contrast, depths = values[layer - 1] - values[layer], tops[layer]
        for column in range(count):
            place = (depths[column] - columns.top) * columns.cells_per_metre
            face = max(0, min(int(place), columns.cells - 1))
            lower = contrast * min(place - face, 1.0)
            at = column * (layers - 1) + layer - 1
            rows[np.uint64(at)] = face * count + column
            pairs[np.uint64(2 * at)], pairs[np.uint64(2 * at + 1)] = contrast - lower, lower
    for station in range(len(sums)):
        sums[station] = 0.0
    for batch in range(len(columns.table)):
        table, batch_sums = columns.table[batch], sums[batch * width :]
        for first in range(0, len(rows), _CARRY_EVERY):
            add_rows(
                table, rows[first : first + _CARRY_EVERY], count, pairs[2 * first :], batch_sums
            )
    for station in range(len(out)):
        out[station] = sums[station] + values[layers - 1] * columns.whole[station]


@helper
def columns_jtvec(
    columns: ColumnTable,
    tops: np.ndarray,
    values: np.ndarray,
    adjoint: np.ndarray,
    by_top: np.ndarray,
    by_value: np.ndarray,
) -> None:
    """After `sum_columns`, add the derivatives of adjoint . field by the tops and by the values."""
    (layers, count), width, pairs = tops.shape, columns.table.shape[2], columns.pairs
    for station in range(len(adjoint)):
        columns.adjoint[station] = adjoint[station]
        by_value[layers - 1] += adjoint[station] * columns.whole[station]
    for i in range(len(pairs)):
        pairs[i] = 0.0
    for batch in range(len(columns.table)):
        dot_rows(columns.table[batch], columns.rows, count, pairs, columns.adjoint[batch * width :])
    for layer in range(1, layers):
        contrast_per_metre = (values[layer - 1] - values[layer]) * columns.cells_per_metre
        total = 0.0
        depths, by_depth = tops[layer], by_top[layer]
        for column in range(count):
            place = (depths[column] - columns.top) * columns.cells_per_metre
            at = 2 * (column * (layers - 1) + layer - 1)
            upper = np.float64(pairs[np.uint64(at)])
            voxel = pairs[np.uint64(at + 1)] - upper
            by_depth[column] += contrast_per_metre * voxel
            total += upper + (place - min(int(place), columns.cells - 1)) * voxel
        by_value[layer - 1] += total
        by_value[layer] -= total
