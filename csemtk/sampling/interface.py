"""What a problem gives the sampler.

The state of a chain is one flat vector of floats, divided up by a `Layout`. Priors, moves and
likelihoods are named tuples of constants and working arrays, each with a compiled body for one
of the generic functions below. In place of a named tuple may stand an object whose
``link(linker)`` makes one where the chains run.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from csemtk._compile import generic
from csemtk.sampling.differentiable import DifferentiableLikelihood


@generic
def log_prior(prior: Any, state: np.ndarray) -> float:  # type: ignore[empty-body]
    """Log density of a state, up to a constant; -inf outside the prior."""


REFUSED = -1e300
"""A log ratio that rejects at once. Unlike -inf, it counts against the step size."""


class MoveContext(NamedTuple):
    """What a move may use, beside the state."""

    stream: np.ndarray
    tuning: np.ndarray
    """This move's tuning on the chain's rung. The sampler adapts the first entry, the step size."""
    gain: float
    """The rate at which a move may learn its further entries. It is 0 after burn-in."""
    beta: float
    repeat: int
    """How often the move has just been tried on this chain."""


@generic
def propose(move: Any, state: np.ndarray, context: MoveContext) -> float:  # type: ignore[empty-body]
    """Change ``state`` in place and return log(q(back) / q(forth) x Jacobian); -inf declines."""


@generic
def log_likelihood(likelihood: Any, state: np.ndarray) -> float:  # type: ignore[empty-body]
    """Log-likelihood of a state; NaN rejects it.

    It may keep results in its own part of the state. They stay only if the state is accepted,
    and they are NaN before the first call. The result must not depend on whether they were there.
    """


@generic
def screen(part: Any, state: np.ndarray, beta: float, log_ratio: float, log_u: float) -> float:  # type: ignore[empty-body]
    """Turn a proposal down before its likelihood is complete (delayed acceptance).

    ``log_ratio`` is that of the prior and the proposal, and ``log_u`` the log of a uniform draw.
    Return -inf to reject; or else log(chance to pass on the way back / chance to pass now), which
    keeps the sampler exact (Christen and Fox 2005).
    """


class Variable(NamedTuple):
    """A part of the state that is stored with every sample."""

    name: str
    start: int
    """Its place among the stored entries."""
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    units: str

    def take(self, table: np.ndarray) -> np.ndarray:
        """This variable from a table whose last axis holds all of them."""
        flat = table[..., self.start : self.start + math.prod(self.shape)]
        return flat.reshape(*table.shape[:-1], *self.shape)


class Layout:
    """Hands out the parts of the state vector."""

    def __init__(self) -> None:
        self.size = 0
        self.variables: list[Variable] = []
        self.stored: list[int] = []

    def reserve(self, size: int) -> int:
        """Room that is neither stored nor checkpointed. Returns its start."""
        self.size += size
        return self.size - size

    def add(self, name: str, units: str, **dims: int) -> int:
        """Room for a stored variable. Returns its start."""
        shape = tuple(dims.values())
        self.variables.append(Variable(name, len(self.stored), tuple(dims), shape, units))
        start = self.reserve(math.prod(shape))
        self.stored.extend(range(start, self.size))
        return start

    def sample_variables(self) -> list[Variable]:
        """The columns of a sample: its temperature and log-likelihood, then the stored state."""
        leading = [
            Variable("temperature", 0, (), (), "1"),
            Variable("log_likelihood", 1, (), (), "1"),
        ]
        return leading + [v._replace(start=v.start + len(leading)) for v in self.variables]


class Move(NamedTuple):
    name: str
    """Unique within a problem. A store finds the move again by it, so the name and the layout of
    ``tuning`` must stay for ever; a move that is no longer wanted stays with the weight 0."""
    kernel: Any
    weight: float
    """How often it is chosen, relative to the others."""
    tuning: Sequence[float] | np.ndarray = (1.0,)
    """Its tuning at the start: the step size, then whatever it learns."""
    target: float = 0.0
    """The acceptance rate to which burn-in tunes the step size; 0 leaves it alone."""
    largest: float = math.inf
    """Upper limit on the step size."""
    repeats: int = 1
    """Tries in a row that make one step, for a move whose first try costs more than the rest."""
    counters: tuple[tuple[str, int], ...] = ()
    """What it counts after burn-in, such as divergences, and where in its tuning."""


class UsualRun(NamedTuple):
    """The defaults of a run that suit a problem."""

    steps: int = 200_000
    burn_in_parts: int = 5
    """Burn-in is one of this many parts of a run."""
    temperatures: int = 6
    cheap_moves: bool = False
    """Whether a step that leaves the earth alone costs next to nothing beside the others."""
    thin: int = 1
    """The fewest steps between stored samples."""


class Approximation(Protocol):
    """A likelihood whose fast prediction is made ready before a run."""

    def settle(self, trials: np.ndarray) -> dict[str, np.ndarray]:
        """Refine it, with the help of some states. Returns what a store must keep of it."""

    def restore(self, kept: dict[str, np.ndarray]) -> None:
        """Be as `settle` left it."""


@runtime_checkable
class Correction(Approximation, Protocol):
    """One that is corrected at states which `preparation` finds for it."""

    def scale_at(self, state: np.ndarray) -> None:
        """Correct it roughly, for a search that is still far from the posterior."""

    def correct_at(self, state: np.ndarray, final: bool) -> None:
        """Correct it at a central state of the posterior. Only the last needs full accuracy."""


@dataclass
class Problem:
    """A posterior to sample: the product of all the priors and likelihoods."""

    layout: Layout = field(default_factory=Layout)
    priors: list[Any] = field(default_factory=list)
    moves: list[Move] = field(default_factory=list)
    likelihoods: list[Any] = field(default_factory=list)
    screens: list[Any] = field(default_factory=list)
    starters: list[Callable[[np.random.Generator, np.ndarray], None]] = field(default_factory=list)
    """Each writes a draw from its prior into a state."""
    simplify: Callable[[np.ndarray], None] | None = None
    """Edits a draw from which a chain is to start."""
    stranded: float = math.inf
    """In burn-in, a chain whose tempered log-likelihood is this far below that of the best chain
    of its group starts again from a copy of it. For where swaps alone do not free it."""
    usual: UsualRun = UsualRun()  # noqa: RUF009 (a tuple)
    differentiable: list[DifferentiableLikelihood] = field(default_factory=list)
    """The likelihoods again, with derivatives, for a prior that is sampled by trajectories."""
    approximations: list[Approximation] = field(default_factory=list)
    prepared: dict[str, np.ndarray] = field(default_factory=dict)
    """What was worked out before the first step, such as the most probable state."""
    centres: list[Callable[[np.ndarray], None]] = field(default_factory=list)
    """Each gives some nuisance parameters, such as noise scales, their neutral values."""
    cost: float = 1.0
    """Rough time of one step, in microseconds. It is never measured: it sets the length of a
    round, and samples must not depend on timing."""

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A state drawn from the prior."""
        state = np.full(self.layout.size, np.nan)
        for start in self.starters:
            start(rng, state)
        return state

    def first_state(self, rng: np.random.Generator) -> np.ndarray:
        state = self.draw(rng)
        if self.simplify is not None:
            self.simplify(state)
        return state
