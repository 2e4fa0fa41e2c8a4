"""A CSEM line in the common-midpoint approximation (Ray 2014, section 4.2.3)."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import Line
from csemtk.earth.cells import CellPrior, Cells, GridPrior
from csemtk.earth.model import LayeredModel, Sea
from csemtk.earth.section import CutPrior, SectionPrior
from csemtk.errors import InputError
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration.centring import bind_calibration
from csemtk.surveys.csem.base import predict_rows
from csemtk.surveys.csem.sounding import seabed_of
from csemtk.surveys.line.assembly import cell_prediction, line_fit
from csemtk.surveys.line.base import LineSurvey
from csemtk.surveys.line.calibrated import CalibratedLine
from csemtk.surveys.line.gathers import Gathers, bin_midpoints, midpoints_of
from csemtk.surveys.line.likelihood import refresh
from csemtk.surveys.noise.binding import bind_noise
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Midpoints, Probe, Survey


class CSEMLine(LineSurvey):
    """CSEM data along a line. Each datum sees the layered column under its midpoint.

    `predict` and `simulate` take a `VoronoiModel`, a `LayeredModel` for the whole line, or any
    function from a distance to the `LayeredModel` there.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read` or `geometry`.
    sea : Sea, optional
        By default the one that the data state. Its depth holds unless ``bathymetry`` or the data
        give others, and may then be left out. ``Sea(0)`` is land.
    bathymetry : optional
        The water depth in m below sea level: a profile from `read_model`, a pair (distances,
        depths), or one depth. By default the depths that the data state, or else that of ``sea``.
        Only if the receivers stay in place, differ in depth and reach down to the sea's depth
        does the seafloor pass through them, with a warning.
    bin_width : float
        Midpoints within a bin of this width share a column, m.
    noise : Noise, optional
        By default Gaussian, with the stated errors, and exact instruments.
    """

    _NEEDS = SectionPrior
    _LAID_OUT = ("_gathers",)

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
        self._midpoints_of_the_run: np.ndarray | None = None
        if not self._awaits_its_line:
            self._gathers  # noqa: B018 (it checks the instruments' depths and its own size)

    @cached_property
    def _gathers(self) -> Gathers:
        """Its rows, in bins of common midpoint."""
        distance = bin_midpoints(self.midpoint.values, self.bin_width, self._midpoints_of_the_run)[
            0
        ]
        return self._gathers_at(distance)

    def _gathers_at(self, distance: np.ndarray) -> Gathers:
        return Gathers(self.data, self.sea, self._line, self.bathymetry, self.bin_width, distance)

    def _place(self) -> None:
        self._gathers = self._gathers_at(self._gathers.distance)

    def _make_basis(self) -> tuple[Survey, Any]:
        self._gathers  # noqa: B018 (the basis takes its columns from the rows as measured)
        return super()._make_basis()

    def _on_line(self, line: Line, lines: Sequence[LineSurvey]) -> Self:
        placed = super()._on_line(line, lines)
        if len(lines) > 1:
            width = self.bin_width
            alike = [
                each for each in lines if isinstance(each, CSEMLine) and each.bin_width == width
            ]
            midpoints = [midpoints_of(each.data, line) for each in alike]
            placed._midpoints_of_the_run = np.concatenate(midpoints)  # noqa: SLF001
        return placed

    def _warn_of_setup(self, prior: SectionPrior) -> None:
        super()._warn_of_setup(prior)
        self._warn_of_places()
        if self._instruments is not None:
            self._warn_of_data(prior, self._gathers)

    def _midpoints(self) -> Midpoints:
        return Midpoints(self._gathers.distance, self._gathers.column)

    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        result = np.empty((2, self.data.sizes["datum"]))
        gathers = self._gathers
        for gather, at, floor in zip(gathers.each, gathers.distance, gathers.seafloor, strict=True):
            column = model(float(at)) if callable(model) else model
            kinds = "a ct.VoronoiModel, a ct.LayeredModel, or a function of distance that gives one"
            check.instance("model", column, LayeredModel, kinds)
            fields = gather.sounding.exact_fields(seabed_of(column, floor), gather.fields)
            result[:, gather.rows] = predict_rows(gather.readings, fields)
        return result[0], result[1]

    def _check_prior(self, prior: SectionPrior) -> None:
        if isinstance(prior, GridPrior) and not isinstance(prior, CellPrior):
            raise InputError(f"ct.{type(prior).__name__} needs a ct.CSEM2D survey.")
        super()._check_prior(prior)

    def _join(self, problem: Problem, prior: SectionPrior, earth: Any, index: int) -> Probe:
        basis, response = self._basis
        assert isinstance(basis, CSEMLine)
        gathers = basis._gathers
        if isinstance(earth, Cells):
            prediction, cost = cell_prediction(gathers, prior, earth)
            return self._cell_fit(prediction, problem, index).join(problem, cost)
        assert isinstance(prior, CutPrior)
        order = np.concatenate([gather.rows for gather in gathers.each])

        def series() -> tuple[np.ndarray, np.ndarray]:
            number, position = self._series()
            return number[order], position[order]

        if self._instruments is None:
            noise = bind_noise(self.noise, self.data.isel(datum=order), series, problem, index)
            fit = line_fit(problem, gathers, prior, noise)
            problem.likelihoods.append(fit)
            problem.screens.append(fit.line)
        else:
            noise = bind_noise(self.noise, self.data, self._series, problem, index)
            response = response._replace(place=np.argsort(order)[response.place])
            calibration = bind_calibration(self._instruments, response, noise, problem, index)[0]
            # The columns still sum the misfits of the basis, but nothing reads them.
            unread = bind_noise(Noise(), basis.data.isel(datum=order), series, Problem(), index)
            fit = line_fit(problem, gathers, prior, unread, tied=True)
            problem.likelihoods.append(CalibratedLine(fit, calibration))
        line = fit.line

        def probe(state: np.ndarray) -> np.ndarray:
            fresh = state.copy()
            fresh[line.memory_at :] = math.nan
            refresh(line._replace(prediction_at=0), fresh, -math.inf)
            return line.prediction[np.argsort(order)]

        return probe

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"bin_width": self.bin_width}

    def __repr__(self) -> str:
        distance = bin_midpoints(self.midpoint.values, self.bin_width, self._midpoints_of_the_run)[
            0
        ]
        return (
            f"CSEMLine({self.data.sizes['datum']:,} data in {len(distance)} columns from "
            f"{distance[0]:.0f} to {distance[-1]:.0f} m, under {self.bathymetry} of water, "
            f"noise={self.noise!r})"
        )
