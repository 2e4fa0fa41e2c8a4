"""The part of a posterior that asks what-if questions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from csemtk import _checks as check
from csemtk.errors import InputError, warn
from csemtk.posterior.before_data import NoPriorDrawsError, PriorDraws
from csemtk.posterior.diagnostics.verdict import Diagnostics
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.scenarios import scenario as scenarios
from csemtk.posterior.scenarios.conditions import evaluate, pools_samples, text_of, tidied
from csemtk.posterior.scenarios.scenario import Scenario

_FEWEST_PRIOR_DRAWS = 25


def _joined(claims: tuple[str | None, ...]) -> str | None:
    return None if None in claims else " & ".join(f"({claim})" for claim in claims)


class Selection(ABC):
    """An ensemble, and the conditions that selected it."""

    def __init__(self, ensemble: Ensemble, cold: Ensemble) -> None:
        self._ensemble, self._cold, self._archive = ensemble, cold, ensemble.archive
        self._claims: tuple[str | None, ...] = ()
        self._supposed: Self | None = None
        """The selection that is taken as given: probabilities are shares of it."""
        self._shared: dict[Any, Any] = {}
        """What holds for the whole run, worked out once for all its subsets."""

    def _with(self, ensemble: Ensemble) -> Self:
        other = type(self)(ensemble, self._cold)
        other._shared = self._shared
        return other

    def __len__(self) -> int:
        return len(self._ensemble.numbers)

    def where(self, condition: xr.DataArray | np.ndarray | str) -> Self:
        """Return the samples that meet a condition, as a posterior with its `probability`.

        Conditions nest, and the probability is that of all of them together; for a conditional
        one, see `given`. It warns if few samples are left, or if the condition lies outside the
        prior.

        Parameters
        ----------
        condition : xarray.DataArray or str
            True or False along ``sample``; or the same Python as text, with the posterior called
            ``post``.

        Returns
        -------
        posterior
            It is of the same kind as this one.

        Examples
        --------
        >>> case = post.where(post.tau(1500, 2500) > 3000)
        >>> case.condition
        'post.tau(1500, 2500) > 3000'
        >>> len(case) == int((post.tau(1500, 2500) > 3000).sum())
        True
        """
        subset = self._where(condition)
        if subset._caveat:
            warn(subset._caveat)
        return subset

    def given(self, condition: xr.DataArray | np.ndarray | str) -> Self:
        """Return the posterior on the supposition that a condition holds.

        From then on `probability`, `probability_error` and `prior_probability` are conditional:
        ``post.given(b).where(a).probability`` is P(a and b) / P(b).

        Parameters
        ----------
        condition : xarray.DataArray or str
            As for `where`. At least one sample must meet it.

        Returns
        -------
        posterior
            It is of the same kind as this one.
        """
        subset = self._given(condition)
        if subset._caveat:
            warn(subset._caveat)
        return subset

    def _where(self, condition: Any, memory: dict[str, Any] | None = None) -> Self:
        text = condition if isinstance(condition, str) else text_of(condition)
        values = evaluate(condition, self, memory) if isinstance(condition, str) else condition
        subset = self._with(self._ensemble.narrowed(scenarios.selected(self._ensemble, values)))
        subset._claims, subset._supposed = (*self._claims, text), self._supposed
        return subset

    def _given(self, condition: Any, memory: dict[str, Any] | None = None) -> Self:
        before = self._supposed
        if before is None:
            before = self._whole() if self._claims else self
        supposed = before._where(condition, memory)
        if not len(supposed):
            self._whole()._ensemble.require_samples()
            raise InputError(f"Nothing can be said given this condition. {supposed._caveat}")
        keep = np.isin(self._ensemble.numbers, supposed._ensemble.numbers)
        subset = self._with(self._ensemble.narrowed(keep))
        subset._claims, subset._supposed = self._claims, supposed
        return subset

    def _whole(self) -> Self:
        """Before any selection. A reweighted ensemble has no samples of weight 0."""
        importance = self._ensemble.importance
        chosen = None if importance is None else importance > 0
        return self._with(replace(self._ensemble, chosen=chosen))

    @cached_property
    def condition(self) -> str | None:
        """The Python of the conditions of `where`; None unless made of quantities alone."""
        if not (text := _joined(self._claims)):
            return None
        base: Selection | None = self._supposed
        if base is None:
            base = self._with(replace(self._ensemble, chosen=None))
        try:  # an array may have been edited, or have come from another posterior
            again = scenarios.selected(base._ensemble, evaluate(text, base))
        except InputError:
            return None
        again = again & (base._ensemble.weights > 0)  # a reweighted ensemble has no others
        same = np.array_equal(base._ensemble.numbers[again], self._ensemble.numbers)
        return tidied(text) if same else None

    @property
    def _supposition(self) -> str:
        """What is given, to be shown; empty if nothing is."""
        if self._supposed is None:
            return ""
        return self._supposed.condition or "a condition that has no text"

    @cached_property
    def _estimate(self) -> tuple[float, float]:
        if not self._claims:
            return 1.0, 0.0
        given = None if self._supposed is None else self._supposed._ensemble
        return scenarios.probability_and_error(self._ensemble, given, self._least_effective_size)

    @abstractmethod
    def diagnostics(self) -> Diagnostics: ...

    def _least_effective_size(self) -> float:
        tables = self.diagnostics().quantities, self.diagnostics().cells
        return min(float(table.ess_bulk.min()) for table in tables if table is not None)

    @property
    def probability(self) -> float:
        """The probability of all the conditions of `where`, on the supposition of `given`.

        It warns, once for each posterior, if the run has not converged.
        """
        replace(self._ensemble, chosen=None).require_samples()
        settled = self._archive.run.commit.notes.get("converged")
        if self._claims and not settled and "warned" not in self._shared:
            self._shared["warned"] = True
            if not self.diagnostics().converged:
                warn("The run has not converged, so its probabilities are rough: see .summary().")
        return self._estimate[0]

    @property
    def probability_error(self) -> float:
        """The Monte Carlo standard error of `probability`, allowing for autocorrelation."""
        return self._estimate[1]

    @cached_property
    def prior_probability(self) -> float:
        """That of the same conditions before the data, from 10,000 draws.

        After `given` it is conditional too. It is NaN if they involve the data, if `condition` is
        None, or if fewer than 25 draws meet what is given.
        """
        if not self._claims:
            return 1.0
        given = None if self._supposed is None else self._supposed.condition
        if self.condition is None or (self._supposed is not None and given is None):
            return math.nan
        return self._prior_estimate(Scenario(self.condition, given))[0]

    def _prior_estimate(
        self, scenario: Scenario, memory: dict[str, Any] | None = None
    ) -> tuple[float, float]:
        """Its probability before the data, and the most that the error of that can be."""
        if any(map(pools_samples, scenario)):  # the prior's draws would set another threshold
            return math.nan, math.nan
        try:
            draws = self._before_data()
            meets, *given = (
                scenarios.selected(draws._ensemble, evaluate(text, draws, memory))
                for text in filter(None, scenario)
            )
        except NoPriorDrawsError:
            return math.nan, math.nan
        meets = meets[given[0]] if given else meets
        if len(meets) < _FEWEST_PRIOR_DRAWS:
            return math.nan, math.nan
        return float(meets.mean()), 0.5 / math.sqrt(len(meets))

    def _before_data(self) -> Self:
        if "prior" not in self._shared:
            draws = Ensemble(PriorDraws(self._archive), 0, range(1))
            self._shared["prior"] = type(self)(draws, draws)
        return self._shared["prior"]

    def _beyond_the_prior(self, condition: str | None) -> str:
        """What to say of a condition with a number that no model can reach."""
        return ""

    @cached_property
    def _too_few(self) -> str:
        if not self._cold.shape[0]:
            return ""
        if not len(self) and self._claims and self.prior_probability == 0:
            return (
                "No sample meets the condition, and no draw from the prior does: it lies outside "
                "the prior, or far out in its tail. So this 0 says nothing about the data."
            )
        own = scenarios.caveat(len(self), *self._estimate)
        if own or self._supposed is None:
            return own
        return scenarios.caveat(len(self._supposed), *self._supposed._estimate, "given condition")

    @property
    def _caveat(self) -> str:
        claims = self._claims + (() if self._supposed is None else self._supposed._claims)
        if beyond := next(filter(None, map(self._beyond_the_prior, claims)), ""):
            return beyond if len(self) else f"No sample meets the condition. {beyond}"
        return self._too_few

    def _case(self, case: Any) -> Self:
        if isinstance(case, Scenario):
            return (self._given(case.given) if case.given else self)._where(case.condition)
        return case if isinstance(case, type(self)) else self._where(case)

    def _cases(self, named: Mapping[str, Any]) -> dict[str, Self]:
        check.instance("scenarios", named, Mapping, "a dict from names to conditions")
        return {str(name): self._case(case) for name, case in named.items()}

    def compare(self, scenarios: Mapping[str, Any]) -> pd.DataFrame:
        """A table of named conditions, or of the posteriors that `where` made from them.

        Parameters
        ----------
        scenarios : dict
            From names to conditions as for `where`, or to posteriors that `where` made.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario. It has the column ``given`` if any is conditional.
        """
        unsure = "" if self.diagnostics().converged else "The run has not converged."
        cases = self._cases(scenarios)
        rows = {
            name: (
                *case._estimate,
                case.prior_probability,
                len(case),
                case.condition,
                case._caveat or unsure,
            )
            for name, case in cases.items()
        }
        columns = ["probability", "error", "prior_probability", "samples", "condition", "note"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        if any(given := [case._supposition for case in cases.values()]):
            table.insert(5, "given", given)
        return table

    def save_scenarios(self, path: Any, named: Mapping[str, Any]) -> None:
        """Add scenarios, given as for `compare`, to a JSON file. A name there is replaced.

        Parameters
        ----------
        path : path
            A JSON file of scenarios.
        named : dict
            From names to conditions as for `where`, or to posteriors that `where` made.

        Returns
        -------
        None
        """
        conditions = {}
        for name, case in self._cases(named).items():
            given = None if case._supposed is None else case._supposed.condition
            if case.condition is None or (case._supposed is not None and given is None):
                raise InputError(
                    f"The scenario {name!r} cannot be written as Python. Build it from the "
                    "posterior's quantities with comparisons, arithmetic, &, | and ~."
                )
            conditions[name] = Scenario(case.condition, given)
        scenarios.add_scenarios(path, conditions)

    def load_scenarios(self, path: Any) -> dict[str, Self]:
        """The scenarios of a file, applied to this posterior. It need not be the same run.

        Parameters
        ----------
        path : path
            A JSON file of scenarios.

        Returns
        -------
        dict
            From names to posteriors.
        """
        return self._cases(scenarios.read_scenarios(path))
