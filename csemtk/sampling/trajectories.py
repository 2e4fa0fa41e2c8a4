"""Exact Hamiltonian trajectories for thousands of standard normal parameters.

The mass is M = I + beta H, where H is the mean Gauss-Newton Hessian of the states that the rung
has seen in burn-in, kept at low rank. The energy is split (Shahbaba et al. 2014). Under the prior
alone, each direction of H turns at the rate 1 / sqrt(1 + beta value) and all others at the rate 1;
that motion is exact. Between turns the likelihood gives a kick, v -= step beta M^-1 gradient.
So only the directions that the data inform add to the error, however many others there are. Both
parts keep volume and run backward, so the move is exact however rough the gradient is.

Burn-in begins with a jump to a randomised optimum. It then tunes the step size to the rate of
acceptance, and the length to just past the time at which the squared jump per leap is greatest.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from csemtk.sampling.callback import PythonMove
from csemtk.sampling.interface import REFUSED, Move, Problem, UsualRun
from csemtk.sampling.low_rank import LowRank, low_rank, sketch
from csemtk.sampling.optimum import find_optimum
from csemtk.sampling.smooth import CURVATURE, GRADIENT, MOST_PROBABLE, Smooth, add_up

TRAJECTORY_RUN = UsualRun(steps=240, burn_in_parts=8, temperatures=1, cheap_moves=True)
LEAPS = 80
"""Of a usual trajectory, for estimates of cost."""

_STEP, _LENGTH, _SEEN, _TRIALS, _DIVERGENCES, _GRADIENTS, _VALUES = range(7)
"""The tuning goes on with the values of H, then its directions."""
_RANK, _SKETCH = 400, 288
_OPTIMA, _ROUGH_GAIN = 6, 5.0
_ACCEPTANCE, _CAREFUL_SHARE = 0.8, 0.1
_SHORTEST, _MOST_LEAPS, _LARGEST_STEP = 1.8, 300, 0.75
_STRETCH = 1.6  # the slowest directions go on gaining after the typical ones have turned
_DIVERGENT = 100.0  # the range of the energy along a trajectory
_ACCEPT = 1e300


class _Point(NamedTuple):
    place: np.ndarray
    kinetic: float
    energy: float
    distance: float
    speed: float
    """The squared distance from the start in the directions that the data inform, and its rate."""


@dataclass
class Trajectories:
    size: int
    terms: list[Smooth]
    prepared: dict[str, np.ndarray]
    centres: list[Callable[[np.ndarray], None]]
    """These three are the problem's own, which are filled later."""

    def __call__(
        self,
        state: np.ndarray,
        tuning: np.ndarray,
        rng: np.random.Generator,
        gain: float,
        beta: float,
    ) -> float:
        rank = (len(tuning) - _VALUES) // (self.size + 1)
        values, directions = np.split(tuning[_VALUES:], [rank])
        hessian = LowRank(values, directions.reshape(rank, self.size))
        if gain > 0 and tuning[_SEEN] == 0:
            self._start(state, tuning, hessian, rng, beta)
            return _ACCEPT
        # Both vary, so that no trajectory is periodic and no stiff corner is a trap.
        step = tuning[_STEP] * math.exp(rng.uniform(-0.15, 0.15))
        leaps = min(math.ceil(tuning[_LENGTH] * rng.uniform(0.35, 1.35) / step), _MOST_LEAPS)
        if gain == 0 and rng.random() < _CAREFUL_SHARE:
            step /= 2
        path = self._fly(state.copy(), hessian, rng, beta, step)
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
            self._learn(state, tuning, hessian, rng)  # after the trial, or that would flatter it
        else:
            tuning[[_DIVERGENCES, _GRADIENTS]] += diverged, len(energies)
        if diverged:
            return REFUSED
        state[: self.size] = end.place
        return start.kinetic - end.kinetic

    def _start(
        self,
        state: np.ndarray,
        tuning: np.ndarray,
        hessian: LowRank,
        rng: np.random.Generator,
        beta: float,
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
            shake = int(rng.integers(2**62))
            find_optimum(self.terms, state, centre, beta=beta, shake=shake, tolerance=_ROUGH_GAIN)
            self._learn(state, tuning, hessian, rng)

    def _tune(self, tuning: np.ndarray, chance: float, length: float | None) -> None:
        tuning[_TRIALS] += 1
        rate = 2 / (tuning[_TRIALS] + 3)
        # Where nearly all is accepted, the step may be far too small.
        push = 2 * (chance - _ACCEPTANCE) + 20 * max(chance - 0.96, 0)
        tuning[_STEP] = min(max(tuning[_STEP] * math.exp(rate * push), 1e-6), _LARGEST_STEP)
        if length is not None:
            tuning[_LENGTH] += rate * (max(_STRETCH * length, _SHORTEST) - tuning[_LENGTH])

    def _learn(
        self, state: np.ndarray, tuning: np.ndarray, hessian: LowRank, rng: np.random.Generator
    ) -> None:
        tuning[_SEEN] += 1
        rows, share = add_up(self.terms, state, self.size, CURVATURE).rows, 1 / tuning[_SEEN]
        if len(rows) and np.isfinite(rows).all():
            both = (
                math.sqrt(1 - share) * hessian.root,
                math.sqrt(share) * sketch(rows, _SKETCH, rng),
            )
            hessian.values[:], hessian.directions[:] = low_rank(np.vstack(both), len(both[0]))

    def _fly(
        self,
        state: np.ndarray,
        hessian: LowRank,
        rng: np.random.Generator,
        beta: float,
        step: float,
    ) -> Iterator[_Point]:
        """The start of a trajectory, then the point after each leap."""
        used = int(np.count_nonzero(hessian.values))
        basis, mass = hessian.directions[:used], 1 + beta * hessian.values[:used]

        def parts(vector: np.ndarray) -> np.ndarray:
            """Along the directions, then the rest of it."""
            along = basis @ vector
            return np.r_[along, vector - along @ basis]

        inertia = np.r_[mass, np.ones(self.size)]
        rate, informed = inertia**-0.5, np.r_[mass * (mass > 2), np.zeros(self.size)]
        cosine, sine = np.cos(rate * step), np.sin(rate * step)
        place, velocity = parts(state[: self.size]), rate * parts(rng.standard_normal(self.size))
        origin, first = place, True
        while True:
            local = add_up(self.terms, state, self.size, GRADIENT)
            kick = step / 2 * beta * parts(local.gradient) / inertia
            velocity = velocity if first else velocity - kick
            kinetic, here = float(inertia @ velocity**2) / 2, state[: self.size].copy()
            energy = kinetic + beta * local.misfit + float(here @ here) / 2
            away = informed * (place - origin)
            yield _Point(here, kinetic, energy, away @ (place - origin), 2 * away @ velocity)
            velocity, first = velocity - kick, False
            place, velocity = (
                cosine * place + sine / rate * velocity,
                cosine * velocity - sine * rate * place,
            )
            state[: self.size] = place[:used] @ basis + place[used:]


def trajectory_move(size: int, problem: Problem) -> Move:
    """For the first ``size`` entries of the state, whose prior must be standard normal."""
    tuning = np.zeros(_VALUES + min(size, _RANK) * (size + 1))
    tuning[[_STEP, _LENGTH]] = 0.08, 2 * _SHORTEST
    counters = ("divergences", _DIVERGENCES), ("gradients", _GRADIENTS)
    kernel = PythonMove(Trajectories(size, problem.smooth, problem.prepared, problem.centres))
    return Move("trajectory", kernel, 1.0, tuning, counters=counters)
