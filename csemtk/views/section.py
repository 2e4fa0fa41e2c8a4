"""Plots of the posterior of a section."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from csemtk import _checks as check
from csemtk.posterior import viewing
from csemtk.posterior.section import SectionPosterior
from csemtk.views import layered
from csemtk.views import overlays as over
from csemtk.views.along_line import HEIGHT, WIDTH, LinePlots, limits, model_values, section_panel
from csemtk.views.fit import fit_panels
from csemtk.views.style import DISTANCE, RESISTIVITY, frame, raster


class Plots(LinePlots, layered.Plots):  # type: ignore[misc]
    _posterior: SectionPosterior

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        window = viewing.depth_edges(self._posterior, 1)
        return {
            "Section": self.section("mean", truth),
            "Uncertainty": self.section("width", truth),
            "Resistivity times thickness": self.tau(window[0], window[1], truth),
        }

    def _place(self, distance: float | None) -> tuple[Any, tuple[float, float], str]:
        post = self._posterior
        at = check.number(
            "distance", np.mean(post.prior.distance) if distance is None else distance
        )
        return (
            at,
            (float(viewing.seafloor_at(post, at)), post.prior.depth[1]),
            f" at {at / 1000:g} km",
        )

    def model(self, sample: int = -1, *, direction: str = "vertical") -> hv.Overlay:
        """The section of one sample, with its nodes if it has any."""
        model = self._posterior.model(sample)
        marks, title = self._model_marks(model)
        return self._one_model(model, direction, title, [], marks)

    def _one_model(
        self, model: Any, direction: str, title: str, others: list, marks: Sequence[Any] = ()
    ) -> hv.Overlay:
        post = self._posterior
        x, depth = viewing.distances(post, 600), viewing.depths(post, 300)
        values = model_values(model, x, depth, viewing.seafloor_at(post, x), direction)
        colours = {"cmap": "viridis", "clim": viewing.value_range(post)}
        cells = section_panel(values, RESISTIVITY, "", others, **colours)
        return frame([*cells, *marks], title, WIDTH, HEIGHT, **limits(x / 1000, depth))

    def narrowing(self, truth: Any = None, *, direction: str = "vertical") -> hv.Overlay:
        """Draw where the data have narrowed the prior (blue), left it (white) or widened it (red).

        Parameters
        ----------
        truth : optional
            A model whose boundaries are drawn on top.
        direction : {"vertical", "horizontal"}
            Of the resistivity.
        """
        values = self._posterior.narrowing(direction=direction).clip(min=-1)
        axis = hv.Dimension("narrowing", label="Narrowing of the 90 % interval")
        title = "Where the data have narrowed the prior (blue) or widened it (red)"
        return section_panel(
            values, axis, title, over.named(truth, None), cmap="RdBu", clim=(-1, 1)
        )

    def _model_marks(self, model: Any) -> tuple[list[Any], str]:
        """What to draw over one model, and its title."""
        return [], "One model"

    def misfit(self, *, survey: int = 0) -> hv.Overlay:
        """The RMS of the residuals by midpoint and offset, in stated errors."""
        rms = self._posterior.misfit(survey=survey)
        x, y = rms.distance.values / 1000, rms.offset.values / 1000
        axes = DISTANCE, hv.Dimension("offset", label="Offset", unit="km"), hv.Dimension("RMS")
        scale = 0, max(2.5, float(rms.quantile(0.98)))
        image = raster(x, y, rms.values.T, axes, cmap="viridis", clim=scale)
        return frame([image], "Misfit by midpoint and offset", WIDTH, 180, **limits(x, y))

    def fit(self, models: int = 30, *, survey: int = 0, distance: float | None = None) -> hv.Layout:
        """The data of the gather nearest to a distance, with predictions and residuals."""
        predicted = self._posterior.predictions(models, survey=survey).values
        line, rows = self._posterior.surveys[survey], np.ones(predicted.shape[1], bool)
        if (midpoints := viewing.midpoints(self._posterior, survey)) is not None:
            nearest = np.abs(midpoints.distance - self._place(distance)[0]).argmin()
            rows = midpoints.column == nearest
        return fit_panels(line.data.isel(datum=rows), predicted[:, rows])
