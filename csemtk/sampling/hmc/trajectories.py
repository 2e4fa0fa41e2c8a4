"""Hamiltonian Monte Carlo (Duane et al. 1987; Neal 2011) for thousands of standard normal numbers.

A leapfrog step is half a momentum update from the gradient of the potential energy, a position
update under the metric (`metric`), and another half of a momentum update. Each keeps volume and is
reversible, so the move is exact however rough the gradient is. The prior's part of a momentum
update is a little stronger than its gradient, by just so much that a direction of unit mass keeps
its energy. So only the directions that the data inform add to the error.

Burn-in (warm-up) begins with a jump to a randomised optimum. It then adapts the mass matrix
(`adaptation.mass_matrix`), the step size to the rate of acceptance, and the trajectory's length to
just past the time at which the squared jump distance for each leapfrog step is greatest.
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
"""Successive trajectories are nearly independent, so few are needed. A hotter rung costs more than
it gives."""
LEAPFROG_STEPS = 80
"""The gradients that a trajectory is charged in `Problem.cost`. It is no setting, and no estimate:
a random field's trajectories take about 20. The cost sets the length of a round, and so the moments
of swaps; another value would change the samples of a seeded run."""

# The entries of the move's tuning. Stores hold them, so their order must stay.
_STEP_SIZE, _LENGTH, _STATES_SEEN, _TRIALS, _DIVERGENCES, _ADAPTATION_STATE = range(6)
COUNTERS = (("divergences", _DIVERGENCES),)

# Step sizes and lengths are times, in which a direction of unit mass has the period 2 pi.
_FIRST_STEP_SIZE = 0.12
"""Small enough to be accepted under a first, rough mass matrix. Burn-in soon raises it."""
_SMALLEST_STEP_SIZE = 1e-6
"""A floor, so that a run of rejections cannot take the step size to 0."""
_LARGEST_STEP_SIZE = 0.75
"""The prior's force needs a step below 1, also after the jitter."""
_STEP_JITTER = 0.15
"""In the log of the step size, either way, so that no trajectory is periodic."""
_SHORTEST_LENGTH = 1.8
"""Just over a quarter of a period, after which a direction without data has forgotten its start."""
_LENGTH_JITTER = (0.35, 1.35)
"""Shares of the tuned length. They are far apart, since trajectories of about half a period leave
the square of each parameter as it was."""
_LENGTH_STRETCH = 1.6
"""Times the length of the best squared jump: the slowest directions go on gaining after the typical
ones have turned."""
_MOST_LEAPFROG_STEPS = 300
"""Bounds the time of one trajectory while the step size is still tiny."""
_HALF_STEP_SHARE = 0.1
"""Of the trajectories after burn-in. Half the step size lets a chain leave a stiff corner."""
_DIVERGENT_ENERGY = 100.0
"""The range of the energy along a trajectory, in nats. An error so large is never accepted."""
_NEARLY_ALL_ACCEPTED = 0.97
"""Above this chance of acceptance the step may be far too small, so it grows much faster."""
_FIRST_OPTIMA = 3
"""Randomised optima for the first mass matrix. One from a single chain's states is too narrow."""
_OPTIMUM_TOLERANCE = 5.0
"""In nats of the log posterior. Samples lie further than that from any optimum."""
_EAGER_TRIALS = 8
"""Each of the first trajectories adds its Jacobian to the mass matrix, which then changes most."""
_ADAPT_EVERY = 2
"""Trajectories between later Jacobians, each of which costs many gradients."""
_HEAVY_MASS = 2.0
"""Above this mass, the data say more of a direction than the prior does."""
_ACCEPT = 1e300
"""A log ratio that is always accepted."""


class IntegratorState(NamedTuple):
    """A point of a trajectory, at its start or after a leapfrog step."""

    position: np.ndarray
    kinetic_energy: float
    """With the metric's log det G / 2: all of the Hamiltonian but the potential energy."""
    energy: float
    """The Hamiltonian."""
    squared_jump: float
    """The squared distance from the start: in the heavy directions, if there are any."""
    squared_jump_rate: float
    """Its derivative by time."""


