"""Controls that several tabs have: depths, resistivities on a log scale, and exports."""

import io
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
import param

from csemtk import _html
from csemtk.errors import CsemtkError
from csemtk.posterior.contract import internals
from csemtk.posterior.resistivity.marginals import Marginals
from csemtk.views.dashboard.page import html, row

DEPTHS = "m below sea level"
# Pixels across a control: room for a slider with both of its numbers.
WIDTH = 270


def depth_range(post: Marginals, share: tuple[float, float]) -> Any:
    """A slider over the prior's depths, at first over a share of them."""
    top, bottom = internals(post).domain.depth_range()
    step = 10 ** np.floor(np.log10((bottom - top) / 100))
    ends = np.floor(top / step) * step, np.ceil(bottom / step) * step
    value = tuple(float(np.round((top + (bottom - top) * s) / step) * step) for s in share)
    limits = dict(zip(("start", "end"), map(float, ends), strict=True))
    return pn.widgets.EditableRangeSlider(
        label=DEPTHS, value=value, step=float(step), format="0[.]0", width=WIDTH, **limits
    )


def rounded_powers(logs: Any) -> tuple[float, ...]:
    return tuple(float(f"{10.0**each:.3g}") for each in logs)


class ResistivityRange(pn.viewable.Viewer):
    """Two numbers in ohm-m, and a slider for them on a log scale between two logarithms."""

    value: Any = param.Parameter()
    label = "ohm-m"

    def __init__(self, low: float, high: float, noun: str = "From") -> None:
        super().__init__(value=rounded_powers((low, high)))
        self._boxes = [
            pn.widgets.FloatInput(label=f"{name}, ohm-m", value=value, width=WIDTH // 2 - 10)
            for name, value in zip((noun, "To"), self.value, strict=True)
        ]
        ends = {"start": float(low), "end": float(high), "value": (float(low), float(high))}
        self._slider = pn.widgets.RangeSlider(
            step=(high - low) / 200, show_value=False, tooltips=False, width=WIDTH, **ends
        )
        self._slider.param.watch(self._slid, "value_throttled")
        for box in self._boxes:
            box.param.watch(self._typed, "value")
        self._showing = False

    def _slid(self, event: Any) -> None:
        self.value = rounded_powers(event.new)

    def _typed(self, _: Any) -> None:
        if not self._showing and None not in (typed := tuple(box.value for box in self._boxes)):
            self.value = typed

    @param.depends("value", watch=True)
    def _show(self) -> None:
        self._showing = True
        try:
            for box, value in zip(self._boxes, self.value, strict=True):
                box.value = value
            logs = np.log10(np.maximum(sorted(self.value), 1e-9))
            self._slider.value = tuple(logs.clip(self._slider.start, self._slider.end).tolist())
        finally:
            self._showing = False

    def __panel__(self) -> pn.Column:
        return pn.Column(pn.Row(*self._boxes), self._slider)


def exports(
    files: Mapping[str, str], write: Callable[[Path, str | None], None], needs_crs: bool
) -> pn.Row:
    """A button for each label and file name. ``write`` takes a path and a coordinate system."""
    trouble = html()
    crs: Any = pn.widgets.TextInput(
        placeholder="Their CRS: EPSG:32631", width=200, visible=needs_crs
    )

    def button(label: str, name: str) -> Any:
        def content() -> io.BytesIO:
            with tempfile.TemporaryDirectory() as folder:
                try:
                    write(
                        file := Path(folder) / name, (crs.value_input or crs.value).strip() or None
                    )
                except CsemtkError as error:
                    trouble.object = _html.banner(str(error), _html.BAD)
                    raise
                trouble.object = ""
                return io.BytesIO(file.read_bytes())

        return pn.widgets.FileDownload(callback=content, filename=name, label=label, width=135)

    return row(*(button(*each) for each in files.items()), crs, trouble)
