"""The moves of prospects: Hamiltonian trajectories, and births and deaths by reversible jump.

A prospect trades off against the background: with either fixed, the other can hardly move. So each
move changes variables. The background is its most probable value, given the prospects, plus a
deviation that is standard normal if the likelihood is Gaussian. While a prospect moves, that
deviation is held, and the background follows. It is then as good as integrated out; and since this
is only a change of variables, the posterior is exact under any noise model.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import special

from csemtk.earth.prospects.body import MIRROR, SIZE
from csemtk.earth.prospects.proposals import Optima, Valley
from csemtk.sampling.callback import PythonMove
from csemtk.sampling.differentiable import MOST_PROBABLE, LocalMisfit
from csemtk.sampling.hmc.trajectories import COUNTERS, Trajectories, first_tuning, has_started
from csemtk.sampling.interface import Move

_SLIDE_TRIES = 4
"""In one step. Each costs a twentieth of a trajectory."""
_SLIDE_ACCEPTANCE = 0.3
_LONGEST_SLIDE = 2.5
"""In deviations of the prior: the best step of a random walk over all of it."""
_ACCEPTANCE = 0.8
"""Of trajectories: a little under a random field's, since a prospect has few numbers."""
_JUMP_TRIES = 3
"""In one step. Each costs a twentieth of a trajectory."""
_BACKGROUND_TRIES = 2
"""In one step. One gives an independent draw under Gaussian noise; other noise needs more."""
_BACKGROUND_ACCEPTANCE = 0.4
"""Only under other noise than Gaussian does its step size fall below 1."""
_SWEEP = {
    "trajectory": 1.0,
    "birth or death": 0.8,
    "exchange": 0.3,
    "slide": 1.0,
    "mirror": 0.2,
    "background": 2.0,
}
"""How often a *sweep* takes each move: all but the last for every prospect. The last is cheap, and
should seldom be missed between two samples."""


class Parts(NamedTuple):
    """Where a state holds what."""

    background: slice
    """The standard normal numbers of the background, and of its linearisation's error."""
    prospects: slice
    present: slice

    def normal(self, state: np.ndarray) -> np.ndarray:
        """A view: (prospect, number)."""
        return state[self.prospects].reshape(-1, SIZE)


class Held(Protocol):
    """A state, with the background's deviation held as it is."""

    def local(self, state: np.ndarray, prospect: int, order: int) -> LocalMisfit:
        """Of -log(tempered likelihood x the background's prior x Jacobian), by one prospect."""

    def follow(self, state: np.ndarray) -> float:
        """Write the background for the prospects of ``state``. Returns the log of the Jacobian."""

    def perturb(self, state: np.ndarray, rng: np.random.Generator, step: float) -> float:
        """Move the deviation itself, and return the log ratio of the proposal."""


class Guide(Protocol):
    """What the data tell the moves."""

    def hold(self, state: np.ndarray, beta: float) -> Held: ...

    def optima(self, prospect: int) -> Optima: ...

    def valley(self, prospect: int) -> Valley: ...


@dataclass
class Earth:
    """What `Prospects` gives the surveys of a run. They put in the guide."""

    parts: Parts
    chances: list[float]
    guide: Guide = field(init=False)

    def log_odds(self, prospect: int) -> float:
        return float(special.logit(self.chances[prospect]))


@dataclass
class OneProspect:
    """A `DifferentiableLikelihood` of one prospect's numbers, with all else as in ``state``."""

    held: Held
    parts: Parts
    state: np.ndarray
    prospect: int

    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        self.parts.normal(self.state)[self.prospect] = state
        return self.held.local(self.state, self.prospect, order)


@dataclass
class _Trajectory:
    earth: Earth
    prospect: int

    def __call__(
        self,
        state: np.ndarray,
        tuning: np.ndarray,
        rng: np.random.Generator,
        gain: float,
        beta: float,
    ) -> float:
        parts, guide, number = self.earth.parts, self.earth.guide, self.prospect
        starting = gain > 0 and not has_started(tuning)
        if not (state[parts.present][number] or starting):
            return -math.inf
        held = guide.hold(state, beta)
        state[parts.present][number] = 1
        terms = [OneProspect(held, parts, state.copy(), number)]
        best = {MOST_PROBABLE: guide.optima(number).centres[0]}
        move = Trajectories(SIZE, terms, best, [], acceptance=_ACCEPTANCE)  # type: ignore[arg-type]
        return move(parts.normal(state)[number], tuning, rng, gain, 1.0) + held.follow(state)


