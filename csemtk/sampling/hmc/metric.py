"""Euclidean and Riemannian metrics for Hamiltonian Monte Carlo, each with its position update.

A Euclidean metric, whose mass matrix M is constant, suits a straight valley of the misfit. But data
fix sums of resistivities, while the parameters z are their logarithms, so the valley bends. A
surrogate for the weighted data, c(z) = B f(z), is linear in the features f, such as conductivities.
It bends in the same way, and it is cheap. With its Jacobian J(z), the Riemannian metric is

    G(z) = M + J^T J,

and the Hamiltonian is U(z) + log det G / 2 + p^T G^-1 p / 2 (Girolami and Calderhead 2011). The
position update is RATTLE's on the graph of c (Andersen 1983; Au, Graham and Thiery 2023). For the
step size h, it finds z' from

    h p = M (z' - z) + J(z)^T (c(z') - c(z)),   and then
    h p' = M (z' - z) + J(z')^T (c(z') - c(z)).

That is symplectic, and so keeps volume. A reversibility check makes sure that it also leads back to
z (Lelièvre, Rousset and Stoltz 2019). The surrogate only steers. However wrong it is, the samples
are those of the true posterior.
"""

from typing import Protocol, Self

import numpy as np
from scipy import linalg

from csemtk.sampling.adaptation.low_rank import LowRank

_LEAST_ADDED_MASS = 0.2
"""A direction that adds less to the prior's unit mass is left out: it costs time at every step,
and would change its own frequency by under a tenth."""
_MOST_ITERATIONS = 40
"""Of RATTLE's projection. One that has not converged by then is given up, as a divergence."""
_ANDERSON_MEMORY = 7
"""Earlier iterates that Anderson acceleration combines. Older ones are nearly dependent."""
_PROJECTION_TOLERANCE = 1e-7
"""A length under the metric, in which a posterior standard deviation is about 1. The move is exact
only to this tolerance, so it lies far below anything that samples could show."""
_REVERSE_TOLERANCE = 1e-3
"""The same for the way back, which need only show that it finds the same root."""
_REVERSE_DISTANCE = 20 * _REVERSE_TOLERANCE
"""In prior standard deviations. A way back that ends further from the start has found another root
than the one that the tolerance blurs."""


