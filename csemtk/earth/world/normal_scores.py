"""Hamiltonian trajectories for a bounded vector, through its normal scores.

Trajectories need unbounded parameters with a standard normal prior. So z is correlated like the
prior, u = C z, and each u is mapped through its quantile to the parameter's own bounded
distribution (a Gaussian copula). That is the prior exactly, unless correlated parameters are cut
by their bounds. What it misses joins the misfit: with s = (x - mean) / sd, over the Gaussian ones,

    excess = (|C^-1 s|^2 - |s|^2 + |u|^2 - |z|^2) / 2.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from csemtk.earth.vector.moves import VectorPrior
from csemtk.sampling.callback import PythonMove
from csemtk.sampling.differentiable import CURVATURE, DifferentiableLikelihood, LocalMisfit, add_up
from csemtk.sampling.hmc.trajectories import Trajectories, trajectory_move
from csemtk.sampling.interface import Move, Problem

_FURTHEST = 37.0  # further out, a normal tail is below the smallest number
_NEAREST = 1e-12  # nearer to a bound, a parameter's score is lost in rounding
_ACCEPTANCE = 0.6  # layers that pinch out make a world rough, and shorter steps gain little


def _normal_mass(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The normal probability between two scores, from the tail that keeps its digits."""
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


class NormalScores:
    def __init__(self, prior: VectorPrior) -> None:
        self.size, self._gaussian, self._mean = len(prior.mean), prior.gaussian, prior.mean
        self._bounds, self._sd = (prior.low, prior.high), np.linalg.norm(prior.factor, axis=1)
        self._factor = prior.factor / self._sd[:, None]
        self._inverse = np.linalg.inv(self._factor)
        self._ends = low, high = [(each - self._mean) / self._sd for each in self._bounds]
        self._mass = self._between(low, high)
        self._tails = np.where(self._gaussian, ndtr([low, -high]), 0.0)

    def _between(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.where(self._gaussian, _normal_mass(low, high), high - low)

    def scores(self, values: np.ndarray) -> np.ndarray:
        s, (low, high) = (values - self._mean) / self._sd, self._ends
        below, above = self._between(low, s) / self._mass, self._between(s, high) / self._mass
        return self._inverse @ np.where(below < above, ndtri(below), -ndtri(above))

    def values(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        """The parameters, their derivatives by u, the excess, and its gradient by z."""
        u = self._factor @ z
        inside = self._mass * ndtr([u, -u])  # from each bound to the parameter
        below, above = self._tails + inside
        normal = np.where(below < above, ndtri(below), -ndtri(above))
        s = np.where(self._gaussian, normal, self._ends[0] + inside[0])
        gaussian_s = self._gaussian * s
        derivative = (
            self._mass
            * np.exp((gaussian_s**2 - u**2) / 2)
            / np.where(self._gaussian, 1, np.sqrt(2 * np.pi))
        )
        whitened = self._inverse @ gaussian_s
        gaussian_u = self._gaussian * u
        excess = (
            whitened @ whitened
            - gaussian_s @ gaussian_s
            + gaussian_u @ gaussian_u
            - self._gaussian @ z**2
        ) / 2
        by_u = (whitened @ self._inverse - gaussian_s) * derivative + gaussian_u
        lost = inside < _NEAREST * np.where(self._gaussian, self._tails, self._mass)
        if lost.any() or np.abs(u).max() > _FURTHEST:
            excess = np.inf
        values = np.clip(self._mean + self._sd * s, *self._bounds)
        return (
            values,
            self._sd * derivative,
            float(excess),
            by_u @ self._factor - self._gaussian * z,
        )

    def log_volume(self, z: np.ndarray) -> float:
        """The log of the volume dx / dz, up to a constant."""
        return float(np.log(self.values(z)[1]).sum())

    def jtvec(self, derivatives: np.ndarray) -> np.ndarray:
        return derivatives @ self._factor


@dataclass
class _Term:
    """The tempered likelihoods and the excess, by the scores."""

    scores: NormalScores
    terms: list[DifferentiableLikelihood]
    beta: float

    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        size, scores = self.scores.size, self.scores
        values, derivative, excess, by_z = scores.values(state[:size])
        if not excess < np.inf:
            return LocalMisfit(np.inf, np.zeros(0), np.zeros(size), np.zeros((0, size)))
        local = add_up(
            self.terms, np.concatenate([values, state[size:]]), size, order, perturbation_seed
        )
        gradient = self.beta * scores.jtvec(local.gradient * derivative) + by_z
        rows = (
            scores.jtvec(self.beta**0.5 * local.rows * derivative)
            if order == CURVATURE
            else local.rows
        )
        return LocalMisfit(self.beta * local.misfit + excess, np.zeros(0), gradient, rows)


@dataclass
class _ScoredTrajectories:
    scores: NormalScores
    terms: list[DifferentiableLikelihood]
    centres: list[Callable[[np.ndarray], None]]

    def __call__(
        self,
        state: np.ndarray,
        tuning: np.ndarray,
        rng: np.random.Generator,
        gain: float,
        beta: float,
    ) -> float:
        scores, size = self.scores, self.scores.size
        before = scores.scores(state[:size])
        if not scores.values(before)[2] < np.inf:
            return -np.inf
        moved = np.concatenate([before, state[size:]])
        terms: list[DifferentiableLikelihood] = [_Term(scores, self.terms, beta)]
        move = Trajectories(size, terms, {}, self.centres, acceptance=_ACCEPTANCE)
        log_ratio = move(moved, tuning, rng, gain, 1.0)
        state[:size], state[size:] = scores.values(moved[:size])[0], moved[size:]
        return log_ratio + scores.log_volume(moved[:size]) - scores.log_volume(before)


def scored_trajectory_move(prior: VectorPrior, problem: Problem) -> Move:
    kernel = PythonMove(
        _ScoredTrajectories(NormalScores(prior), problem.differentiable, problem.centres)
    )
    return trajectory_move(len(prior.mean), problem)._replace(kernel=kernel)
