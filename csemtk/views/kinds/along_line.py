"""Plots along a line, from a section's posterior or from many soundings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk._html import BAD
from csemtk.errors import InputError
from csemtk.posterior.axes import DIRECTIONS, centres, windows
from csemtk.posterior.contract import internals
from csemtk.posterior.domains.base import DEPTHS
from csemtk.posterior.resistivity.expected import EXPECTED, expected_resistivity
from csemtk.views.drawing import overlays as over
from csemtk.views.drawing import style
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.drawing.style import (
    DENSITY,
    DEPTH,
    DISTANCE,
    LOG_TAU,
    RESISTIVITY,
    curve,
    frame,
    raster,
)

# Pixels along a section: the width of a notebook's cell.
WIDTH = 760
# Pixels down a section, so that two fit on a screen.
HEIGHT = 260
# Bins of a density along the line: about 3 pixels each.
_BINS = 80
# Share of the vertical axis that is added above a plot, for the marks of cautions.
_HEADROOM = 0.09
_FACTOR = hv.Dimension("log10_factor", label="95 % over 5 %", unit="factor")
_RMS = hv.Dimension("rms", label="RMS misfit", unit="errors")

Flags = Callable[[float, Sequence[Any]], list[Any]]
"""From a level on the vertical axis, and the axes, to the marks of doubtful places."""


class LinePlots:
    _posterior: Any
    """A section's posterior, or many soundings."""

    def _flags(self, level: float, axes: Sequence[Any]) -> list[Any]:
        return []

    def _panel(
        self, values: xr.DataArray, axis: Any, title: str, others: list, **colours: Any
    ) -> hv.Overlay:
        """A section with its receivers."""
        post = self._posterior
        depth = values.depth.values
        receivers = internals(post).domain.receivers
        level = depth[0] - _HEADROOM * np.ptp(depth) * 0.62
        marks = self._flags(level, (DISTANCE, DEPTH))
        if len(receivers):
            places = receivers.distance.to_numpy() / 1000, receivers.depth.to_numpy()
            marks.insert(0, style.receiver_marks(*places, (DISTANCE, DEPTH)))
        placed = [
            (label, over.placed(label, each, internals(post).domain.track), c)
            for label, each, c in others
        ]
        return section_panel(values, axis, title, placed, marks, **colours)

    def _summary_panel(
        self, values: xr.DataArray, axis: Any, title: str, others: list, **colours: Any
    ) -> hv.Overlay:
        """A `_panel` of a statistic of the samples, on which a kind may draw more."""
        return self._panel(values, axis, title, others, **colours)

    @cautioned
    def section(
        self,
        statistic: str | float = "mean",
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
        colours: tuple[float, float] | None = None,
    ) -> hv.Overlay:
        """Draw a section of resistivity, or of its uncertainty.

        Parameters
        ----------
        statistic : {"mean", "median", "width", "expected"} or float
            The geometric mean; the median; the 95 % over the 5 % quantile; the arithmetic mean,
            which keeps tau; or a quantile from 0 to 1.
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        colours : (float, float), optional
            The ends of the colour scale in ohm-m, or as factors for the width. By default they span
            the result.

        Returns
        -------
        holoviews.Overlay
        """
        post = self._posterior
        others = over.named(truth, overlays)
        axis = RESISTIVITY
        if isinstance(statistic, str):
            check.choice(
                "statistic, unless it is a quantile,",
                statistic,
                ("mean", "median", "width", EXPECTED),
            )
        scale = None if colours is None else check.interval("colours", colours)
        scale = scale and tuple(np.log10(check.finite("colours", scale, positive=True)))
        if statistic == "width":
            values = post.resistivity_width(direction=direction)
            axis = _FACTOR
            title = "Width of the 90 % interval"
            scale = scale or (0, style.span(values, axis)[1])
        elif statistic == EXPECTED:
            # Its cells miss no thin body, whereas a screen would skip some of finer rows.
            depths = internals(post).domain.depths(bins=DEPTHS)
            values = expected_resistivity(post, depths, direction)
            title = "Expected value"
        elif statistic == "mean":
            values = post.resistivity_mean(direction=direction)
            title = "Geometric mean"
        else:
            level = 0.5 if statistic == "median" else check.number("statistic", statistic)
            values = post.resistivity_quantiles(level, direction=direction).isel(quantile=0)
            title = "Median" if level == 0.5 else f"{100 * level:g} % quantile"
        look: dict[str, Any] = {"cmap": "magma" if axis is _FACTOR else "viridis"}
        look["clim"] = scale or style.span(values, axis)
        title = f"{title} of the {direction} resistivity"
        return self._summary_panel(values, axis, title, others, **look)

    @cautioned
    def exceedance(
        self,
        resistivity: float,
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
    ) -> hv.Overlay:
        """Draw the probability that the resistivity is above a value.

        Parameters
        ----------
        resistivity : float
            The threshold, ohm-m.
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
        values = self._posterior.exceedance(resistivity, direction=direction)
        title = f"Probability of more than {resistivity:g} ohm-m"
        low, high = internals(self._posterior).resistivity.value_range
        if not low < np.log10(resistivity) < high:
            title += f", WHICH IS OUTSIDE THE PRIOR ({10**low:.3g} to {10**high:.3g} ohm-m)"
        others = over.named(truth, overlays)
        return self._summary_panel(
            values, style.PROBABILITY, title, others, cmap="cividis", clim=(0, 1)
        )

    def _density(
        self, density: xr.DataArray, levels: Any, axis: Any, title: str, true: Any, *extra: Any
    ) -> Any:
        x = density.distance.values / 1000
        y = density[axis.name].values
        axes = (DISTANCE, axis)
        colours = {"cmap": "Blues", "clim": style.saturation([density.values])}
        layers = [raster(x, y, density.values.T, (*axes, DENSITY), **colours)]
        layers += [*style.band(levels, x, axes, across=False), *extra]
        ends = limits(x, y)
        if true is not None:
            look = {"color": style.TRUTH, "line_width": 1.5, "interpolation": "steps-mid"}
            layers.append(curve(x, true, axes, "Truth", **look))
            seen = np.r_[ends["ylim"], true]
            ends["ylim"] = tuple(np.quantile(seen[np.isfinite(seen)], [0, 1]))
        low, high = ends["ylim"]
        room = _HEADROOM * np.ptp(ends["ylim"])
        if flags := self._flags(high + room / 2, axes):
            ends["ylim"] = low, high + room
        return frame(layers + flags, title, WIDTH, HEIGHT, **ends)

    @cautioned
    def slice(self, depth: float, truth: Any = None, *, direction: str = "vertical") -> hv.Overlay:
        """Draw the probability cube at one depth: the density of resistivity along the line.

        Parameters
        ----------
        depth : float
            In m below sea level.
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.

        Returns
        -------
        holoviews.Overlay
        """
        post = self._posterior
        depth = check.number("depth", depth)
        density = post.resistivity_density(depth, _BINS, direction).isel(depth=0)
        levels = post.resistivity_quantiles(depth=depth, direction=direction).isel(depth=0)
        true = None
        if truth is not None:
            true = [c.at(np.array([depth]))[0, 0] for c in _true(truth, density, direction)]
        return self._density(
            density, levels.values, RESISTIVITY, f"At a depth of {depth:g} m", true
        )

    @cautioned
    def tau(
        self, top: Any, bottom: Any, truth: Any = None, direction: str = "vertical"
    ) -> hv.Overlay:
        """Draw the density of resistivity times thickness along the line, on a log axis.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.

        Returns
        -------
        holoviews.Overlay
        """
        post = self._posterior
        table = internals(post).resistivity.tau_table(
            top, bottom, direction, (0.005, 0.05, 0.5, 0.95, 0.995)
        )
        if not (table > 0).any():
            raise InputError("That window lies in the sea. Depths are in m below sea level.")
        logs = np.log10(table.where(table > 0).values)
        low, high = style.span(logs, LOG_TAU)
        edges = np.linspace(low - (high - low) / 20, high + (high - low) / 20, _BINS + 1)
        density = post.tau_density(top, bottom, 10**edges, direction).rename(tau=LOG_TAU.name)
        density = density.copy(data=density.values * np.diff(10**edges) / np.diff(edges))
        density[LOG_TAU.name] = centres(edges)
        true = None
        extra = []
        if truth is not None:
            ends = windows(top, bottom, density.distance.values)
            pairs = zip(_true(truth, density, direction), ends, strict=True)
            true = np.log10([column.integral(*window)[0] or np.nan for column, window in pairs])
        if (split := table.isel(distance=table.ladders_disagree.values)).size:
            bars = np.log10([split.ladder_low, split.ladder_high, np.nan * split.ladder_low])
            x = np.repeat(split.distance.values / 1000, 3)
            label = "Ladders' medians, where they disagree"
            extra.append(curve(x, bars.T.ravel(), (DISTANCE, LOG_TAU), label, color=BAD, alpha=0.6))
        flat = np.isscalar(top) and np.isscalar(bottom)
        title = f"Tau from {top:g} to {bottom:g} m" if flat else "Tau between the horizons"
        return self._density(density, logs[1:4], LOG_TAU, title, true, *extra)


def limits(x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    ends = (tuple(style.edges_around(each)[[0, -1]]) for each in (x, y))
    return dict(zip(("xlim", "ylim"), ends, strict=True))


def _true(truth: Any, along: xr.DataArray, direction: str) -> list[Any]:
    models = over.columns_of(truth, along.distance.values)
    pairs = zip(models, along.seafloor.values, strict=True)
    return [over.under(floor, model, direction) for model, floor in pairs]


def section_panel(
    values: xr.DataArray,
    axis: Any,
    title: str,
    others: list,
    marks: Sequence[Any] = (),
    **colours: Any,
) -> hv.Overlay:
    x, depth = values.distance.values, values.depth.values
    layers = [raster(x / 1000, depth, values.values.T, (DISTANCE, DEPTH, axis), **colours)]
    ends = limits(x / 1000, depth)
    reach = 1000 * np.array(ends["xlim"])
    layers += [over.outline(label, model, colour, reach) for label, model, colour in others]
    if np.ptp(values.seafloor.values):
        layers.append(curve(x / 1000, values.seafloor.values, (DISTANCE, DEPTH), "Seafloor"))
    if marks:
        ends["ylim"] = depth[0] - 1.2 * _HEADROOM * np.ptp(depth), ends["ylim"][1]
    return frame([*layers, *marks], title, WIDTH, HEIGHT, **ends)


def misfit_panel(distance: np.ndarray, rms: np.ndarray, names: Any, flags: Flags) -> hv.Overlay:
    """The RMS of each receiver or sounding, against the 1 that its errors promise."""
    x = distance / 1000
    axes = (DISTANCE, _RMS)
    top = 1.3 * max(2.0, rms.max())
    name = hv.Dimension("receiver", label="Receiver", type=str)
    dots = hv.Scatter((x, rms, names), DISTANCE, [_RMS, name])
    ends = x.min() - 0.05 * np.ptp(x) - 0.1, x.max() + 0.05 * np.ptp(x) + 0.1
    layers = [
        style.styled(dots, color=style.FILL, size=9, tools=["hover"]),
        curve(ends, [1, 1], axes, "Fitted to their errors", line_dash="dotted"),
        *flags(0.92 * top, axes),
    ]
    return frame(layers, "Misfit by receiver", WIDTH, 180, xlim=ends, ylim=(0, top))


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
