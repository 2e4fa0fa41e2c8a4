"""Named scenarios in the dashboard: kept, compared, saved and loaded."""

import io
from collections.abc import Callable
from typing import Any

import panel as pn
import param

from csemtk import _html
from csemtk.errors import CsemtkError
from csemtk.posterior import viewing
from csemtk.posterior.scenarios import from_json, to_json
from csemtk.views.dashboard.page import Live, Subject, figure

_MOST_PANELS = 3


class Kept(param.Parameterized):
    conditions: Any = param.Dict({})
    trouble: Any = param.String()

    def __init__(self, subject: Subject, current: Callable[[], str | None]) -> None:
        super().__init__()
        self._subject, self._current = subject, current
        self._name = pn.widgets.TextInput(placeholder="Name of this scenario", width=170)
        keep = pn.widgets.Button(label="Keep", on_click=self._keep, width=70)
        clear = pn.widgets.Button(label="Clear", on_click=self._clear, width=70)
        save = pn.widgets.FileDownload(
            callback=self._json, filename="scenarios.json", label="Save the kept", width=120
        )
        load = pn.widgets.FileInput(accept=".json", width=200, align="center")
        load.param.watch(self._load, "value")
        label = pn.pane.HTML("Load:", align="center", margin=(5, 0, 5, 10))
        self.controls = [self._name, keep, clear, save, label, load]
        own = self.param.conditions, self.param.trouble
        self.table = Live(self._draw, *own, *subject.param.objects().values())

    def _keep(self, _: Any) -> None:
        if (condition := self._current()) is None:
            self.trouble = "Switch a condition on before you keep the scenario."
            return
        name = self._name.value_input or self._name.value or f"Scenario {len(self.conditions) + 1}"
        self.param.update(conditions=self.conditions | {name: condition}, trouble="")

    def _clear(self, _: Any) -> None:
        self.param.update(conditions={}, trouble="")

    def _json(self) -> io.BytesIO:
        return io.BytesIO(to_json(self.conditions).encode())

    def _load(self, event: Any) -> None:
        try:
            loaded = from_json((event.new or b"").decode("utf-8-sig", "replace"), "That")
            viewing.cases(self._subject.posterior, loaded)
            self.param.update(conditions=self.conditions | loaded, trouble="")
        except CsemtkError as error:
            self.trouble = str(error)

    def _draw(self) -> Any:
        subject, parts = self._subject, []
        if self.trouble:
            parts.append(pn.pane.HTML(_html.banner(self.trouble, _html.BAD), width=880))
        if cases := viewing.cases(subject.posterior, self.conditions):
            table = subject.posterior.compare(cases).to_html(float_format="{:.3g}".format, border=0)
            last = dict(list(cases.items())[-_MOST_PANELS:])
            plot = subject.posterior.plot.compare(
                last, direction=subject.direction, **subject.place
            )
            css = "td, th { padding: 2px 8px; text-align: left }"
            parts += [pn.pane.HTML(table, width=880, stylesheets=[css]), figure(plot)]
        return pn.Column(*parts)
