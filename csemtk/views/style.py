"""The axes, colours and marks that all plots share.

Depth runs down, axes carry units, and colour maps are perceptually uniform. Options are written
for Bokeh; `csemtk.views.export` turns them into Matplotlib's.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import panel as pn

DEPTH = hv.Dimension("depth", label="Depth", unit="m")
DISTANCE = hv.Dimension("distance", label="Distance", unit="km")
RESISTIVITY = hv.Dimension("log10_resistivity", label="log10 resistivity", unit="ohm-m")
TAU = hv.Dimension("tau", label="Resistivity x thickness", unit="ohm-m²")
DENSITY = hv.Dimension("density", label="Probability density")
PROBABILITY = hv.Dimension("probability", label="Probability")
TRUTH, LINE, FILL = "#e4572e", "#111111", "#4c78a8"
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7f7f7f", "#332288")
"""Told apart by the colour-blind too (after Okabe and Ito)."""
BELOW = {"legend_position": "bottom", "legend_opts": {"orientation": "horizontal", "spacing": 12}}


def prepare() -> None:
    """A notebook needs Bokeh's scripts loaded once. A choice that the user made stays."""
    if not hv.extension._loaded:  # noqa: SLF001 (HoloViews has no public way to ask)
        # Or a notebook would fetch its style sheets from a CDN.
        pn.config.inline = True  # type: ignore[misc]
        hv.extension("bokeh", inline=True, logo=False)


def styled(element: Any, **options: Any) -> Any:
    element = element.opts(backend="bokeh", **options)
    if hv.Store.current_backend == "matplotlib":
        element = import_module("csemtk.views.export").for_matplotlib(element)
    return element


def frame(layers: Sequence[Any], title: str, width: int, height: int, **options: Any) -> hv.Overlay:
    """One panel. Its depth axis, if it has one, runs down."""
    overlay = hv.Overlay(list(layers))
    down = overlay.values()[0].dimensions()[1].name == DEPTH.name
    # WebGL draws thin lines too faint, and gains nothing on so few marks.
    canvas = {"plot.output_backend": "canvas"}
    sizes = {"frame_width": width, "frame_height": height, "backend_opts": canvas}
    return styled(overlay, title=plain(title), invert_yaxis=down, **sizes | BELOW | options)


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
    usual = {"colorbar": True, "clabel": axes[2].pprint_label, "tools": ["hover"]}
    usual["colorbar_opts"] = {"title_standoff": 8, "width": 14}
    return styled(element, **usual | options)


def edges_around(centres: np.ndarray) -> np.ndarray:
    half = np.ptp(centres) / max(len(centres) - 1, 1) / 2 or 0.5
    edges = np.array([centres[0] - half, *(centres[1:] + centres[:-1]) / 2, centres[-1] + half])
    return edges + np.arange(len(edges)) * half * 1e-6  # centres may coincide


def saturation(densities: Sequence[np.ndarray]) -> tuple[float, float]:
    """One colour scale for densities (place, bin). It saturates at the best-resolved places."""
    peaks = np.concatenate([np.nan_to_num(each).max(axis=-1).ravel() for each in densities])
    vague, sharp = np.quantile(peaks[peaks > 0], [0.2, 0.7]) if peaks.any() else (1, 1)
    return 0.0, float(min(2 * vague, sharp))
