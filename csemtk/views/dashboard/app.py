"""The dashboard of one posterior or of many soundings, in a notebook or as a server."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from html import escape
from importlib import import_module
from pathlib import PurePath
from typing import Any

import numpy as np
import panel as pn

from csemtk import _html
from csemtk.errors import CsemtkError, InputError
from csemtk.posterior import summary
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.verdict import colour_of
from csemtk.posterior.kinds.soundings import Result, Soundings
from csemtk.views.dashboard import sections, tabs
from csemtk.views.dashboard.builder import Builder
from csemtk.views.dashboard.map import Map
from csemtk.views.dashboard.overlays import check_overlay
from csemtk.views.dashboard.page import (
    PLACE_LABELS,
    WIDE,
    Live,
    Subject,
    Tab,
    column,
    html,
    make_tabs,
    row,
)
from csemtk.views.drawing import overlays as over
from csemtk.views.drawing import style

# Between looks at a store. Each new commit redraws the open tab, which takes seconds.
_FOLLOW_MILLISECONDS = 10_000
_TIMERS: dict[str, Any] = {}


def _tabs_for(subject: Subject) -> dict[str, Tab]:
    post = subject.posterior
    offers = internals(subject.posterior).offers
    if subject.many is not None:
        return {
            "Map": Map(subject).tab(),
            "Section": sections.section(subject),
            "Tau": tabs.tau(subject),
            "Sounding": tabs.overview(subject),
            "Marginals": tabs.marginals(subject),
            "Data fit": tabs.fit(subject),
            "Diagnostics": tabs.diagnostics(subject),
        }
    pages = {"Overview": tabs.overview(subject)}
    if offers.prospects:
        pages["Prospects"] = tabs.prospects(subject)
    if offers.distance is not None:
        pages["Section"] = sections.section(subject)
    if offers.directions:
        pages["Marginals"] = tabs.marginals(subject)
        pages["Scenarios"] = Builder(subject).tab()
        pages["Tau"] = tabs.tau(subject)
    if offers.tabs:
        tabs_of = import_module(f"csemtk.views.{offers.tabs}").tabs
        for title in tabs_of(post):
            draw = partial(lambda title: tabs_of(subject.posterior)[title](), title)
            pages[title] = [Live(draw, subject.param.posterior)]
    elif internals(post).all_have_data:
        pages["Data fit"] = tabs.fit(subject)
    return pages | {"Diagnostics": tabs.diagnostics(subject)}


def _subject_of(result: Result, overlays: Mapping[str, Any] | None) -> Subject:
    if isinstance(result, Soundings):
        first = str(internals(result).sites.receiver.values[0])
        subject = Subject(posterior=result[first], many=result, sounding=first)
    else:
        subject = Subject(posterior=result)
        if internals(result).offers.directions:
            centre = internals(result).domain.centre()
            subject.param.update({name: float(np.round(at)) for name, at in centre.items()})
    subject.overlays = {
        label: check_overlay(subject, label, overlay)
        for label, overlay, _ in over.named(None, overlays)
    }
    return subject


class Dashboard(pn.viewable.Viewer):
    def __init__(self, result: Result, overlays: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        style.prepare()
        self.subject = subject = _subject_of(result, overlays)
        controls: list[Any] = []
        self._sounding: Any = pn.widgets.Select(label="Sounding", width=170)
        if subject.many is not None:
            self._sounding.param.update(options=list(subject.many), value=subject.sounding)
            self._sounding.link(subject, value="sounding", bidirectional=True)
            controls.append(self._sounding)
        for name in subject.place:
            controls.append(
                pn.widgets.FloatInput.from_param(
                    subject.param[name], label=PLACE_LABELS[name], step=100, width=130
                )
            )
        if len(internals(subject.posterior).offers.directions) > 1:
            controls.append(pn.widgets.Select.from_param(subject.param.direction, width=130))
        self.following = False
        self._follow = pn.widgets.Checkbox(
            label="Follow the run", value=True, margin=(32, 10, 0, 10)
        )
        self._head = html(css_classes=["verdict"])
        self._pages = _tabs_for(subject)
        self.tabs = make_tabs(self._pages)
        self._layout = column(row(column(self._head), *controls, self._follow), self.tabs)
        self._write_head()

    def _write_head(self) -> None:
        result = self.subject.result
        cautions = internals(result).cautions
        name = PurePath(internals(result).name).name
        if isinstance(result, Soundings):
            extent = f"{len(result)} soundings"
            notes = cautions.notes
            line = (
                f"Caution: {cautions.stamp}" if notes else "All have converged, and fit their data."
            )
            colour = _html.BAD if notes else _html.GOOD
        else:
            diagnostics = result.diagnostics()
            extent = summary.steps_done(result)
            notes = tuple(dict.fromkeys([diagnostics.verdict, *cautions.notes]))
            count = (
                f"{len(notes) - 1} caution{'s' if len(notes) > 2 else ''}. " if notes[1:] else ""
            )
            line = count + diagnostics.verdict
            colour = colour_of(diagnostics)
        banners = "".join(
            _html.banner(text, _html.HEED if cautions.notes else colour) for text in notes
        )
        title = f"<b style='font-size:18px'>{escape(name)}</b>&emsp;{extent}"
        self._head.object = title + _html.folded(line, banners, colour)
        self._follow.visible = self.following and internals(result).is_whole and not self.finished

    def follow(self) -> None:
        """Take up the run's last commit, if there is a new one."""
        subject = self.subject
        result = self.subject.result
        if not (self._follow.value and internals(result).is_whole):
            return
        try:
            if (latest := internals(result).latest()) is not result:
                subject.param.update({subject.whole.name: latest})
                if subject.many is not None:
                    self._sounding.options = list(dict.fromkeys([*subject.many, subject.sounding]))
        except CsemtkError as error:
            self._head.object = _html.banner(str(error), _html.BAD)
        else:
            self._write_head()

    def start_following(self) -> None:
        """A server's session ends its own timer. In a notebook, each store has at most one."""
        name = internals(self.subject.result).name
        served = pn.state.curdoc is not None
        try:
            asyncio.get_running_loop()
        except RuntimeError:  # a plain script, where nothing could call back
            return

        def tick() -> None:
            self.follow()
            if not served and self.finished:
                _TIMERS.pop(name).stop()

        self.following = served or not self.finished
        if self.following:
            timer = pn.state.add_periodic_callback(tick, _FOLLOW_MILLISECONDS)
            if not served:
                if name in _TIMERS:
                    _TIMERS[name].stop()
                _TIMERS[name] = timer
            self._write_head()

    @property
    def finished(self) -> bool:
        return internals(self.subject.result).is_finished

    def __panel__(self) -> pn.Column:
        return self._layout


