"""The tabs that a world adds to the dashboard."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from csemtk.posterior.contract import internals
from csemtk.posterior.kinds.world import WorldPosterior
from csemtk.views.dashboard.page import column, figure, row

# Stops of a slider across the world: one for each voxel of the default grid.
_POSITIONS = 40


def tabs(post: WorldPosterior) -> dict[str, Callable[[], Any]]:
    """From the title of each tab to a function that builds its content."""
    builders: dict[str, Callable[[], Any]] = {"Slices": partial(_slices, post)}
    if _mapped_surveys(post):
        builders["Residuals"] = partial(_residuals, post)
    return builders


def _mapped_surveys(post: WorldPosterior) -> dict[str, int]:
    surveys = enumerate(post.surveys)
    return {
        f"{i}: {type(each).__name__}": i for i, each in surveys if internals(post).is_on_a_map(i)
    }


def _slices(post: WorldPosterior) -> pn.Column:
    world = post.prior
    layer = pn.widgets.Select(
        label="Layer", options=world.layers, value=world.layers[-1], width=200
    )
    of_all = pn.widgets.Checkbox(label="Entropy of all layers", value=True, align="end")

    def draw(axis: str, name: str, all_layers: bool, position: float) -> pn.Row:
        low, high = getattr(world, axis)
        where = {axis: min(max(position, low), high)}  # the browser rounds
        entropy = post.plot.entropy(None if all_layers else name, **where)
        plots = post.plot.probability(name, **where), entropy
        return row(*(figure(plot) for plot in plots))

    parts = []
    for axis, label in (("depth", "Depth, m"), ("y", "North, m"), ("x", "East, m")):
        low, high = getattr(world, axis)
        slider = pn.widgets.FloatSlider(
            label=label, start=low, end=high, value=(low + high) / 2, step=(high - low) / _POSITIONS
        )
        view = pn.bind(draw, axis, layer, of_all, slider.param.value_throttled)
        parts += [slider, pn.panel(view, sizing_mode="stretch_width")]
    return column(pn.Row(layer, of_all), *parts)


def _residuals(post: WorldPosterior) -> pn.Column:
    survey = pn.widgets.Select(label="Survey", options=_mapped_surveys(post), width=200)

    def draw(index: int) -> Any:
        return figure(post.plot.residuals(index))

    return column(survey, pn.panel(pn.bind(draw, survey), sizing_mode="stretch_width"))
