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
from csemtk.posterior import scenarios
from csemtk.posterior.before_data import NoPriorDrawsError, PriorDraws
from csemtk.posterior.conditions import evaluate, text_of, tidied
from csemtk.posterior.diagnostics import Diagnostics
from csemtk.posterior.ensemble import Ensemble


class Selection(ABC):
    """An ensemble, and the conditions that selected it."""

    def __init__(self, ensemble: Ensemble, cold: Ensemble) -> None:
        self._ensemble, self._cold, self._archive = ensemble, cold, ensemble.archive
        self._claims: tuple[str | None, ...] = ()
        self._shared: dict[Any, Any] = {}
        """What holds for the whole run, worked out once for all its subsets."""

    def _with(self, ensemble: Ensemble) -> Self:
        other = type(self)(ensemble, self._cold)
        other._shared = self._shared
        return other

    def __len__(self) -> int:
        return len(self._ensemble.numbers)

    def where(self, condition: xr.DataArray | np.ndarray | str) -> Self:
        """The posterior given a condition. It warns if few samples or none are left.

        The condition is a boolean array along ``sample``, or the same Python as text, with the
        posterior called ``post``.
        """
        subset = self._where(condition)
        if subset._caveat:
            warn(subset._caveat)
        return subset

    def _where(self, condition: Any, memory: dict[str, Any] | None = None) -> Self:
        text = condition if isinstance(condition, str) else text_of(condition)
        values = evaluate(condition, self, memory) if isinstance(condition, str) else condition
        subset = self._with(self._ensemble.narrowed(scenarios.selected(self._ensemble, values)))
        subset._claims = (*self._claims, text)
        return subset

    @cached_property
    def condition(self) -> str | None:
        """The Python that selects this ensemble; None unless it is made of quantities alone."""
        if not self._claims or None in self._claims:
            return None
        text = " & ".join(f"({claim})" for claim in self._claims)
        whole = self._with(replace(self._ensemble, chosen=None))
        try:  # an array may have been edited, or have come from another posterior
            again = scenarios.selected(whole._ensemble, evaluate(text, whole))
        except InputError:
            return None
        again = again & (whole._ensemble.weights > 0)  # a reweighted ensemble has no others
        return (
            tidied(text) if np.array_equal(np.flatnonzero(again), self._ensemble.numbers) else None
        )

    @cached_property
    def _estimate(self) -> tuple[float, float]:
        return (
            scenarios.probability_and_error(self._ensemble, self._least_effective_size)
            if self._claims
            else (1.0, 0.0)
        )

    @abstractmethod
    def diagnostics(self) -> Diagnostics: ...

    def _least_effective_size(self) -> float:
        return float(self.diagnostics().quantities.ess_bulk.min())

    @property
    def probability(self) -> float:
        """The probability of all the conditions that selected this ensemble.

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

        It is NaN if they involve the data, or if `condition` is None.
        """
        if not self._claims:
            return 1.0
        return math.nan if self.condition is None else self._prior_probability(self.condition)

    def _prior_probability(self, text: str, memory: dict[str, Any] | None = None) -> float:
        try:
            draws = self._before_data()
            return float(scenarios.selected(draws._ensemble, evaluate(text, draws, memory)).mean())
        except NoPriorDrawsError:
            return math.nan

    def _before_data(self) -> Self:
        if "prior" not in self._shared:
            draws = Ensemble(PriorDraws(self._archive), 0, range(1))
            self._shared["prior"] = type(self)(draws, draws)
        return self._shared["prior"]

    @property
    def _caveat(self) -> str:
        return scenarios.caveat(len(self), *self._estimate) if self._cold.shape[0] else ""

    def _cases(self, named: Mapping[str, Any]) -> dict[str, Self]:
        check.instance("scenarios", named, Mapping, "a dict from names to conditions")
        return {
            str(name): case if isinstance(case, type(self)) else self._where(case)
            for name, case in named.items()
        }

    def compare(self, scenarios: Mapping[str, Any]) -> pd.DataFrame:
        """A table of named conditions, or of the posteriors that `where` made from them."""
        unsure = "" if self.diagnostics().converged else "The run has not converged."
        rows = {
            name: (
                *case._estimate,
                case.prior_probability,
                len(case),
                case.condition,
                case._caveat or unsure,
            )
            for name, case in self._cases(scenarios).items()
        }
        columns = ["probability", "error", "prior_probability", "samples", "condition", "note"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def save_scenarios(self, path: Any, named: Mapping[str, Any]) -> None:
        """Add scenarios, given as for `compare`, to a JSON file. A name there is replaced."""
        conditions = {}
        for name, case in self._cases(named).items():
            if case.condition is None:
                raise InputError(
                    f"The scenario {name!r} cannot be written as Python. Build it from the "
                    "posterior's quantities with comparisons, arithmetic, &, | and ~."
                )
            conditions[name] = case.condition
        scenarios.add_conditions(path, conditions)

    def load_scenarios(self, path: Any) -> dict[str, Self]:
        """The scenarios of a file, applied to this posterior. It need not be the same run."""
        return self._cases(scenarios.read_conditions(path))
