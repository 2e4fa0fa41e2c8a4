"""HoloViews plots of the posterior of a crust, in km and km/s."""

from typing import Any

import holoviews as hv
import numpy as np

from csemtk import _checks as check
from csemtk.earth.crust_model import CrustModel
from csemtk.errors import InputError
from csemtk.posterior.trace_fit import predictions, traces_of
from csemtk.views import plots

_DEPTH = hv.Dimension("depth", label="Depth", unit="km")
_VS = hv.Dimension("vs", label="Vs", unit="km/s")
_TIME = hv.Dimension("time", label="Time after P", unit="s")
_AMPLITUDE = hv.Dimension("amplitude", label="Amplitude")
_TRUTH, _INK, _FILL = "#e4572e", "#111111", "#4c78a8"
_DRAWN_MODELS = 200


def _styled(element: Any, bokeh: dict[str, Any], matplotlib: dict[str, Any], **both: Any) -> Any:
    """With options for each backend that is loaded."""
    for backend, own in {"bokeh": bokeh, "matplotlib": matplotlib}.items():
        if backend in hv.Store.loaded_backends():
            element = element.opts(backend=backend, **own, **both)
    return element


def _line(element: Any, color: str, width: float = 1.2, dash: str = "solid") -> Any:
    bokeh = {"line_width": width, "line_dash": dash}
    return _styled(element, bokeh, {"linewidth": width, "linestyle": dash}, color=color)


def _panel(layers: list[Any], width: int, height: int, **options: Any) -> Any:
    bokeh = {"frame_width": width, "frame_height": height}
    return _styled(hv.Overlay(layers), bokeh, {"aspect": width / height}, **options)


class Plots(plots.Plots):
    """The plots of the posterior of a crust: ``post.plot``."""

    _posterior: Any

    def velocity(self, truth: CrustModel | None = None) -> hv.Layout:
        """The density of Vs with depth and its quantiles, beside the interface probability."""
        if truth is not None:
            check.instance("truth", truth, CrustModel, "a ct.CrustModel")
        layout = self._vs_panel(truth) + self._interface_panel(truth)
        matplotlib = {"sublabel_format": "", "fig_size": 130, "aspect_weight": 1, "tight": True}
        return _styled(layout, {"toolbar": "right"}, matplotlib)

    def _down(self, layers: list[Any], width: int, **options: Any) -> Any:
        span = 0, self._posterior.prior.depth[1] / 1000
        return _panel(layers, width, 480, invert_yaxis=True, ylim=span, **options)

    def _vs_panel(self, truth: CrustModel | None) -> Any:
        post = self._posterior
        density = 1000 * post.vs_density()
        depth, label = density.depth.values / 1000, "Probability density (s/km)"
        image = hv.Image((density.vs.values / 1000, depth, density.values), [_VS, _DEPTH], label)
        limits = 0, float(density.max("vs").quantile(0.7))
        colours = {"cmap": "Blues", "clim": limits, "colorbar": True, "clabel": label}
        layers = [_styled(image, {"tools": ["hover"]}, {}, **colours)]
        names = "5 and 95 %", "Median", "5 and 95 %"
        for name, vs in zip(names, post.vs_quantiles().values / 1000, strict=True):
            curve = hv.Curve((vs, depth), _VS, _DEPTH, label=name)
            layers.append(_line(curve, _INK, dash="solid" if name == "Median" else "dashed"))
        if truth is not None:
            faces = np.minimum([0, *truth.interfaces.repeat(2), np.inf], post.prior.depth[1])
            curve = hv.Curve((truth.vs.repeat(2) / 1000, faces / 1000), _VS, _DEPTH, label="Truth")
            layers.append(_line(curve, _TRUTH, 1.6))
        limits = post.prior.vs[0] / 1000, post.prior.vs[1] / 1000
        panel = self._down(layers, 340, title="Shear velocity", xlim=limits)
        return _styled(panel, {}, {}, legend_position="bottom_left")

    def _interface_panel(self, truth: CrustModel | None) -> Any:
        probability = self._posterior.interface_probability()
        edges = self._posterior._depth_edges(probability.size) / 1000
        axis = hv.Dimension("probability", label=f"Probability per {edges[1]:.3g} km")
        faces = edges.repeat(2)[1:-1]
        layers = [
            _line(hv.HLine(face / 1000), _TRUTH, 0.8)
            for face in (() if truth is None else truth.interfaces.tolist())
        ]
        for name, values, color, dash in (
            ("Posterior", probability, _FILL, "solid"),
            ("Prior", probability.prior, _INK, "dotted"),
        ):
            curve = hv.Curve((values.values.repeat(2), faces), axis, _DEPTH, label=name)
            layers.append(_line(curve, color, 1.5, dash))
        panel = self._down(layers[::-1], 190, title="Interfaces", xlim=(0, 1.02), ylabel="")
        return _styled(panel, {}, {}, legend_position="bottom_right")

    def fit(self) -> hv.Layout:
        """Each receiver function, with the median and the 90 % band of the predictions."""
        panels = []
        for survey in traces_of(self._posterior).values():
            time = survey.data.time.values
            drawn = predictions(self._posterior, survey, _DRAWN_MODELS)
            low, median, high = np.quantile(drawn, [0.05, 0.5, 0.95], axis=0)
            band = hv.Area((time, low, high), _TIME, [_AMPLITUDE, "high"], label="5 to 95 %")
            data = hv.Curve((time, survey.data.value.values), _TIME, _AMPLITUDE, label="Data")
            layers = [
                _line(data, _INK, 0.8),
                _styled(band, {"line_alpha": 0}, {"linewidth": 0}, color=_FILL, alpha=0.5),
                _line(hv.Curve((time, median), _TIME, _AMPLITUDE, label="Median"), _FILL),
            ]
            title = f"Ray parameter {1000 * survey.ray_parameter:.3g} s/km"
            panels.append(_panel(layers, 700, 260, title=title))
        if not panels:
            raise InputError("This plot needs a ct.ReceiverFunction among the surveys.")
        return _styled(hv.Layout(panels).cols(1), {}, {"sublabel_format": "", "fig_size": 130})
