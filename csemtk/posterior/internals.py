"""The internal side of one posterior: its part of the `contract`."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from csemtk import _checks as check
from csemtk.data.preparation.selection import receiver_names
from csemtk.posterior.contract import Internals
from csemtk.posterior.diagnostics.agreement import agreement
from csemtk.posterior.diagnostics.cautions import Cautions, cautions_of
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.domains.place import Places
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.offers import Offers
from csemtk.posterior.places import electromagnetic_tables
from csemtk.posterior.resistivity.sampled import SampledResistivity
from csemtk.posterior.scenarios.selection import Same, Selection
from csemtk.posterior.stored import Archive
from csemtk.store.format import read_commit
from csemtk.store.reader import StoredRun
from csemtk.surveys.survey import Midpoints

if TYPE_CHECKING:
    from csemtk.posterior.base import Posterior


class Declarations(NamedTuple):
    """The methods by which a kind of posterior says what it has. `Posterior` describes each."""

    offers: Callable[[], Offers]
    domain: Callable[[], Domain]
    resistivity: Callable[[], SampledResistivity]
    facts: Callable[[], dict[str, str]]
    findings: Callable[[], list[str]]


class PosteriorInternals(Selection[Same], Internals):
    """`Internals` describes the members that soundings have too, and `Selection` the scenarios."""

    def __init__(
        self, post: Same, ensemble: Ensemble, cold: Ensemble, declarations: Declarations
    ) -> None:
        super().__init__(post, ensemble, cold)
        self._declared = declarations
        self._squares: dict[tuple[int, int], np.ndarray] = {}

    # The run

    @property
    def name(self) -> str:
        return self.archive.name

    @property
    def folder(self) -> Path | None:
        return self.archive.run.location.folder

    @property
    def is_finished(self) -> bool:
        return self.archive.run.commit.finished

    @property
    def is_tempered(self) -> bool:
        return self.archive.beta.shape[1] > 1

    @property
    def versions(self) -> dict[str, str]:
        """Of the packages that made the store."""
        return self.archive.run.description.get("versions", {})

    def latest(self) -> Same:
        run = self.archive.run
        run.require_same_run()
        if read_commit(run.location).number == run.commit.number:
            return self.post
        cold = replace(self.cold, archive=Archive(StoredRun(run.location)))
        return type(self.post)(cold, cold)

    # What its kind declares

    @property
    def offers(self) -> Offers:
        return self._declared.offers()

    @cached_property
    def domain(self) -> Domain:
        return self._declared.domain()

    @cached_property
    def resistivity(self) -> SampledResistivity:
        return self._declared.resistivity()

    def facts(self) -> dict[str, str]:
        """What its kind adds to the head of the summary."""
        return self._declared.facts()

    def findings(self) -> list[str]:
        """Its main results, as lines of the summary."""
        return self._declared.findings()

    def beyond_the_prior(self, condition: str | None) -> str:
        return self.resistivity.beyond_the_prior(condition) if self.offers.directions else ""

    # Its samples

    @property
    def is_whole(self) -> bool:
        return self.ensemble is self.cold

    @property
    def is_reweighted_or_hot(self) -> bool:
        return self.ensemble.importance is not None or self.ensemble.rungs != self.cold.rungs

    @cached_property
    def cautions(self) -> Cautions:
        return cautions_of(self.post)

    @property
    def posteriors(self) -> list["Posterior"]:
        return [self.post]

    def answering(self, places: Places) -> list[tuple["Posterior", Cautions]]:
        return [(self.post, self.cautions)] * len(places)

    def some_models(self, count: int) -> list[Any]:
        """Up to ``count`` models, spread evenly through the ensemble by weight."""
        states = self.ensemble.members(self.archive.model_variables, self.ensemble.spread(count))
        return [self.archive.prior._model(state) for state in states]

    def spread(self, values: xr.DataArray, style: str = ".3g") -> str:
        """The median and the 90 % interval of a quantity, in words. ``style`` formats numbers."""
        is_count = values.dtype.kind in "iu"
        low, median, high = self.ensemble.quantiles(values.values, [0.05, 0.5, 0.95], is_count)
        text = f"{median:{style}} (90 %: {low:{style}} to {high:{style}})"
        ladders = agreement(values.values, self.ensemble.coordinates["ladder"])
        if self.ensemble.importance is None and ladders.disagree:
            text += f"; the ladders disagree, with medians from {ladders.lowest:{style}} to "
            text += f"{ladders.highest:{style}}"
        return text

    # Its surveys, each by its position in their list

    @property
    def tables(self) -> list[xr.Dataset]:
        return electromagnetic_tables(self.archive)

    @property
    def all_have_data(self) -> bool:
        """Whether every survey has data. A `LogLikelihood` has none."""
        return all(self.archive.rows)

    @property
    def survey_kinds(self) -> list[str]:
        """Their public names, without reading their data."""
        return [record["kind"] for record in self.archive.run.description["surveys"]]

    def midpoints(self, survey: int) -> Midpoints | None:
        """The gathers of a line. None for any other survey."""
        return self.archive.surveys[survey]._midpoints()

    def is_on_a_map(self, survey: int) -> bool:
        """Whether its data can be drawn in plan view."""
        return self.archive.surveys[survey]._ON_A_MAP

    def squared_residuals(self, survey: int, *, models: int) -> np.ndarray:
        """For each datum, the mean over some models, in stated errors."""
        key = check.whole("models", models, 1), survey
        if key not in self._squares:
            predicted = self.post.predictions(models, survey=survey)
            data = self.archive.surveys[survey].data
            residuals = (data.value - predicted) / data.error
            self._squares[key] = (residuals**2).mean("sample").values
        return self._squares[key]

    def misfit_by_receiver(self, survey: int, *, models: int = 30) -> pd.Series:
        """The RMS of each receiver's residuals, in stated errors."""
        squares = pd.Series(self.squared_residuals(survey, models=models))
        names = receiver_names(self.archive.surveys[survey].data)
        return np.sqrt(squares.groupby(names, sort=False).mean())
