"""Plots of the posterior of a section."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np

from csemtk import _checks as check
from csemtk.posterior.contract import internals
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.resistivity.narrowing import narrowing_of
from csemtk.views.drawing import overlays as over
from csemtk.views.drawing import style
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.drawing.style import DISTANCE, RESISTIVITY, frame, raster
from csemtk.views.kinds import layered
from csemtk.views.kinds.along_line import WIDTH, LinePlots, limits, misfit_panel, model_values
from csemtk.views.kinds.fit import fit_panels

# Columns in the picture of one model: nearly one for each pixel, so that its edges look sharp.
_COLUMNS = 600
# Rows in it, for the same reason.
_ROWS = 300


class SectionPlots(LinePlots, layered.ColumnPlots):  # type: ignore[misc]
    _posterior: SectionPosterior

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        return {
            "Section": self.section("median", truth),
            "Uncertainty": self.section("width", truth),
        }

    @cautioned
    def model(self, sample: int = -1, *, direction: str = "vertical") -> hv.Overlay:
        """The section of one sample, with its nodes if it has any.

        Parameters
        ----------
        sample : int
            The position along ``sample``. A negative one counts from the end.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.

        Returns
        -------
        holoviews.Overlay
        """
        model = self._posterior.model(sample)
        marks, title = self._model_marks(model)
        return self._one_model(model, direction, title, [], marks)

    def _one_model(
        self, model: Any, direction: str, title: str, others: list, marks: Sequence[Any] = ()
    ) -> hv.Overlay:
        domain = internals(self._posterior).domain
        places = domain.spread(_COLUMNS)
        depth = domain.depths(bins=_ROWS)
        values = model_values(model, places.distance, depth, places.seafloor, direction)
        colours = {"cmap": "viridis", "clim": style.span(values, RESISTIVITY)}
        return style.with_layers(self._panel(values, RESISTIVITY, title, others, **colours), marks)

    @cautioned
    def narrowing(
        self,
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
    ) -> hv.Overlay:
        """Draw where the data have narrowed the prior (blue), left it (white) or widened it (red).

        Dots mark where the data have moved the resistivity, whatever its width: a third or more of
        the posterior lies beyond the prior's 90 % interval. Only white without dots is unresolved.

        Parameters
        ----------
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.

        Returns
        -------
        holoviews.Overlay
        """
        values, moved = narrowing_of(self._posterior, None, direction)
        axis = hv.Dimension("narrowing", label="Narrowing")
        title = "Where the data have narrowed the prior (blue) or widened it (red)"
        others = over.named(truth, overlays)
        panel = self._panel(values, axis, title, others, cmap="RdBu", clim=(-1, 1))
        moved = moved[::2, ::2]
        i, j = np.nonzero(moved.values)
        places = moved.distance.values[i] / 1000, moved.depth.values[j]
        dots = hv.Scatter(places, DISTANCE, style.DEPTH, label="Moved by the data")
        return style.with_layers(panel, [style.styled(dots, color="black", size=3)] * bool(len(i)))

    def _model_marks(self, model: Any) -> tuple[list[Any], str]:
        """What to draw over one model, and its title."""
        return [], "One model"

    @cautioned
    def misfit(self, *, survey: int = 0, by: str = "midpoint") -> hv.Overlay:
        """Draw the RMS of the residuals along the line, in stated errors.

        Parameters
        ----------
        survey : int
            Its position in the list of surveys, from 0.
        by : {"midpoint", "receiver"}
            By midpoint and offset, or one value for each receiver.

        Returns
        -------
        holoviews.Overlay
        """
        if check.choice("by", by, ("midpoint", "receiver")) == "receiver":
            self._posterior.misfit(survey=survey)  # it checks the survey
            by_receiver = internals(self._posterior).misfit_by_receiver(survey)
            places = (
                internals(self._posterior)
                .domain.receivers.distance.groupby(level=0)
                .mean()[by_receiver.index]
            )
            return misfit_panel(
                places.to_numpy(), by_receiver.to_numpy(), by_receiver.index, self._flags
            )
        rms = self._posterior.misfit(survey=survey)
        x, y = rms.distance.values / 1000, rms.offset.values / 1000
        axes = DISTANCE, hv.Dimension("offset", label="Offset", unit="km"), hv.Dimension("RMS")
        scale = 0, max(2.5, float(rms.quantile(0.98)))
        image = raster(x, y, rms.values.T, axes, cmap="viridis", clim=scale)
        return frame([image], "Misfit by midpoint and offset", WIDTH, 180, **limits(x, y))

    @cautioned
    def fit(self, models: int = 30, *, survey: int = 0, distance: float | None = None) -> hv.Layout:
        """The data of the gather nearest to a distance, with predictions and residuals.

        Parameters
        ----------
        models : int
            How many, spread through the ensemble.
        survey : int
            Its position in the list of surveys, from 0.
        distance : float, optional
            For a line only: the column, in m along it. By default the middle.

        Returns
        -------
        holoviews.Layout
        """
        predicted = self._posterior.predictions(models, survey=survey).values
        line = self._posterior.surveys[survey]
        rows = np.ones(predicted.shape[1], bool)
        at = ""
        if (midpoints := internals(self._posterior).midpoints(survey)) is not None:
            nearest = np.abs(
                midpoints.distance - self._place(distance).arguments["distance"]
            ).argmin()
            rows = midpoints.column == nearest
            at = f" at {midpoints.distance[nearest] / 1000:.3g} km"
        return fit_panels(line.data.isel(datum=rows), predicted[:, rows], at)
