"""The tabs that a world adds to the dashboard."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from csemtk.posterior.world import WorldPosterior

_POSITIONS = 40


def tabs(post: WorldPosterior) -> dict[str, Callable[[], Any]]:
    """From the title of each tab to a function that builds its content."""
    builders: dict[str, Callable[[], Any]] = {"Slices": partial(_slices, post)}
    if _mapped_surveys(post):
        builders["Residuals"] = partial(_residuals, post)
    return builders


def _mapped_surveys(post: WorldPosterior) -> dict[str, int]:
    surveys = enumerate(post.surveys)
    return {f"{i}: {type(each).__name__}": i for i, each in surveys if each._PRIORS == ("World",)}


def _slices(post: WorldPosterior) -> pn.Column:
    world = post.prior
    layer = pn.widgets.Select(name="Layer", options=world.layers, value=world.layers[-1], width=200)
    of_all = pn.widgets.Checkbox(name="Entropy of all layers", value=True, align="end")

    def draw(axis: str, name: str, all_layers: bool, position: float) -> pn.Row:
        low, high = getattr(world, axis)
        where = {axis: min(max(position, low), high)}  # the browser rounds
        entropy = post.plot.entropy(None if all_layers else name, **where)
        plots = post.plot.probability(name, **where), entropy
        return pn.Row(*(pn.pane.HoloViews(plot, linked_axes=False) for plot in plots))

    parts = []
    for axis, label in (("depth", "Depth, m"), ("y", "North, m"), ("x", "East, m")):
        low, high = getattr(world, axis)
        slider = pn.widgets.FloatSlider(
            name=label, start=low, end=high, value=(low + high) / 2, step=(high - low) / _POSITIONS
        )
        view = pn.bind(draw, axis, layer, of_all, slider.param.value_throttled)
        parts += [slider, pn.panel(view, loading_indicator=True)]
    return pn.Column(pn.Row(layer, of_all), *parts)


def _residuals(post: WorldPosterior) -> pn.Column:
    survey = pn.widgets.Select(name="Survey", options=_mapped_surveys(post), width=200)

    def draw(index: int) -> pn.pane.HoloViews:
        return pn.pane.HoloViews(post.plot.residuals(index), linked_axes=False)

    return pn.Column(survey, pn.panel(pn.bind(draw, survey), loading_indicator=True))
