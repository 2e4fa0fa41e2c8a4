"""A CSEM line in the common-midpoint approximation (Ray 2014, section 4.2.3)."""

import math
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import Line, real_positions
from csemtk.earth.cells import Cells
from csemtk.earth.model import LayeredModel, Sea
from csemtk.earth.section import CutPrior, SectionPrior
from csemtk.errors import warn
from csemtk.sampling.interface import Problem
from csemtk.surveys.cell_fit import CellFit
from csemtk.surveys.csem.base import predict_rows
from csemtk.surveys.csem.sounding import seabed_of
from csemtk.surveys.line.assembly import cell_prediction, join_line
from csemtk.surveys.line.base import LineSurvey
from csemtk.surveys.line.gathers import Gathers
from csemtk.surveys.line.likelihood import refresh
from csemtk.surveys.noise.binding import bind_noise
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Midpoints, Probe

_OFF_LINE = 1000.0  # m


class CSEMLine(LineSurvey):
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
        super().__init__(data, sea, bathymetry, noise)
        self.bin_width = check.number("bin_width", bin_width, positive=True)
        self._gathers = Gathers(self.data, self.sea, self._line, self.bathymetry, self.bin_width)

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

    def _join(self, problem: Problem, prior: SectionPrior, earth: Any, index: int) -> Probe:
        _warn_if_spread(self.data, self._line)
        if isinstance(earth, Cells):
            prediction, cost = cell_prediction(self._gathers, prior, earth)
            noise = bind_noise(self.noise, self.data, self._series, problem, index)
            return CellFit(prediction, noise).join(problem, cost)
        assert isinstance(prior, CutPrior)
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
        return super()._arguments() | {"bin_width": self.bin_width}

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
