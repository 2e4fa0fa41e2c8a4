"""HoloViews plots of a posterior. Depth runs down, and colour maps are perceptually uniform."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np

from csemtk.earth.model import LayeredModel
from csemtk.errors import InputError
from csemtk.posterior.base import Posterior
from csemtk.posterior.layered import LayeredPosterior

_DEPTH = hv.Dimension("depth", label="Depth", unit="m")
_RESISTIVITY = hv.Dimension("log10_resistivity", label="log10 resistivity", unit="ohm-m")
_HEIGHT = 480
_TRUTH, _LINE, _FILL = "#e4572e", "#111111", "#4c78a8"


def _prepare() -> None:
    """A notebook needs Bokeh's scripts loaded once. A choice that the user made stays."""
    if not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)


def _styled(element: Any, **options: Any) -> Any:
    return element.opts(backend="bokeh", **options)


class Plots:
    """The plots of one posterior: ``post.plot``."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        _prepare()

    def _layered(self) -> LayeredPosterior:
        if not isinstance(self._posterior, LayeredPosterior):
            raise InputError("This plot is of a layered seabed, and needs a ct.Layers prior.")
        return self._posterior

    def resistivity(self, truth: LayeredModel | None = None) -> hv.Layout:
        """The density of resistivity with depth and its quantiles, beside interface probability.

        An anisotropic posterior gets one panel for each direction, on one colour scale.
        """
        post = self._layered()
        densities = {d: post.resistivity_density(direction=d) for d in post._directions()[::-1]}
        top = float(
            np.quantile(
                np.concatenate([d.max("log10_resistivity") for d in densities.values()]), 0.7
            )
        )
        panels = [
            self._marginals(direction, density, top, truth)
            for direction, density in densities.items()
        ]
        return _styled(hv.Layout([*panels, self._interfaces(truth)]), toolbar="right").cols(3)

    def _marginals(
        self, direction: str, density: Any, top: float, truth: LayeredModel | None
    ) -> Any:
        post, last = self._layered(), direction == "vertical"
        depth, ends = density.depth.values, post._depth_edges(1)
        image = hv.Image(
            (density.log10_resistivity.values, depth, density.values),
            [_RESISTIVITY, _DEPTH],
            hv.Dimension("density", label="Probability density"),
        )
        bar = {"colorbar": last, "clabel": "Probability density"}
        layers = [_styled(image, cmap="Blues", clim=(0, top), tools=["hover"], **bar)]
        low, median, high = post.resistivity_quantiles(direction=direction).values
        lines = [
            ("5 and 95 %", low, "dashed"),
            ("5 and 95 %", high, "dashed"),
            ("Median", median, "solid"),
        ]
        for label, values, dash in lines:
            curve = hv.Curve((values, depth), _RESISTIVITY, _DEPTH, label=label)
            layers.append(_styled(curve, color=_LINE, line_dash=dash, line_width=1.2))
        if truth is not None:
            values = truth.vertical_resistivity if last else truth.resistivity
            faces = np.clip([ends[0], *truth.interfaces, np.inf], *ends)
            steps = np.repeat(np.log10(values), 2), np.repeat(faces, 2)[1:-1]
            curve = hv.Curve(steps, _RESISTIVITY, _DEPTH, label="Truth")
            layers.append(_styled(curve, color=_TRUTH, line_width=2))
        return _styled(
            hv.Overlay(layers),
            title=f"{direction.title()} resistivity" if post.prior.anisotropic else "Resistivity",
            frame_width=340,
            frame_height=_HEIGHT,
            invert_yaxis=True,
            xlim=post._value_range(),
            ylim=tuple(ends),
            legend_position="bottom",
            legend_opts={"orientation": "horizontal", "spacing": 12},
        )

    def _interfaces(self, truth: LayeredModel | None) -> Any:
        post = self._layered()
        probability = post.interface_probability()
        depth, edges = probability.depth.values, post._depth_edges(probability.size)
        label = f"Probability per {edges[1] - edges[0]:.3g} m"
        axis = hv.Dimension("interface_probability", label=label)
        bars = (0 * depth, edges[:-1], probability.values, edges[1:])
        layers = [
            _styled(hv.Rectangles(bars, [axis, _DEPTH, "x1", "y1"]), color=_FILL, line_color=_FILL),
            _styled(
                hv.Curve((probability.prior.values, depth), axis, _DEPTH, label="Prior"),
                color=_LINE,
                line_dash="dotted",
                line_width=1.2,
            ),
        ]
        for face in () if truth is None else truth.interfaces:
            layers.append(_styled(hv.HLine(float(face)), color=_TRUTH, line_width=1))
        return _styled(
            hv.Overlay(layers),
            title="Interfaces",
            frame_width=190,
            frame_height=_HEIGHT,
            invert_yaxis=True,
            xlim=(0, 1.05 * max(float(probability.max()), 0.01)),
            ylim=(edges[0], edges[-1]),
            xticks=4,
            legend_position="bottom",
        )

    def trace(self) -> hv.NdOverlay:
        """The log-likelihood of each ladder against the step. Ladders should look alike."""
        values = self._posterior.log_likelihood
        curves = {
            int(ladder): _styled(
                hv.Curve((own.step.values, own.values), "Step", "Log-likelihood"),
                line_width=0.6,
                alpha=0.7,
            )
            for ladder, group in values.groupby("ladder")
            for own in [group[:: 1 + group.size // 1000]]
        }
        overlay = hv.NdOverlay(curves, "Ladder")
        return _styled(
            overlay, frame_width=640, frame_height=200, legend_position="right", xformatter="%d"
        )
