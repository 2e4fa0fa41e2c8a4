"""HoloViews plots of the posterior of a crust, in km and km/s."""

from typing import Any

import holoviews as hv
import numpy as np

from csemtk import _checks as check
from csemtk.earth.crust.model import CrustModel
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.trace_fit import traces_of
from csemtk.posterior.kinds.crust import CrustPosterior
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.drawing.marks import HEIGHT
from csemtk.views.drawing.overlays import staircase
from csemtk.views.drawing.style import (
    DENSITY,
    FILL,
    TRUTH,
    band,
    curve,
    frame,
    panels,
    raster,
    saturation,
    styled,
)
from csemtk.views.kinds import plots
from csemtk.views.kinds.fit import fit_panels

_DEPTH = hv.Dimension("depth", label="Depth", unit="km")
_VS = hv.Dimension("vs", label="Vs", unit="km/s")
_TIME = hv.Dimension("time", label="Time after P", unit="s")
_AMPLITUDE = hv.Dimension("amplitude", label="Amplitude")


class CrustPlots(plots.PosteriorPlots):
    """The plots of the posterior of a crust: ``post.plot``."""

    _posterior: CrustPosterior

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        return {"Posterior": self.velocity(truth)}

    @cautioned
    def velocity(self, truth: CrustModel | None = None) -> hv.Layout:
        """The density of Vs with depth and its quantiles, beside the interface probability.

        Parameters
        ----------
        truth : CrustModel, optional
            Drawn on top.

        Returns
        -------
        holoviews.Layout
        """
        if truth is not None:
            check.instance("truth", truth, CrustModel, "a ct.CrustModel")
        return panels([self._vs_panel(truth), self._interface_panel(truth)], 2)

    def _down(self, layers: list[Any], title: str, width: int, xlim: tuple) -> Any:
        span = 0, self._posterior.prior.depth[1] / 1000
        return frame(layers, title, width, HEIGHT, xlim=xlim, ylim=span)

    def _vs_panel(self, truth: CrustModel | None) -> Any:
        post = self._posterior
        axes = (_VS, _DEPTH)
        density = 1000 * post.vs_density()
        vs = density.vs.values / 1000
        depth = density.depth.values / 1000
        colours = {"cmap": "Blues", "clim": saturation([density.values])}
        layers = [raster(vs, depth, density.values, (*axes, DENSITY), **colours)]
        layers += band(post.vs_quantiles().values / 1000, depth, axes, across=True)
        if truth is not None:
            faces = np.array([0, *truth.interfaces, np.inf])
            vs, depth = staircase(faces, truth.vs, (0, post.prior.depth[1]))
            layers.append(
                curve(vs / 1000, depth / 1000, axes, "Truth", color=TRUTH, line_width=1.6)
            )
        return self._down(layers, "Shear velocity", 340, tuple(np.divide(post.prior.vs, 1000)))

    def _interface_panel(self, truth: CrustModel | None) -> Any:
        probability = self._posterior.interface_probability()
        edges = internals(self._posterior).domain.depth_edges(probability.size) / 1000
        axes = hv.Dimension("probability", label=f"Probability per {edges[1]:.3g} km"), _DEPTH
        faces = edges.repeat(2)[1:-1]
        layers = [
            curve(probability.values.repeat(2), faces, axes, "Posterior", color=FILL),
            curve(probability.prior.values.repeat(2), faces, axes, "Prior", line_dash="dotted"),
        ]
        for face in () if truth is None else truth.interfaces.tolist():
            layers.append(styled(hv.HLine(face / 1000), color=TRUTH, line_width=0.6))
        return self._down(layers, "Interfaces", 190, (0, 1.02))

    @cautioned
    def fit(self, models: int = 200, *, survey: int = 0) -> hv.Layout:
        """A receiver function, with the median and the 90 % band of the predictions.

        Parameters
        ----------
        models : int
            How many, spread through the ensemble.
        survey : int
            Its position in the list of surveys, from 0.

        Returns
        -------
        holoviews.Layout
        """
        predicted = self._posterior.predictions(models, survey=survey).values
        trace = self._posterior.surveys[survey]
        axes = (_TIME, _AMPLITUDE)
        if survey not in traces_of(self._posterior):
            return fit_panels(trace.data, predicted)
        time = trace.data.time.values
        layers = [curve(time, trace.data.value.values, axes, "Data", color=FILL)]
        layers += band(np.quantile(predicted, [0.05, 0.5, 0.95], axis=0), time, axes, across=False)
        title = f"Ray parameter {1000 * trace.ray_parameter:.3g} s/km"
        return panels([frame(layers, title, 700, 260)], 1)
