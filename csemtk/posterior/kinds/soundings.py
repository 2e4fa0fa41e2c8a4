"""The posteriors of many receivers, each inverted on its own."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk import _html
from csemtk.errors import InputError
from csemtk.posterior.axes import quantile_levels
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.cautions import NOT_CONVERGED, ODD, POOR_FIT
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.resistivity.marginals import Marginals
from csemtk.posterior.scenarios.conditions import is_derived
from csemtk.posterior.scenarios.evaluation import evaluate
from csemtk.posterior.shown import Shown
from csemtk.posterior.soundings.internals import SoundingsInternals
from csemtk.posterior.soundings.stores import Opened, open_soundings
from csemtk.store.location import Location

if TYPE_CHECKING:
    from csemtk.views.kinds.soundings import SoundingsPlots


class Soundings(Mapping[str, ResistivityPosterior], Marginals, Shown):
    """From the name of a receiver to its posterior.

    Its marginals are those of a section, with one column for each sounding, in the order of their
    distance along the line. A sounding stands at the mean midpoint of its data, which is what it
    senses: with one side of the tow, that is far from its receiver. ``distance=`` picks the nearest
    soundings.

    Attributes
    ----------
    failures
        From the name of each receiver that has no posterior to the reason.
    """

    def __init__(
        self,
        location: Location,
        burn_in: int | None = None,
        *,
        opened: Opened | None = None,
        whole: SoundingsInternals | None = None,
    ) -> None:
        self._location = location
        self._burn_in = burn_in
        self._whole = whole
        self._posteriors, self.failures = opened or open_soundings(location, burn_in, {})

    @cached_property
    def _internals(self) -> SoundingsInternals:
        return SoundingsInternals(self, self._location, self._burn_in, self._whole)

    def given(self, condition: str) -> "Soundings":
        """Return the soundings, each on the supposition that a condition holds there.

        Parameters
        ----------
        condition : str
            As text, with the posterior called ``post``.

        Returns
        -------
        Soundings
            One at which no sample meets the condition moves to ``failures``.
        """
        check.instance("condition", condition, str, "text, such as 'post.rms < 1.2'")
        posteriors = dict(self._posteriors)
        failures = dict(self.failures)
        for name in self._internals.sites.receiver.values.tolist():
            memory: dict[str, Any] = {}
            if len(case := internals(self[name]).where(condition, memory)):
                posteriors[name] = internals(self[name]).given(condition, memory)
            else:
                del posteriors[name]
                failures[name] = (
                    f"Nothing can be said given this condition. {internals(case).caveat}"
                )
        if not any(map(len, posteriors.values())):
            raise InputError(f"At every sounding: {failures[name]}")
        opened = Opened(posteriors, failures)
        return Soundings(self._location, self._burn_in, opened=opened, whole=self._internals)

    def __getitem__(self, name: str) -> ResistivityPosterior:
        if name in self.failures:
            raise KeyError(f"The receiver {name!r} has no posterior: {self.failures[name]}")
        return self._posteriors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._posteriors)

    def __len__(self) -> int:
        return len(self._posteriors)

    def map(
        self, quantity: str | Callable[[ResistivityPosterior], Any], quantile: float = 0.5
    ) -> xr.DataArray:
        """Return one number for each sounding, for a plan view.

        Parameters
        ----------
        quantity : str or callable
            Text as for ``where``, or a function of a posterior. A condition gives its probability;
            any other quantity along ``sample`` gives a quantile.
        quantile : float
            From 0 to 1.

        Returns
        -------
        xarray.DataArray
            Along ``receiver``. ``x``, ``y``, ``easting`` and ``northing`` are of the midpoints, in
            m. ``caution`` is empty for a sounding that can be trusted, and ``rms`` is its misfit.
            A probability has its Monte Carlo ``error``.
        """
        level = quantile_levels(quantile)[0]
        sites = self._internals.sites
        rows = []
        for name in sites.receiver.values:
            post = self[name]
            marks, _, rms = self._internals.cautions_by_sounding[name]
            values = evaluate(quantity, post) if isinstance(quantity, str) else quantity(post)
            if np.shape(values) != (len(post),):
                raise InputError(f"A map needs one value for each sample; got {np.shape(values)}.")
            if np.asarray(values).dtype == bool:
                case = internals(post).where(values)
                value, error = internals(case).estimate
                if internals(case).beyond_the_prior(internals(case).claims[-1]):
                    marks = ("outside the prior", *marks)
            else:
                value = np.quantile(values, level)
                error = np.nan
            rows.append((value, error, rms, "; ".join(marks)))
        label = xr.DataArray(values).name
        units = xr.DataArray(values).attrs.get("units", "")
        results, errors, misfits, cautions = map(np.array, zip(*rows, strict=True))
        extra = {"rms": ("distance", misfits), "caution": ("distance", cautions)}
        if np.asarray(values).dtype == bool:
            label = "probability"
            units = "1"
            extra["error"] = ("distance", errors)
        elif is_derived(values):
            label = "value"
            units = ""
        array = xr.DataArray(results, sites.coords, "distance", label, {"units": units})
        return array.assign_coords(extra).swap_dims(distance="receiver")

    @cached_property
    def plot(self) -> "SoundingsPlots":
        """HoloViews plots, as in ``soundings.plot.section()``."""
        return import_module("csemtk.views.kinds.soundings").SoundingsPlots(self)

    def _verdicts(self) -> dict[str, str]:
        verdicts = {}
        for name, post in self.items():
            marks, notes, rms = self._internals.cautions_by_sounding[name]
            verdict = post.diagnostics().verdict
            fit = f"{'POOR FIT: ' if POOR_FIT in marks else ''}RMS {rms:.2f}."
            others = (f"Caution: {text}" for text in notes if text != verdict)
            verdicts[name] = " ".join([verdict, *([fit] if len(post) else []), *others])
        return verdicts | {name: f"FAILED: {why}" for name, why in self.failures.items()}

    def _repr_html_(self) -> str:
        return _html.card(f"Soundings {self._internals.name}", self._verdicts())

    def summary(self) -> str:
        """Return the verdict, the misfit and the cautions of each sounding, a line for each.

        Returns
        -------
        str
        """
        return "\n".join(f"{name}: {text}" for name, text in self._verdicts().items())

    def __repr__(self) -> str:
        marks = [
            mark for each in self._internals.cautions_by_sounding.values() for mark in each.marks
        ]
        counts = {mark.upper(): marks.count(mark) for mark in (NOT_CONVERGED, POOR_FIT, ODD)}
        counts["FAILED"] = len(self.failures)
        trouble = "".join(f", {count} {what}" for what, count in counts.items() if count)
        return f"<Soundings {self._internals.name}: {len(self)} posteriors{trouble}>"


Result = Posterior | Soundings
"""What a store holds."""
