"""What the tabs share: the posterior on show, and drawing only what is seen."""

from collections.abc import Callable
from html import escape
from typing import Any, cast

import holoviews as hv
import numpy as np
import panel as pn
import param

from csemtk import _html
from csemtk.errors import CsemtkError
from csemtk.posterior import viewing
from csemtk.posterior.base import Posterior
from csemtk.posterior.resistivity import ResistivityPosterior

_MOST_SAMPLES = 5000


class Subject(param.Parameterized):
    """A live run replaces ``posterior`` with each commit."""

    posterior = cast(Posterior, param.Parameter())
    distance: Any = param.Number(None, allow_None=True)
    direction: Any = param.Selector(objects=["vertical", "horizontal"])

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self.param.watch(self._keep_a_distance, "distance", precedence=0)

    def _keep_a_distance(self, event: Any) -> None:
        if event.new is None:  # the box was emptied
            self.distance = event.old

    @property
    def resistivity(self) -> ResistivityPosterior:
        """The posterior, for the tabs that are shown only if it offers resistivity."""
        return cast(ResistivityPosterior, self.posterior)

    @property
    def place(self) -> dict[str, float]:
        """The arguments that choose the column."""
        return {} if self.distance is None else {"distance": self.distance}

    def thinned(self) -> tuple[Posterior, str]:
        """For pictures of a whole line, with the words that admit it."""
        post = self.posterior
        if len(post) <= _MOST_SAMPLES:
            return post, ""
        keep = np.random.default_rng(0).permutation(len(post)) < _MOST_SAMPLES
        text = f"Drawn from {_MOST_SAMPLES:,} of the {len(post):,} samples, chosen at random."
        return viewing.narrowed(post, keep), text


def words(text: str) -> pn.pane.HTML:
    return pn.pane.HTML(f"<p style='margin:0'>{escape(text)}</p>", max_width=1000)


def code(text: str) -> str:
    style = "background:#8881;padding:8px;margin:0;white-space:pre-wrap"
    return f"<pre style='{style}'>{escape(text)}</pre>"


def figure(plot: Any) -> Any:
    if isinstance(plot, hv.Layout):  # Bokeh's own grid can collapse in a tab that was just opened
        frames, width = [figure(each) for each in plot.values()], plot.shape[1]
        return pn.Column(*(pn.Row(*frames[i : i + width]) for i in range(0, len(frames), width)))
    return pn.pane.HoloViews(plot, backend="bokeh", linked_axes=False)


class Live(pn.viewable.Viewer):
    """Content that is drawn again when its parameters change, but only while it is ``shown``."""

    shown = param.Boolean(False)

    def __init__(self, draw: Callable[[], Any], *inputs: Any) -> None:
        super().__init__()
        self._draw, self._stale, self._box = draw, True, pn.Column(words("Drawing..."))
        for each in inputs:
            each.owner.param.watch(self._changed, each.name, precedence=1)

    def _changed(self, *_: Any) -> None:
        self._stale = True
        self._update()

    @param.depends("shown", watch=True)
    def _update(self) -> None:
        if not (self.shown and self._stale):
            return
        self._stale = False
        try:
            self._box[:] = [self._draw()]
        except CsemtkError as error:
            self._box[:] = [pn.pane.HTML(_html.banner(str(error), _html.HEED), max_width=1000)]

    def __panel__(self) -> pn.Column:
        return self._box


Tab = list[Any]
"""Widgets and `Live` parts, from the top down."""
