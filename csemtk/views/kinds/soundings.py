"""Plots of many soundings: along their line, and in plan view."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk.errors import InputError
from csemtk.posterior.contract import internals
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.scenarios.conditions import text_of
from csemtk.posterior.wording import condition_in_words
from csemtk.views.drawing import cautions, maps, style
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.kinds.along_line import LinePlots, misfit_panel
from csemtk.views.kinds.plots import dimension_of

_NAME = hv.Dimension("receiver", label="Sounding", type=str)
_CAUTION = hv.Dimension("caution", label="Cautions", type=str)


class SoundingsPlots(LinePlots):
    _posterior: Soundings

    def __init__(self, soundings: Soundings) -> None:
        self._posterior = soundings
        style.prepare()

    def _flags(self, level: float, axes: Sequence[Any]) -> list[Any]:
        x = internals(self._posterior).sites.distance.values / 1000
        return cautions.flags(cautions.marks_of(self._posterior), x, level, axes, 0.6)

    @cautioned
    def map(self, quantity: Any, quantile: float = 0.5) -> hv.Overlay:
        """Draw ``soundings.map`` from above, with each sounding at its midpoint.

        Parameters
        ----------
        quantity : str or callable
            As for ``soundings.map``.
        quantile : float
            From 0 to 1, of a quantity that is no condition.

        Returns
        -------
        holoviews.Overlay
        """
        values = self._posterior.map(quantity, quantile)
        return values_on_map(self._posterior, values, quantity, quantile)

    @cautioned
    def misfit(self) -> hv.Overlay:
        """Draw the median RMS misfit of each sounding, in stated errors, along the line.

        Returns
        -------
        holoviews.Overlay
        """
        sites = internals(self._posterior).sites
        by_sounding = internals(self._posterior).cautions_by_sounding
        names = sites.receiver.values
        rms = np.array([by_sounding[name].rms for name in names])
        return misfit_panel(sites.distance.values, rms, names, self._flags)


def values_on_map(many: Soundings, values: xr.DataArray, quantity: Any, quantile: float) -> Any:
    """``values`` are what ``many.map`` made of the quantity."""
    if not np.isfinite(values).any():
        raise InputError(f"{values.name} is NaN at every sounding. Is it above the seafloor?")
    east = values.easting.values
    north = values.northing.values
    names = values.receiver.values
    shown = dimension_of(values)
    numbers = values.values
    if values.name in ("tau", "resistivity") and not (numbers <= 0).any():
        shown = style.LOG_TAU if values.name == "tau" else style.RESISTIVITY
        numbers = np.log10(numbers)
    chance = values.name == "probability"
    table = east, north, numbers, names, [text or "none" for text in values.caution.values]
    points = style.coloured(
        hv.Points(table, maps.AXES, [shown, _NAME, _CAUTION]),
        color=shown.name,
        cmap="viridis",
        clim=(0, 1) if chance else style.span(numbers, shown),
        line_color="black",
        size=18,
    )
    at = internals(many).domain.track.frame.to_map(
        values.receiver_x.values, values.receiver_y.values
    )
    ties = [
        np.column_stack([a, b, a * np.nan]).ravel() for a, b in zip(at, (east, north), strict=True)
    ]
    layers = [
        style.curve(ties[0], ties[1], maps.AXES, color="#999999", line_width=0.8),
        style.receiver_marks(*at, maps.AXES),
        points,
        *cautions.flags(cautions.marks_of(many), east, north, maps.AXES),
        maps.names(east, north, names),
    ]
    text = quantity if isinstance(quantity, str) else text_of(quantity)
    what = condition_in_words(text) if text else "the condition holds" if chance else shown.label
    level = "Median" if quantile == 0.5 else f"{100 * quantile:g} % quantile"
    lines = [f"Probability that {what}" if chance else f"{level} of {what}"]
    if given := internals(many).supposition:
        lines.append(f"given that {condition_in_words(given)}")
    if any("outside the prior" in each for each in values.caution.values):
        lines.append("THE CONDITION LIES OUTSIDE THE PRIOR")
    title = "\n".join(style.wrapped(line, 48) for line in lines)
    return maps.plan(layers, np.r_[east, at[0]], np.r_[north, at[1]], title)
