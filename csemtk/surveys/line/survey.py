"""A CSEM line in the common-midpoint approximation (Ray 2014, section 4.2.3)."""

import math
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import Line, as_profile, line_of, profile_of, real_positions, states
from csemtk.earth.model import LayeredModel, Sea
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError, warn
from csemtk.sampling.interface import Problem
from csemtk.surveys.csem import setup_warnings
from csemtk.surveys.csem.base import CSEMSurvey, mean_resistivity, predict_rows
from csemtk.surveys.csem.sounding import seabed_of
from csemtk.surveys.line.assembly import join_line
from csemtk.surveys.line.gathers import Gathers
from csemtk.surveys.line.likelihood import refresh
from csemtk.surveys.noise.binding import bind_noise
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Midpoints, Probe

_OFF_LINE = 1000.0  # m


class CSEMLine(CSEMSurvey[SectionPrior]):
    """CSEM data along a line. Each datum sees the layered column under its midpoint.

    `predict` and `simulate` take a `VoronoiModel`, a `LayeredModel` for the whole line, or any
    function from a distance to the `LayeredModel` there.

    Parameters
    ----------
    data, noise
        As for `CSEM`.
    sea
        Its resistivity; by default the mean that the data state. Its depth counts only where
        nothing else gives one.
    bathymetry
        The water depth: a profile from `read_model`, a pair (distances, depths), or one depth. By
        default the depths that the data state, or else those of the receivers; if these are all
        at one depth, that of ``sea``.
    bin_width
        Midpoints within a bin of this width share a column, m.
    """

    _NEEDS = SectionPrior

    def __init__(
        self,
        data: xr.Dataset,
        sea: Sea | None = None,
        *,
        bathymetry: Any = None,
        bin_width: float = 500.0,
        noise: Noise | None = None,
    ) -> None:
        super().__init__(data, noise)
        self.bin_width = check.number("bin_width", bin_width, positive=True)
        if sea is not None:
            check.instance("sea", sea, Sea, "a ct.Sea(depth=..., resistivity=...)")
        elif not states(self.data, "sea_resistivity"):
            raise InputError(
                "These data do not state the sea. Give it: ct.Sea(depth=..., resistivity=...)."
            )
        self._line = line_of([self.data])
        if bathymetry is None:
            self.bathymetry = profile_of(self.data, self._line, sea.seafloor if sea else None)
        else:
            self.bathymetry = as_profile("bathymetry", bathymetry)
        check.finite("The least water depth", min(self.bathymetry.depth), positive=True)
        self.sea = sea or Sea(max(self.bathymetry.depth), mean_resistivity(self.data))
        self._seafloor = self.bathymetry
        self._gathers = Gathers(self.data, self.sea, self._line, self.bathymetry, self.bin_width)

    @property
    def midpoint(self) -> xr.DataArray:
        """The distance along the line of each row's midpoint."""
        attributes = {"units": "m", "long_name": "midpoint"}
        return xr.DataArray(self._gathers.midpoint, dims="datum", name="midpoint", attrs=attributes)

    def _midpoints(self) -> Midpoints:
        return Midpoints(self._gathers.distance, self._gathers.column)

    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        result, gathers = np.empty((2, self.data.sizes["datum"])), self._gathers
        for gather, at, floor in zip(gathers.each, gathers.distance, gathers.seafloor, strict=True):
            column = model(float(at)) if callable(model) else model
            kinds = "a ct.VoronoiModel, a ct.LayeredModel, or a function of distance that gives one"
            check.instance("model", column, LayeredModel, kinds)
            fields = gather.sounding.exact_fields(seabed_of(column, floor), gather.fields)
            result[:, gather.rows] = predict_rows(gather.readings, fields)
        return result[0], result[1]

    def _check_prior(self, prior: SectionPrior) -> None:
        super()._check_prior(prior)
        distance, seafloor = self._gathers.distance, self._gathers.seafloor
        if not ((distance >= prior.distance[0]) & (distance <= prior.distance[1])).any():
            raise InputError(
                f"The prior's distance={prior.distance} holds no midpoint: they lie from "
                f"{distance[0]:g} to {distance[-1]:g} m along the line."
            )
        if prior.depth[1] <= seafloor.max():
            raise InputError(
                f"The prior's depth={prior.depth} ends above the seafloor, which reaches "
                f"{seafloor.max():g} m. Depths are measured from sea level."
            )

    def _warn_of_setup(self, prior: SectionPrior) -> None:
        setup_warnings.warn_of_another_sea(self.data, self.sea)
        setup_warnings.warn_of_tiny_errors(self.data)

    def _join(self, problem: Problem, prior: SectionPrior, earth: Any, index: int) -> Probe:
        _warn_if_spread(self.data, self._line)
        order = np.concatenate([gather.rows for gather in self._gathers.each])

        def series() -> tuple[np.ndarray, np.ndarray]:
            number, position = self._series()
            return number[order], position[order]

        noise = bind_noise(self.noise, self.data.isel(datum=order), series, problem, index)
        line = join_line(problem, self._gathers, prior, noise)

        def probe(state: np.ndarray) -> np.ndarray:
            fresh = state.copy()
            fresh[line.memory_at :] = math.nan
            refresh(line._replace(prediction_at=0), fresh, -math.inf)
            return line.prediction[np.argsort(order)]

        return probe

    def _arguments(self) -> dict[str, Any]:
        names = "sea", "bathymetry", "bin_width", "noise"
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        distance = self._gathers.distance
        return (
            f"CSEMLine({self.data.sizes['datum']:,} data in {len(distance)} columns from "
            f"{distance[0]:.0f} to {distance[-1]:.0f} m, under {self.bathymetry} of water, "
            f"noise={self.noise!r})"
        )


def _warn_if_spread(data: xr.Dataset, line: Line) -> None:
    sources, receivers = real_positions(data)
    aside = (sources + receivers)[:, :2] / 2 @ (line.direction[::-1] * [1, -1])
    if np.ptp(aside) > 2 * _OFF_LINE:
        warn(
            f"The midpoints spread over {np.ptp(aside):.0f} m across the line, and are all "
            "projected on it. If these are several lines, invert each on its own."
        )