_Change = Callable[[Earth, np.ndarray, int, np.random.Generator, float], float]
"""It changes one prospect of a state by a step of some size, and returns the log ratio."""


@dataclass
class _Followed:
    """A change of a prospect, which the background follows."""

    change: _Change
    earth: Earth
    prospect: int

    def __call__(
        self,
        state: np.ndarray,
        tuning: np.ndarray,
        rng: np.random.Generator,
        gain: float,
        beta: float,
    ) -> float:
        before = state.copy()
        log_ratio = self.change(self.earth, state, self.prospect, rng, tuning[0])
        if log_ratio == -math.inf:
            return log_ratio
        return log_ratio + self.earth.guide.hold(before, beta).follow(state)


def _birth_or_death(
    earth: Earth, state: np.ndarray, prospect: int, rng: np.random.Generator, step: float
) -> float:
    """Reversible jump (Green 1995). The numbers of an absent prospect are a draw from the prior."""
    normal, present = earth.parts.normal(state)[prospect], state[earth.parts.present]
    before, optima = normal.copy(), earth.guide.optima(prospect)
    if present[prospect]:
        normal[:], log_ratio = rng.standard_normal(SIZE), optima.log_over_prior(before)
    else:
        normal[:] = optima.draw(rng)
        log_ratio = -optima.log_over_prior(normal)
    present[prospect] = 1 - present[prospect]
    return log_ratio + float(normal @ normal - before @ before) / 2


def _exchange(
    earth: Earth, state: np.ndarray, prospect: int, rng: np.random.Generator, step: float
) -> float:
    """One prospect dies as another is born, since two that overlap may explain the same data."""
    present = state[earth.parts.present]
    other = (prospect + int(rng.integers(1, len(present)))) % len(present)
    if present[other] == present[prospect]:
        return -math.inf
    return sum(_birth_or_death(earth, state, each, rng, step) for each in (prospect, other))


def _slide(
    earth: Earth, state: np.ndarray, prospect: int, rng: np.random.Generator, step: float
) -> float:
    """Along the valley in which width trades against tau."""
    if not state[earth.parts.present][prospect]:
        return -math.inf
    normal = earth.parts.normal(state)[prospect]
    return earth.guide.valley(prospect).slide(normal, step * rng.standard_normal())


def _mirror(
    earth: Earth, state: np.ndarray, prospect: int, rng: np.random.Generator, step: float
) -> float:
    """Data along a line hardly tell its two sides apart."""
    if not state[earth.parts.present][prospect]:
        return -math.inf
    earth.parts.normal(state)[prospect] *= MIRROR
    return 0.0


@dataclass
class _Background:
    """A preconditioned Crank-Nicolson step of its deviation (Cotter et al. 2013)."""

    earth: Earth

    def __call__(
        self,
        state: np.ndarray,
        tuning: np.ndarray,
        rng: np.random.Generator,
        gain: float,
        beta: float,
    ) -> float:
        return self.earth.guide.hold(state, beta).perturb(state, rng, tuning[0])


def prospect_moves(earth: Earth, endless: bool) -> list[Move]:
    """A prospect's moves are named by its number, which a store keeps."""
    changes: list[tuple[str, _Change, dict[str, Any]]] = []
    if not endless:
        tuned = {"repeats": _SLIDE_TRIES, "target": _SLIDE_ACCEPTANCE, "largest": _LONGEST_SLIDE}
        changes += [("mirror", _mirror, {}), ("slide", _slide, tuned)]
    jumps = [("birth or death", _birth_or_death, {"repeats": _JUMP_TRIES})]
    if len(earth.chances) > 1:
        jumps.append(("exchange", _exchange, {"repeats": _JUMP_TRIES}))
    moves = []
    for number, chance in enumerate(earth.chances):
        counters = tuple((f"{name} {number}", entry) for name, entry in COUNTERS)
        kernel, tuning = PythonMove(_Trajectory(earth, number)), first_tuning(SIZE)
        moves.append(
            Move(f"trajectory {number}", kernel, _SWEEP["trajectory"], tuning, counters=counters)
        )
        for name, change, options in [*(jumps if chance < 1 else ()), *changes]:
            kernel = PythonMove(_Followed(change, earth, number))
            moves.append(Move(f"{name} {number}", kernel, _SWEEP[name], **options))
    background = Move(
        "background",
        PythonMove(_Background(earth)),
        _SWEEP["background"],
        target=_BACKGROUND_ACCEPTANCE,
        largest=1.0,
        repeats=_BACKGROUND_TRIES,
    )
    return [*moves, background]
