"""The axes, colours and marks that all plots share.

Depth runs down, axes carry units, and colour maps are perceptually uniform. Options are written
for Bokeh; `csemtk.views.drawing.export` turns them into Matplotlib's.
"""

import textwrap
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import panel as pn
from bokeh.models import DataRange1d

from csemtk.views.drawing import powers

DEPTH = hv.Dimension("depth", label="Depth", unit="m")
DISTANCE = hv.Dimension("distance", label="Distance", unit="km")
RESISTIVITY = hv.Dimension("log10_resistivity", label="Resistivity", unit="ohm-m")
TAU = hv.Dimension("tau", label="Resistivity x thickness", unit="ohm-m²")
LOG_TAU = TAU.clone("log10_tau", label=TAU.label)
"""Like `RESISTIVITY`, it holds logarithms and shows their powers: see `powers`."""
DENSITY = hv.Dimension("density", label="Probability density")
PROBABILITY = hv.Dimension("probability", label="Probability")
TRUTH = "#e4572e"
LINE = "#111111"
FILL = "#4c78a8"
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7f7f7f", "#332288")
"""Told apart by the colour-blind too (after Okabe and Ito)."""
_KEY = {
    "orientation": "horizontal",
    "spacing": 6,
    "margin": 0,
    "padding": 2,
    "border_line_alpha": 0,
}
BELOW = {"legend_position": "bottom", "legend_opts": _KEY | {"label_text_font_size": "11px"}}
# Decades. A narrower colour scale would show the noise of sampling as structure.
_LEAST_SPAN = np.log10(1.5)
# Pixels that one entry of a legend takes, which sets how many stand in a row.
_KEY_PIXELS = 105


def prepare() -> None:
    """A notebook needs Bokeh's scripts loaded once. A choice that the user made stays."""
    if not hv.extension._loaded:  # noqa: SLF001 (HoloViews has no public way to ask)
        # Or a notebook would fetch its style sheets from a CDN.
        pn.config.inline = True  # type: ignore[misc]
        hv.extension("bokeh", inline=True, logo=False)


def styled(element: Any, **options: Any) -> Any:
    element = element.opts(backend="bokeh", **options)
    if hv.Store.current_backend == "matplotlib":
        element = import_module("csemtk.views.drawing.export").for_matplotlib(element)
    return element


