"""The posterior of a section, under any prior that gives the column at a distance."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError
from csemtk.posterior.axes import bin_edges, centres, distance_axis
from csemtk.posterior.diagnostics.reality_check import RealityCheck, reality_check
from csemtk.posterior.domains.line import DISTANCES, AlongLine
from csemtk.posterior.domains.place import Places
from csemtk.posterior.ensemble import Block
from csemtk.posterior.kinds.extended import ExtendedPosterior
from csemtk.posterior.offers import LINE_EXPORTS, Offers
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.resistivity.narrowing import narrowing_of
from csemtk.posterior.scenarios.conditions import quantity
from csemtk.surveys.line.survey import CSEMLine
from csemtk.surveys.section.survey import CSEM2D

SectionKind = TypeVar("SectionKind", bound=SectionPrior)


class SectionPosterior(ExtendedPosterior[SectionKind]):
    """The posterior of a section. ``distance`` defaults to 120 along the prior's range."""

    _VIEWS = "section.SectionPlots"

    def _offers(self) -> Offers:
        return replace(super()._offers(), distance=self.prior.distance, exports=LINE_EXPORTS)

    def _domain(self) -> AlongLine:
        return AlongLine(self._archive, self.prior.distance, self.prior.depth[1])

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
            Its position in the list of surveys, from 0.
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
        data = line.data
        squares = self._internals.squared_residuals(survey, models=models)

        def equal(count: int) -> np.ndarray:
            distinct = np.unique(data.offset.values.round(3))
            count = min(count, len(distinct))
            span = max(np.ptp(distinct), 1.0)
            half = span / max(count - 1, 1) / 2
            return distinct[0] - half + 2 * half * np.arange(count + 1)

        edges = bin_edges("offsets", offsets, equal)
        distance = midpoints.distance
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

    def _stretch(self, distance: tuple[float, float] | None) -> tuple[Places, float]:
        """Even places in a range along the line, and the length that each stands for."""
        start, stop = (
            self.prior.distance if distance is None else check.interval("distance", distance)
        )
        count = np.clip(
            round(2 * DISTANCES * (stop - start) / np.ptp(self.prior.distance)), 8, 2000
        )
        places = self._internals.domain.places(centres(np.linspace(start, stop, count + 1)))
        return places, (stop - start) / count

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
        tau = self._statistics.in_window((top, bottom), places, direction, Columns.integral)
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
        thickness = self._statistics.in_window(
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
        return narrowing_of(self, depth, direction, distance=distance).narrowing

    def reality_check(self, models: int = 3, *, survey: int = 0) -> RealityCheck:
        """Put some models of a `CSEMLine` run to 2.5-D physics, and say whether they still fit.

        Parameters
        ----------
        models : int
            How many, spread through the ensemble. Each takes as long as a `CSEM2D` prediction.
        survey : int
            Its position in the list of surveys.

        Returns
        -------
        RealityCheck
            ``held``, and for each model the ``midpoint_rms``, the ``true_rms`` and their ``gap``.
        """
        line = self.surveys[check.whole("survey", survey, 0, len(self.surveys) - 1)]
        if isinstance(line, CSEM2D):
            raise InputError(
                f"reality_check is for a CSEMLine, and survey {survey} has 2.5-D physics already. "
                "Its run checks itself against the fine mesh: see summary()."
            )
        check.instance(
            f"Survey {survey}", line, CSEMLine, "a CSEMLine, whose physics is approximate"
        )
        self._ensemble.require_samples()
        return reality_check(line, self._internals.some_models(check.whole("models", models, 1)))

    def _columns(self, block: Block, places: Places, direction: int) -> Iterator[Columns]:
        samples = {name: block[name] for name in self._variables}
        columns = self.prior._columns(samples, places.distance, direction)
        for seafloor, (interfaces, values) in zip(places.seafloor, columns, strict=True):
            yield Columns(seafloor, interfaces, values)
