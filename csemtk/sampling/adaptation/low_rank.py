"""Low-rank Hessians: H = V^T diag(values) V, with orthonormal rows of V."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

_NEGLIGIBLE = 1e-12  # of the largest value; below it the directions would not be orthogonal


class LowRank(NamedTuple):
    values: np.ndarray
    """Decreasing. A direction whose value is 0 is 0 itself."""
    directions: np.ndarray

    @property
    def root(self) -> np.ndarray:
        """Rows R with H = R^T R."""
        return np.sqrt(self.values)[:, None] * self.directions

    def solve(self, vector: np.ndarray, scale: float, shift: float) -> np.ndarray:
        """(scale H + shift I)^-1 vector."""
        factor = 1 / (scale * self.values + shift) - 1 / shift
        return vector / shift + (factor * (self.directions @ vector)) @ self.directions


def sketch(rows: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
    """At most ``rank`` rows with nearly the same rows^T rows: a randomised range finder.

    See Halko, Martinsson and Tropp (2011).
    """
    if len(rows) <= rank:
        return rows
    seen = rows @ rng.standard_normal((rows.shape[1], rank))
    return linalg.qr(seen, mode="economic", check_finite=False)[0].T @ rows


def low_rank(rows: np.ndarray, rank: int) -> LowRank:
    """The ``rank`` most important directions of rows^T rows."""
    result = LowRank(np.zeros(rank), np.zeros((rank, rows.shape[1])))
    if len(rows) > rows.shape[1]:
        rows = linalg.qr(rows, mode="r")[0][: rows.shape[1]]
    values, vectors = np.linalg.eigh(rows @ rows.T)
    kept = np.flatnonzero(values > _NEGLIGIBLE * values.max(initial=1e9))[::-1][:rank]
    if len(kept):
        directions = (vectors[:, kept] / np.sqrt(values[kept])).T @ rows
        # Rounding bends the small directions, and exact trajectories need them orthonormal.
        factor = np.linalg.cholesky(directions @ directions.T)
        result.directions[: len(kept)] = linalg.solve_triangular(factor, directions, lower=True)
        result.values[: len(kept)] = values[kept]
    return result