def frame(layers: Sequence[Any], title: str, width: int, height: int, **options: Any) -> hv.Overlay:
    """One panel. Its depth axis, if it has one, runs down."""
    overlay = hv.Overlay(list(layers))
    x, y = layers[0].dimensions()[:2]
    # WebGL draws thin lines too faint, and gains nothing on so few marks.
    canvas = {"plot.output_backend": "canvas", "toolbar.logo": None}
    usual = {"frame_width": width, "frame_height": height, "backend_opts": canvas, **BELOW}
    usual |= {"invert_yaxis": y.name == DEPTH.name, "active_tools": ["pan"]}
    for name, axis, most in (("x", x, width // 50), ("y", y, height // 35)):
        if powers.is_log(axis):
            low, high = options.get(f"{name}lim") or overlay.range(axis)
            usual[f"{name}ticks"] = powers.ticks(low, high, max(most, 4)) or None
    if len({each.label for each in layers} - {""}) > (
        across := max(2, (width + 100) // _KEY_PIXELS)
    ):
        usual["legend_cols"] = across
    hovered = [each for each in layers if "hover" in _options_of(each).get("tools", ())]
    hooks = [_free_the_wheel, *map(powers.Readable, hovered[:1]), *options.pop("hooks", ())]
    return styled(overlay, title=plain(title), hooks=hooks, **usual | options)


def _free_the_wheel(plot: Any, _: Any) -> None:
    """It scrolls the page, until the user chooses wheel zoom."""
    plot.state.toolbar.active_scroll = None


def _options_of(plot: Any) -> dict[str, Any]:
    return hv.Store.lookup_options("bokeh", plot, "plot").kwargs


def hooks_of(panel: Any) -> list[Any]:
    return list(_options_of(panel).get("hooks", ()))


def with_layers(panel: hv.Overlay, layers: Sequence[Any], *hooks: Any) -> hv.Overlay:
    """A copy of a panel with more marks."""
    options = _options_of(panel) | {"hooks": [*hooks_of(panel), *hooks]}
    return hv.Overlay([*panel.values(), *layers]).opts(backend="bokeh", **options)


def rows_of(plot: Any) -> list[list[Any]]:
    if not isinstance(plot, hv.Layout):
        return [[plot]]
    frames = plot.values()
    width = plot.shape[1]
    return [frames[i : i + width] for i in range(0, len(frames), width)]


def share_of(panel: Any) -> int:
    """Its width with its axes and any colour bar, by which a row of a page is divided."""
    bar = any(_options_of(each).get("colorbar") for each in panel.values())
    return (_options_of(panel).get("frame_width") or 400) + 90 + 80 * bar


def fluid(panel: hv.Overlay) -> hv.Overlay:
    """A copy that takes the width of its place on a page. A map keeps one scale on both axes."""
    hooks = [_match_aspect] if _options_of(panel).get("data_aspect") else []
    free = {"frame_width": None, "data_aspect": None, "responsive": True}
    return with_layers(panel, [], *hooks).opts(backend="bokeh", **free)


def _match_aspect(plot: Any, _: Any) -> None:
    if not plot.state.match_aspect:
        x, y = (DataRange1d(range_padding=0) for _ in "xy")
        plot.state.update(x_range=x, y_range=y, match_aspect=True)


def panels(frames: Sequence[Any], columns: int, **options: Any) -> hv.Layout:
    return styled(hv.Layout(list(frames)), toolbar="right", **options).cols(columns)


def plain(text: str) -> str:
    """A name as a title or a label, where braces and dollar signs would be taken for markup."""
    return text.translate(str.maketrans("{}", "()", "$"))


def curve(x: Any, y: Any, axes: Sequence[Any], label: str = "", **options: Any) -> hv.Curve:
    options = {"color": LINE, "line_width": 1.2} | options
    return styled(hv.Curve((x, y), *axes, label=plain(label)), **options)


def band(levels: np.ndarray, along: np.ndarray, axes: Sequence[Any], across: bool) -> list[Any]:
    """The 5, 50 and 95 % quantiles as curves; ``across`` puts their values on the x axis."""
    marks = ("5 and 95 %", "dashed"), ("Median", "solid"), ("5 and 95 %", "dashed")
    points = [(values, along) if across else (along, values) for values in levels]
    return [
        curve(x, y, axes, label, line_dash=dash)
        for (x, y), (label, dash) in zip(points, marks, strict=True)
    ]


def raster(x: np.ndarray, y: np.ndarray, z: np.ndarray, axes: Sequence[Any], **options: Any) -> Any:
    """Cells around the centres ``x`` and ``y``, coloured by ``z``: (y, x)."""
    even = all(len(a) > 1 and np.allclose(np.diff(a), a[1] - a[0]) and a[1] > a[0] for a in (x, y))
    if even:
        element = hv.Image((x, y, z), list(axes[:2]), axes[2])
    else:
        element = hv.QuadMesh((edges_around(x), edges_around(y), z), list(axes[:2]), axes[2])
    return coloured(element, **options)


def coloured(element: Any, **options: Any) -> Any:
    """With a tooltip, and a colour bar that says so if it clips."""
    axis = element.vdims[0]
    low, high = options.get("clim", (np.nan, np.nan))
    least, most = element.range(axis)
    slack = 1e-6 * (high - low)
    clips = least < low - slack or most > high + slack
    usual = {"colorbar": True, "clabel": axis.pprint_label + (", clipped" if clips else "")}
    usual |= {"tools": ["hover"], "colorbar_opts": {"title_standoff": 8, "width": 14}}
    return styled(element, **usual | options)


def span(values: Any, axis: hv.Dimension) -> tuple[float, float]:
    """Their whole range; widened if it is so narrow that noise would look like structure."""
    values = np.asarray(values, float)
    low, high = np.quantile(known, [0, 1]) if len(known := values[np.isfinite(values)]) else (0, 0)
    least = _LEAST_SPAN if powers.is_log(axis) else 1e-3 * abs(high) or 1.0
    lack = max(least - (high - low), 0) / 2
    return float(low - lack), float(high + lack)


def receiver_marks(x: Any, y: Any, axes: Sequence[Any]) -> hv.Scatter:
    marks = hv.Scatter((x, y), *axes, label="Receivers")
    return styled(marks, marker="inverted_triangle", color="white", line_color="black", size=8)


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=4, placeholder=" ...", break_on_hyphens=False)


def edges_around(centres: np.ndarray) -> np.ndarray:
    half = np.ptp(centres) / max(len(centres) - 1, 1) / 2 or 0.5
    edges = np.array([centres[0] - half, *(centres[1:] + centres[:-1]) / 2, centres[-1] + half])
    return edges + np.arange(len(edges)) * half * 1e-6  # centres may coincide


def saturation(densities: Sequence[np.ndarray]) -> tuple[float, float]:
    """One colour scale for densities (place, bin). It saturates at the best-resolved places."""
    peaks = np.concatenate([np.nan_to_num(each).max(axis=-1).ravel() for each in densities])
    vague, sharp = np.quantile(peaks[peaks > 0], [0.2, 0.7]) if peaks.any() else (1, 1)
    return 0.0, float(min(2 * vague, sharp))
