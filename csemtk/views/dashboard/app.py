"""The dashboard of one posterior, in a notebook or as a server."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from html import escape
from importlib import import_module
from typing import Any

import numpy as np
import panel as pn

from csemtk import _html
from csemtk.errors import CsemtkError, InputError
from csemtk.posterior import summary, viewing
from csemtk.posterior.base import Posterior
from csemtk.posterior.opening import reopened
from csemtk.views import style
from csemtk.views.dashboard import tabs
from csemtk.views.dashboard.builder import Builder
from csemtk.views.dashboard.page import Live, Subject, Tab

_FOLLOW_MILLISECONDS = 10_000
_TIMERS: dict[str, Any] = {}


def _tabs_for(subject: Subject) -> dict[str, Tab]:
    post, pages = subject.posterior, {"Overview": tabs.overview(subject)}
    offers = viewing.offers(post)
    if offers.distance is not None:
        pages["Section"] = tabs.section(subject, offers.distance)
    if offers.directions:
        pages["Marginals"] = tabs.marginals(subject)
        pages["Scenarios"] = Builder(subject).tab()
        pages["Tau"] = tabs.tau(subject)
    if offers.tabs:
        own = import_module(f"csemtk.views.{offers.tabs}").tabs
        for title in own(post):
            draw = partial(lambda title: own(subject.posterior)[title](), title)
            pages[title] = [Live(draw, subject.param.posterior)]
    elif viewing.all_have_data(post):
        pages["Data fit"] = tabs.fit(subject)
    return pages | {"Diagnostics": tabs.diagnostics(subject)}


class Dashboard(pn.viewable.Viewer):
    def __init__(self, posterior: Posterior) -> None:
        super().__init__()
        style.prepare()
        self.subject = subject = Subject(posterior=posterior)
        controls: list[Any] = []
        offers = viewing.offers(posterior)
        if offers.distance is not None:
            subject.distance = float(np.round(np.mean(offers.distance)))
            controls.append(
                pn.widgets.FloatInput.from_param(
                    subject.param.distance, label="Distance, m", step=100, width=130
                )
            )
        if len(offers.directions) > 1:
            controls.append(pn.widgets.Select.from_param(subject.param.direction, width=130))
        self.following = False
        self._follow = pn.widgets.Checkbox(label="Follow the run", value=True, margin=(32, 10))
        self._head = pn.pane.HTML(width=860, css_classes=["verdict"])
        self._pages = _tabs_for(subject)
        self.tabs = pn.Tabs(
            *((title, pn.Column(*_placed(page))) for title, page in self._pages.items()),
            dynamic=True,
        )
        self.tabs.param.watch(self._show, "active")
        self._layout = pn.Column(pn.Row(self._head, *controls, self._follow), self.tabs)
        self._write_head()
        self._show()

    def _write_head(self) -> None:
        post = self.subject.posterior
        diagnostics = post.diagnostics()
        title = f"<b style='font-size:18px'>{escape(viewing.store_name(post))}</b>"
        steps = f"&emsp;{summary.steps_done(post)}"
        banners = [_html.banner(diagnostics.verdict, viewing.verdict_colour(diagnostics))]
        banners += [_html.banner(text, _html.HEED) for text in diagnostics.cautions]
        self._head.object = title + steps + "".join(banners)
        self._follow.visible = self.following and viewing.is_whole(post) and not self.finished

    def _show(self, *_: Any) -> None:
        for index, page in enumerate(self._pages.values()):
            for part in page:
                if isinstance(part, Live):
                    part.shown = index == self.tabs.active

    def follow(self) -> None:
        """Take up the run's last commit, if there is a new one."""
        post = self.subject.posterior
        if not (self._follow.value and viewing.is_whole(post)):
            return
        try:
            if (latest := reopened(post)) is not post:
                self.subject.posterior = latest
        except CsemtkError as error:
            self._head.object = _html.banner(str(error), _html.BAD)
        else:
            self._write_head()

    def start_following(self) -> None:
        """A server's session ends its own timer. In a notebook, each store has at most one."""
        name, served = viewing.store_name(self.subject.posterior), pn.state.curdoc is not None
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
        return viewing.is_finished(self.subject.posterior)

    def __panel__(self) -> pn.Column:
        return self._layout


def _placed(page: Tab) -> list[Any]:
    """The parts of a tab, but for those that already stand within an earlier one."""
    inner = [found for part in page if isinstance(part, pn.Row) for found in part.select(pn.Column)]
    return [p for p in page if not (isinstance(p, Live) and any(p.__panel__() is i for i in inner))]


class _Page(pn.Column):
    """Made in a plain script, a dashboard can begin to follow only once it is served."""

    _dashboard: Dashboard

    @classmethod
    def of(cls, dashboard: Dashboard) -> "_Page":
        page = cls(*dashboard.__panel__())
        page._dashboard = dashboard
        return page

    def server_doc(self, *arguments: Any, **options: Any) -> Any:
        document = super().server_doc(*arguments, **options)
        self._dashboard.start_following()
        return document


def explore(posterior: Posterior) -> pn.Column:
    dashboard = Dashboard(posterior)
    dashboard.start_following()
    if dashboard.following or dashboard.finished:
        return dashboard.__panel__()
    return _Page.of(dashboard)


def serve(
    posterior: Posterior, address: str, port: int, prefix: str, origins: Sequence[str], show: bool
) -> None:
    """Until interrupted. Each visitor starts from the run's last commit."""
    latest = posterior

    def page() -> pn.Column:
        nonlocal latest
        with suppress(CsemtkError):  # the page will say so when it next looks
            latest = reopened(latest)
        return explore(latest)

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
