"""The controls of a scenario: what is asked, and what is given."""

from collections.abc import Callable
from typing import Any

import panel as pn

from csemtk.posterior.scenarios.conditions import tidied
from csemtk.views.dashboard.clauses import IGNORE, YES, Clause, make_clauses
from csemtk.views.dashboard.controls import WIDTH
from csemtk.views.dashboard.page import Subject
from csemtk.views.drawing.marks import ConditionBox

QUESTION = "Question"
GIVEN = "Given"


class Part:
    def __init__(self, subject: Subject, hint: str) -> None:
        self.clauses = make_clauses(subject)
        self.join: Any = pn.widgets.RadioButtonGroup(
            options={"All of": " & ", "Any of": " | "}, width=WIDTH + 24
        )
        views = (clause.view for clause in self.clauses.values())
        self.view = pn.Column(pn.pane.HTML(hint, width=WIDTH, margin=(0, 10)), self.join, *views)

    @property
    def text(self) -> str | None:
        text = self.join.value.join(filter(None, (c.text for c in self.clauses.values())))
        return tidied(text) if text else None


class Composer:
    """With ``throttled``, a slider reports only when it is let go."""

    def __init__(self, subject: Subject, changed: Callable[[], None], throttled: bool) -> None:
        self._changed = changed
        self._busy = False
        self.parts = {
            QUESTION: Part(subject, "How probable is it that..."),
            GIVEN: Part(subject, "Supposing, as a well might show, that..."),
        }
        self.part: Any = pn.widgets.RadioButtonGroup(
            options=list(self.parts),
            color="primary",
            variant="outline",
            width=WIDTH - 66,
        )
        clear = pn.widgets.Button(label="Clear", on_click=lambda _: self.clear(), width=70)
        self.view = pn.Column(pn.Row(self.part, clear), self.parts[QUESTION].view, width=WIDTH + 44)
        self.part.param.watch(
            lambda event: self.view.__setitem__(1, self.parts[event.new].view), "value"
        )
        for part in self.parts.values():
            part.join.param.watch(lambda _: self._report(), "value")
            for clause in part.clauses.values():
                clause.watch(self._report, throttled)

    def _report(self) -> None:
        if not self._busy:
            self._changed()

    def _all(self) -> list[tuple[Clause, bool]]:
        parts = self.parts.items()
        return [(clause, name == GIVEN) for name, part in parts for clause in part.clauses.values()]

    @property
    def texts(self) -> tuple[str | None, str | None]:
        """The Python of the question, and of what is given."""
        return self.parts[QUESTION].text, self.parts[GIVEN].text

    @property
    def boxes(self) -> list[ConditionBox]:
        return [box for clause, given in self._all() if (box := clause.box(given))]

    def clear(self) -> None:
        """Switch every condition off. Kept scenarios stay."""
        self._busy = True
        try:
            for clause, _ in self._all():
                clause.switch.value = IGNORE
        finally:
            self._busy = False
        self._changed()

    def set(self, name: str, values: dict[int, tuple[float, ...]]) -> None:
        """Move the controls of a clause in the open part, and switch it on."""
        clause = self.parts[self.part.value].clauses[name]
        self._busy = True
        try:
            for index, pair in values.items():
                clause.controls[index].value = pair
            clause.view.collapsed = False
            clause.switch.value = YES if clause.switch.value == IGNORE else clause.switch.value
        finally:
            self._busy = False
        self._changed()
