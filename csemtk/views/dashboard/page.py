"""What the tabs share: the posterior on show, and drawing only what is seen."""

from collections.abc import Callable
from html import escape
from typing import Any, cast

import holoviews as hv
import panel as pn
import param
from bokeh.events import Tap

from csemtk import _html
from csemtk.errors import CsemtkError
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.views.drawing import overlays as over
from csemtk.views.drawing import style

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
PLACE_LABELS = {"distance": "Distance, m", "x": "x, m", "y": "y, m"}


class Subject(param.Parameterized):
    """A live run replaces ``posterior`` with each commit. Of ``many``, it is the chosen one."""

    posterior = cast(Posterior, param.Parameter())
    many = cast(Soundings | None, param.Parameter())
    sounding: Any = param.String()
    distance: Any = param.Number(None, allow_None=True)
    x: Any = param.Number(None, allow_None=True)
    y: Any = param.Number(None, allow_None=True)
    direction: Any = param.Selector(objects=["vertical", "horizontal"])
    overlays: Any = param.Dict({})

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self.param.watch(self._keep_a_place, list(PLACE_LABELS), precedence=0)
        self.param.watch(self._open_the_sounding, ["many", "sounding"], precedence=0)

    def _keep_a_place(self, *events: Any) -> None:
        for event in events:
            if event.new is None:  # the box was emptied
                setattr(self, event.name, event.old)

    def _open_the_sounding(self, *_: Any) -> None:
        if self.many is not None and self.sounding in list(self.many):
            self.posterior = self.many[self.sounding]

    @property
    def result(self) -> Any:
        """All that the store holds."""
        return self.posterior if self.many is None else self.many

    @property
    def whole(self) -> Any:
        """The parameter that changes with `result`."""
        return self.param.posterior if self.many is None else self.param.many

    @property
    def resistivity(self) -> ResistivityPosterior:
        """The posterior, for the tabs that are shown only if it offers resistivity."""
        return cast(ResistivityPosterior, self.posterior)

    @property
    def place(self) -> dict[str, float]:
        """The arguments that choose the column."""
        values = {name: getattr(self, name) for name in PLACE_LABELS}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def place_parameters(self) -> list[Any]:
        """Those that change with `place`."""
        return [self.param[name] for name in PLACE_LABELS]

    @property
    def at(self) -> float | None:
        """The distance of the column on show, also of one sounding among many."""
        if self.many is None:
            return self.distance
        sites = internals(self.many).sites
        return next(iter(sites.distance.values[sites.receiver.values == self.sounding]), None)

    @property
    def column_overlays(self) -> dict[str, Any]:
        return {label: over.column_of(each, self.at) for label, each in self.overlays.items()}


def html(markup: str = "", **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(markup, **WIDE | options)


def words(text: str) -> pn.pane.HTML:
    return html(f"<p style='margin:0'>{escape(text)}</p>")


def column(*parts: Any, share: int = 1) -> pn.Column:
    return pn.Column(*parts, styles={"flex-grow": str(share), "min-width": "0"}, **WIDE)


def row(*parts: Any) -> pn.Row:
    return pn.Row(*parts, **WIDE)


def pane(plot: Any, share: int) -> Any:
    """Of a plot that is already `fluid`, with its share of a row."""
    return column(pn.pane.HoloViews(plot, backend="bokeh", linked_axes=False, **WIDE), share=share)


def figure(*plots: Any) -> Any:
    """As wide as the page. Several stand side by side."""
    # Not Bokeh's own grid, which can collapse in a tab that was just opened.
    rows = (
        style.rows_of(plots[0])
        if len(plots) == 1
        else [[p for each in plots for p in style.rows_of(each)[0]]]
    )
    return column(
        *(row(*(pane(style.fluid(p), style.share_of(p)) for p in panels)) for panels in rows)
    )


class Clickable:
    """A panel that reports clicks, and whose marker moves without drawing it anew."""

    def __init__(self, clicked: Callable[[float, float], None], marker: Callable[[], list]) -> None:
        self._clicked = clicked
        self._marker = marker
        self._pipe = hv.streams.Pipe()

    def show(self, panel: hv.Overlay) -> Any:
        wide = style.fluid(panel)
        self._pipe = hv.streams.Pipe()

        def listen(plot: Any, _: Any) -> None:
            if "clickable" not in plot.state.tags:
                plot.state.tags = [*plot.state.tags, "clickable"]
                plot.state.on_event(Tap, self._tapped)

        def marked(data: Any) -> Any:
            return style.with_layers(wide, self._marker(), listen)

        return pane(hv.DynamicMap(marked, streams=[self._pipe]), 1)

    def _tapped(self, event: Any) -> None:
        with pn.io.hold():  # so that no number is seen beside the picture of another place
            self._clicked(event.x, event.y)

    def move(self, *_: Any) -> None:
        self._pipe.send(None)


class Live(pn.viewable.Viewer):
    """Content that is drawn again when its parameters change, but only while it is ``shown``."""

    shown = param.Boolean(False)

    def __init__(self, draw: Callable[[], Any], *inputs: Any) -> None:
        super().__init__()
        self._draw = draw
        self._stale = True
        self._box = column(words("Drawing..."))
        for each in inputs:
            each.owner.param.watch(self.changed, each.name, precedence=1)

    def changed(self, *_: Any) -> None:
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
            self._box[:] = [html(_html.banner(str(error), _html.HEED))]

    def __panel__(self) -> pn.Column:
        return self._box


Tab = list[Any]
"""Widgets and `Live` parts, from the top down. One that stands within another is listed too."""


def make_tabs(pages: dict[str, Tab]) -> pn.Tabs:
    """Only the `Live` parts of the open tab are drawn."""

    def placed(page: Tab) -> list[Any]:
        inner = [
            found for part in page if isinstance(part, pn.Row) for found in part.select(pn.Column)
        ]
        return [
            p for p in page if not (isinstance(p, Live) and any(p.__panel__() is i for i in inner))
        ]

    def show(*_: Any) -> None:
        for index, page in enumerate(pages.values()):
            for part in page:
                if isinstance(part, Live):
                    part.shown = index == tabs.active

    contents = ((title, pn.Column(*placed(page), **WIDE)) for title, page in pages.items())
    tabs = pn.Tabs(*contents, dynamic=True, **WIDE)
    tabs.param.watch(show, "active")
    show()
    return tabs
