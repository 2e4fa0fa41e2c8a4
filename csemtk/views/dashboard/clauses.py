"""The controls of the scenario builder. Each group of them writes one clause of Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn

from csemtk.errors import InputError
from csemtk.posterior.contract import internals
from csemtk.posterior.footprints import are_endless
from csemtk.posterior.wording import number
from csemtk.views.dashboard.controls import DEPTHS, WIDTH, ResistivityRange, depth_range
from csemtk.views.dashboard.page import Subject
from csemtk.views.drawing.marks import ConditionBox

IGNORE = "Ignore"
YES = "Yes"
NO = "No"
_SIZES = {
    "Area, km²": "area",
    "Tau, ohm-m²": "tau",
    "Length, m": "length",
    "Width, m": "width",
    "Thickness, m": "thickness",
    "Depth, m": "depth",
}


def _number(value: float) -> str:
    return f"{value:.10g}"


def _within(quantity: str, limits: tuple[float, float]) -> str:
    if limits[0] > limits[1]:
        raise InputError("The first number of a range must be the smaller one.")
    low, high = map(_number, limits)
    return f"({quantity} >= {low}) & ({quantity} <= {high})"


class Clause:
    """Moving any of its controls switches it on."""

    def __init__(self, title: str, write: Callable[[], str], *controls: Any) -> None:
        self.switch = pn.widgets.RadioButtonGroup(options=[IGNORE, YES, NO], width=WIDTH)
        self.controls = controls
        self._write = write
        self._title = title
        self.view = pn.Card(
            self.switch, *controls, title=title, collapsed=True, width=WIDTH + 24, margin=(2, 10)
        )
        self.switch.param.watch(lambda event: self._show(title, event.new), "value")

    def _show(self, title: str, state: str) -> None:
        self.view.title = title if state == IGNORE else f"{title}: {state.lower()}"

    def watch(self, changed: Callable[[], None], throttled: bool) -> None:
        def moved(*_: Any) -> None:
            if self.switch.value == IGNORE:
                self.switch.value = YES
            else:
                changed()

        self.switch.param.watch(lambda _: changed(), "value")
        for control in self.controls:
            slides = throttled and isinstance(control, pn.widgets.EditableRangeSlider)
            control.param.watch(moved, "value_throttled" if slides else "value")

    def box(self, given: bool) -> ConditionBox | None:
        """What it speaks of, if it is switched on and has depths."""
        if self.switch.value == IGNORE or not self.controls or self.controls[0].label != DEPTHS:
            return None
        top, base = self.controls[0].value
        values = None
        label = self._title.lower()
        if isinstance(last := self.controls[-1], ResistivityRange) and min(last.value) > 0:
            low, high = last.value
            values = float(np.log10(low)), float(np.log10(high))
            label = f"{self.controls[1].value} {number(low)} to {number(high)} ohm-m"
        label = f"{'given ' if given else ''}{'not ' if self.switch.value == NO else ''}{label}"
        return ConditionBox((top, base), values, f"{label}\n{top:,.0f} to {base:,.0f} m", given)

    @property
    def text(self) -> str | None:
        if self.switch.value == IGNORE:
            return None
        return f"{'~' if self.switch.value == NO else ''}({self._write()})"


def _between(name: str, low: float, high: float, step: float, value: Any = None) -> Any:
    limits = {"start": float(low), "end": float(high), "step": step}
    style = "0" if step >= 1 else "0[.]00"
    value = tuple(map(float, value or (low, high)))
    return pn.widgets.EditableRangeSlider(
        label=name, value=value, format=style, width=WIDTH, **limits
    )


def _of_prospects(post: Any, presence: Callable[[], str]) -> dict[str, Clause]:
    """None for a posterior that has no prospects."""
    if not (names := list(internals(post).offers.prospects)):
        return {}
    which, whose = (pn.widgets.Select(label="Prospect", options=names, width=WIDTH) for _ in "ab")
    endless = are_endless(post)
    options = {k: v for k, v in _SIZES.items() if not (endless and v in ("area", "width"))}
    size: Any = pn.widgets.Select(label="Its", options=options, width=WIDTH)
    least: Any = pn.widgets.FloatInput(label="At least", value=0, start=0, width=WIDTH)
    most: Any = pn.widgets.FloatInput(label="At most", value=None, placeholder="any", width=WIDTH)

    def sized() -> str:
        prospect, unit = f"post.prospect({whose.value!r})", 1e6 if size.value == "area" else 1
        low, quantity = (least.value or 0) * unit, f"{prospect}.{size.value}"
        if most.value is None:
            return f"{prospect}.present & ({quantity} >= {_number(low)})"
        return f"{prospect}.present & {_within(quantity, (low, most.value * unit))}"

    return {
        "prospect": Clause(
            "A prospect is present", lambda: f"post.prospect({which.value!r}).present", which
        ),
        "size": Clause("A prospect's size", sized, whose, size, least, most),
        "presence": Clause("A prospect lies at this distance", presence),
    }


def make_clauses(subject: Subject) -> dict[str, Clause]:
    post = subject.resistivity
    extent = subject.result

    def call(name: str, window: Any, *rest: str, directed: bool = False) -> str:
        if window and window.value[0] >= window.value[1] and name != "has_interface":
            raise InputError("The top of a window must lie above its bottom.")
        arguments = [*map(_number, window.value if window else ()), *rest]
        if directed and subject.direction != "vertical":
            arguments.append(f"direction={subject.direction!r}")
        arguments += [f"{axis}={_number(at)}" for axis, at in subject.place.items()]
        return f"post.{name}({', '.join(arguments)})"

    def horizons() -> str:
        try:
            depths = [_number(float(word)) for word in listed.value.replace(",", " ").split()]
        except ValueError:
            raise InputError("Horizons are depths in m, such as: 2000 2100.") from None
        return call("has_horizons", None, f"[{', '.join(depths)}]", _number(tolerance.value or 0))

    faces = depth_range(extent, (0.4, 0.45))
    contrast: Any = pn.widgets.FloatInput(
        label="With a contrast of at least", value=1, start=1, width=WIDTH
    )
    listed: Any = pn.widgets.TextInput(
        label="Depths, m below sea level", placeholder="2000 2100", width=WIDTH
    )
    tolerance = pn.widgets.FloatInput(label="Each within, m", value=25, start=0.1, width=WIDTH)
    zone, rock, slab = (depth_range(extent, (0.3, 0.6)) for _ in range(3))
    statistic = pn.widgets.Select(label="Its", options=["mean", "max", "min"], width=WIDTH)
    values = ResistivityRange(*internals(extent).resistivity.value_range)
    least_tau = pn.widgets.FloatInput(value=3000, step=100, width=WIDTH)

    def explain_tau(*_: Any) -> None:
        mean = (least_tau.value or 0) / max(np.ptp(slab.value), 1e-9)
        least_tau.label = f"At least, ohm-m²: a mean of {mean:.3g} ohm-m"

    explain_tau()
    for control in (slab, least_tau):
        control.param.watch(explain_tau, "value")
    ratio = _between("Vertical / horiz.", 0.1, 10, 0.1, (1.5, 10))
    name, most = (counted := internals(post).offers.count) or ("", 0)
    count = _between("From, to", 0, max(most, 1), 1)
    rms = pn.widgets.FloatInput(label="RMS at most", value=1.1, step=0.01, start=0, width=WIDTH)
    typed: Any = pn.widgets.TextInput(placeholder="post.rms < 1.1", width=WIDTH)

    def interface() -> str:
        sharp = [f"contrast={_number(contrast.value)}"] if (contrast.value or 1) > 1 else []
        return call("has_interface", faces, *sharp)

    def resistivity() -> str:
        return _within(
            call("resistivity_in", zone, repr(statistic.value), directed=True), values.value
        )

    def tau() -> str:
        return f"{call('tau', slab, directed=True)} >= {_number(least_tau.value or 0)}"

    clauses = _of_prospects(post, lambda: call("presence", None))
    clauses |= {
        "interface": Clause("An interface", interface, faces, contrast),
        "resistivity": Clause("Resistivity", resistivity, zone, statistic, values),
        "tau": Clause("Resistivity x thickness", tau, slab, least_tau),
        "horizons": Clause("Horizons", horizons, listed, tolerance),
        "anisotropy": Clause(
            "Anisotropy", lambda: _within(call("anisotropy", rock), ratio.value), rock, ratio
        ),
        "count": Clause(
            name.replace("_", " ").capitalize(), lambda: _within(f"post.{name}", count.value), count
        ),
        "misfit": Clause("Misfit", lambda: f"post.rms <= {_number(rms.value or 0)}", rms),
        "own": Clause("Your own, as text", lambda: typed.value, typed),
    }
    next(iter(clauses.values())).view.collapsed = False
    if not post.prior.anisotropic:
        del clauses["anisotropy"]
    if counted is None:
        del clauses["count"]
    return clauses
