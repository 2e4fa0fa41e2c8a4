"""The section tab: a line's picture, and the column and the slice at a click."""

from typing import Any

import holoviews as hv
import numpy as np
import panel as pn

from csemtk.posterior.contract import internals
from csemtk.posterior.resistivity.expected import EXPECTED
from csemtk.views.dashboard.controls import ResistivityRange, exports
from csemtk.views.dashboard.overlays import overlay_card
from csemtk.views.dashboard.page import (
    WIDE,
    Clickable,
    Live,
    Subject,
    Tab,
    column,
    figure,
    row,
    words,
)
from csemtk.views.drawing import marks, style
from csemtk.views.drawing.cautions import stamped
from csemtk.views.drawing.overlays import is_seismic, named, profile

_STATISTICS = {
    "Median": 0.5,
    "Mean": "mean",
    "5 %": 0.05,
    "95 %": 0.95,
    "Width of 90 %": "width",
    "Narrowing": "narrowing",
    "Probability above": "above",
}
_AXES = style.DISTANCE, style.DEPTH


def column_panel(subject: Subject, post: Any, title: str, extra: Any = ()) -> hv.Overlay:
    """The density of one column, narrow enough to stand beside a section or a map."""
    marginal = marks.column_of_posterior(post, subject.direction, subject.place)
    ends = tuple(marginal.depth_edges[[0, -1]])
    others = named(None, subject.column_overlays)
    layers = [profile(n, m, c, subject.direction, ends) for n, m, c in others if not is_seismic(m)]
    scale = style.saturation([marginal.density])
    size = {"width": 220, "height": 420}
    panel = marks.density_panel(marginal, title, scale, [*layers, *extra], colorbar=False, **size)
    return stamped(panel, post)


def section(subject: Subject) -> Tab:
    many = subject.many
    top, bottom = internals(subject.result).domain.depth_range()
    options = {k: v for k, v in _STATISTICS.items() if many is None or v != "narrowing"}
    if internals(subject.result).offers.prospects:
        options = {"Expected": EXPECTED} | options
    statistic: Any = pn.widgets.Select(label="Show", options=options, width=150)
    threshold: Any = pn.widgets.FloatInput(label="Above, ohm-m", value=3.0, start=1e-3, width=110)
    depth: Any = pn.widgets.FloatInput(
        label="Slice at depth, m", value=round((top + bottom) / 2), width=130
    )
    automatic: Any = pn.widgets.Checkbox(
        label="Colours span the result", value=True, margin=(32, 10, 5, 10)
    )
    low, high = internals(subject.result).resistivity.value_range
    colours = ResistivityRange(low, high, "Colours from")
    colour_box = pn.Row(colours)

    def offer(*_: Any) -> None:
        threshold.visible = statistic.value == "above"
        automatic.visible = statistic.value not in ("above", "width", "narrowing")
        colour_box.visible = automatic.visible and not automatic.value

    def clicked(x: float, y: float) -> None:
        if subject.many is None:
            ends = internals(subject.posterior).offers.distance or ()
            subject.distance = float(np.clip(round(1000 * x, -1), *ends))
        else:
            sites = internals(subject.many).sites
            subject.sounding = sites.receiver.values[
                np.abs(sites.distance.values - 1000 * x).argmin()
            ].item()
        depth.value = round(float(np.clip(y, top, bottom)))

    def marker() -> list[Any]:
        x, z = (np.nan if each is None else each for each in (subject.at, depth.value))
        dot = hv.Scatter(([x / 1000], [z]), *_AXES)
        return [
            style.curve(
                [x / 1000] * 2, [0, 2 * bottom], _AXES, color=style.TRUTH, line_dash="dashed"
            ),
            style.styled(dot, color=style.TRUTH, line_color="white", size=11),
        ]

    def draw_section() -> Any:
        plot = subject.result.plot
        given = {"direction": subject.direction, "overlays": subject.overlays}
        if statistic.value == "above":
            return picture.show(plot.exceedance(threshold.value, **given))
        if statistic.value == "narrowing":
            return picture.show(plot.narrowing(**given))
        scale = colours.value if colour_box.visible else None
        return picture.show(plot.section(statistic.value, colours=scale, **given))

    def draw_column() -> Any:
        place = subject.sounding or f"{subject.distance / 1000:g} km"
        title = f"{subject.direction.title()} resistivity\nat {place}"
        return figure(column_panel(subject, subject.posterior, title))

    def draw_slice() -> Any:
        return figure(subject.result.plot.slice(depth.value, direction=subject.direction))

    def write(file: Any, crs: str | None) -> None:
        shown = statistic.value if automatic.visible else None
        arguments = {"statistic": shown} if file.suffix == ".sgy" else {}
        subject.result.export(file, direction=subject.direction, crs=crs, **arguments)

    offer()
    for control in (statistic, automatic):
        control.param.watch(offer, "value")
    given = subject.param
    picture = Clickable(clicked, marker)
    given.watch(picture.move, ["distance", "sounding"], precedence=1)
    depth.param.watch(picture.move, "value")
    choices = (each.param.value for each in (statistic, threshold, automatic, colours))
    parts = [
        Live(draw_section, subject.whole, given.direction, given.overlays, *choices),
        Live(draw_slice, subject.whole, given.direction, depth.param.value),
        Live(draw_column, given.posterior, given.distance, given.direction, given.overlays),
    ]
    files = {"Export SEG-Y": "section.sgy", "Export the cube": "cube.nc"}
    return [
        pn.FlexBox(statistic, threshold, depth, automatic, colour_box, **WIDE),
        row(
            column(parts[0], parts[1], share=7),
            column(parts[2], words("Click the section to move the marker."), share=3),
        ),
        overlay_card(subject),
        exports(files, write, False),
        *parts,
    ]
