"""Exact Hamiltonian trajectories for thousands of standard normal parameters.

A leap is half a kick from the gradient of the energy, a drift under the mass (`metric`), and half
a kick. Each keeps volume and runs backward, so the move is exact however rough the gradient is.
The prior's part of a kick is a little stronger than its gradient, by just so much that a direction
of unit mass keeps its energy. So only the directions that the data inform add to the error.

Burn-in begins with a jump to a randomised optimum. It then learns the mass (`learning`), and tunes
the step size to the rate of acceptance, and the length to just past the time at which the squared
jump per leap is greatest.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from csemtk.sampling.adaptation.mass_matrix import AdaptationState
from csemtk.sampling.adaptation.randomised_optima import find_optimum
from csemtk.sampling.callback import PythonMove
from csemtk.sampling.differentiable import (
    CURVATURE,
    FEATURES,
    GRADIENT,
    MOST_PROBABLE,
    DifferentiableLikelihood,
    add_up,
)
from csemtk.sampling.hmc.metric import EuclideanMetric, Features, MassMatrix, RiemannianMetric
from csemtk.sampling.interface import REFUSED, Move, Problem, UsualRun

TRAJECTORY_RUN = UsualRun(steps=240, burn_in_parts=8, temperatures=1, cheap_moves=True)
LEAPFROG_STEPS = 80
"""Of a usual trajectory, for estimates of cost."""

_STEP, _LENGTH, _SEEN, _TRIALS, _DIVERGENCES, _LEARNT = range(6)
_OPTIMA, _ROUGH_GAIN = 3, 5.0
_EAGER_TRIALS, _LESSON_EVERY = 8, 2
_CAREFUL_SHARE = 0.1
_SHORTEST, _MOST_LEAPS, _LARGEST_STEP = 1.8, 300, 0.75
_STRETCH = 1.6  # the slowest directions go on gaining after the typical ones have turned
_DIVERGENT = 100.0  # the range of the energy along a trajectory
_ACCEPT = 1e300


class _Point(NamedTuple):
    place: np.ndarray
    kinetic: float
    """With the mass's own volume: all of the energy but the posterior's."""
    energy: float
    distance: float
    speed: float
    """The squared distance from the start in the heavy directions, if any; and its rate."""


@dataclass
class Trajectories:
    size: int
    terms: list[DifferentiableLikelihood]
    prepared: dict[str, np.ndarray]
    centres: list[Callable[[np.ndarray], None]]
    """These three are the problem's own, which are filled later."""
    features: Features | None = None
    acceptance: float = 0.85
    """The rate to which burn-in tunes the step size."""

    def __call__(
        self,
        state: np.ndarray,
        tuning: np.ndarray,
        rng: np.random.Generator,
        gain: float,
        beta: float,
    ) -> float:
        if gain > 0 and tuning[_SEEN] == 0:
            self._start(state, tuning, rng, beta)
            return _ACCEPT
        # Both vary, so that no trajectory is periodic and no stiff corner is a trap.
        step = tuning[_STEP] * math.exp(rng.uniform(-0.15, 0.15))
        leaps = min(math.ceil(tuning[_LENGTH] * rng.uniform(0.35, 1.35) / step), _MOST_LEAPS)
        if gain == 0 and rng.random() < _CAREFUL_SHARE:
            step /= 2
        path = self._fly(state.copy(), self._learnt(tuning), rng, beta, step)
        start = end = next(path)
        energies, slowed = [start.energy], None
        for leap, point in enumerate(islice(path, _MOST_LEAPS), 1):
            energies.append(point.energy)
            # The range is the same on the way back, so giving up on it keeps the move exact.
            if diverged := not np.ptp(energies) < _DIVERGENT:
                break
            end = point if leap <= leaps else end
            if not slowed and point.speed * leap * step < point.distance:
                slowed = leap * step
            if leap >= leaps and (gain == 0 or slowed or leap * step >= tuning[_LENGTH]):
                break
        if gain > 0:
            later = np.array(energies[len(energies) // 2 :])
            chance = 0.0 if diverged else np.exp(np.minimum(start.energy - later, 0)).mean()
            self._tune(tuning, chance, slowed or (None if diverged else leap * step))
            if tuning[_TRIALS] <= _EAGER_TRIALS or tuning[_TRIALS] % _LESSON_EVERY == 0:
                self._learn(state, tuning, rng)  # after the trial, or that would flatter it
        else:
            tuning[_DIVERGENCES] += diverged
        if diverged:
            return REFUSED
        state[: self.size] = end.place
        return start.kinetic - end.kinetic

    def _learnt(self, tuning: np.ndarray) -> AdaptationState:
        return AdaptationState.within(tuning[_LEARNT:], self.size, self.features)

    def _start(
        self, state: np.ndarray, tuning: np.ndarray, rng: np.random.Generator, beta: float
    ) -> None:
        """Learn a first mass from several optima, which differ more than a short chain's states.

        The last is centred on the chain's own draw from the prior, and the chain starts there.
        """
        # At a draw from the prior, a noise scale may have grown so that the data hardly count.
        for neutralise in self.centres:
            neutralise(state)
        centres = [*rng.standard_normal((_OPTIMA - 1, self.size)), state[: self.size].copy()]
        for centre in centres:
            state[: self.size] = self.prepared.get(MOST_PROBABLE, 0.0) if self.terms else centre
            perturbation_seed = int(rng.integers(2**62))
            find_optimum(
                self.terms,
                state,
                centre,
                beta=beta,
                perturbation_seed=perturbation_seed,
                tolerance=_ROUGH_GAIN,
            )
            self._learn(state, tuning, rng)

    def _tune(self, tuning: np.ndarray, chance: float, length: float | None) -> None:
        tuning[_TRIALS] += 1
        rate = 2 / (tuning[_TRIALS] + 3)
        # Where nearly all is accepted, the step may be far too small.
        push = 2 * (chance - self.acceptance) + 20 * max(chance - 0.97, 0)
        tuning[_STEP] = min(max(tuning[_STEP] * math.exp(rate * push), 1e-6), _LARGEST_STEP)
        if length is not None:
            tuning[_LENGTH] += rate * (max(_STRETCH * length, _SHORTEST) - tuning[_LENGTH])

    def _learn(self, state: np.ndarray, tuning: np.ndarray, rng: np.random.Generator) -> None:
        tuning[_SEEN] += 1
        local = add_up(self.terms, state, self.size, FEATURES if self.features else CURVATURE)
        self._learnt(tuning).add(local, state[: self.size], self.features, 1 / tuning[_SEEN], rng)

    def _fly(
        self,
        state: np.ndarray,
        learnt: AdaptationState,
        rng: np.random.Generator,
        beta: float,
        step: float,
    ) -> Iterator[_Point]:
        """The start of a trajectory, then the point after each leap."""
        mass, origin = MassMatrix(learnt.hessian, beta), state[: self.size].copy()
        here: EuclideanMetric | RiemannianMetric = EuclideanMetric(mass, origin)
        if self.features and beta > 0 and len(rows := learnt.rows):
            here = RiemannianMetric(mass, origin, math.sqrt(beta) * rows, self.features)
        heavy = mass.basis[mass.values > 2] * np.sqrt(mass.values[mass.values > 2, None])
        prior_force = 2 / (1 + math.sqrt(1 - step**2))
        momentum, first = here.draw_momentum(rng), True
        while True:
            state[: self.size] = place = here.place
            local = add_up(self.terms, state, self.size, GRADIENT)
            kick = step / 2 * (beta * local.gradient + prior_force * place + here.slope)
            momentum = momentum if first else momentum - kick
            velocity = here.velocity(momentum)
            kinetic = float(momentum @ velocity) / 2 + here.volume
            energy = kinetic + beta * local.misfit + float(place @ place) / 2
            away, rate = (heavy @ v if len(heavy) else v for v in (place - origin, velocity))
            yield _Point(place, kinetic, energy, away @ away, 2 * away @ rate)
            moved, first = here.drift(momentum - kick, step), False
            if moved is None:
                yield _Point(place, math.nan, math.nan, 0.0, 0.0)
                return
            here, momentum = moved


def trajectory_move(size: int, problem: Problem, features: Features | None = None) -> Move:
    """For the first ``size`` entries of the state, whose prior must be standard normal."""
    tuning = np.zeros(_LEARNT + AdaptationState.room(size, features))
    tuning[[_STEP, _LENGTH]] = 0.12, 2 * _SHORTEST
    move = Trajectories(size, problem.differentiable, problem.prepared, problem.centres, features)
    counters = (("divergences", _DIVERGENCES),)
    return Move("trajectory", PythonMove(move), 1.0, tuning, counters=counters)
