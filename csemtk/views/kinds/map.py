"""Plots of the posterior of a map."""

from typing import Any

import holoviews as hv
import numpy as np

from csemtk.errors import InputError
from csemtk.posterior.contract import internals
from csemtk.views.drawing import maps, style
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.kinds.layered import ColumnPlots

_AXES = hv.Dimension("x", label="x", unit="m"), hv.Dimension("y", label="y", unit="m")


class MapPlots(ColumnPlots):
    """``x`` and ``y`` choose the column, by default the middle one."""

    @cautioned
    def tau(
        self, top: float, bottom: float, truth: Any = None, direction: str = "vertical"
    ) -> hv.Overlay:
        """Draw the median of resistivity times thickness, with x upwards and y to the right.

        Parameters
        ----------
        top : float
            In m below sea level.
        bottom : float
            Its base, given in the same way.
        truth : optional
            It is not drawn on a map.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.

        Returns
        -------
        holoviews.Overlay
        """
        resistivity = internals(self._posterior).resistivity
        median = resistivity.tau_table(top, bottom, direction, [0.5])[0].transpose("x", "y")
        if not (median > 0).any():
            raise InputError("That window lies in the sea. Depths are in m below sea level.")
        logs = np.log10(median.where(median > 0).values)
        x, y = median.x.values, median.y.values
        colours = {"cmap": "viridis", "clim": style.span(logs, style.LOG_TAU)}
        # With z down, y is a quarter turn clockwise from x. Any other way the map is mirrored.
        image = style.raster(y, x, logs, (*_AXES[::-1], style.LOG_TAU), **colours)
        title = f"Median tau from {top:g} to {bottom:g} m"
        if median.ladders_disagree.any():
            title += ": THE LADDERS DISAGREE"
        return style.frame([image], title, maps.SIZE, maps.SIZE, data_aspect=1)
