"""A folder of data in the browser: look at it, set up a run, start it and follow it."""

import warnings
from html import escape
from typing import Any, Protocol

import numpy as np
import panel as pn
import param
import xarray as xr

from csemtk import _html
from csemtk.data.inspection.overview import Inspection
from csemtk.errors import CsemtkError
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.views.dashboard.app import Dashboard
from csemtk.views.dashboard.form import Form
from csemtk.views.dashboard.page import (
    Clickable,
    Live,
    column,
    figure,
    html,
    make_tabs,
    row,
    words,
)
from csemtk.views.drawing import maps, style
from csemtk.views.kinds.inspection import channels, flag_banners, receiver_places

# Between looks at a run. It is short, since the user has just started it and is waiting.
_FOLLOW_MILLISECONDS = 3000
_NO_REFERENCE = "Nothing"
_MEDIAN = "median"


class ProjectActions(Protocol):
    """What `run` does for this page, which may not import it."""

    data: xr.Dataset
    name: str

    def prepared(self, tables: dict[str, Any]) -> xr.Dataset: ...
    def text(self, name: str, tables: dict[str, Any]) -> str: ...
    def save(self, name: str, tables: dict[str, Any]) -> str: ...
    def start(self, name: str, tables: dict[str, Any]) -> None: ...
    def stop(self) -> None: ...
    def status(self) -> str: ...
    def results(self) -> Soundings | None: ...


class Workbench(param.Parameterized):
    look: Any = param.Parameter()

    def __init__(self, project: ProjectActions) -> None:
        super().__init__()
        style.prepare()
        self._project = project
        self.look = Inspection(project.data, None)
        present = channels(self.look.plot)
        names = sorted(present.receiver.unique())
        self.form = Form(project.data, present, self.look.flags, self._prepare)
        first = next(iter(self.look.flags), names[0])
        self.receiver: Any = pn.widgets.Select(
            label="Receiver", options=names, value=first, width=150
        )
        components = ["Strongest", *sorted(present.component.unique())]
        self._component: Any = pn.widgets.Select(label="Component", options=components, width=110)
        frequencies = {f"{each:g}": each for each in sorted(present.frequency.unique())}
        self._frequency: Any = pn.widgets.Select(
            label="Frequency, Hz", options=frequencies, width=110
        )
        references = {"The median": _MEDIAN, _NO_REFERENCE: ""} | {
            f"Receiver {n}": n for n in names
        }
        self._reference: Any = pn.widgets.Select(
            label="Normalise by", options=references, width=150
        )
        self._kept = html()
        self.status = html(css_classes=["run-status"])
        self._file = html()
        self._results = column(words("Start a run, and its map appears here."))
        self.dashboard: Dashboard | None = None
        self._said = ""
        self._shown: xr.Dataset | None = None
        self.tabs = make_tabs(
            {"Data": self._data_tab(), "Run": self._run_tab(), "Results": [self._results]}
        )
        title = f"<b style='font-size:18px'>{escape(project.name)}</b>"
        self.view = column(html(title + flag_banners(self.look), css_classes=["flags"]), self.tabs)
        self._prepare()

    def _data_tab(self) -> list[Any]:
        def component() -> str | None:
            return None if self._component.value == "Strongest" else self._component.value

        def clicked(easting: float, northing: float) -> None:
            sites = receiver_places(self.look.plot)
            gaps = np.hypot(sites.receiver_easting - easting, sites.receiver_northing - northing)
            self.receiver.value = sites.index[gaps.argmin()]

        def ring() -> list[Any]:
            return [
                maps.ring(*receiver_places(self.look.plot).loc[[self.receiver.value]].to_numpy().T)
            ]

        def pseudosection() -> Any:
            chosen = self._frequency.value, component()
            plot = self.look.plot.pseudosection(*chosen, reference=self._reference.value or None)
            return column(*(figure(each.opts(frame_height=190)) for each in plot.values()))

        picture = Clickable(clicked, ring)
        self.receiver.param.watch(picture.move, "value")
        selected = self.receiver.param.value, self._component.param.value
        parts = [
            Live(lambda: picture.show(self.look.plot.map()), self.param.look),
            Live(
                pseudosection, selected[1], self._frequency.param.value, self._reference.param.value
            ),
            Live(
                lambda: figure(self.look.plot.curves(self.receiver.value, component())),
                self.param.look,
                *selected,
            ),
            Live(lambda: figure(self.look.plot.tows(self.receiver.value, component())), *selected),
        ]
        choices = row(self.receiver, self._component, self._frequency, self._reference)
        right = column(choices, parts[2], row(parts[0], parts[1]), parts[3])
        return [row(pn.Column(self.form.preparation, self._kept, width=300), right), *parts]

    def _run_tab(self) -> list[Any]:
        actions = {"Save the run file": self.save, "Start": self.start, "Stop": self._project.stop}
        buttons = [
            pn.widgets.Button(label=label, on_click=lambda _, act=action: self._attempt(act))
            for label, action in actions.items()
        ]
        buttons[1].color = "primary"
        return [row(self.form.prior, self.form.run, column(row(*buttons), self.status, self._file))]

    def _prepare(self) -> None:
        prepared: xr.Dataset | None
        try:
            tables = self.form.tables(complete=False)
            self._file.object = _html.code(self._project.text(self.form.name.value, tables))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                kept = self._project.prepared(tables)
        except CsemtkError as error:
            self._kept.object = _html.banner(str(error), _html.BAD)
            prepared = None
        else:
            prepared = kept
            counts = (f"{each.sizes['datum']:,}" for each in (kept, self._project.data))
            notes = (_html.banner(str(each.message), _html.HEED) for each in caught)
            self._kept.object = "This keeps {} of {} data.".format(*counts) + "".join(notes)
        if prepared is None or self._shown is None or not prepared.equals(self._shown):
            self._shown = prepared
            self.look = Inspection(self._project.data, prepared)

    def _attempt(self, action: Any) -> None:
        try:
            action()
        except CsemtkError as error:
            self.status.object = _html.banner(str(error), _html.BAD)

    def save(self) -> None:
        file = self._project.save(self.form.name.value, self.form.tables())
        self.status.object = _html.banner(f"Saved {file}. csemtk invert runs it.", _html.GOOD)

    def start(self) -> None:
        self._project.start(self.form.name.value, self.form.tables())
        self.dashboard = None
        self._results[:] = [words("Waiting for the first samples.")]
        self._said = ""
        self.follow()

    def follow(self) -> None:
        """Say how the run stands, and show its results once it has samples."""
        if (said := self._project.status()) != self._said:
            self._said = said
            self.status.object = _html.code(said)
        if self.dashboard is None and (many := self._project.results()) is not None:
            if any(map(len, many.values())):
                self.dashboard = Dashboard(many)
                self._results[:] = [self.dashboard]
        elif self.dashboard is not None and self.tabs.active == len(self.tabs) - 1:
            self.dashboard.follow()


def workbench(project: ProjectActions) -> pn.Column:
    bench = Workbench(project)
    bench.follow()
    pn.state.add_periodic_callback(bench.follow, _FOLLOW_MILLISECONDS)
    return bench.view
