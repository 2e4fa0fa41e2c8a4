"""Complex symmetric systems whose real part is positive definite, as a passive earth's is.

They need no pivoting between panels. So elimination keeps the symmetry, does half the work of an
LU factorisation, and does nearly all of it in matrix products.
"""

import numpy as np

_PANEL = 24
"""Rows eliminated at once. Narrower panels cost more calls, and wider ones larger inverses."""
_SMALL = 70
"""Up to this many rows, one call of LAPACK is faster."""


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For (block, row, column) of both."""
    count = matrix.shape[1]
    if count <= _SMALL:
        return np.linalg.solve(matrix, right)
    # The reduced rows, and the same divided by their diagonal panel.
    reduced = np.concatenate([matrix, right], axis=2)
    divided = np.empty_like(reduced)
    starts = range(0, count, _PANEL)
    for start in starts:
        stop = min(start + _PANEL, count)
        rows = reduced[:, start:stop, start:]
        if start:
            rows -= reduced[:, :start, start:stop].mT @ divided[:, :start, start:]
        inverse = np.linalg.inv(rows[..., : stop - start])
        np.matmul(inverse, rows[..., stop - start :], out=divided[:, start:stop, stop:])
    answer = divided[..., count:]
    for start in starts[-2::-1]:
        stop = start + _PANEL
        answer[:, start:stop] -= divided[:, start:stop, stop:count] @ answer[:, stop:]
    return answer
