"""The mass of a Hamiltonian trajectory, and the drift from one place to the next.

A constant mass M suits a straight valley of the misfit. But data fix sums of resistivities, while
the parameters z are their logarithms, so the valley bends. A stand-in for the weighted data,
c(z) = B f(z), is linear in the features f, such as conductivities. It bends in the same way, and
it is cheap. With its Jacobian J(z), the mass is

    G(z) = M + J^T J,

and the energy is U(z) + log det G / 2 + p^T G^-1 p / 2 (Girolami and Calderhead 2011). The drift
is RATTLE's on the graph of c (Andersen 1983; Au, Graham and Thiery 2023). It finds z' from

    h p = M (z' - z) + J(z)^T (c(z') - c(z)),   and then
    h p' = M (z' - z) + J(z')^T (c(z') - c(z)).

That keeps volume. It must also lead back to z, which is checked (Lelièvre et al. 2019).
The stand-in only steers. However wrong it is, the samples are those of the true posterior.
"""

from typing import Protocol, Self

import numpy as np
from scipy import linalg

from csemtk.sampling.adaptation.low_rank import LowRank

_LIGHT = 0.2  # a direction that adds less to the unit mass is left out
_ITERATIONS, _MEMORY = 40, 7
_TOLERANCE, _RETURN = 1e-7, 1e-3  # lengths, as the mass measures them


class Tangent(Protocol):
    """The derivatives of the features at one place."""

    def chain(self, rows: np.ndarray) -> np.ndarray:
        """From derivatives (row, feature) to derivatives (row, parameter)."""

    def bend(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The gradient of the sum of ``weights * chain(rows)``. It need not be exact."""


class Features(Protocol):
    """Functions of the parameters in which the data are nearly linear."""

    count: int
    rank: int
    """The most combinations of them that data are likely to fix."""

    def at(self, place: np.ndarray) -> np.ndarray: ...

    def tangent(self, place: np.ndarray) -> Tangent: ...


class MassMatrix:
    """M = I + scale H."""

    def __init__(self, hessian: LowRank, scale: float) -> None:
        used = int(np.count_nonzero(scale * hessian.values > _LIGHT))
        self.basis, self.values = hessian.directions[:used], 1 + scale * hessian.values[:used]

    def times(self, vectors: np.ndarray, power: float = 1.0) -> np.ndarray:
        return vectors + ((vectors @ self.basis.T) * (self.values**power - 1)) @ self.basis


class EuclideanMetric:
    """A place, under a constant mass."""

    volume: float = 0.0
    """log det G / 2, up to a constant."""
    slope: float | np.ndarray = 0.0
    """Its gradient."""

    def __init__(self, mass: MassMatrix, place: np.ndarray) -> None:
        self.mass, self.place = mass, place

    def draw_momentum(self, rng: np.random.Generator) -> np.ndarray:
        return self.mass.times(rng.standard_normal(len(self.place)), 0.5)

    def velocity(self, momentum: np.ndarray) -> np.ndarray:
        return self.mass.times(momentum, -1)

    def drift(self, momentum: np.ndarray, step: float) -> tuple[Self, np.ndarray] | None:
        """The next place and the momentum there; None if there is no way there and back."""
        return type(self)(self.mass, self.place + step * self.velocity(momentum)), momentum


class RiemannianMetric:
    """Like `EuclideanMetric`, under the mass that follows the stand-in ``rows @ features``."""

    def __init__(
        self, mass: MassMatrix, place: np.ndarray, rows: np.ndarray, features: Features
    ) -> None:
        self.mass, self.place, self._rows, self._features = mass, place, rows, features
        tangent, self._value = features.tangent(place), rows @ features.at(place)
        self._jacobian = jacobian = tangent.chain(rows)
        # det G = det M det K, and G^-1 follows from K^-1, for K = I + J M^-1 J^T.
        root = np.sqrt(1 - 1 / mass.values)
        heavy = (jacobian @ mass.basis.T) * root
        gram = np.eye(len(rows)) + jacobian @ jacobian.T - heavy @ heavy.T
        factor = np.linalg.cholesky(gram)
        inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
        self._inverse, self.volume = inverse.T @ inverse, float(np.log(np.diag(factor)).sum())
        # K^-1 J M^-1 only sets a force, so single precision will do.
        weights = self._inverse.astype("f4") @ jacobian.astype("f4")
        weights -= (self._inverse @ heavy * root).astype("f4") @ mass.basis.astype("f4")
        self.slope = tangent.bend(rows, weights)

    def draw_momentum(self, rng: np.random.Generator) -> np.ndarray:
        own = self.mass.times(rng.standard_normal(len(self.place)), 0.5)
        return own + rng.standard_normal(len(self._rows)) @ self._jacobian

    def velocity(self, momentum: np.ndarray) -> np.ndarray:
        free = self.mass.times(momentum, -1)
        return free - self._pushed(self._inverse @ (self._jacobian @ free))

    def _pushed(self, force: np.ndarray) -> np.ndarray:
        return self.mass.times(force @ self._jacobian, -1)

    def drift(self, momentum: np.ndarray, step: float) -> tuple[Self, np.ndarray] | None:
        place = self._follow(momentum, step, _TOLERANCE)
        if place is None:
            return None
        there = type(self)(self.mass, place, self._rows, self._features)
        change = there._value - self._value
        momentum = (self.mass.times(place - self.place) + change @ there._jacobian) / step
        back = there._follow(-momentum, step, _RETURN)
        if back is None or np.linalg.norm(back - self.place) > 20 * _RETURN:
            return None
        return there, momentum

    def _follow(self, momentum: np.ndarray, step: float, tolerance: float) -> np.ndarray | None:
        """Go straight on, then back to the graph: by chord steps, with Anderson's mixing."""
        straight = step * self.velocity(momentum)
        aim, force = self._value + self._jacobian @ straight, np.zeros(len(self._rows))
        history = np.empty((3, _ITERATIONS, len(force)))
        for i in range(_ITERATIONS):
            place = self.place + straight - self._pushed(force)
            gap = self._rows @ self._features.at(place) - aim - force
            chord = self._inverse @ gap
            if not tolerance**2 < gap @ chord < np.inf:
                return place if gap @ chord <= tolerance**2 else None
            history[:, i] = gap, chord, force + chord
            gaps, chords, forces = history[:, max(i - _MEMORY, 0) : i] - history[:, i, None]
            gram = gaps @ chords.T
            gram += np.diag(1e-10 * np.diag(gram) + 1e-300)
            force = force + chord - np.linalg.solve(gram, gaps @ chord) @ forces
        return None
