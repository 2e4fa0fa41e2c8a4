"""What every posterior can do, whatever its earth model."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk import _html
from csemtk.earth.prior import Prior
from csemtk.errors import InputError, warn
from csemtk.posterior import summary
from csemtk.posterior.diagnostics.ladders import ladder_gap
from csemtk.posterior.diagnostics.verdict import (
    EFFECTIVE_SIZE,
    R_HAT,
    Diagnostics,
    colour_of,
    diagnose,
)
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.internals import Declarations, PosteriorInternals
from csemtk.posterior.nuisances import instruments
from csemtk.posterior.nuisances.noise import noise_scale, scale_cautions
from csemtk.posterior.offers import Offers
from csemtk.posterior.resistivity.sampled import SampledResistivity
from csemtk.posterior.reweighting import Evidence, reweight, stepping_stones
from csemtk.posterior.scenarios.conditions import quantity
from csemtk.posterior.scenarios.what_if import WhatIf
from csemtk.posterior.shown import Shown

# Equal weights that a reweighting must amount to. With fewer, a 5 % quantile rests on under five.
_THIN_WEIGHTS = 100

PriorKind = TypeVar("PriorKind", bound=Prior)


class Posterior(WhatIf, Shown, Generic[PriorKind]):
    """An ensemble of models in a store: those at T = 1 after burn-in, or a selection of them.

    Quantities along ``sample`` are ``xarray.DataArray`` with the coordinates ``ladder`` and
    ``step``. Summaries read the store chunk by chunk, and respect `weights`.
    """

    _VIEWS: ClassVar[str] = "plots.PosteriorPlots"
    """The module of `views.kinds`, and the class in it, that holds its plots."""

    def __init__(self, ensemble: Ensemble, cold: Ensemble) -> None:
        self._ensemble = ensemble
        self._cold = cold
        self._archive = ensemble.archive
        declarations = Declarations(
            offers=self._offers,
            domain=self._domain,
            resistivity=self._resistivity,
            facts=self._facts,
            findings=self._findings,
        )
        self._inner: PosteriorInternals[Any] = PosteriorInternals(
            self, ensemble, cold, declarations
        )

    @property
    def _internals(self) -> PosteriorInternals[Self]:
        return self._inner

    def _offers(self) -> Offers:
        """What it has, for the dashboard, the report and ``export``."""
        return Offers()

    def _domain(self) -> Domain:
        """Its places and depths. Read it from ``_internals.domain``, which keeps it."""
        raise InputError("The models of this prior have no columns.")

    def _resistivity(self) -> SampledResistivity:
        """The arithmetic on its columns. Read it from ``_internals.resistivity``."""
        raise InputError("That is for a posterior of resistivity.")

    @property
    def _variables(self) -> tuple[str, ...]:
        return self._archive.model_variables

    @property
    def prior(self) -> PriorKind:
        """The prior of the run."""
        return cast(PriorKind, self._archive.prior)

    @property
    def surveys(self) -> list[Any]:
        """The surveys of the run, with their data."""
        return list(self._archive.surveys)

    @property
    def steps(self) -> int:
        """The steps that every chain has taken, burn-in included."""
        return self._archive.run.commit.step

    @property
    def weights(self) -> xr.DataArray:
        """The samples' weights. They add up to 1, and are equal unless it was `reweighted`."""
        return self._ensemble.label(self._ensemble.weights.copy(), "weight", "1")

    @property
    @quantity
    def log_likelihood(self) -> xr.DataArray:
        """The natural logarithm of each sample's likelihood."""
        return self._ensemble.label(self._ensemble.stored("log_likelihood"), "log_likelihood", "1")

    @property
    @quantity
    def rms(self) -> xr.DataArray:
        """Root mean square of the residuals of all the data, in units of their stated errors."""
        rows = self._archive.rows
        if not any(rows):
            raise InputError("This run has a log-likelihood but no data, and so no misfit.")
        squares = sum(self._ensemble.stored(f"chi_squared_{i}") for i, n in enumerate(rows) if n)
        return self._ensemble.label(np.sqrt(squares / sum(rows)), "rms", "1")

    @quantity
    def noise_scale(self, survey: int = 0) -> xr.DataArray:
        """The factor on the stated errors of a survey, along ``sample`` and ``group``.

        Parameters
        ----------
        survey : int
            Its position in the list of surveys, from 0.

        Returns
        -------
        xarray.DataArray
            Along ``sample`` and ``group``.
        """
        index = check.whole("survey", survey, 0, len(self._archive.rows) - 1)
        return noise_scale(self._ensemble, index)

    def instrument_errors(self, survey: int = 0) -> xr.Dataset:
        """Return the errors of the instruments that the survey's `Noise` gave a prior.

        Parameters
        ----------
        survey : int
            Its position in the list of surveys.

        Returns
        -------
        xarray.Dataset
            Along ``sample`` and ``receiver``: ``gain`` (recorded over true field), ``clock``
            (s ahead), ``heading`` (degrees to add to the stated azimuth) or ``static_shift``
            (recorded over true apparent resistivity).
        """
        index = check.whole("survey", survey, 0, len(self._archive.rows) - 1)
        return instruments.instrument_errors(self._ensemble, index)

    def _count(self) -> xr.DataArray:
        """The dimension of a trans-dimensional model, which stands first in its state."""
        name = self._variables[0]
        return self._ensemble.label(self._ensemble.stored(name).astype(int), name, "1")

    def model(self, sample: int) -> Any:
        """The model at a position along ``sample``.

        Parameters
        ----------
        sample : int
            The position along ``sample``. A negative one counts from the end.

        Returns
        -------
        model
            A model of the prior's kind, such as a `LayeredModel`.
        """
        self._ensemble.require_samples()
        position = check.whole("sample", sample, -len(self), len(self) - 1)
        return self.prior._model(self._ensemble.members(self._variables, [position])[0])

    def best_model(self) -> Any:
        """The likeliest model that any chain visited, at any temperature; or that of a subset.

        Returns
        -------
        model
            A model of the prior's kind, such as a `LayeredModel`.
        """
        best = self._archive.run.checkpoint["best"]
        best = best.reshape(-1, best.shape[-1])
        if self._ensemble is not self._cold or not self.steps:
            self._ensemble.require_samples()
            return self.model(int(self.log_likelihood.values.argmax()))
        return self.prior._model(best[best[:, 0].argmax(), 1:])

    def predictions(self, models: int = 50, *, survey: int = 0) -> xr.DataArray:
        """The data that some models give, along ``sample`` and ``datum``.

        The models are spread evenly through the ensemble, by weight.

        Parameters
        ----------
        models : int
            How many, spread through the ensemble.
        survey : int
            Its position in the list of surveys, from 0.

        Returns
        -------
        xarray.DataArray
            Along ``sample`` and ``datum``, in the units of the data.
        """
        positions = self._ensemble.spread(check.whole("models", models, 1))
        index = check.whole("survey", survey, 0, len(self.surveys) - 1)
        states = self._ensemble.members(self._variables, positions)
        values = instruments.recorded_predictions(self._ensemble, index, states, positions)
        predicted = xr.concat(
            [self.surveys[index]._as_prediction(each) for each in values], "sample"
        )
        return predicted.assign_coords(sample=self._ensemble.numbers[positions])

    def to_xarray(self) -> xr.Dataset:
        """Every stored variable of these samples, with their weights, loaded into memory.

        Returns
        -------
        xarray.Dataset
            Along ``sample``, with any cautions as an attribute.
        """
        variables = {"weight": self.weights}
        for name in self._archive.run.variables:
            dims, units = self._archive.run.labels(name)
            values = self._ensemble.stored(name)
            variables[name] = xr.DataArray(values, dims=("sample", *dims), attrs={"units": units})
        attributes = {"condition": self.condition or "", "probability": self.probability}
        extra = {
            "given": self._internals.supposition,
            "cautions": "\n".join(self._internals.cautions.notes),
        }
        attributes |= {name: text for name, text in extra.items() if text}
        return xr.Dataset(variables, attrs=attributes)

    def at_rung(self, rung: int) -> Self:
        """The samples of one rung of the ladders, as they are. Rung 0 is the coldest.

        Parameters
        ----------
        rung : int
            From 0, the coldest.

        Returns
        -------
        posterior
            It is of the same kind as this one.
        """
        rung = check.whole("rung", rung, 0, self._archive.beta.shape[1] - 1)
        return self._internals.with_ensemble(
            Ensemble(self._archive, self._unselected().first, range(rung, rung + 1))
        )

    def reweighted(
        self, temperature: float = 1.0, rungs: int | Sequence[int] | None = None
    ) -> Self:
        """The posterior at a temperature, from the weighted samples of ``rungs`` (all by default).

        Statistics of its quantities need the weights: ``post.rms.weighted(post.weights).mean()``.

        Parameters
        ----------
        temperature : float
            The likelihood is raised to the power of 1 over it.
        rungs : int or list of int, optional
            From 0, the coldest.

        Returns
        -------
        posterior
            It is of the same kind as this one, with `weights`.
        """
        beta = 1 / check.number("temperature", temperature, positive=True)
        count = self._archive.beta.shape[1]
        listed = range(count) if rungs is None else np.atleast_1d(rungs).tolist()
        check.whole("The count of rungs", len(listed), 1)
        listed = [check.whole("rungs", rung, 0, count - 1) for rung in listed]
        result = self._internals.with_ensemble(reweight(self._unselected(), beta, listed))
        if result.effective_weights < _THIN_WEIGHTS:
            warn(
                f"The weights for T = {temperature:g} amount to {result.effective_weights:.0f} "
                "samples, too few to trust. Use rungs nearer to it."
            )
        return result

    def _unselected(self) -> Ensemble:
        if self._ensemble is not self._cold:
            raise InputError("Call this on the whole posterior, before where, given or reweighted.")
        return self._cold

    @property
    def effective_weights(self) -> float:
        """How many equal weights these amount to (Kish). It leaves autocorrelation aside."""
        return float(1 / np.sum(self._ensemble.weights**2)) if len(self) else 0.0

    def evidence(self) -> Evidence:
        """The log-evidence and its error. The run's ladder must reach the prior.

        Returns
        -------
        Evidence
            ``log_evidence`` and its standard ``error``.
        """
        evidence = stepping_stones(self._unselected())
        diagnostics = self.diagnostics()
        if gap := ladder_gap(diagnostics.tempering):
            warn(f"{gap}, so the evidence may be far too low. Use more temperatures.")
        elif not diagnostics.converged:
            warn(f"The evidence may be off by more than its error. {diagnostics.verdict}")
        return evidence

    def diagnostics(self, r_hat: float | None = None, ess: float | None = None) -> Diagnostics:
        """Convergence of the whole run, by the largest R-hat and the least effective size allowed.

        By default they are the run's targets, or else 1.01 and 400.

        Parameters
        ----------
        r_hat : float, optional
            The largest R-hat that counts as converged.
        ess : float, optional
            The least effective sample size that does.

        Returns
        -------
        Diagnostics
            With ``converged``, ``verdict`` and ``cautions``.
        """
        usual = self._archive.run.commit.notes["targets"] or {"r_hat": R_HAT, "ess": EFFECTIVE_SIZE}
        r_hat = usual["r_hat"] if r_hat is None else r_hat
        ess = usual["ess"] if ess is None else ess
        key = check.number("r_hat", r_hat, positive=True), check.number("ess", ess, positive=True)
        if key not in self._internals.shared:
            whole: Posterior = self._internals.with_ensemble(self._cold)
            cautions = whole._piled_on_bounds() + scale_cautions(self._cold) if len(whole) else []
            monitored = whole._all_monitored()
            cells = whole._single_cells()
            self._internals.shared[key] = diagnose(
                self._cold, monitored, cautions, cells, r_hat=key[0], effective_size=key[1]
            )
        return self._internals.shared[key]

    def to_arviz(self) -> xr.DataTree:
        """The quantities of `diagnostics` for ArviZ, with a ladder as a chain.

        Returns
        -------
        xarray.DataTree
        """
        draws, ladders, cold = self._unselected().shape
        variables = {
            name: (
                ("chain", "draw"),
                v.reshape(draws, ladders, cold).swapaxes(0, 1).reshape(ladders, -1),
            )
            for name, v in self._all_monitored().items()
        }
        posterior = xr.Dataset(variables, {"chain": range(ladders), "draw": range(draws * cold)})
        return xr.DataTree.from_dict({"posterior": posterior})

    def _all_monitored(self) -> dict[str, np.ndarray]:
        monitored = {"log-likelihood": self.log_likelihood.values, **self._monitored()}
        for name in self._archive.run.variables:
            if name.startswith("log10_noise_scale"):
                monitored |= {
                    f"{name}[{i}]": v for i, v in enumerate(self._ensemble.stored(name).T)
                }
        return monitored | instruments.monitored_instruments(self._ensemble)

    @abstractmethod
    def _monitored(self) -> dict[str, np.ndarray]:
        """Quantities that every model has, whatever its dimension."""

    def _single_cells(self) -> dict[str, np.ndarray]:
        """Quantities that are reported, but too finely grained to decide the verdict."""
        return {}

    @abstractmethod
    def _piled_on_bounds(self) -> list[str]:
        """Cautions on the prior, such as a bound that decides the answer."""

    @abstractmethod
    def _findings(self) -> list[str]:
        """Lines for the summary."""

    def _facts(self) -> dict[str, str]:
        """What its kind adds to the head of the summary."""
        return {}

    def summary(self) -> str:
        """The run, its main results and the verdict on its convergence, as text.

        Returns
        -------
        str
        """
        return summary.summarise(self)

    def __repr__(self) -> str:
        diagnostics = self.diagnostics()
        state = "NOT CONVERGED: see .diagnostics()"
        if diagnostics.converged:
            state = "converged" + (
                ", but see .diagnostics().cautions" if diagnostics.cautions else ""
            )
        return (
            f"<{type(self).__name__} {self._archive.name}: {summary.steps_done(self)}; "
            f"samples: {summary.samples_held(self)}; {state}>"
        )

    def _repr_html_(self) -> str:
        *cautions, verdict = summary.notes(self)
        notes = [_html.banner(text, _html.HEED) for text in cautions]
        notes.append(_html.banner(verdict, colour_of(self.diagnostics())))
        return _html.card(type(self).__name__, summary.facts(self)) + "".join(notes)

    @cached_property
    def plot(self) -> Any:
        """HoloViews plots, as in ``post.plot.resistivity()``."""
        # Loaded by name and on demand: the views stand above the posterior, and are slow to load.
        module, name = self._VIEWS.split(".")
        return getattr(import_module(f"csemtk.views.kinds.{module}"), name)(self)