class Tangent(Protocol):
    """The derivatives of the features at one position."""

    def chain(self, rows: np.ndarray) -> np.ndarray:
        """The chain rule: from a Jacobian (row, feature) to a Jacobian (row, parameter)."""

    def bend(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Second derivatives: the gradient of the sum of ``weights * chain(rows)``.

        It only sets a force, so it need not be exact.
        """


class Features(Protocol):
    """Functions of the parameters in which the data are nearly linear."""

    count: int
    rank: int
    """The most combinations of them that data are likely to fix."""

    def at(self, position: np.ndarray, /) -> np.ndarray: ...

    def tangent(self, position: np.ndarray, /) -> Tangent: ...


class MassMatrix:
    """M = I + scale H: the prior's precision, plus a Gauss-Newton Hessian of low rank."""

    def __init__(self, hessian: LowRank, scale: float) -> None:
        used = int(np.count_nonzero(scale * hessian.values > _LEAST_ADDED_MASS))
        self.basis = hessian.directions[:used]
        self.values = 1 + scale * hessian.values[:used]

    def times(self, vectors: np.ndarray, power: float = 1.0) -> np.ndarray:
        """M to the given power, times each vector."""
        return vectors + ((vectors @ self.basis.T) * (self.values**power - 1)) @ self.basis


class EuclideanMetric:
    """The position of a trajectory under a Euclidean metric: the mass matrix is constant."""

    half_log_determinant: float = 0.0
    """log det G / 2, up to a constant."""
    half_log_determinant_gradient: float | np.ndarray = 0.0

    def __init__(self, mass_matrix: MassMatrix, position: np.ndarray) -> None:
        self.mass_matrix = mass_matrix
        self.position = position

    def draw_momentum(self, rng: np.random.Generator) -> np.ndarray:
        return self.mass_matrix.times(rng.standard_normal(len(self.position)), 0.5)

    def velocity(self, momentum: np.ndarray) -> np.ndarray:
        return self.mass_matrix.times(momentum, -1)

    def update_position(self, momentum: np.ndarray, step: float) -> tuple[Self, np.ndarray] | None:
        """The metric at the next position, and the momentum there."""
        position = self.position + step * self.velocity(momentum)
        return type(self)(self.mass_matrix, position), momentum


class RiemannianMetric:
    """The position of a trajectory under a Riemannian metric, which varies from place to place.

    The metric follows the surrogate, whose predictions are ``surrogate @ features``.
    """

    def __init__(
        self,
        mass_matrix: MassMatrix,
        position: np.ndarray,
        surrogate: np.ndarray,
        features: Features,
    ) -> None:
        self.mass_matrix = mass_matrix
        self.position = position
        self._surrogate = surrogate
        self._features = features
        tangent = features.tangent(position)
        self._prediction = surrogate @ features.at(position)
        self._jacobian = jacobian = tangent.chain(surrogate)
        # det G = det M det K, and G^-1 follows from K^-1 (Woodbury), for K = I + J M^-1 J^T.
        root = np.sqrt(1 - 1 / mass_matrix.values)
        heavy = (jacobian @ mass_matrix.basis.T) * root
        gram = np.eye(len(surrogate)) + jacobian @ jacobian.T - heavy @ heavy.T
        factor = np.linalg.cholesky(gram)
        inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
        self._inverse_gram = inverse.T @ inverse
        self.half_log_determinant = float(np.log(np.diag(factor)).sum())
        # K^-1 J M^-1 only sets a force, so single precision will do.
        weights = self._inverse_gram.astype("f4") @ jacobian.astype("f4")
        weights -= (self._inverse_gram @ heavy * root).astype("f4") @ mass_matrix.basis.astype("f4")
        self.half_log_determinant_gradient = tangent.bend(surrogate, weights)

    def draw_momentum(self, rng: np.random.Generator) -> np.ndarray:
        euclidean = self.mass_matrix.times(rng.standard_normal(len(self.position)), 0.5)
        return euclidean + rng.standard_normal(len(self._surrogate)) @ self._jacobian

    def velocity(self, momentum: np.ndarray) -> np.ndarray:
        euclidean = self.mass_matrix.times(momentum, -1)
        return euclidean - self._displacement(self._inverse_gram @ (self._jacobian @ euclidean))

    def _displacement(self, multipliers: np.ndarray) -> np.ndarray:
        """M^-1 J^T times the Lagrange multipliers of the constraint."""
        return self.mass_matrix.times(multipliers @ self._jacobian, -1)

    def update_position(self, momentum: np.ndarray, step: float) -> tuple[Self, np.ndarray] | None:
        """The metric at the next position, and the momentum there; None if it is not reversible."""
        position = self._project(momentum, step, _PROJECTION_TOLERANCE)
        if position is None:
            return None
        there = type(self)(self.mass_matrix, position, self._surrogate, self._features)
        change = there._prediction - self._prediction  # noqa: SLF001
        momentum = self.mass_matrix.times(position - self.position) + change @ there._jacobian  # noqa: SLF001
        momentum = momentum / step
        back = there._project(-momentum, step, _REVERSE_TOLERANCE)  # noqa: SLF001
        if back is None or np.linalg.norm(back - self.position) > _REVERSE_DISTANCE:
            return None
        return there, momentum

    def _project(self, momentum: np.ndarray, step: float, tolerance: float) -> np.ndarray | None:
        """Go straight on, then back to the graph of the surrogate. None if that does not converge.

        It takes Newton steps with a fixed Jacobian (the chord method), under Anderson acceleration
        (Anderson 1965).
        """
        straight = step * self.velocity(momentum)
        aim = self._prediction + self._jacobian @ straight
        multipliers = np.zeros(len(self._surrogate))
        history = np.empty((3, _MOST_ITERATIONS, len(multipliers)))
        for i in range(_MOST_ITERATIONS):
            position = self.position + straight - self._displacement(multipliers)
            gap = self._surrogate @ self._features.at(position) - aim - multipliers
            chord = self._inverse_gram @ gap
            if not tolerance**2 < gap @ chord < np.inf:
                return position if gap @ chord <= tolerance**2 else None
            history[:, i] = gap, chord, multipliers + chord
            recent = history[:, max(i - _ANDERSON_MEMORY, 0) : i]
            gaps, chords, iterates = recent - history[:, i, None]
            gram = gaps @ chords.T
            gram += np.diag(1e-10 * np.diag(gram) + 1e-300)  # so that it is never singular
            multipliers = multipliers + chord - np.linalg.solve(gram, gaps @ chord) @ iterates
        return None
