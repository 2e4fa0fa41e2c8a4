"""Named scenarios in the dashboard: kept beside the store, compared, saved and loaded."""

import io
from collections.abc import Callable
from typing import Any

import panel as pn

from csemtk import _html
from csemtk.errors import CsemtkError, InputError
from csemtk.posterior.contract import internals
from csemtk.posterior.scenarios.evaluation import evaluate
from csemtk.posterior.scenarios.files import from_json, to_json
from csemtk.posterior.scenarios.saved import SavedScenarios
from csemtk.posterior.scenarios.scenario import Scenario
from csemtk.views.dashboard.composer import Composer
from csemtk.views.dashboard.page import WIDE, Live, Subject, column, figure, html, words
from csemtk.views.reports import tables

# Most scenarios drawn beside the whole ensemble: what fits next to the controls.
_MOST_PANELS = 3


class Kept:
    """Its table is of the posterior on show: among many soundings, of the chosen one."""

    def __init__(self, subject: Subject, composer: Composer) -> None:
        self._subject = subject
        self._composer = composer
        self.saved = SavedScenarios(
            internals(subject.result).name, internals(subject.result).folder
        )
        self.name: Any = pn.widgets.TextInput(placeholder="Name of this scenario", width=170)
        self.chosen: Any = pn.widgets.Select(width=150)
        load = pn.widgets.FileInput(accept=".json", width=190, align="center")
        load.param.watch(lambda event: self._attempt(lambda: self._load(event.new)), "value")
        self.controls = pn.FlexBox(
            self.name,
            pn.widgets.Button(label="Keep", on_click=lambda _: self._attempt(self.keep), width=70),
            self.chosen,
            pn.widgets.Button(label="Remove", on_click=lambda _: self._attempt(self._remove)),
            pn.widgets.FileDownload(
                callback=self._json, filename="scenarios.json", label="Save the kept"
            ),
            pn.Row(pn.pane.HTML("Load:", align="center", margin=(5, 0, 5, 10)), load),
            **WIDE,
        )
        self.trouble = html()
        given = subject.param
        self.table = Live(self._draw, given.posterior, *subject.place_parameters, given.direction)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except CsemtkError as error:
            self.trouble.object = _html.banner(str(error), _html.BAD)
        else:
            self.trouble.object = ""
            self.table.changed()

    def keep(self) -> None:
        condition, given = self._composer.texts
        if condition is None:
            raise InputError("Switch a condition on before you keep the scenario.")
        name = self.name.value_input or self.name.value or f"Scenario {len(self.saved.read()) + 1}"
        self._add({name: Scenario(condition, given)})

    def _add(self, named: dict[str, Scenario]) -> None:
        for text in (text for scenario in named.values() for text in scenario if text):
            evaluate(text, self._subject.posterior)
        self.saved.add(named)

    def _remove(self) -> None:
        self.saved.remove(self.chosen.value)

    def _json(self) -> io.BytesIO:
        return io.BytesIO(to_json(self.saved.read()).encode())

    def _load(self, content: bytes | None) -> None:
        self._add(from_json((content or b"").decode("utf-8-sig", "replace"), "That file"))

    def _draw(self) -> Any:
        subject = self._subject
        kept = self.saved.read()
        parts = []
        cases: dict[str, Any] = {}
        self.chosen.options = list(kept)
        for name, scenario in kept.items():
            try:
                cases |= internals(subject.posterior).cases({name: scenario})
            except CsemtkError as error:
                parts.append(html(_html.banner(f"{name}: {error}", _html.HEED)))
        if cases:
            file = self.saved.file
            where = f"in {file.name}" if file else "until the server stops: save them"
            at = f", here at {subject.sounding}" if subject.sounding else ""
            parts += [words(f"Kept {where}{at}."), html(tables.scenarios(subject.posterior, cases))]
            last = dict(list(cases.items())[-_MOST_PANELS:])
            plot = subject.posterior.plot.compare(
                last, direction=subject.direction, **subject.place
            )
            parts.append(figure(plot))
        return column(*parts)
