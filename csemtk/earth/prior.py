"""What every prior gives a run.

A prior owns the beginning of a chain's state. What it can give a survey beyond that, it declares
by deriving from a capability: one in `capabilities`, `section.SectionPrior` or `world.box`.
The members begin with an underscore because they are for the package, and not for its users.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from csemtk.sampling.interface import Move, Problem

Seafloor: TypeAlias = float | Sequence[Sequence[float]]
"""One depth, or the distances and the depths of a profile, m."""

INFORMED_COST = 2.0
"""The mean cost of a step with Gauss-Newton moves, relative to one without them."""


class Prior(ABC):
    _GIVES: ClassVar[str] = "any model"
    """A capability in words, for the survey that asks for it in vain."""
    _POSTERIOR: ClassVar[str]
    """The module of `posterior` and the class in it that opens a run with this prior."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The arguments that rebuild this prior. A store records them, so their names must stay."""

    def _under(self, seafloor: Seafloor) -> Self:
        """The prior as a run under this seafloor uses it. It leaves this one as it is."""
        return self

    @abstractmethod
    def _join(self, problem: Problem, seafloor: Any) -> object:
        """Put the stored variables, the density, the moves and a starter into an empty problem.

        Each survey gets the result as ``earth``; a capability says what it is.
        """

    def _informed_moves(self, problem: Problem) -> list[Move]:
        """Moves that use the derivatives of all the likelihoods, if none is written in Python.

        A prior that has some scales ``problem.cost`` to match.
        """
        return []

    def _prepare(self, problem: Problem) -> dict[str, np.ndarray]:
        """Long work on the whole problem before its first step. The store keeps the result."""
        return {}

    @abstractmethod
    def _model(self, state: np.ndarray) -> Any:
        """The model that a state begins with, as a survey's ``predict`` takes it."""

    def _alone(self, seafloor: Seafloor) -> Problem:
        """The problem without any data, to draw from."""
        self._join(problem := Problem(), seafloor)
        return problem
