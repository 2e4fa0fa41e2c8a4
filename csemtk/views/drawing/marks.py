"""The two panels of one column: resistivity with depth, and the probability of an interface."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from csemtk.posterior.axes import centres
from csemtk.posterior.contract import internals
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.views.drawing.style import (
    DENSITY,
    DEPTH,
    FILL,
    RESISTIVITY,
    SERIES,
    TRUTH,
    band,
    curve,
    frame,
    raster,
    styled,
)

# Pixels down a column: about 4 for each of its depths.
HEIGHT = 480
# Bins of resistivity across a column: about 4 pixels each.
BINS = 80
DOTTED: dict[str, Any] = {"line_dash": "dotted", "line_width": 2}


class ColumnDensity(NamedTuple):
    depth_edges: np.ndarray
    value_edges: np.ndarray
    density: np.ndarray
    """(depth, bin)"""
    quantiles: np.ndarray
    """(5 and 50 and 95 %, depth)"""


def column_of_posterior(
    post: ResistivityPosterior, direction: str, place: Mapping[str, float]
) -> ColumnDensity:
    density = post.resistivity_density(bins=BINS, direction=direction, **place)
    quantiles = post.resistivity_quantiles(direction=direction, **place)
    edges = (
        internals(post).domain.depth_edges(density.sizes["depth"]),
        internals(post).resistivity.value_edges(BINS),
    )
    return ColumnDensity(*edges, density.values, quantiles.values)


def density_panel(
    column: ColumnDensity,
    title: str,
    scale: tuple[float, float],
    extra: Sequence[Any] = (),
    *,
    width: int = 340,
    height: int = HEIGHT,
    colorbar: bool = True,
    **options: Any,
) -> hv.Overlay:
    depth = column.depth_edges
    values = column.value_edges
    axes = (RESISTIVITY, DEPTH, DENSITY)
    colours = {"cmap": "Blues", "clim": scale, "colorbar": colorbar}
    layers = [raster(centres(values), centres(depth), column.density, axes, **colours)]
    layers += band(column.quantiles, centres(depth), axes[:2], across=True)
    limits = {"xlim": (values[0], values[-1]), "ylim": (depth[0], depth[-1])}
    return frame([*layers, *extra], title, width, height, **limits | options)


class ConditionBox(NamedTuple):
    """What a condition speaks of. Without values it spans the panel."""

    depths: tuple[float, float]
    log10_values: tuple[float, float] | None
    label: str
    given: bool


def boxes(listed: Sequence[ConditionBox], value_edges: np.ndarray) -> list[Any]:
    """Outlines and labels on a `density_panel`. Always four, so that a page can update."""
    layers = []
    left, right = value_edges[[0, -1]]
    for given, colour in ((False, TRUTH), (True, SERIES[2])):
        x = [np.nan]
        depth = [np.nan]
        labels = [(left, np.nan, "")]
        for (top, base), values, label, _ in (box for box in listed if box.given == given):
            low, high = np.clip(values or (left, right), left, right)
            x, depth = (
                [*x, low, high, high, low, low, np.nan],
                [*depth, top, top, base, base, top, np.nan],
            )
            labels.append((right, base if given else top, f"{label} "))
        words = hv.Labels(labels, [RESISTIVITY, DEPTH], "label")
        look = {"text_align": "right", "text_baseline": "top" if given else "bottom"}
        layers.append(curve(x, depth, (RESISTIVITY, DEPTH), color=colour, line_width=2))
        layers.append(styled(words, text_color=colour, text_font_size="9pt", **look))
    return layers


def interface_panel(
    edges: np.ndarray,
    probability: np.ndarray,
    reference: tuple[str, np.ndarray],
    extra: Sequence[Any] = (),
    *,
    most: float | None = None,
    width: int = 190,
    height: int = HEIGHT,
    title: str = "Interfaces",
    **options: Any,
) -> hv.Overlay:
    """``reference`` is the label and the values of a line to compare with."""
    axis = hv.Dimension(
        "interface_probability", label=f"Probability per {edges[1] - edges[0]:.3g} m"
    )
    bars = hv.Rectangles(
        (0 * probability, edges[:-1], probability, edges[1:]), [axis, DEPTH, "x1", "y1"]
    )
    layers = [
        styled(bars, color=FILL, line_color=FILL, line_width=1),
        curve(reference[1], centres(edges), (axis, DEPTH), reference[0], **DOTTED),
    ]
    most = most or max(probability.max(), reference[1].max(), 0.01)
    limits = {"xlim": (0, 1.05 * most), "ylim": (edges[0], edges[-1]), "xticks": 3}
    return frame([*layers, *extra], title, width, height, **limits | options)
