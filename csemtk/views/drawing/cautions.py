"""What is wrong with a result, on its pictures: a line under each plot, a mark at each sounding."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import holoviews as hv
import numpy as np
from bokeh.models.annotations.labels import Title

from csemtk._html import BAD
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.cautions import NOT_CONVERGED, ODD, POOR_FIT, WARNINGS
from csemtk.posterior.kinds.soundings import Result
from csemtk.views.drawing import style

Method = TypeVar("Method", bound=Callable[..., Any])

_MARKS = {
    NOT_CONVERGED: ("x", BAD, 10),
    POOR_FIT: ("square", "#e69f00", 24),
    ODD: ("diamond", "#cc33aa", 42),
    WARNINGS: ("circle", "#777777", 27),
}


class Stamp:
    """A hook that writes under a panel. `save_figure` looks for it too."""

    def __init__(self, text: str, width: float = 400) -> None:
        self.text = text
        self.width = width

    def __call__(self, plot: Any, _: Any) -> None:
        if not plot.state.select(name="stamp"):
            narrow = (plot.state.frame_width or self.width) < 5.5 * len(self.text)
            text = self.text.replace("; ", ";\n") if narrow else self.text
            look: Any = {"text_color": BAD, "text_font_size": "11px", "text_font_style": "normal"}
            plot.state.add_layout(Title(text=text, name="stamp", **look), "below")


def stamped(plot: Any, post: Result) -> Any:
    """Write the result's cautions under the plot's first panel, and under no other."""
    parts = [f"Caution: {text}" for text in [internals(post).cautions.stamp] if text]
    parts += ["conditional on what is given"] if internals(post).supposition else []
    for i, panel in enumerate(plot.values() if isinstance(plot, hv.Layout) else [plot]):
        hooks = [each for each in style.hooks_of(panel) if not isinstance(each, Stamp)]
        stamps = [Stamp("; ".join(parts), style.share_of(panel) - 170)] if parts and not i else []
        panel.opts(backend="bokeh", hooks=hooks + stamps)
    return plot


def cautioned(method: Method) -> Method:
    """For a method that plots a result: what it draws is `stamped`."""

    @wraps(method)
    def draw(plots: Any, *arguments: Any, **options: Any) -> Any:
        return stamped(method(plots, *arguments, **options), plots._posterior)  # noqa: SLF001

    return cast(Method, draw)


def flags(
    marks: Mapping[str, Sequence[str]], x: Any, y: Any, axes: Sequence[Any], scale: float = 1.0
) -> list[Any]:
    """``marks`` are those of each place in turn. Other cautions show only on their own."""
    layers = []
    x, y = np.broadcast_arrays(x, y)
    for name, (shape, colour, size) in _MARKS.items():
        found = [
            name in place_marks and (name != WARNINGS or len(place_marks) == 1)
            for place_marks in marks.values()
        ]
        if any(found):
            label = f"With {name}" if name == WARNINGS else name.capitalize()
            points = hv.Scatter((x[found], y[found]), *axes[:2], label=label)
            look = {"marker": shape, "size": size * scale, "line_width": 2, "fill_alpha": 0}
            layers.append(style.styled(points, color=colour, **look))
    return layers


def marks_of(many: Any) -> dict[str, Sequence[str]]:
    """The marks of each sounding's cautions, in the order of distance."""
    by_sounding = internals(many).cautions_by_sounding
    return {name: by_sounding[name].marks for name in internals(many).sites.receiver.values}
