"""The scenario builder: a subset beside the whole ensemble, with its probability."""

import io
import math
from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool

from csemtk import _html
from csemtk.errors import CsemtkError
from csemtk.posterior import viewing
from csemtk.posterior.binned import Binned
from csemtk.posterior.conditions import evaluate, tidied
from csemtk.posterior.summary import chance
from csemtk.views import marks, style
from csemtk.views.dashboard.clauses import IGNORE, YES, make_clauses
from csemtk.views.dashboard.kept import Kept
from csemtk.views.dashboard.page import Live, Subject, Tab, code, figure, words

_REMEMBERED = 8
_PRIOR_ERROR = 0.005


def _draggable(dragged: Callable[[list[float], list[float]], None]) -> dict[str, Any]:
    """Options for a panel on which a drag reports its values and its depths.

    HoloViews offers that tool only for marks that can be selected, which an image is not.
    """

    def report(event: Any) -> None:
        if event.final:
            dragged(*(sorted(event.geometry[f"{axis}{end}"] for end in "01") for axis in "xy"))

    def hook(plot: Any, _: Any) -> None:
        if not plot.state.select(BoxSelectTool):
            plot.state.tools = [BoxSelectTool(renderers=[])]
            plot.state.on_event(SelectionGeometry, report)
        plot.state.toolbar.active_drag = plot.state.tools[0]

    return {"height": 400, "toolbar": None, "active_tools": [], "hooks": [hook]}


class Builder:
    def __init__(self, subject: Subject) -> None:
        self._subject, self._busy = subject, False
        self.clauses = make_clauses(subject)
        self.join = pn.widgets.RadioButtonGroup(
            options={"All of": " & ", "Any of": " | "}, width=314
        )
        self.result = pn.pane.HTML(width=880, min_height=62, css_classes=["scenario-result"])
        self.python = pn.pane.HTML(width=880, css_classes=["scenario-python"])
        self.download = pn.widgets.FileDownload(
            callback=self._netcdf,
            filename="subset.nc",
            label="Download the subset",
            width=180,
            disabled=True,
        )
        self.condition: str | None = None
        self.case = subject.resistivity
        self._pipe: Any = None
        self.join.param.watch(lambda _: self.update(), "value")
        for clause in self.clauses.values():
            clause.watch(self.update)

    def tab(self) -> Tab:
        given, kept = self._subject.param, Kept(self._subject, lambda: self.condition)
        plots = Live(self.draw, given.posterior, given.distance, given.direction)
        hint = words("Drag a box on the resistivity or on the interfaces, or use the controls.")
        left = pn.Column(self.join, *(clause.view for clause in self.clauses.values()))
        buttons = pn.Row(self.download, *kept.controls)
        right = pn.Column(self.result, plots, hint, self.python, buttons, kept.table)
        return [pn.Row(left, right), plots, kept.table]

    def draw(self) -> Any:
        """Bin the ensemble anew. After that, a change of scenario only sends new data."""
        subject, post = self._subject, self._subject.resistivity
        viewing.require_samples(post)
        self._binned = binned = Binned(post, subject.direction, subject.distance, marks.BINS)
        self._memory: tuple[dict[str, Any], dict[str, Any]] = {}, {}
        whole = binned.of(post)
        self._pipe, edges = hv.streams.Pipe(whole), (binned.depth_edges, binned.value_edges)
        scale, reference = style.saturation([whole.density]), ("All samples", whole.interfaces)
        box, band = _draggable(self._box), _draggable(self._band)
        self.update()

        def density(data: Any, title: str = "The scenario") -> Any:
            column = marks.ColumnDensity(*edges, data.density, data.quantiles)
            windows = [] if title == "All samples" else self._windows()
            lines = [marks.levels(np.ravel(windows), binned.value_edges)]
            title += f", {subject.direction}" if post.prior.anisotropic else ""
            return marks.density_panel(
                column, title, scale, lines, width=250, colorbar=False, **box
            )

        def interfaces(data: Any) -> Any:
            plot = marks.interface_panel(edges[0], data.interfaces, reference, width=160, **band)
            return plot.opts({"Rectangles": {"framewise": True}}, backend="bokeh")

        plots = [hv.DynamicMap(lambda: density(whole, "All samples"))]
        plots += [hv.DynamicMap(each, streams=[self._pipe]) for each in (density, interfaces)]
        return pn.Row(*map(figure, plots))

    def _windows(self) -> list[tuple[float, float]]:
        return [clause.window for clause in self.clauses.values() if clause.window]

    def _box(self, values: list[float], depths: list[float]) -> None:
        self._set("resistivity", {0: np.round(depths), 2: np.round(values, 2)})

    def _band(self, _: list[float], depths: list[float]) -> None:
        self._set("interface", {0: np.round(depths)})

    def _set(self, name: str, values: dict[int, np.ndarray]) -> None:
        clause, self._busy = self.clauses[name], True
        try:
            for index, pair in values.items():
                clause.controls[index].value = tuple(pair.tolist())
            clause.view.collapsed = False
            clause.switch.value = YES if clause.switch.value == IGNORE else clause.switch.value
        finally:
            self._busy = False
        self.update()

    def update(self) -> None:
        if self._busy or self._pipe is None:
            return
        post = self._subject.resistivity
        for memory in self._memory:
            for key in list(memory)[:-_REMEMBERED]:
                del memory[key]
        try:
            text = self.join.value.join(filter(None, (c.text for c in self.clauses.values())))
            if text:
                evaluate(text, post, self._memory[0])
            self.condition = tidied(text) if text else None
            self.case = (
                viewing.where(post, self.condition, self._memory[0]) if self.condition else post
            )
            answer, self.download.disabled = self._answer(), not len(self.case)
        except CsemtkError as error:
            self.condition, self.case = None, viewing.narrowed(post, np.zeros(0, int))
            answer, self.download.disabled = _html.banner(str(error), _html.BAD), True
        opening = f"ct.open({viewing.store_name(post)!r})" if viewing.is_whole(post) else "..."
        lines = [f"post = {opening}", f"case = post.where({self.condition})", "case.probability"]
        with pn.io.hold():
            self.result.object = answer
            self.python.object = code("\n".join(lines if self.condition else lines[:1]))
            self._pipe.send(self._binned.of(self.case))

    def _answer(self) -> str:
        post, case = self._subject.resistivity, self.case
        if self.condition is None:
            return "<p>No condition is switched on: the scenario holds every sample.</p>"
        before = viewing.prior_probability(post, self.condition, self._memory[1])
        prior = f"before the data {before:.3g}" if math.isfinite(before) else "no prior for misfit"
        probability, error = viewing.estimate(case)
        shown = chance(probability, error)
        lines = [
            f"<span style='font-size:22px'>Probability <b>{shown}</b></span>",
            f"&emsp;{prior}&emsp;{len(case):,} of {len(post):,} samples",
        ]
        if viewing.has_conditions(post):
            lines.append("<br>The probability is that of this and the posterior's own conditions.")
        if post.prior.anisotropic:
            lines.insert(2, f"&emsp;{self._subject.direction} resistivity")
        notes = [
            text for window in self._windows() if (text := viewing.window_caution(post, *window))
        ]
        if not notes and viewing.caveat(case):
            notes.append(viewing.caveat(case))
        elif not notes and abs(probability - before) < 2 * math.hypot(error, _PRIOR_ERROR):
            notes.append("Within its error, that is what the prior alone says.")
        return "".join(lines + [_html.banner(text, _html.HEED) for text in notes])

    def _netcdf(self) -> io.BytesIO:
        return io.BytesIO(self.case.to_xarray().to_netcdf(engine="scipy"))
