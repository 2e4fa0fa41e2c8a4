"""An ensemble and the conditions that selected it: the work behind ``where`` and ``given``."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np

from csemtk import _checks as check
from csemtk.errors import InputError
from csemtk.posterior.before_data import NoPriorDrawsError, PriorDraws
from csemtk.posterior.contract import internals
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.scenarios import scenario as scenarios
from csemtk.posterior.scenarios.conditions import pools_samples, text_of, tidied
from csemtk.posterior.scenarios.evaluation import evaluate
from csemtk.posterior.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from csemtk.posterior.base import Posterior

# Draws from the prior that must meet what is given. With fewer, the error may exceed 0.1.
_FEWEST_PRIOR_DRAWS = 25

Same = TypeVar("Same", bound="Posterior")
Memory = dict[str, Any]
"""Quantities by their text, kept from one condition to the next."""


class Selection(ABC, Generic[Same]):
    """Its methods never warn. Those that select return a posterior of the same kind."""

    def __init__(self, post: Same, ensemble: Ensemble, cold: Ensemble) -> None:
        self.post = post
        self.ensemble = ensemble
        self.cold = cold
        """The whole run at T = 1, after burn-in."""
        self.archive = ensemble.archive
        self.claims: tuple[str | None, ...] = ()
        """The text of each condition of `where`; None for one that has no text."""
        self.supposed: Same | None = None
        """The selection that is taken as given: probabilities are shares of it."""
        self.shared: dict[Any, Any] = {}
        """What holds for the whole run, worked out once for all its subsets."""

    @abstractmethod
    def beyond_the_prior(self, condition: str | None) -> str:
        """What to say of a condition with a number that no model can reach."""

    def with_ensemble(
        self, ensemble: Ensemble, claims: tuple[str | None, ...] = (), supposed: Same | None = None
    ) -> Same:
        """Other samples of the same run."""
        other = type(self.post)(ensemble, self.cold)
        inner = internals(other)
        inner.shared = self.shared
        inner.claims = claims
        inner.supposed = supposed
        return other

    def narrowed(self, keep: np.ndarray) -> Same:
        """Some of the samples, which stand for the whole and are no scenario."""
        return self.with_ensemble(self.ensemble.narrowed(keep))

    def unselected(self) -> Same:
        """Before any condition. A reweighted ensemble has no samples of weight 0."""
        importance = self.ensemble.importance
        chosen = None if importance is None else importance > 0
        return self.with_ensemble(replace(self.ensemble, chosen=chosen))

    def before_data(self) -> Same:
        """Draws from the prior, as a posterior."""
        if "prior" not in self.shared:
            draws = Ensemble(PriorDraws(self.archive), 0, range(1))
            self.shared["prior"] = type(self.post)(draws, draws)
        return self.shared["prior"]

    def where(self, condition: Any, memory: Memory | None = None) -> Same:
        if isinstance(condition, str):
            return self.meeting(evaluate(condition, self.post, memory), condition)
        return self.meeting(condition, text_of(condition))

    def meeting(self, values: Any, text: str | None) -> Same:
        """`where`, for a condition that is already evaluated."""
        ensemble = self.ensemble.narrowed(scenarios.selected(self.ensemble, values))
        return self.with_ensemble(ensemble, (*self.claims, text), self.supposed)

    def given(self, condition: Any, memory: Memory | None = None) -> Same:
        before = self.supposed
        if before is None:
            before = self.unselected() if self.claims else self.post
        supposed = _selection_of(before).where(condition, memory)
        if not len(supposed):
            internals(self.unselected()).ensemble.require_samples()
            why = internals(supposed).caveat
            raise InputError(f"Nothing can be said given this condition. {why}")
        keep = np.isin(self.ensemble.numbers, internals(supposed).ensemble.numbers)
        return self.with_ensemble(self.ensemble.narrowed(keep), self.claims, supposed)

    def case(self, condition: str | None, given: str | None, memory: Memory) -> Same:
        """``post.given(...).where(...)``, of which either may be left out."""
        base = self.given(given, None if self.claims else memory) if given else self.post
        if not condition:
            return base
        return _selection_of(base).meeting(evaluate(condition, self.post, memory), condition)

    def cases(self, named: Mapping[str, Any]) -> dict[str, Same]:
        """The posterior of each scenario, given as for ``post.compare``."""
        check.instance("scenarios", named, Mapping, "a dict from names to conditions")
        return {str(name): self._case_of(case) for name, case in named.items()}

    def _case_of(self, case: Any) -> Same:
        if isinstance(case, Scenario):
            base = self.given(case.given) if case.given else self.post
            return _selection_of(base).where(case.condition)
        return case if isinstance(case, type(self.post)) else self.where(case)

    def condition(self) -> str | None:
        """The Python of all the `claims`, if it selects these very samples again."""
        if not self.claims or None in self.claims:
            return None
        text = " & ".join(f"({claim})" for claim in self.claims)
        base = self.supposed
        if base is None:
            base = self.with_ensemble(replace(self.ensemble, chosen=None))
        ensemble = internals(base).ensemble
        try:  # an array may have been edited, or have come from another posterior
            again = scenarios.selected(ensemble, evaluate(text, base))
        except InputError:
            return None
        again = again & (ensemble.weights > 0)  # a reweighted ensemble has no others
        same = np.array_equal(ensemble.numbers[again], self.ensemble.numbers)
        return tidied(text) if same else None

    def as_scenario(self) -> Scenario | None:
        """Its conditions and what is given, as text. None if either has no text."""
        given = None if self.supposed is None else self.supposed.condition
        if self.post.condition is None or (self.supposed is not None and given is None):
            return None
        return Scenario(self.post.condition, given)

    @property
    def supposition(self) -> str:
        if self.supposed is None:
            return ""
        return self.supposed.condition or "a condition that has no text"

    @property
    def restriction(self) -> str:
        return (self.post.condition or "a condition holds") if self.claims else ""

    @property
    def given_count(self) -> int:
        """The samples of which its probability is a share."""
        return len(self.unselected() if self.supposed is None else self.supposed)

    @cached_property
    def estimate(self) -> tuple[float, float]:
        """The probability of its conditions, and the standard error of that."""
        if not self.claims:
            return 1.0, 0.0
        given = None if self.supposed is None else internals(self.supposed).ensemble
        return scenarios.probability_and_error(self.ensemble, given, self._least_effective_size)

    def _least_effective_size(self) -> float:
        diagnostics = self.post.diagnostics()
        tables = diagnostics.quantities, diagnostics.cells
        return min(float(table.ess_bulk.min()) for table in tables if table is not None)

    def prior_estimate(
        self, scenario: Scenario, memory: Memory | None = None
    ) -> tuple[float, float]:
        """A scenario's probability before the data, and the most that its error can be."""
        if any(map(pools_samples, scenario)):  # the prior's draws would set another threshold
            return math.nan, math.nan
        try:
            draws = self.before_data()
            meets, *given = (
                scenarios.selected(internals(draws).ensemble, evaluate(text, draws, memory))
                for text in filter(None, scenario)
            )
        except NoPriorDrawsError:
            return math.nan, math.nan
        meets = meets[given[0]] if given else meets
        if len(meets) < _FEWEST_PRIOR_DRAWS:
            return math.nan, math.nan
        return float(meets.mean()), 0.5 / math.sqrt(len(meets))

    def supposing_prior_estimate(self, scenario: Scenario, memory: Memory) -> tuple[float, float]:
        """`prior_estimate`, given also what this posterior takes as given."""
        if self.supposed is not None and self.supposed.condition is None:
            return math.nan, math.nan
        given = " & ".join(f"({text})" for text in (scenario.given, self.supposition) if text)
        return self.prior_estimate(Scenario(scenario.condition, given or None), memory)

    @cached_property
    def too_few(self) -> str:
        """What to say if its samples, or those that are given, are too few. Else it is empty."""
        if not self.cold.shape[0]:
            return ""
        if not len(self.post) and self.claims and self.post.prior_probability == 0:
            return (
                "No sample meets the condition, and no draw from the prior does: it lies outside "
                "the prior, or far out in its tail. So this 0 says nothing about the data."
            )
        caveat = scenarios.caveat(len(self.post), *self.estimate)
        if caveat or self.supposed is None:
            return caveat
        estimate = internals(self.supposed).estimate
        return scenarios.caveat(len(self.supposed), *estimate, "given condition")

    @property
    def caveat(self) -> str:
        """Why not to trust its probability: a threshold beyond the prior, or `too_few`."""
        claims = self.claims + (() if self.supposed is None else internals(self.supposed).claims)
        if beyond := next(filter(None, map(self.beyond_the_prior, claims)), ""):
            return beyond if len(self.post) else f"No sample meets the condition. {beyond}"
        return self.too_few


def _selection_of(post: Same) -> Selection[Same]:
    """`internals`, for a type checker that must know the kind of posterior that comes back."""
    return cast("Selection[Same]", internals(post))
