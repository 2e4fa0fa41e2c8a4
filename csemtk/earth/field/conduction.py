"""The features of a random field: each cell's horizontal conductivity and vertical resistivity.

Across thin layers the horizontal electric field and the vertical current are continuous. So CSEM
data are nearly linear in these two, however the layers are arranged.
"""

from typing import NamedTuple

import numpy as np

from csemtk.earth.field.grid import Grid

_NUDGE = 1e-5  # of a field of unit variance; the step of the second derivatives' differences
_RANK_PER_COLUMN = 5  # directions that the data resolve, with room to spare
_LEAST_RANK = 160  # a short line's metric is cheap anyway
_MOST_RANK = 640  # the metric's cost grows as the cube of its rank


class _Tangent(NamedTuple):
    grid: Grid
    first: np.ndarray
    """(kind of feature, field, cell)"""
    second: np.ndarray
    """(field, kind of feature, field, cell)"""

    def chain(self, rows: np.ndarray) -> np.ndarray:
        by_fields = np.einsum("rkc,kfc->rfc", rows.reshape(len(rows), 2, -1), self.first)
        return self.grid.normal_jtvec(by_fields.reshape(-1, *self.grid.shape))

    def bend(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        fields = self.grid.fields(weights).reshape(len(rows), self.grid.shape[0], -1)
        sums = np.einsum("rkc,rfc->kfc", rows.reshape(len(rows), 2, -1), fields)
        by_fields = (self.second * sums).sum(axis=(1, 2))
        return self.grid.normal_jtvec(by_fields.reshape(self.grid.shape))


class Conduction:
    """The `metric.Features` of a grid."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.count = 2 * grid.shape[1] * grid.shape[2]
        self.rank = min(max(_RANK_PER_COLUMN * grid.shape[1], _LEAST_RANK), _MOST_RANK)

    def at(self, position: np.ndarray) -> np.ndarray:
        return self._grid.conduction(self._grid.values(position)).ravel()

    def _derivatives(self, fields: np.ndarray) -> np.ndarray:
        grid = self._grid
        horizontal, vertical = np.log(10) * grid.conduction(grid.values_of(fields))
        by_values = np.zeros((2, *grid.shape))
        by_values[0, -1], by_values[1, 0] = -horizontal, vertical
        return grid.fields_jtvec(fields, by_values).reshape(2, len(fields), -1)

    def tangent(self, position: np.ndarray) -> _Tangent:
        fields = self._grid.fields(position)
        first = self._derivatives(fields)
        nudged = [
            self._derivatives(fields + _NUDGE * e[:, None, None]) for e in np.eye(len(fields))
        ]
        return _Tangent(self._grid, first, (np.array(nudged) - first) / _NUDGE)
