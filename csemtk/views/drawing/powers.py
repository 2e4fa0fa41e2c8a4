"""Axes, colour bars and tooltips that hold logarithms, and show the numbers themselves."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import CustomJSHover, FixedTicker, HoverTool, Quad
from bokeh.models.annotations.legends import ColorBar
from bokeh.models.renderers.glyph_renderer import GlyphRenderer

from csemtk.posterior.wording import number

_LOGS = {
    "log10_resistivity",
    "log10_tau",
    "log10_factor",
    "log10_width",
    "log10_apparent_resistivity",
}
# Where ticks stand within a decade, from the sparsest choice to the densest.
_STEPS = [(1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)]
# Decades. A shorter axis would hold too few of those ticks, and gets even ones.
_NARROW = 0.6
_SHOW = "return isNaN(value) ? '-' : String(Number(({}).toPrecision({})))"


def is_log(axis: hv.Dimension) -> bool:
    return axis.name.removesuffix("_2") in _LOGS


def ticks(low: float, high: float, most: int = 8) -> list[tuple[float, str]]:
    """Round numbers between two logarithms: where each lies, and its label."""
    found: Any = []
    if 0 < high - low < _NARROW:
        least = (10**high - 10**low) / min(most, 6)
        sizes = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
        step = sizes[sizes >= least][0]
        found = step * np.arange(np.ceil(10**low / step), np.floor(10**high / step) + 1)
    elif np.isfinite([low, high]).all():
        decades = 10.0 ** np.arange(np.floor(low), np.ceil(high) + 1)
        for steps in _STEPS:
            values = np.outer(decades, steps).ravel()
            values = values[(np.log10(values) >= low - 1e-9) & (np.log10(values) <= high + 1e-9)]
            if len(values) > most and len(found) > 1:
                break
            found = values
    return [(float(np.log10(value)), number(value, 6)) for value in found]


class Readable:
    """A hook that words the colour bar and the tooltip, with new Bokeh models for each page."""

    def __init__(self, element: Any) -> None:
        self._axes: Sequence[hv.Dimension] = element.dimensions()
        self._image = isinstance(element, hv.Image)

    def __call__(self, plot: Any, _: Any) -> None:
        for bar in plot.state.select(ColorBar) if is_log(self._axes[2]) else ():
            marks = ticks(bar.color_mapper.low, bar.color_mapper.high)
            if not isinstance(bar.ticker, FixedTicker):
                bar.ticker = FixedTicker(ticks=[place for place, _ in marks])
                bar.major_label_overrides = dict(marks)
        for renderer in plot.state.select(GlyphRenderer):
            if isinstance(glyph := renderer.glyph, Quad):  # seams would look like layering
                glyph.update(line_color=glyph.fill_color, line_alpha=1, line_width=0.8)
        for tool in plot.state.select(HoverTool):
            if tool.tags == ["readable"]:
                continue
            fields = ["$x", "$y", *(f"@{{{axis.name}}}" for axis in self._axes[2:])]
            if self._image:
                fields[2] = "@image"
            tips = []
            formatters = {}
            for i, (axis, field) in enumerate(zip(self._axes, fields, strict=True)):
                tips.append(
                    (axis.pprint_label, field if axis.type is str else f"{field}{{custom}}")
                )
                digits = 3 if is_log(axis) or i > 1 else 7 if axis.name.endswith("ing") else 4
                if axis.type is not str:
                    shown = _SHOW.format("10 ** value" if is_log(axis) else "value", digits)
                    formatters[field] = CustomJSHover(code=shown)
            tool.update(tooltips=tips, formatters=formatters, tags=["readable"])
