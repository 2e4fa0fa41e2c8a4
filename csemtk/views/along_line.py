"""Plots along a line, from a section's posterior or from many soundings."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.posterior import viewing
from csemtk.posterior.axes import DIRECTIONS, windows
from csemtk.posterior.columns import Columns
from csemtk.posterior.marginals import Marginals
from csemtk.views import overlays as over
from csemtk.views import style
from csemtk.views.style import DENSITY, DEPTH, DISTANCE, RESISTIVITY, TAU, curve, frame, raster

WIDTH, HEIGHT = 760, 260
_BINS = 80


class LinePlots:
    """``truth`` is a `VoronoiModel` or a function from distance to a `LayeredModel`. ``overlays``
    is a dict from labels to such models, or to MARE2DEM sections from `read_model`.
    """

    _posterior: Marginals

    def section(
        self,
        statistic: str | float = "mean",
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
    ) -> hv.Overlay:
        """The ``"mean"`` of log10 resistivity, a quantile, or the ``"width"`` of its 90 % interval.

        Means and quantiles share the prior's range as their colour scale.
        """
        post, others = self._posterior, over.named(truth, overlays)
        if statistic == "width":
            values, axis = (
                post.resistivity_width(direction=direction),
                hv.Dimension("width", label="Width in log10 resistivity"),
            )
            colours = {"cmap": "magma", "clim": (0, float(np.ptp(viewing.value_range(post))))}
            return section_panel(values, axis, "Width of the 90 % interval", others, **colours)
        if isinstance(statistic, str):
            check.choice("statistic, unless it is a quantile,", statistic, ("mean", "width"))
            values, title = post.resistivity_mean(direction=direction), "Mean"
        else:
            level = check.number("statistic", statistic)
            values = post.resistivity_quantiles(level, direction=direction).isel(quantile=0)
            title = f"{100 * level:g} % quantile"
        title += f" of the {direction} resistivity"
        colours = {"cmap": "viridis", "clim": viewing.value_range(post)}
        return section_panel(values, RESISTIVITY, title, others, **colours)

    def exceedance(
        self,
        resistivity: float,
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
    ) -> hv.Overlay:
        """The probability that the resistivity is above a value in ohm-m."""
        values = self._posterior.exceedance(resistivity, direction=direction)
        title, others = (
            f"Probability of more than {resistivity:g} ohm-m",
            over.named(truth, overlays),
        )
        return section_panel(values, style.PROBABILITY, title, others, cmap="cividis", clim=(0, 1))

    def _density(self, density: xr.DataArray, levels: Any, axis: Any, title: str, true: Any) -> Any:
        x, y, axes = density.distance.values / 1000, density[axis.name].values, (DISTANCE, axis)
        colours = {"cmap": "Blues", "clim": style.saturation([density.values])}
        layers = [raster(x, y, density.values.T, (*axes, DENSITY), **colours)]
        layers += style.band(levels.values, x, axes, across=False)
        if true is not None:
            look = {"color": style.TRUTH, "line_width": 1.5, "interpolation": "steps-mid"}
            layers.append(curve(x, true, axes, "Truth", **look))
        return frame(layers, title, WIDTH, HEIGHT, **limits(x, y))

    def slice(self, depth: float, truth: Any = None, *, direction: str = "vertical") -> hv.Overlay:
        """The probability cube at one depth: the density of resistivity along the line."""
        post, depth = self._posterior, check.number("depth", depth)
        density = post.resistivity_density(depth, _BINS, direction).isel(depth=0)
        levels = post.resistivity_quantiles(depth=depth, direction=direction).isel(depth=0)
        true = truth and [c.at(np.array([depth]))[0, 0] for c in _true(truth, density, direction)]
        return self._density(density, levels, RESISTIVITY, f"At a depth of {depth:g} m", true)

    def tau(
        self, top: Any, bottom: Any, truth: Any = None, direction: str = "vertical"
    ) -> hv.Overlay:
        """The density of resistivity times thickness along the line, between depths or horizons."""
        density = self._posterior.tau_density(top, bottom, direction=direction)
        levels = self._posterior.tau_quantiles(top, bottom, direction=direction)
        ends = windows(top, bottom, density.distance.values)
        true = truth and [
            column.integral(*window)[0]
            for column, window in zip(_true(truth, density, direction), ends, strict=True)
        ]
        flat = np.isscalar(top) and np.isscalar(bottom)
        title = f"From {top:g} to {bottom:g} m" if flat else "Between the horizons"
        return self._density(density, levels, TAU, title, true)


def limits(x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    ends = (tuple(style.edges_around(each)[[0, -1]]) for each in (x, y))
    return dict(zip(("xlim", "ylim"), ends, strict=True))


def _true(truth: Any, along: xr.DataArray, direction: str) -> list[Columns]:
    models = (over.column_of(truth, float(x)) for x in along.distance)
    return [
        Columns(float(floor), model.interfaces[None], over.log10_values(model, direction)[None])
        for model, floor in zip(models, along.seafloor, strict=True)
    ]


def section_panel(
    values: xr.DataArray, axis: Any, title: str, others: list, **colours: Any
) -> hv.Overlay:
    x, depth = values.distance.values, values.depth.values
    image = raster(x / 1000, depth, values.values.T, (DISTANCE, DEPTH, axis), **colours)
    layers = [
        image,
        *(over.outline(label, model, colour, x) for label, model, colour in others),
    ]
    if np.ptp(values.seafloor.values):
        layers.append(curve(x / 1000, values.seafloor.values, (DISTANCE, DEPTH), "Seafloor"))
    return frame(layers, title, WIDTH, HEIGHT, **limits(x / 1000, depth))


def model_values(
    model: Any, x: np.ndarray, depth: np.ndarray, floor: np.ndarray, direction: str
) -> xr.DataArray:
    """log10 resistivity of one model, along distance and depth."""
    check.choice("direction", direction, DIRECTIONS)
    columns = map(model, x)
    values = [
        over.log10_values(c, direction)[np.searchsorted(c.interfaces, depth)] for c in columns
    ]
    return xr.DataArray(
        np.where(depth < floor[:, None], np.nan, values),
        {"distance": x, "depth": depth, "seafloor": ("distance", floor)},
        ("distance", "depth"),
    )
