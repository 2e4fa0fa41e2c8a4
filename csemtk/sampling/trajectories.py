"""Exact Hamiltonian trajectories for thousands of standard normal parameters.

The mass is M = I + beta H, where H is the mean Gauss-Newton Hessian of the states that the rung
has seen in burn-in, kept at low rank. The energy is split (Shahbaba et al. 2014). Under the prior
alone, each direction of H turns at the rate 1 / sqrt(1 + beta value) and all others at the rate 1;
that motion is exact. Between turns the likelihood gives a kick, v -= step beta M^-1 gradient.
So only the directions that the data inform add to the error, however many others there are. Both
parts keep volume and run backward, so the move is exact however rough the gradient is.

Burn-in begins with a jump to a randomised optimum. It then tunes the step size to the rate of
acceptance, and the length to the time after which trajectories turn back (Wu et al. 2018).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csemtk.sampling.callback import PythonMove
from csemtk.sampling.interface import REFUSED, Move, Problem, UsualRun
from csemtk.sampling.low_rank import LowRank, low_rank, sketch
from csemtk.sampling.optimum import find_optimum
from csemtk.sampling.smooth import CURVATURE, GRADIENT, MOST_PROBABLE, Smooth, add_up

TRAJECTORY_RUN = UsualRun(steps=320, burn_in_parts=5, temperatures=1, cheap_moves=True)
LEAPS = 50
"""Of a usual trajectory, for estimates of cost."""

_STEP, _LENGTH, _SEEN, _DIVERGENCES, _GRADIENTS, _VALUES = range(6)
"""The tuning goes on with the values of H, then its directions."""
_RANK, _SKETCH = 480, 256
_ACCEPTANCE = 0.75
_SHORTEST, _MOST_LEAPS, _LARGEST_STEP = 2.2, 200, 0.75
_DIVERGENT = 100.0  # the range of the energy along a trajectory
_ACCEPT = 1e300


class _Point(NamedTuple):
    place: np.ndarray
    kinetic: float
    energy: float
    receding: bool
    """Whether it still moves away from its start, in the directions that the data inform."""


@dataclass
class Trajectories:
    size: int
    terms: list[Smooth]
    prepared: dict[str, np.ndarray]
    """Both are the problem's own, which are filled later."""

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
        if gain > 0:
            first = tuning[_SEEN] == 0
            if first:
                self._start(state, rng, beta)
            self._learn(state, tuning, hessian, rng)
            if first:
                return _ACCEPT
        # Both vary, so that no trajectory is periodic and no stiff corner is a trap.
        step = tuning[_STEP] * math.exp(rng.uniform(-0.3, 0.3))
        leaps = min(math.ceil(tuning[_LENGTH] * rng.uniform(0.5, 1.0) / step), _MOST_LEAPS)
        path = self._fly(state.copy(), hessian, rng, beta, step)
        start = end = next(path)
        energies, turned = [start.energy], None
        for leap, point in enumerate(path, 1):
            energies.append(point.energy)
            tuning[_GRADIENTS] += gain == 0
            # The range is the same on the way back, so giving up on it keeps the move exact.
            if diverged := not np.ptp(energies) < _DIVERGENT:
                break
            end = point if leap <= leaps else end
            turned = turned or (None if point.receding else leap * step)
            if leap >= leaps and (gain == 0 or turned or leap >= min(2 * leaps, _MOST_LEAPS)):
                break
        if gain > 0:
            chance = np.exp(np.minimum(start.energy - np.array(energies[1:]), 0))
            self._tune(tuning, 0.0 if diverged else chance.mean(), turned or leap * step, diverged)
        if diverged:
            tuning[_DIVERGENCES] += gain == 0
            return REFUSED
        state[: self.size] = end.place
        return start.kinetic - end.kinetic

    def _start(self, state: np.ndarray, rng: np.random.Generator, beta: float) -> None:
        """The chain's own draw from the prior is the centre. From a rough start, steps fail."""
        centre, shake = state[: self.size].copy(), int(rng.integers(2**62))
        if self.terms:
            state[: self.size] = self.prepared.get(MOST_PROBABLE, 0.0)
            find_optimum(self.terms, state, centre, beta=beta, shake=shake, tolerance=2.0)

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

    def _tune(self, tuning: np.ndarray, chance: float, turned: float, diverged: bool) -> None:
        rate = 2.5 / (tuning[_SEEN] + 2)
        step = tuning[_STEP] * math.exp(2 * rate * (chance - _ACCEPTANCE))
        tuning[_STEP] = min(max(step, 1e-6), _LARGEST_STEP)
        if not diverged:
            tuning[_LENGTH] += rate * (max(turned, _SHORTEST) - tuning[_LENGTH])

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
            yield _Point(here, kinetic, energy, informed @ ((place - origin) * velocity) > 0)
            velocity, first = velocity - kick, False
            place, velocity = (
                cosine * place + sine / rate * velocity,
                cosine * velocity - sine * rate * place,
            )
            state[: self.size] = place[:used] @ basis + place[used:]


def trajectory_move(size: int, problem: Problem) -> Move:
    """For the first ``size`` entries of the state, whose prior must be standard normal."""
    tuning = np.zeros(_VALUES + min(size, _RANK) * (size + 1))
    tuning[[_STEP, _LENGTH]] = 0.05, _SHORTEST
    counters = ("divergences", _DIVERGENCES), ("gradients", _GRADIENTS)
    kernel = PythonMove(Trajectories(size, problem.smooth, problem.prepared))
    return Move("trajectory", kernel, 1.0, tuning, counters=counters)
