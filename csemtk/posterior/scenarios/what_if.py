"""The public calls by which a posterior answers what-if questions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.errors import InputError, warn
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.verdict import Diagnostics
from csemtk.posterior.scenarios.files import add_scenarios, read_scenarios
from csemtk.posterior.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from csemtk.posterior.internals import PosteriorInternals


class WhatIf(ABC):
    """`Selection` does the work. These add the warnings."""

    @property
    @abstractmethod
    def _internals(self) -> "PosteriorInternals[Any]": ...

    @abstractmethod
    def diagnostics(self) -> Diagnostics: ...

    def __len__(self) -> int:
        return len(self._internals.ensemble.numbers)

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
        subset = self._internals.where(condition)
        if caveat := internals(subset).caveat:
            warn(caveat)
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
        subset = self._internals.given(condition)
        if caveat := internals(subset).caveat:
            warn(caveat)
        return subset

    @cached_property
    def condition(self) -> str | None:
        """The Python of the conditions of `where`; None unless made of quantities alone."""
        return self._internals.condition()

    @property
    def probability(self) -> float:
        """The probability of all the conditions of `where`, on the supposition of `given`.

        It warns, once for each posterior, if the run has not converged.
        """
        inner = self._internals
        replace(inner.ensemble, chosen=None).require_samples()
        settled = inner.archive.run.commit.notes.get("converged")
        if inner.claims and not settled and "warned" not in inner.shared:
            inner.shared["warned"] = True
            if not self.diagnostics().converged:
                warn("The run has not converged, so its probabilities are rough: see .summary().")
        return self._internals.estimate[0]

    @property
    def probability_error(self) -> float:
        """The Monte Carlo standard error of `probability`, allowing for autocorrelation."""
        return self._internals.estimate[1]

    @cached_property
    def prior_probability(self) -> float:
        """That of the same conditions before the data, from up to 10,000 draws of the prior.

        After `given` it is conditional too. It is NaN if they involve the data, if `condition` is
        None, or if fewer than 25 draws meet what is given.
        """
        if not self._internals.claims:
            return 1.0
        scenario = self._internals.as_scenario()
        return math.nan if scenario is None else self._internals.prior_estimate(scenario)[0]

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
        cases = self._internals.cases(scenarios)
        rows = {
            name: (
                *internals(case).estimate,
                case.prior_probability,
                len(case),
                case.condition,
                internals(case).caveat or unsure,
            )
            for name, case in cases.items()
        }
        columns = ["probability", "error", "prior_probability", "samples", "condition", "note"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        if any(given := [internals(case).supposition for case in cases.values()]):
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
        conditions: dict[str, Scenario] = {}
        for name, case in self._internals.cases(named).items():
            if (scenario := internals(case).as_scenario()) is None:
                raise InputError(
                    f"The scenario {name!r} cannot be written as Python. Build it from the "
                    "posterior's quantities with comparisons, arithmetic, &, | and ~."
                )
            conditions[name] = scenario
        add_scenarios(path, conditions)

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
        return self._internals.cases(read_scenarios(path))
