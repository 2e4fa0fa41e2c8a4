"""The map of many soundings: tau or a scenario's probability, and the sounding at a click."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn

from csemtk import _html
from csemtk.errors import CsemtkError
from csemtk.posterior.contract import internals
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.views.dashboard.answer import answer
from csemtk.views.dashboard.composer import Composer
from csemtk.views.dashboard.controls import depth_range, exports
from csemtk.views.dashboard.kept import Kept
from csemtk.views.dashboard.page import Clickable, Live, Subject, Tab, column, figure, html, row
from csemtk.views.dashboard.sections import column_panel
from csemtk.views.drawing import maps, marks
from csemtk.views.drawing.cautions import stamped
from csemtk.views.kinds.soundings import values_on_map
from csemtk.views.reports import tables

_BUILT = "The controls"


class Map:
    """It shows tau until a question is switched on, or a kept scenario is chosen."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        given = subject.param
        self.composer = Composer(subject, self._composed, throttled=True)
        self.kept = Kept(subject, self.composer)
        self.window = depth_range(subject.result, (0.25, 0.75))
        self.source: Any = pn.widgets.Select(label="Scenario from", options=[_BUILT], width=170)
        self.kept.chosen.param.watch(self._list_the_kept, "options")
        self.result = html(min_height=56, css_classes=["scenario-result"])
        self._table = html(css_classes=["soundings"])
        self._picture = Clickable(self._clicked, self._marker)
        given.watch(self._picture.move, "sounding", precedence=1)
        shared = given.direction, self.window.param.value_throttled, self.source.param.value
        self._map = Live(self._draw_map, given.many, *shared)
        self._column = Live(self._draw_column, given.posterior, given.overlays, *shared)

    def tab(self) -> Tab:
        files = {"Export CSV": "map.csv", "Export GeoJSON": "map.geojson"}
        buttons = exports(
            files, self.export, not internals(self._subject.result).domain.track.frame.crs
        )
        label = pn.pane.HTML(
            "<b>Without a question, the map is of tau at</b>", margin=(15, 10, 0, 10)
        )
        left = pn.Column(self.composer.view, label, self.window, self.source)
        pictures = row(column(self._map, share=2), column(self._column))
        kept = self.kept.controls, self.kept.trouble, self.kept.table
        right = column(self.result, pictures, buttons, self._table, *kept)
        return [row(left, right), self._map, self._column, self.kept.table]

    def _list_the_kept(self, event: Any) -> None:
        self.source.options = [_BUILT, *(name for name in event.new if name != _BUILT)]

    def _composed(self) -> None:
        if self.source.value != _BUILT:
            self.source.value = _BUILT
            return
        self._map.changed()
        self._column.changed()

    @property
    def _texts(self) -> tuple[str | None, str | None]:
        kept = (
            None if self.source.value == _BUILT else self.kept.saved.read().get(self.source.value)
        )
        return kept or self.composer.texts

    def _draw_map(self) -> Any:
        self._table.object = ""
        condition, given = self._texts
        top, bottom = self.window.value
        many: Soundings = self._subject.result.given(given) if given else self._subject.result
        quantity = condition or f"post.tau({top:.10g}, {bottom:.10g}, {self._subject.direction!r})"
        values = many.map(quantity)
        self._table.object = tables.soundings(many, values)
        return self._picture.show(stamped(values_on_map(many, values, quantity, 0.5), many))

    def _draw_column(self) -> Any:
        subject = self._subject
        post = self._subject.resistivity
        name = subject.sounding
        cautions = internals(subject.result).cautions_by_sounding[subject.sounding]
        title = f"<span style='font-size:22px'>{escape(name)}:&ensp;</span>"
        try:
            texts = self._texts
            boxes = self.composer.boxes if self.source.value == _BUILT else []
            internals(post).ensemble.require_samples()
            case = internals(post).case(*texts, {})
            if texts[0] is None:
                top, bottom = self.window.value
                tau = case.tau(top, bottom, subject.direction)
                said = f"median tau in ohm-m², {internals(case).spread(tau, ',.0f')}"
            else:
                said = answer(post, case, texts, boxes, {})
        except CsemtkError:
            self.result.object = title
            raise
        notes = "".join(_html.banner(text, _html.HEED) for text in cautions.notes)
        caution = _html.folded(f"Caution: {cautions.stamp}", notes, _html.BAD) if notes else ""
        self.result.object = title + said + caution
        shown = internals(post).case(None, texts[1], {})
        outlines = marks.boxes(boxes, internals(post).resistivity.value_edges(1))
        return figure(column_panel(subject, shown, name, outlines))

    def _clicked(self, easting: float, northing: float) -> None:
        sites = internals(self._subject.result).sites
        gaps = np.hypot(sites.easting.values - easting, sites.northing.values - northing)
        nearest = sites.receiver.values[gaps <= gaps.min() + 1].tolist()
        # Soundings may share a midpoint. Another click there goes on to the next.
        now = self._subject.sounding
        self._subject.sounding = nearest[
            (nearest.index(now) + 1) % len(nearest) if now in nearest else 0
        ]

    def _marker(self) -> list[Any]:
        sites = internals(self._subject.result).sites
        chosen = sites.receiver.values == self._subject.sounding
        return [maps.ring(sites.easting.values[chosen], sites.northing.values[chosen])]

    def export(self, file: Path, crs: str | None) -> None:
        """What the map shows."""
        condition, given = self._texts
        what = {"where": condition} if condition else {"tau": tuple(self.window.value)}
        self._subject.result.export(
            file, given=given, direction=self._subject.direction, crs=crs, **what
        )