class _Page(pn.Column):
    """Made in a plain script, a dashboard can begin to follow only once it is served."""

    _dashboard: Dashboard

    @classmethod
    def of(cls, dashboard: Dashboard) -> "_Page":
        page = cls(*dashboard.__panel__(), **WIDE)
        page._dashboard = dashboard
        return page

    def server_doc(self, *arguments: Any, **options: Any) -> Any:
        document = super().server_doc(*arguments, **options)
        self._dashboard.start_following()
        return document


def explore(result: Result, overlays: Mapping[str, Any] | None = None) -> pn.Column:
    dashboard = Dashboard(result, overlays)
    dashboard.start_following()
    if dashboard.following or dashboard.finished:
        return dashboard.__panel__()
    return _Page.of(dashboard)


def pages_of(result: Result, overlays: Mapping[str, Any]) -> Callable[[], pn.Column]:
    """Each visitor starts from the run's last commit."""
    _subject_of(result, overlays)  # what cannot be shown is refused before the server starts

    def page() -> pn.Column:
        nonlocal result
        with suppress(CsemtkError):  # the page will say so when it next looks
            result = internals(result).latest()
        return explore(result, overlays)

    return page


def serve(
    page: Callable[[], Any],
    address: str,
    port: int,
    prefix: str,
    origins: Sequence[str],
    show: bool,
) -> None:
    """Until interrupted."""
    try:
        server = pn.serve(
            page, port, address, title="csemtk", start=False, verbose=False, prefix=prefix
        )
    except (OSError, SystemExit):
        raise InputError(
            f"Could not listen on {address}, port {port}. Choose another --port."
        ) from None
    hosts = {f"{host}:{server.port}" for host in ("localhost", "127.0.0.1", address)}
    # The public websocket_origin= needs the port beforehand, and pins a bare host to port 80.
    server._tornado.websocket_origins.update(hosts, origins)  # noqa: SLF001
    server.start()
    print(f"The dashboard is at http://{address}:{server.port}{server.prefix}/", flush=True)
    if show:
        server.io_loop.add_callback(server.show, "/")
    server.io_loop.start()
