"""What every posterior can do, whatever its earth model."""

import textwrap
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.errors import CsemtkWarning, InputError
from csemtk.posterior.diagnostics import EFFECTIVE_SIZE, R_HAT, Diagnostics, diagnose
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.noise import noise_scale, scale_cautions
from csemtk.posterior.reweighting import Evidence, reweight, stepping_stones

_THIN_WEIGHTS = 100


class Posterior(ABC):
    """An ensemble of models in a store: those at T = 1 after burn-in, or a selection of them.

    Quantities along ``sample`` are ``xarray.DataArray`` with the coordinates ``ladder`` and
    ``step``. Summaries read the store chunk by chunk, and respect `weights`.
    """

    _MODEL: ClassVar[tuple[str, ...]]
    """The stored variables that make a model, in the order of the state."""
    _VIEWS: ClassVar[str] = "plots"
    """The module of `views` that holds its ``Plots``."""

    def __init__(self, ensemble: Ensemble, cold: Ensemble) -> None:
        self._ensemble, self._cold, self._archive = ensemble, cold, ensemble.archive
        self._diagnoses: dict[tuple[float, float], Diagnostics] = {}

    def _with(self, ensemble: Ensemble) -> Self:
        other = type(self)(ensemble, self._cold)
        other._diagnoses = self._diagnoses
        return other

    def __len__(self) -> int:
        return len(self._ensemble.numbers)

    @property
    def prior(self) -> Any:
        return self._archive.prior

    @property
    def surveys(self) -> list[Any]:
        return list(self._archive.surveys)

    @property
    def steps(self) -> int:
        """The steps that every chain has taken, burn-in included."""
        return self._archive.run.commit.step

    @property
    def weights(self) -> xr.DataArray:
        """Adding up to 1. They are equal unless the ensemble was `reweighted`."""
        return self._ensemble.label(self._ensemble.weights.copy(), "weight", "1")

    @property
    def log_likelihood(self) -> xr.DataArray:
        return self._ensemble.label(self._ensemble.stored("log_likelihood"), "log_likelihood", "1")

    @property
    def rms(self) -> xr.DataArray:
        """Root mean square of the residuals of all the data, in units of their stated errors."""
        rows = self._archive.rows
        if not any(rows):
            raise InputError("This run has a log-likelihood but no data, and so no misfit.")
        squares = sum(self._ensemble.stored(f"chi_squared_{i}") for i, n in enumerate(rows) if n)
        return self._ensemble.label(np.sqrt(squares / sum(rows)), "rms", "1")

    def noise_scale(self, survey: int = 0) -> xr.DataArray:
        """The factor on the stated errors of a survey, along ``sample`` and ``group``."""
        index = check.whole("survey", survey, 0, len(self._archive.rows) - 1)
        return noise_scale(self._ensemble, index)

    def model(self, sample: int) -> Any:
        """The model at a position along ``sample``."""
        self._ensemble.require_samples()
        position = check.whole("sample", sample, -len(self), len(self) - 1)
        return self.prior._model(self._ensemble.member(self._MODEL, position))

    def best_model(self) -> Any:
        """The likeliest model that any chain visited, at any temperature; or that of a subset."""
        best = self._archive.run.checkpoint["best"]
        best = best.reshape(-1, best.shape[-1])
        if self._ensemble is not self._cold or not self.steps:
            self._ensemble.require_samples()
            return self.model(int(self.log_likelihood.values.argmax()))
        return self.prior._model(best[best[:, 0].argmax(), 1:])

    def where(self, condition: xr.DataArray | np.ndarray) -> Self:
        """The posterior given a condition: a boolean array along ``sample``."""
        numbers = self._ensemble.numbers
        if isinstance(condition, xr.DataArray) and "sample" in condition.indexes:
            condition = condition.squeeze(
                [d for d, n in condition.sizes.items() if n == 1 and d != "sample"]
            )
            if not np.array_equal(condition["sample"], numbers):
                if not np.isin(numbers, condition["sample"]).all():
                    raise InputError("The condition was made from fewer samples than these.")
                condition = condition.sel(sample=numbers)
            own = self._ensemble.label(numbers, "", "")
            if any(
                not np.array_equal(condition[c], own[c])
                for c in own.coords
                if c in condition.coords
            ):
                raise InputError("The condition was made from another posterior's samples.")
        keep = np.asarray(condition)
        if keep.dtype != bool or keep.shape != numbers.shape:
            raise InputError(
                f"A condition must be True or False for each of the {len(self):,} samples; got "
                f"{keep.dtype} of the shape {keep.shape}. Reduce other axes with .all or .any."
            )
        return self._with(self._ensemble.narrowed(keep))

    @property
    def probability(self) -> float:
        """The probability of all the conditions that selected this ensemble."""
        whole = replace(self._ensemble, chosen=None)
        whole.require_samples()
        if whole.importance is None:
            return len(self) / len(whole.numbers)
        return float(whole.weights[self._ensemble.numbers].sum())

    def at_rung(self, rung: int) -> Self:
        """The samples of one rung of the ladders, as they are. Rung 0 is the coldest."""
        rung = check.whole("rung", rung, 0, self._archive.beta.shape[1] - 1)
        return self._with(Ensemble(self._archive, self._unselected().first, range(rung, rung + 1)))

    def reweighted(
        self, temperature: float = 1.0, rungs: int | Sequence[int] | None = None
    ) -> Self:
        """The posterior at a temperature, from the weighted samples of ``rungs`` (all by default).

        Statistics of its quantities need the weights: ``post.rms.weighted(post.weights).mean()``.
        """
        beta, count = (
            1 / check.number("temperature", temperature, positive=True),
            self._archive.beta.shape[1],
        )
        listed = range(count) if rungs is None else np.atleast_1d(rungs).tolist()
        check.whole("The count of rungs", len(listed), 1)
        listed = [check.whole("rungs", rung, 0, count - 1) for rung in listed]
        result = self._with(reweight(self._unselected(), beta, listed))
        if result.effective_weights < _THIN_WEIGHTS:
            warnings.warn(
                f"The weights for T = {temperature:g} amount to {result.effective_weights:.0f} "
                "samples, too few to trust. Use rungs nearer to it.",
                CsemtkWarning,
                stacklevel=2,
            )
        return result

    def _unselected(self) -> Ensemble:
        if self._ensemble is not self._cold:
            raise InputError("Call this on the whole posterior, before where or reweighted.")
        return self._cold

    @property
    def effective_weights(self) -> float:
        """How many equal weights these amount to (Kish). It leaves autocorrelation aside."""
        return float(1 / np.sum(self._ensemble.weights**2)) if len(self) else 0.0

    def evidence(self) -> Evidence:
        """The log-evidence and its error. The run's ladder must reach the prior."""
        return stepping_stones(self._unselected())

    def diagnostics(self, r_hat: float | None = None, ess: float | None = None) -> Diagnostics:
        """Convergence of the whole run, by the largest R-hat and the least effective size allowed.

        By default they are the run's targets, or else 1.01 and 400.
        """
        usual = self._archive.run.commit.notes["targets"] or {"r_hat": R_HAT, "ess": EFFECTIVE_SIZE}
        r_hat, ess = (
            usual["r_hat"] if r_hat is None else r_hat,
            usual["ess"] if ess is None else ess,
        )
        key = check.number("r_hat", r_hat, positive=True), check.number("ess", ess, positive=True)
        if key not in self._diagnoses:
            whole = self._with(self._cold)
            cautions = whole._piled_on_bounds() + scale_cautions(self._cold) if len(whole) else []
            self._diagnoses[key] = diagnose(self._cold, whole._all_monitored(), cautions, *key)
        return self._diagnoses[key]

    def to_arviz(self) -> xr.DataTree:
        """The quantities of `diagnostics` for ArviZ, with a ladder as a chain."""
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
        return monitored

    @abstractmethod
    def _monitored(self) -> dict[str, np.ndarray]:
        """Quantities that every model has, whatever its dimension."""

    @abstractmethod
    def _piled_on_bounds(self) -> list[str]: ...

    @abstractmethod
    def _findings(self) -> list[str]:
        """Lines for the summary."""

    def _spread(self, values: xr.DataArray, style: str = ".3g") -> str:
        low, median, high = np.quantile(
            values.values, [0.05, 0.5, 0.95], weights=self._ensemble.weights, method="inverted_cdf"
        )
        return f"{median:{style}} (90 %: {low:{style}} to {high:{style}})"

    def summary(self) -> str:
        """The run, its main results and the verdict on its convergence, as text."""
        archive, diagnostics = self._archive, self.diagnostics()
        ladders, rungs = archive.beta.shape
        kinds = (record["kind"] for record in archive.run.description["surveys"])
        surveys = (f"{kind}, {rows:,} rows" for kind, rows in zip(kinds, archive.rows, strict=True))
        lines = [
            f"Store       {archive.name}",
            f"Data        {'; '.join(surveys)}",
            f"Prior       {self.prior!r}",
            f"Run         {ladders} ladders x {rungs} temperatures, {self._steps_done()}, "
            f"burn-in {self._cold.first * archive.thin:,}, seed {archive.settings['seed']}",
            f"Samples     {self._samples_held()}",
        ]
        if len(self):
            lines += [f"RMS misfit  {self._spread(self.rms, '.2f')}"] if any(archive.rows) else []
            for index in range(len(archive.rows)):
                if {f"squares_{index}", f"log10_noise_scale_{index}"} & {*archive.run.variables}:
                    scales = self.noise_scale(index).T
                    lines += [f"Noise scale {s.group.item()}: {self._spread(s)}" for s in scales]
            lines += self._findings()
        notes = (textwrap.fill(text, 100) for text in [*diagnostics.cautions, diagnostics.verdict])
        return "\n".join([*lines, "", *notes])

    def _steps_done(self) -> str:
        notes = self._archive.run.commit.notes
        unfinished = self.steps < notes["steps"] and not notes.get("converged")
        return f"{self.steps:,}" + f" of {notes['steps']:,}" * unfinished + " steps"

    def _samples_held(self) -> str:
        text = f"{len(self):,}"
        if self._ensemble.importance is not None:
            text += f", weighted like {self.effective_weights:,.0f}"
        elif self._ensemble.rungs != self._cold.rungs:
            text += f" of rung {self._ensemble.rungs[0]}"
        if (
            self._ensemble.chosen is not None
            and self._cold.shape[0]
            and self.probability < 1 - 1e-9
        ):
            text += f", a subset of probability {self.probability:.3g}"
        return text

    def __repr__(self) -> str:
        state = "converged" if self.diagnostics().converged else "NOT CONVERGED: see .diagnostics()"
        return (
            f"<{type(self).__name__} {self._archive.name}: {self._steps_done()}; "
            f"samples: {self._samples_held()}; {state}>"
        )

    @cached_property
    def plot(self) -> Any:
        """HoloViews plots, as in ``post.plot.resistivity()``."""
        # Loaded by name and on demand: the views stand above the posterior, and are slow to load.
        return import_module(f"csemtk.views.{self._VIEWS}").Plots(self)

    def report(self, path: Any, *, truth: Any = None) -> None:
        """Write the summary, the plots and the diagnostics to one new, self-contained HTML file."""
        import_module("csemtk.views.report").write_report(self, path, truth)
