"""The posteriors of many receivers, each inverted on its own."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from importlib import import_module
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk import _html
from csemtk.data.line import line_of, real_positions
from csemtk.errors import InputError, StoreError
from csemtk.posterior.axes import distance_axis, quantile_levels
from csemtk.posterior.conditions import evaluate
from csemtk.posterior.marginals import Marginals, OfColumns, Weighed
from csemtk.posterior.opening import open_posterior
from csemtk.posterior.resistivity import ResistivityPosterior
from csemtk.store.format import read_soundings
from csemtk.store.location import Location


class Soundings(Mapping[str, ResistivityPosterior], Marginals):
    """From the name of a receiver to its posterior.

    Its marginals are those of a section, with one column for each receiver, in the order of their
    distance along the line. ``distance=`` picks the nearest receivers.

    Attributes
    ----------
    failures
        From the name of each receiver that has no posterior to the reason.
    """

    def __init__(self, location: Location, burn_in: int | None = None) -> None:
        self._name = location.name
        self._posteriors: dict[str, ResistivityPosterior] = {}
        self.failures: dict[str, str] = {}
        for name, entry in (read_soundings(location) or {}).items():
            store = location.child(entry["folder"])
            if entry["failure"] or store.is_empty():
                self.failures[name] = entry["failure"] or "Its run has not started."
                continue
            try:
                self._posteriors[name] = cast(ResistivityPosterior, open_posterior(store, burn_in))
            except StoreError as error:
                self.failures[name] = str(error)

    def __getitem__(self, name: str) -> ResistivityPosterior:
        if name in self.failures:
            raise KeyError(f"The receiver {name!r} has no posterior: {self.failures[name]}")
        return self._posteriors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._posteriors)

    def __len__(self) -> int:
        return len(self._posteriors)

    @cached_property
    def _sites(self) -> xr.Dataset:
        """Along ``distance``."""
        if not len(self):
            raise InputError(f"No receiver in {self._name} has a posterior; see .failures.")
        tables = [post._archive.run.survey_data(0) for post in self.values()]
        places = np.array([real_positions(table)[1].mean(axis=0) for table in tables])
        floors = [post._archive.seafloor for post in self.values()]
        lengths = {"x": places[:, 0], "y": places[:, 1], "seafloor": floors}
        coordinates = {name: ("distance", v, {"units": "m"}) for name, v in lengths.items()}
        distance = distance_axis(line_of(tables).distance(places))
        names = "distance", np.array(list(self))
        return xr.Dataset(coords={"distance": distance, "receiver": names, **coordinates}).sortby(
            "distance"
        )

    def _chosen(self, distances: np.ndarray) -> xr.Dataset:
        own = self._sites.distance.values
        if np.array_equal(distances, own):  # receivers spread over an area may share a distance
            return self._sites
        return self._sites.isel(distance=np.abs(distances[:, None] - own).argmin(axis=1))

    def _distances(self, distance: ArrayLike | None) -> np.ndarray:
        sites = (
            self._sites if distance is None else self._chosen(check.vector("distance", distance))
        )
        return sites.distance.values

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

    def map(
        self, quantity: str | Callable[[ResistivityPosterior], Any], quantile: float = 0.5
    ) -> xr.DataArray:
        """One number for each ``receiver``, with its ``x`` and ``y``, for a plan view.

        ``quantity`` is a function of a posterior, or text as for ``where``. A condition gives its
        probability; any other quantity along ``sample`` gives its ``quantile``.
        """
        level, sites, results = quantile_levels(quantile)[0], self._sites, []
        for post in (self[name] for name in sites.receiver.values):
            post._ensemble.require_samples()
            values = evaluate(quantity, post) if isinstance(quantity, str) else quantity(post)
            if np.shape(values) != (len(post),):
                raise InputError(f"A map needs one value for each sample; got {np.shape(values)}.")
            values = xr.DataArray(values)
            results.append(values.mean() if values.dtype == bool else np.quantile(values, level))
        name, units = values.name, values.attrs.get("units", "")
        if values.dtype == bool:
            name, units = "probability", "1"
        array = xr.DataArray(np.array(results), sites.coords, "distance", name, {"units": units})
        return array.swap_dims(distance="receiver")

    @cached_property
    def plot(self) -> Any:
        """HoloViews plots, as in ``soundings.plot.section()``."""
        return import_module("csemtk.views.soundings").Plots(self)

    def _repr_html_(self) -> str:
        verdicts = {name: post.diagnostics().verdict for name, post in self.items()}
        failures = {name: f"FAILED: {why}" for name, why in self.failures.items()}
        return _html.card(f"Soundings {self._name}", verdicts | failures)

    def _unconverged(self) -> list[str]:
        return [name for name, post in self.items() if not post.diagnostics().converged]

    def summary(self) -> str:
        """One verdict for each receiver."""
        lines = [f"{name}: {post.diagnostics().verdict}" for name, post in self.items()]
        return "\n".join(lines + [f"{name}: FAILED: {why}" for name, why in self.failures.items()])

    def __repr__(self) -> str:
        counts = {"NOT CONVERGED": len(self._unconverged()), "FAILED": len(self.failures)}
        trouble = "".join(f", {count} {what}" for what, count in counts.items() if count)
        return f"<Soundings {self._name}: {len(self)} posteriors{trouble}>"


def _at(function: Callable[..., np.ndarray], place: int, columns: Any, _: int, *rest: Any) -> Any:
    """A function of a line's columns, for the one sounding at a place in it."""
    return function(columns, place, *rest)
