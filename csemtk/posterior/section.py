"""The posterior of a section, under any prior that gives the column at a distance."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.data.line import Profile, as_profile
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError
from csemtk.posterior.axes import bin_edges, centres, distance_axis
from csemtk.posterior.columns import Columns
from csemtk.posterior.diagnostics import MARGIN, PILE
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import Offers
from csemtk.posterior.resistivity import ResistivityPosterior

_DISTANCES = 120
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
        """
        line = self.surveys[check.whole("survey", survey, 0, len(self.surveys) - 1)]
        if (midpoints := line._midpoints()) is None:
            raise InputError(f"Survey {survey} is a {type(line).__name__}, without midpoints.")
        data, predicted = line.data, self.predictions(models, survey=survey)
        squares = (((data.value - predicted) / data.error) ** 2).mean("sample").values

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

    @property
    def _bathymetry(self) -> Profile:
        return as_profile("The seafloor", self._archive.seafloor)

    def _distances(self, distance: ArrayLike | None, count: int = _DISTANCES) -> np.ndarray:
        if distance is None:
            left, right = self.prior.distance
            return centres(np.linspace(left, right, count + 1))
        check.whole("The count of distances", np.size(distance), 1)
        return check.vector("distance", distance)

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

    def _monitored_places(self) -> tuple[np.ndarray, np.ndarray]:
        return self._distances(None, _MONITORED_DISTANCES), self._depths(None, _MONITORED_DEPTHS)

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored = {}
        distances, depths = self._monitored_places()
        for top, bottom in pairwise(self._depth_edges(2)):
            for tau in self.tau(top, bottom, distance=distances).T:
                name = f"tau {top:.0f} to {bottom:.0f} m at {float(tau.distance):.0f} m"
                monitored[name] = tau.values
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
