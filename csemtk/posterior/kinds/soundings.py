"""The posteriors of many receivers, each inverted on its own."""

import copy
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk import _html
from csemtk.data.inspection.fields import fields_of
from csemtk.data.inspection.neighbours import odd_receivers
from csemtk.data.line import line_of, real_positions
from csemtk.data.preparation.selection import receiver_names
from csemtk.errors import InputError, StoreError
from csemtk.posterior.axes import asked_distances, distance_axis, quantile_levels
from csemtk.posterior.diagnostics.cautions import NOT_CONVERGED, ODD, POOR_FIT, Standing
from csemtk.posterior.opening import open_posterior, reopened
from csemtk.posterior.places import Track, midpoint_of, receivers_of, tow_of
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.resistivity.marginals import Marginals, OfColumns, Weighed
from csemtk.posterior.scenarios.conditions import evaluate, is_derived
from csemtk.store.format import read_soundings
from csemtk.store.location import Location

if TYPE_CHECKING:
    from csemtk.views.kinds.soundings import Plots


class Soundings(Mapping[str, ResistivityPosterior], Marginals):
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

    def __init__(self, location: Location, burn_in: int | None = None) -> None:
        self._location, self._name, self._burn_in = location, location.name, burn_in
        self._load({})

    def _load(self, known: Mapping[str, ResistivityPosterior]) -> None:
        location, burn_in = self._location, self._burn_in
        self._posteriors: dict[str, ResistivityPosterior] = {}
        self.failures: dict[str, str] = {}
        for name, entry in (read_soundings(location) or {}).items():
            store = location.child(entry["folder"])
            if entry["failure"] or store.is_empty():
                self.failures[name] = entry["failure"] or "Its run has not started."
                continue
            try:
                post = reopened(known[name]) if name in known else open_posterior(store, burn_in)
                self._posteriors[name] = cast(ResistivityPosterior, post)
            except StoreError as error:
                self.failures[name] = str(error)

    def _reopened(self) -> "Soundings":
        """As of the last commits; the same object if there is no new one."""
        latest = self._holding({}, {})
        latest._load(self._posteriors)
        same = latest.failures == self.failures and list(latest) == list(self)
        return self if same and all(latest[name] is self[name] for name in self) else latest

    def _holding(
        self, posteriors: dict[str, ResistivityPosterior], failures: dict[str, str]
    ) -> "Soundings":
        other = copy.copy(self)
        for name, member in vars(Soundings).items():
            if isinstance(member, cached_property):
                vars(other).pop(name, None)
        other._posteriors, other.failures = posteriors, failures
        return other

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
        posteriors, failures = dict(self._posteriors), dict(self.failures)
        for name in self._sites.receiver.values.tolist():
            memory: dict[str, Any] = {}
            if len(case := self[name]._where(condition, memory)):
                posteriors[name] = self[name]._given(condition, memory)
            else:
                del posteriors[name]
                failures[name] = f"Nothing can be said given this condition. {case._caveat}"
        if not any(map(len, posteriors.values())):
            raise InputError(f"At every sounding: {failures[name]}")
        other = self._holding(posteriors, failures)
        vars(other).update(_tables=self._tables, _track=self._track, _odd=self._odd)
        return other

    def __getitem__(self, name: str) -> ResistivityPosterior:
        if name in self.failures:
            raise KeyError(f"The receiver {name!r} has no posterior: {self.failures[name]}")
        return self._posteriors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._posteriors)

    def __len__(self) -> int:
        return len(self._posteriors)

    @cached_property
    def _tables(self) -> dict[str, xr.Dataset]:
        if not len(self):
            raise InputError(f"No receiver in {self._name} has a posterior; see .failures.")
        return {name: post._archive.run.survey_data(0) for name, post in self.items()}

    @cached_property
    def _track(self) -> Track:
        tables = list(self._tables.values())
        tracks = [Track.through(table, line) for line in [line_of(tables)] for table in tables]
        return tracks[0]._replace(across=float(np.mean([each.across for each in tracks])))

    @cached_property
    def _receivers(self) -> pd.DataFrame:
        tables = pd.concat([receivers_of(t, self._track.line) for t in self._tables.values()])
        return tables[~tables.index.duplicated()]

    @cached_property
    def _sites(self) -> xr.Dataset:
        """Along ``distance``: the soundings that have samples."""
        tables = {name: t for name, t in self._tables.items() if len(self.get(name, ()))}
        if not tables:
            raise InputError(f"{self._name} has no sample after burn-in yet. Wait for the run.")
        places = np.array([midpoint_of(table) for table in tables.values()])
        receivers = np.array([real_positions(t)[1].mean(axis=0)[:2] for t in tables.values()])
        easting, northing = self._track.frame.to_map(*places.T)
        lengths = {"x": places[:, 0], "y": places[:, 1], "easting": easting, "northing": northing}
        lengths |= {"receiver_x": receivers[:, 0], "receiver_y": receivers[:, 1]}
        lengths["seafloor"] = np.array([self[name]._archive.seafloor for name in tables])
        coordinates: dict[str, Any] = {
            "distance": distance_axis(self._track.line.distance(places)),
            "receiver": ("distance", np.array(list(tables))),
            "tow": ("distance", [tow_of(table) for table in tables.values()]),
        }
        coordinates |= {name: ("distance", v, {"units": "m"}) for name, v in lengths.items()}
        return xr.Dataset(coords=coordinates).sortby("distance")

    @cached_property
    def _odd(self) -> dict[str, str]:
        """By sounding: how its receiver disagrees with its neighbours."""
        tables = self._tables if len(self) else {}
        odd = odd_receivers(pd.concat(map(fields_of, tables.values()))) if tables else {}
        own = {name: str(receiver_names(table)[0]) for name, table in tables.items()}
        return {name: odd[receiver] for name, receiver in own.items() if receiver in odd}

    @cached_property
    def _standings(self) -> dict[str, Standing]:
        standings = {name: post._standing for name, post in self.items()}
        for name in self._odd.keys() & standings.keys():
            marks, notes, rms = standings[name]
            standings[name] = Standing((ODD, *marks), (self._odd[name], *notes), rms)
        return standings

    @cached_property
    def _standing(self) -> Standing:
        marks = pd.Series([mark for each in self._standings.values() for mark in each.marks])
        counts = [f"{mark}: {n} of {len(self)}" for mark, n in marks.value_counts().items()]
        counts += [f"no result: {len(self.failures)}"] if self.failures else []
        notes = [f"{name}: no result. {why}" for name, why in self.failures.items()]
        notes += [f"{name}: {text}" for name, own in self._standings.items() for text in own.notes]
        return Standing(tuple(counts), tuple(notes))

    @property
    def _supposition(self) -> str:
        return next(filter(None, (post._supposition for post in self.values())), "")

    def _chosen(self, distances: np.ndarray) -> xr.Dataset:
        own = self._sites.distance.values
        if np.array_equal(distances, own):  # receivers spread over an area may share a distance
            return self._sites
        return self._sites.isel(distance=np.abs(distances[:, None] - own).argmin(axis=1))

    def _distances(self, distance: ArrayLike | None) -> np.ndarray:
        own = self._sites.distance.values
        if distance is None:
            return own
        return self._chosen(asked_distances(distance, own.min(), own.max())).distance.values

    def _along(self, array: xr.DataArray, distances: np.ndarray, asked: Any) -> xr.DataArray:
        array = array.assign_coords(self._chosen(distances).coords)
        return array if asked is None or np.ndim(asked) else array.isel(distance=0)

    def _depth_edges(self, bins: int) -> np.ndarray:
        ends = [self[name]._depth_edges(1) for name in self._sites.receiver.values]
        return np.linspace(np.min(ends), np.max(ends), bins + 1)

    def _value_range(self) -> tuple[float, float]:
        ends = [self[name]._value_range() for name in self._sites.receiver.values]
        return np.min(ends), np.max(ends)

    def _add_up(self, distances: np.ndarray, direction: str, function: Weighed) -> np.ndarray:
        parts = [
            self[name]._add_up(distances[:1], direction, partial(_at, function, i))
            for i, name in enumerate(self._chosen(distances).receiver.values)
        ]
        return np.concatenate(parts)

    def _quantiles(
        self,
        distances: np.ndarray,
        direction: str,
        levels: np.ndarray,
        values: OfColumns,
        histogram: Weighed,
        edges: np.ndarray,
    ) -> np.ndarray:
        parts = []
        for i, name in enumerate(self._chosen(distances).receiver.values):
            own = partial(_at, values, i), partial(_at, histogram, i)
            parts.append(self[name]._quantiles(distances[:1], direction, levels, *own, edges))
        return np.concatenate(parts, axis=1)

    def _taus(
        self, distances: np.ndarray, direction: str, window: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        names = enumerate(self._chosen(distances).receiver.values)
        return np.hstack(
            [self[name]._taus(distances[:1], direction, window[[i]], levels) for i, name in names]
        )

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
        level, sites, rows = quantile_levels(quantile)[0], self._sites, []
        for name in sites.receiver.values:
            post, (marks, _, rms) = self[name], self._standings[name]
            values = evaluate(quantity, post) if isinstance(quantity, str) else quantity(post)
            if np.shape(values) != (len(post),):
                raise InputError(f"A map needs one value for each sample; got {np.shape(values)}.")
            if np.asarray(values).dtype == bool:
                case = post._where(values)
                value, error = case._estimate
                if case._beyond_the_prior(case._claims[-1]):
                    marks = ("outside the prior", *marks)
            else:
                value, error = np.quantile(values, level), np.nan
            rows.append((value, error, rms, "; ".join(marks)))
        label, units = xr.DataArray(values).name, xr.DataArray(values).attrs.get("units", "")
        results, errors, misfits, cautions = map(np.array, zip(*rows, strict=True))
        extra = {"rms": ("distance", misfits), "caution": ("distance", cautions)}
        if np.asarray(values).dtype == bool:
            label, units, extra["error"] = "probability", "1", ("distance", errors)
        elif is_derived(values):
            label, units = "value", ""
        array = xr.DataArray(results, sites.coords, "distance", label, {"units": units})
        return array.assign_coords(extra).swap_dims(distance="receiver")

    def explore(self, *, overlays: Mapping[str, Any] | None = None) -> Any:
        """Return the dashboard, for a notebook. ``csemtk explore`` serves it.

        Parameters
        ----------
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.

        Returns
        -------
        panel.Column
        """
        return import_module("csemtk.views.dashboard.app").explore(self, overlays)

    def report(
        self,
        path: Any,
        *,
        truth: Any = None,
        tau: tuple[Any, Any] | None = None,
        scenarios: Mapping[str, Any] | None = None,
    ) -> None:
        """Write one self-contained page: the files, their preparation, the maps and the fit.

        Parameters
        ----------
        path : path
            A new HTML file. It loads nothing from the network.
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        tau : (top, bottom), optional
            The window of tau, in m below sea level. By default the prior's whole depth.
        scenarios : dict, optional
            From names to conditions as text. By default those kept in the dashboard.

        Returns
        -------
        None
        """
        import_module("csemtk.views.reports.report").write_report(self, path, truth, tau, scenarios)

    @cached_property
    def plot(self) -> "Plots":
        """HoloViews plots, as in ``soundings.plot.section()``."""
        return import_module("csemtk.views.kinds.soundings").Plots(self)

    def _verdicts(self) -> dict[str, str]:
        verdicts = {}
        for name, post in self.items():
            (marks, notes, rms), verdict = self._standings[name], post.diagnostics().verdict
            fit = f"{'POOR FIT: ' if POOR_FIT in marks else ''}RMS {rms:.2f}."
            others = (f"Caution: {text}" for text in notes if text != verdict)
            verdicts[name] = " ".join([verdict, *([fit] if len(post) else []), *others])
        return verdicts | {name: f"FAILED: {why}" for name, why in self.failures.items()}

    def _repr_html_(self) -> str:
        return _html.card(f"Soundings {self._name}", self._verdicts())

    def summary(self) -> str:
        """Return the verdict, the misfit and the cautions of each sounding, a line for each.

        Returns
        -------
        str
        """
        return "\n".join(f"{name}: {text}" for name, text in self._verdicts().items())

    def __repr__(self) -> str:
        marks = [mark for each in self._standings.values() for mark in each.marks]
        counts = {mark.upper(): marks.count(mark) for mark in (NOT_CONVERGED, POOR_FIT, ODD)}
        counts["FAILED"] = len(self.failures)
        trouble = "".join(f", {count} {what}" for what, count in counts.items() if count)
        return f"<Soundings {self._name}: {len(self)} posteriors{trouble}>"


def _at(function: Callable[..., np.ndarray], place: int, columns: Any, _: int, *rest: Any) -> Any:
    """A function of a line's columns, for the one sounding at a place in it."""
    return function(columns, place, *rest)
