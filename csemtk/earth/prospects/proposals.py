"""What preparation learns of a prospect for its moves: its best fits, and its valley.

One line cannot tell a narrow, strong body from a wide, weak one. Its posterior is a long valley
that bends where tau saturates, and trajectories creep along it. Given the place along the valley,
the other numbers are nearly Gaussian. So a move can leap to another place, and carry them from the
Gaussian here to the Gaussian there.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from csemtk.earth.prospects.body import SIZE, TAU, WIDTH

_FROM_THE_PRIOR = 0.5
"""The share of births. It bounds the ratio of prior to proposal, whatever the optima miss."""
KNOTS = np.linspace(-3.0, 3.0, 9)
"""Places along the valley, in deviations of the prior. Its Gaussians are linear between them."""


def _valley_axes() -> np.ndarray:
    axes = np.eye(SIZE)
    axes[np.ix_([WIDTH, TAU], [WIDTH, TAU])] = np.array([[1, 1], [-1, 1]]) / math.sqrt(2)
    return np.roll(axes, -TAU, axis=0)


VALLEY_AXES = _valley_axes()
"""Orthonormal rows. The first runs along the valley: towards a higher tau and a smaller width."""


class Optima(NamedTuple):
    """Gaussians around a prospect's best fits, the best first. With the prior, they give births."""

    centres: np.ndarray
    factors: np.ndarray
    """Upper triangular R, where R^T R is the Hessian."""

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        normal = rng.standard_normal(SIZE)
        if rng.random() < _FROM_THE_PRIOR:
            return normal
        chosen = rng.integers(len(self.centres))
        return self.centres[chosen] + linalg.solve_triangular(self.factors[chosen], normal)

    def log_over_prior(self, normal: np.ndarray) -> float:
        """The log of the density of a birth, over that of the prior."""
        whitened = np.einsum("oij,oj->oi", self.factors, normal - self.centres)
        logs = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        logs += (normal @ normal - (whitened**2).sum(axis=1)) / 2
        shares = np.r_[_FROM_THE_PRIOR, np.full(len(logs), (1 - _FROM_THE_PRIOR) / len(logs))]
        return float(special.logsumexp(np.r_[0.0, logs], b=shares))


class Valley(NamedTuple):
    """At each of the `KNOTS`, the Gaussian of a prospect along the other `VALLEY_AXES`."""

    centres: np.ndarray
    roots: np.ndarray
    """Symmetric square roots of the Hessians."""

    def _at(self, place: float) -> tuple[np.ndarray, np.ndarray]:
        knot = np.interp(place, KNOTS, np.arange(len(KNOTS)))
        shares = np.maximum(1 - np.abs(knot - np.arange(len(KNOTS))), 0)
        return shares @ self.centres, np.tensordot(shares, self.roots, 1)

    def slide(self, normal: np.ndarray, step: float) -> float:
        """Move ``normal`` along the valley, in place. Returns the log of the Jacobian."""
        place, across = np.split(VALLEY_AXES @ normal, [1])
        (centre, root), (new_centre, new_root) = self._at(place[0]), self._at(place[0] + step)
        across = new_centre + np.linalg.solve(new_root, root @ (across - centre))
        normal[:] = np.r_[place + step, across] @ VALLEY_AXES
        return float(np.linalg.slogdet(root)[1] - np.linalg.slogdet(new_root)[1])
