"""The scenario builder: a subset beside the whole ensemble, with its probability."""

import io
from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool

from csemtk import _html
from csemtk.errors import CsemtkError
from csemtk.posterior.contract import internals
from csemtk.posterior.resistivity.binned import Binned
from csemtk.views.dashboard.answer import answer
from csemtk.views.dashboard.composer import QUESTION, Composer
from csemtk.views.dashboard.controls import rounded_powers
from csemtk.views.dashboard.kept import Kept
from csemtk.views.dashboard.page import Live, Subject, Tab, column, html, pane, row, words
from csemtk.views.drawing import marks, style

# Quantities kept between changes of a scenario: one for each kind of clause.
_REMEMBERED = 8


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
        self._subject = subject
        self._pipe = hv.streams.Pipe()
        self._binned: Binned | None = None
        self.composer = Composer(subject, self.update, throttled=False)
        self.clauses = self.composer.parts[QUESTION].clauses
        self.kept = Kept(subject, self.composer)
        self.result = html(min_height=62, css_classes=["scenario-result"])
        self.python = html(css_classes=["scenario-python"])
        self.download = pn.widgets.FileDownload(
            callback=self._netcdf, filename="subset.nc", label="Download the subset", disabled=True
        )
        self.condition: str | None = None
        self.case = subject.resistivity

    def tab(self) -> Tab:
        given = self._subject.param
        kept = self.kept
        plots = Live(self.draw, given.posterior, *self._subject.place_parameters, given.direction)
        hint = words("Drag a box on the resistivity or on the interfaces, or use the controls.")
        below = row(hint, self.download), kept.controls, kept.trouble, kept.table, self.python
        return [row(self.composer.view, column(self.result, plots, *below)), plots, kept.table]

    def draw(self) -> Any:
        """Bin the ensemble anew. After that, a change of scenario only sends new data."""
        subject = self._subject
        post = self._subject.resistivity
        self._binned = None
        self.result.object = ""
        internals(post).ensemble.require_samples()
        self._binned = binned = Binned(post, subject.direction, subject.place, marks.BINS)
        self._memory: tuple[dict[str, Any], dict[str, Any]] = {}, {}
        whole = binned.of(post)
        self._pipe = hv.streams.Pipe(whole)
        edges = (binned.depth_edges, binned.value_edges)
        scale = style.saturation([whole.density])
        reference = ("All samples", whole.interfaces)
        box = _draggable(self._box)
        band = _draggable(self._band)
        self.update()

        def density(data: Any, title: str) -> Any:
            marginal = marks.ColumnDensity(*edges, data.density, data.quantiles)
            outlines = marks.boxes(self.composer.boxes, binned.value_edges)
            title += f", {subject.direction}" if post.prior.anisotropic else ""
            panel = marks.density_panel(
                marginal, title, scale, outlines, width=250, colorbar=False, **box
            )
            return style.fluid(panel)

        def interfaces(data: Any) -> Any:
            plot = marks.interface_panel(
                edges[0],
                data.interfaces,
                reference,
                width=160,
                title=internals(post).offers.interfaces,
                **band,
            )
            return style.fluid(plot).opts({"Rectangles": {"framewise": True}}, backend="bokeh")

        plots = {
            lambda data: density(whole, "All samples"): 3,
            lambda data: density(data, "The scenario"): 3,
            interfaces: 2,
        }
        return row(
            *(pane(hv.DynamicMap(each, streams=[self._pipe]), n) for each, n in plots.items())
        )

    def _box(self, values: list[float], depths: list[float]) -> None:
        logs = np.clip(values, *internals(self._subject.resistivity).resistivity.value_range)
        self.composer.set("resistivity", {0: _metres(depths), 2: rounded_powers(logs)})

    def _band(self, _: list[float], depths: list[float]) -> None:
        self.composer.set("interface", {0: _metres(depths)})

    def update(self) -> None:
        if self._binned is None:
            return
        post = self._subject.resistivity
        for memory in self._memory:
            for key in list(memory)[:-_REMEMBERED]:
                del memory[key]
        try:
            condition, given = texts = self.composer.texts
            self.case = internals(post).case(condition, given, self._memory[0])
            said = answer(post, self.case, texts, self.composer.boxes, self._memory[1])
        except CsemtkError as error:
            condition = None
            given = None
            self.case = internals(post).narrowed(np.zeros(0, int))
            said = _html.banner(str(error), _html.BAD)
        self.condition = condition
        opening = f"ct.open({internals(post).name!r})" if internals(post).is_whole else "..."
        calls = (
            f".{name}({text})" for name, text in (("given", given), ("where", condition)) if text
        )
        python = f"post = {opening}\ncase = post{''.join(calls)}\ncase.probability"
        with pn.io.hold():
            self.result.object = said
            self.download.disabled = not len(self.case)
            self.python.object = _html.folded("The same in Python", _html.code(python))
            self._pipe.send(self._binned.of(self.case))

    def _netcdf(self) -> io.BytesIO:
        return io.BytesIO(self.case.to_xarray().to_netcdf(engine="scipy"))


def _metres(depths: list[float]) -> tuple[float, ...]:
    return tuple(float(round(each)) for each in depths)
