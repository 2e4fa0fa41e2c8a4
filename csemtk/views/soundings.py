"""Plots of many soundings: along their line, and in plan view."""

from typing import Any

import holoviews as hv
import numpy as np

from csemtk.posterior.soundings import Soundings
from csemtk.views import style
from csemtk.views.along_line import LinePlots
from csemtk.views.plots import dimension_of

_SIZE = 460


class Plots(LinePlots):
    _posterior: Soundings

    def __init__(self, soundings: Soundings) -> None:
        self._posterior = soundings
        style.prepare()

    def map(self, quantity: Any, quantile: float = 0.5) -> hv.Overlay:
        """``soundings.map`` from above. Since z runs down, x points up the page and y right."""
        values = self._posterior.map(quantity, quantile)
        axes = [
            hv.Dimension("y", label="y", unit="km"),
            hv.Dimension("x", label="x", unit="km"),
        ]
        shown, y, x = dimension_of(values), values.y.values / 1000, values.x.values / 1000
        table = y, x, values.values, values.receiver.values
        points = hv.Points(table, axes, [shown, hv.Dimension("receiver", label="Receiver")])
        chance = values.name == "probability"
        points = style.styled(
            points,
            color=shown.name,
            cmap="viridis",
            clim=(0, 1) if chance else (float(values.min()), float(values.max())),
            colorbar=True,
            clabel=shown.pprint_label,
            line_color="black",
            size=14,
            tools=["hover"],
        )
        half = 0.55 * max(np.ptp(x), np.ptp(y), 1.0)
        xlim, ylim = ((c - half, c + half) for c in ((a.min() + a.max()) / 2 for a in (y, x)))
        title = "" if chance else f"{100 * quantile:g} % quantile"
        return style.frame([points], title, _SIZE, _SIZE, xlim=xlim, ylim=ylim, data_aspect=1)
