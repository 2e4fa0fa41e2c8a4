"""The moves of prospects: Hamiltonian trajectories, and births and deaths by reversible jump.

A prospect trades off against the background: with either fixed, the other can hardly move. So each
move changes variables. The background is its most probable value, given the prospects, plus a
deviation that is standard normal if the likelihood is Gaussian. While a prospect moves, that
deviation is held, and the background follows. It is then as good as integrated out; and since this
is only a change of variables, the posterior is exact under any noise model.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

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


@dataclass
class _BirthOrDeath:
    """Reversible jump (Green 1995). The numbers of an absent prospect are a draw from the prior."""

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
        held = self.earth.guide.hold(state, beta)
        return _jump(self.earth, state, self.prospect, rng) + held.follow(state)


@dataclass
class _Exchange:
    """One prospect dies as another is born, since two that overlap may explain the same data."""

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
        present = state[self.earth.parts.present]
        other = (self.prospect + int(rng.integers(1, len(present)))) % len(present)
        if present[other] == present[self.prospect]:
            return -math.inf
        held = self.earth.guide.hold(state, beta)
        jumps = sum(_jump(self.earth, state, each, rng) for each in (self.prospect, other))
        return jumps + held.follow(state)


def _jump(earth: Earth, state: np.ndarray, prospect: int, rng: np.random.Generator) -> float:
    """A birth or a death. Returns the log ratio of the proposal."""
    normal, present = earth.parts.normal(state)[prospect], state[earth.parts.present]
    before, optima = normal.copy(), earth.guide.optima(prospect)
    if present[prospect]:
        normal[:], log_ratio = rng.standard_normal(SIZE), optima.log_over_prior(before)
    else:
        normal[:] = optima.draw(rng)
        log_ratio = -optima.log_over_prior(normal)
    present[prospect] = 1 - present[prospect]
    return log_ratio + float(normal @ normal - before @ before) / 2


@dataclass
class _Slide:
    """Along the valley in which width trades against tau."""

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
        if not state[self.earth.parts.present][self.prospect]:
            return -math.inf
        held, valley = self.earth.guide.hold(state, beta), self.earth.guide.valley(self.prospect)
        normal = self.earth.parts.normal(state)[self.prospect]
        return valley.slide(normal, tuning[0] * rng.standard_normal()) + held.follow(state)


@dataclass
class _Mirror:
    """Data along a line hardly tell its two sides apart."""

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
        if not state[self.earth.parts.present][self.prospect]:
            return -math.inf
        held = self.earth.guide.hold(state, beta)
        self.earth.parts.normal(state)[self.prospect] *= MIRROR
        return held.follow(state)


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
    moves = []
    for number, chance in enumerate(earth.chances):

        def add(name: str, kind: type, number: int = number, **options: object) -> None:
            kernel, weight = PythonMove(kind(earth, number)), _SWEEP[name]
            moves.append(Move(f"{name} {number}", kernel, weight, **options))  # type: ignore[arg-type]

        counters = tuple((f"{name} {number}", entry) for name, entry in COUNTERS)
        add("trajectory", _Trajectory, tuning=first_tuning(SIZE), counters=counters)
        if chance < 1:
            add("birth or death", _BirthOrDeath, repeats=_JUMP_TRIES)
        if chance < 1 and len(earth.chances) > 1:
            add("exchange", _Exchange, repeats=_JUMP_TRIES)
        if not endless:
            add("mirror", _Mirror)
            add(
                "slide",
                _Slide,
                repeats=_SLIDE_TRIES,
                target=_SLIDE_ACCEPTANCE,
                largest=_LONGEST_SLIDE,
            )
    background = Move(
        "background",
        PythonMove(_Background(earth)),
        _SWEEP["background"],
        target=_BACKGROUND_ACCEPTANCE,
        largest=1.0,
        repeats=_BACKGROUND_TRIES,
    )
    return [*moves, background]
