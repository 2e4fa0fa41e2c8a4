"""The posterior of a section, under any prior that gives the column at a distance."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.data.geography import MapFrame
from csemtk.data.line import Line
from csemtk.earth.profile import Profile, as_profile
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError
from csemtk.posterior.axes import asked_distances, bin_edges, centres, distance_axis
from csemtk.posterior.diagnostics.reality_check import RealityCheck, reality_check
from csemtk.posterior.diagnostics.verdict import MARGIN, PILE
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import Offers
from csemtk.posterior.places import Track, receivers_of
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.scenarios.conditions import quantity
from csemtk.surveys.line.base import LineSurvey
from csemtk.surveys.line.survey import CSEMLine

_DISTANCES = 120
_PRIOR_DRAWS = 1000
_MONITORED_DISTANCES, _MONITORED_DEPTHS = 10, 5

SectionKind = TypeVar("SectionKind", bound=SectionPrior)


class SectionPosterior(ResistivityPosterior[SectionKind]):
    """The posterior of a section. ``distance`` defaults to 120 along the prior's range."""

    _VIEWS = "section"

    def _offers(self) -> Offers:
        return replace(super()._offers(), distance=self.prior.distance)

    def misfit(
        self, offsets: int | ArrayLike = 20, *, survey: int = 0, models: int = 30
    ) -> xr.DataArray:
        """The RMS of the residuals by column and offset, in stated errors, over some models.

        ``offsets`` is a count of equal bins, or their edges. A bin without data is NaN.

        Parameters
        ----------
        offsets : int or array
            A count of equal bins, or their edges in m.
        survey : int
            Its place in the list of surveys, from 0.
        models : int
            How many, spread through the ensemble.

        Returns
        -------
        xarray.DataArray
            Along ``distance`` and ``offset``.
        """
        line = self.surveys[check.whole("survey", survey, 0, len(self.surveys) - 1)]
        if (midpoints := line._midpoints()) is None:
            raise InputError(f"Survey {survey} is a {type(line).__name__}, without midpoints.")
        data, squares = line.data, self._squared_residuals(models, survey)

        def equal(count: int) -> np.ndarray:
            distinct = np.unique(data.offset.values.round(3))
            count, span = min(count, len(distinct)), max(np.ptp(distinct), 1.0)
            half = span / max(count - 1, 1) / 2
            return distinct[0] - half + 2 * half * np.arange(count + 1)

        edges, distance = bin_edges("offsets", offsets, equal), midpoints.distance
        bins = [np.arange(len(distance) + 1), edges]
        total, count = (
            np.histogram2d(midpoints.column, data.offset.values, bins, weights=weights)[0]
            for weights in (squares, None)
        )
        offset = "offset", centres(edges), {"units": "m"}
        return xr.DataArray(
            np.sqrt(total / np.where(count > 0, count, np.nan)),
            {"distance": distance_axis(distance), "offset": offset},
            name="rms",
            attrs={"units": "1"},
        )

    def _squared_residuals(self, models: int, survey: int) -> np.ndarray:
        if (key := (check.whole("models", models, 1), survey)) not in self._squares:
            predicted, data = self.predictions(models, survey=survey), self.surveys[survey].data
            self._squares[key] = (
                (((data.value - predicted) / data.error) ** 2).mean("sample").values
            )
        return self._squares[key]

    @cached_property
    def _squares(self) -> dict[tuple[int, int], np.ndarray]:
        return {}

    def _stretch(self, distance: tuple[float, float] | None) -> tuple[np.ndarray, float]:
        """Even places in a range along the line, and the length that each stands for."""
        start, stop = (
            self.prior.distance if distance is None else check.interval("distance", distance)
        )
        count = np.clip(
            round(2 * _DISTANCES * (stop - start) / np.ptp(self.prior.distance)), 8, 2000
        )
        return centres(np.linspace(start, stop, count + 1)), (stop - start) / count

    @quantity
    def integrated_tau(
        self,
        top: Any,
        bottom: Any,
        direction: str = "vertical",
        *,
        distance: tuple[float, float] | None = None,
    ) -> xr.DataArray:
        """Return tau integrated along the line, for each sample, in ohm-m^3.

        The data fix it better than they fix tau at one place, or the size of a body.

        Parameters
        ----------
        top, bottom
            Depths in m below sea level, or horizons, as for `tau`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : (float, float), optional
            From where to where along the line, m. By default the prior's whole range.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in ohm-m^3.
        """
        places, width = self._stretch(distance)
        tau = self._in_window((top, bottom), places, direction, Columns.integral)
        return self._ensemble.label(tau.sum(axis=1) * width, "integrated_tau", "ohm m^3")

    @quantity
    def area_above(
        self,
        resistivity: float,
        top: Any,
        bottom: Any,
        direction: str = "vertical",
        *,
        distance: tuple[float, float] | None = None,
    ) -> xr.DataArray:
        """Return the area of the section that is above a resistivity, for each sample, in m^2.

        It is the volume of a prospect in two dimensions: m^3 for each m along strike.

        Parameters
        ----------
        resistivity : float
            The threshold, ohm-m.
        top, bottom, direction, distance
            As for `integrated_tau`.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in m^2.
        """
        level = np.log10(check.number("resistivity", resistivity, positive=True))
        places, width = self._stretch(distance)
        thickness = self._in_window(
            (top, bottom), places, direction, Columns.thickness_above, level
        )
        return self._ensemble.label(thickness.sum(axis=1) * width, "area", "m^2")

    def narrowing(
        self,
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Return how far the data have narrowed the prior, along distance and depth.

        It is 1 less the ratio of the posterior's 90 % interval of log10 resistivity to the
        prior's. It compares widths only. At a resistor it may be 0 or less, since the data demand
        the resistor but cannot say which depth holds it. The plot marks such places.

        Parameters
        ----------
        depth : array, optional
            In m below sea level. By default even steps over the prior's range.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : array, optional
            In m along the line.

        Returns
        -------
        xarray.DataArray
            Along ``distance`` and ``depth``.
        """
        after, prior = (
            each.resistivity_width(depth=depth, direction=direction, distance=distance)
            for each in (self, self._some_prior_draws())
        )
        return (1 - after / prior).rename("narrowing").assign_attrs(units="1")

    def _some_prior_draws(self) -> Self:
        before = self._before_data()
        return before._with(before._ensemble.narrowed(np.arange(len(before)) < _PRIOR_DRAWS))

    def _moved(self, direction: str) -> xr.DataArray:
        """Where a third or more of the posterior lies above or below the prior's 90 % interval."""
        low, high = self._some_prior_draws().resistivity_quantiles([0.05, 0.95], None, direction)
        lower, upper = self.resistivity_quantiles([1 / 3, 2 / 3], None, direction)
        return lower.copy(data=(lower.values < low.values) | (upper.values > high.values))

    def reality_check(self, models: int = 3, *, survey: int = 0) -> RealityCheck:
        """Put some models of a `CSEMLine` run to 2.5-D physics, and say whether they still fit.

        Parameters
        ----------
        models : int
            How many, spread through the ensemble. Each takes as long as a `CSEM2D` prediction.
        survey : int
            Its place in the list of surveys.

        Returns
        -------
        RealityCheck
            ``held``, and for each model the ``midpoint_rms``, the ``true_rms`` and their ``gap``.
        """
        line = self.surveys[check.whole("survey", survey, 0, len(self.surveys) - 1)]
        check.instance(
            f"Survey {survey}", line, CSEMLine, "a CSEMLine, whose physics is approximate"
        )
        self._ensemble.require_samples()
        return reality_check(line, self._some_models(check.whole("models", models, 1)))

    @property
    def _lines(self) -> list[LineSurvey]:
        return [each for each in self._archive.surveys if isinstance(each, LineSurvey)]

    @cached_property
    def _track(self) -> Track:
        for survey in self._lines:
            return Track.through(survey.data, survey._line)
        nowhere = MapFrame(assumed="This run has no line of CSEM data: easting is distance.")
        return Track(nowhere, Line(np.array([0.0, 1.0]), 0.0), 0.0)

    @cached_property
    def _receivers(self) -> pd.DataFrame:
        tables = [receivers_of(survey.data, survey._line) for survey in self._lines]
        return pd.concat(tables) if tables else pd.DataFrame({"distance": [], "depth": []})

    @property
    def _bathymetry(self) -> Profile:
        return as_profile("The seafloor", self._archive.seafloor)

    def _distances(self, distance: ArrayLike | None, count: int = _DISTANCES) -> np.ndarray:
        if distance is None:
            left, right = self.prior.distance
            return centres(np.linspace(left, right, count + 1))
        return asked_distances(distance, *self.prior.distance)

    def _along(self, array: xr.DataArray, distances: np.ndarray, asked: Any) -> xr.DataArray:
        seafloor = "distance", self._bathymetry.at(distances), {"units": "m"}
        array = array.assign_coords(distance=distance_axis(distances), seafloor=seafloor)
        return array if asked is None or np.ndim(asked) else array.isel(distance=0)

    def _columns(self, block: Block, distances: np.ndarray, direction: int) -> Iterator[Columns]:
        samples, floors = (
            {name: block[name] for name in self._variables},
            self._bathymetry.at(distances),
        )
        for floor, each in zip(
            floors, self.prior._columns(samples, distances, direction), strict=True
        ):
            yield Columns(floor, *each)

    def _depth_edges(self, bins: int) -> np.ndarray:
        bathymetry, (left, right) = self._bathymetry, self.prior.distance
        top = bathymetry.at(np.clip(bathymetry.distance, left, right)).min()
        return np.linspace(top, self.prior.depth[1], bins + 1)

    def _prior_interfaces(self, edges: np.ndarray, distances: np.ndarray) -> np.ndarray:
        return self._before_data()._interface_mass(edges, distances)

    def _monitored_places(self, depths: int = _MONITORED_DEPTHS) -> tuple[np.ndarray, np.ndarray]:
        return self._distances(None, _MONITORED_DISTANCES), self._depths(None, depths)

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored = {}
        distances, depths = self._monitored_places()
        for top, bottom in pairwise(self._depth_edges(2)):
            for tau in self.tau(top, bottom, distance=distances).T:
                name = f"tau {top:.0f} to {bottom:.0f} m at {float(tau.distance):.0f} m"
                monitored[name] = tau.values
        return monitored | self._at_places(distances, depths)

    def _at_places(self, distances: np.ndarray, depths: np.ndarray) -> dict[str, np.ndarray]:
        monitored = {}
        for direction in self._directions():
            values = self.log10_resistivity(depths, direction, distance=distances).values
            kind = f"{direction} " if self.prior.anisotropic else ""
            for i, j in np.argwhere(depths >= self._bathymetry.at(distances)[:, None]):
                name = f"{kind}resistivity at {distances[i]:.0f} m, {depths[j]:.0f} m deep"
                monitored[name] = values[:, i, j]
        return monitored

    def _piled_on_bounds(self) -> list[str]:
        cautions = []
        (distances, depths), (low, high) = self._monitored_places(), self._value_range()
        for direction in self._directions():
            values = self.log10_resistivity(depths, direction, distance=distances).values
            for side, gap in {"lower": values - low, "upper": high - values}.items():
                piled = np.argwhere((gap < MARGIN * (high - low)).mean(axis=0) > PILE)
                for i, j in piled[:1]:
                    cautions.append(
                        f"The resistivity is piled on its {side} bound at {len(piled)} of the "
                        f"places checked, such as {distances[i]:.0f} m, {depths[j]:.0f} m deep. "
                        "Widen log10_resistivity unless that bound is certain."
                    )
        return cautions

    def _findings(self) -> list[str]:
        top, bottom = self._depth_edges(1)
        taus = self.tau(top, bottom, distance=self._monitored_places()[0]).T
        return [
            f"Tau from the seafloor to {bottom:.0f} m, ohm-m^2, by distance",
            *(f"  {float(each.distance):>6.0f} m  {self._spread(each, ',.0f')}" for each in taus),
        ]