@dataclass
class Trajectories:
    """The move, as `PythonMove` calls it.

    ``terms``, ``prepared`` and ``centres`` are shared with the problem, which fills them later.
    """

    size: int
    terms: list[DifferentiableLikelihood]
    prepared: dict[str, np.ndarray]
    centres: list[Callable[[np.ndarray], None]]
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
        if gain > 0 and not has_started(tuning):
            self._start(state, tuning, rng, beta)
            return _ACCEPT
        # Both vary, so that no trajectory is periodic and no stiff corner is a trap.
        step = tuning[_STEP_SIZE] * math.exp(rng.uniform(-_STEP_JITTER, _STEP_JITTER))
        length = tuning[_LENGTH] * rng.uniform(*_LENGTH_JITTER)
        leapfrog_steps = min(math.ceil(length / step), _MOST_LEAPFROG_STEPS)
        if gain == 0 and rng.random() < _HALF_STEP_SHARE:
            step /= 2
        path = self._leapfrog(state.copy(), self._learnt(tuning), rng, beta, step)
        start = end = next(path)
        energies = [start.energy]
        turned_at = None  # the time at which the squared jump for each step is greatest
        for taken, point in enumerate(islice(path, _MOST_LEAPFROG_STEPS), 1):
            energies.append(point.energy)
            # The range is the same on the way back, so giving up on it keeps the move exact.
            if diverged := not np.ptp(energies) < _DIVERGENT_ENERGY:
                break
            end = point if taken <= leapfrog_steps else end
            if not turned_at and point.squared_jump_rate * taken * step < point.squared_jump:
                turned_at = taken * step
            if taken >= leapfrog_steps and (
                gain == 0 or turned_at or taken * step >= tuning[_LENGTH]
            ):
                break
        if gain > 0:
            later = np.array(energies[len(energies) // 2 :])
            chance = 0.0 if diverged else np.exp(np.minimum(start.energy - later, 0)).mean()
            self._adapt_step_size_and_length(
                tuning, chance, turned_at or (None if diverged else taken * step)
            )
            if tuning[_TRIALS] <= _EAGER_TRIALS or tuning[_TRIALS] % _ADAPT_EVERY == 0:
                # After the trial: a step tuned at a state just learnt from comes out too long.
                self._adapt_mass_matrix(state, tuning, rng)
        else:
            tuning[_DIVERGENCES] += diverged
        if diverged:
            return REFUSED
        state[: self.size] = end.position
        return start.kinetic_energy - end.kinetic_energy

    def _learnt(self, tuning: np.ndarray) -> AdaptationState:
        return AdaptationState.within(tuning[_ADAPTATION_STATE:], self.size, self.features)

    def _start(
        self, state: np.ndarray, tuning: np.ndarray, rng: np.random.Generator, beta: float
    ) -> None:
        """Learn a first mass matrix from optima, which differ more than a short chain's states.

        The last is centred on the chain's own draw from the prior, and the chain starts there.
        """
        # At a draw from the prior, a noise scale may have grown so that the data hardly count.
        for neutralise in self.centres:
            neutralise(state)
        centres = [*rng.standard_normal((_FIRST_OPTIMA - 1, self.size)), state[: self.size].copy()]
        for centre in centres:
            state[: self.size] = self.prepared.get(MOST_PROBABLE, 0.0) if self.terms else centre
            perturbation_seed = int(rng.integers(2**62))
            find_optimum(
                self.terms,
                state,
                centre,
                beta=beta,
                perturbation_seed=perturbation_seed,
                tolerance=_OPTIMUM_TOLERANCE,
            )
            self._adapt_mass_matrix(state, tuning, rng)

    def _adapt_step_size_and_length(
        self, tuning: np.ndarray, chance: float, length: float | None
    ) -> None:
        """By stochastic approximation (Robbins and Monro 1951), at a rate that dies away."""
        tuning[_TRIALS] += 1
        rate = 2 / (tuning[_TRIALS] + 3)
        push = 2 * (chance - self.acceptance) + 20 * max(chance - _NEARLY_ALL_ACCEPTED, 0)
        step = tuning[_STEP_SIZE] * math.exp(rate * push)
        tuning[_STEP_SIZE] = min(max(step, _SMALLEST_STEP_SIZE), _LARGEST_STEP_SIZE)
        if length is not None:
            tuning[_LENGTH] += rate * (
                max(_LENGTH_STRETCH * length, _SHORTEST_LENGTH) - tuning[_LENGTH]
            )

    def _adapt_mass_matrix(
        self, state: np.ndarray, tuning: np.ndarray, rng: np.random.Generator
    ) -> None:
        tuning[_STATES_SEEN] += 1
        local = add_up(self.terms, state, self.size, FEATURES if self.features else CURVATURE)
        self._learnt(tuning).add(
            local, state[: self.size], self.features, 1 / tuning[_STATES_SEEN], rng
        )

    def _leapfrog(
        self,
        state: np.ndarray,
        adaptation: AdaptationState,
        rng: np.random.Generator,
        beta: float,
        step: float,
    ) -> Iterator[IntegratorState]:
        """The leapfrog integrator: the start of a trajectory, then its state after each step."""
        mass_matrix = MassMatrix(adaptation.hessian, beta)
        origin = state[: self.size].copy()
        metric: EuclideanMetric | RiemannianMetric = EuclideanMetric(mass_matrix, origin)
        if self.features and beta > 0 and len(rows := adaptation.rows):
            metric = RiemannianMetric(mass_matrix, origin, math.sqrt(beta) * rows, self.features)
        is_heavy = mass_matrix.values > _HEAVY_MASS
        heavy = mass_matrix.basis[is_heavy] * np.sqrt(mass_matrix.values[is_heavy, None])
        prior_force = 2 / (1 + math.sqrt(1 - step**2))
        momentum = metric.draw_momentum(rng)
        first = True
        while True:
            state[: self.size] = position = metric.position
            local = add_up(self.terms, state, self.size, GRADIENT)
            gradient = beta * local.gradient + prior_force * position
            half_momentum_update = step / 2 * (gradient + metric.half_log_determinant_gradient)
            momentum = momentum if first else momentum - half_momentum_update
            first = False
            velocity = metric.velocity(momentum)
            kinetic_energy = float(momentum @ velocity) / 2 + metric.half_log_determinant
            energy = kinetic_energy + beta * local.misfit + float(position @ position) / 2
            jump, rate = (heavy @ v if len(heavy) else v for v in (position - origin, velocity))
            yield IntegratorState(position, kinetic_energy, energy, jump @ jump, 2 * jump @ rate)
            moved = metric.update_position(momentum - half_momentum_update, step)
            if moved is None:
                yield IntegratorState(position, math.nan, math.nan, 0.0, 0.0)
                return
            metric, momentum = moved


def first_tuning(size: int, features: Features | None = None) -> np.ndarray:
    tuning = np.zeros(_ADAPTATION_STATE + AdaptationState.room(size, features))
    tuning[_STEP_SIZE] = _FIRST_STEP_SIZE
    tuning[_LENGTH] = 2 * _SHORTEST_LENGTH
    return tuning


def has_started(tuning: np.ndarray) -> bool:
    """Whether burn-in has made its jump to a randomised optimum."""
    return bool(tuning[_STATES_SEEN])


def trajectory_move(size: int, problem: Problem, features: Features | None = None) -> Move:
    """For the first ``size`` entries of the state, whose prior must be standard normal."""
    move = Trajectories(size, problem.differentiable, problem.prepared, problem.centres, features)
    tuning = first_tuning(size, features)
    return Move("trajectory", PythonMove(move), 1.0, tuning, counters=COUNTERS)
