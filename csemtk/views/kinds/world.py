"""HoloViews plots of a world: slices of layer probability and entropy, and maps of residuals."""

import math
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.earth.world.model import WorldModel
from csemtk.errors import InputError
from csemtk.posterior.axes import centres
from csemtk.posterior.kinds.world import WorldPosterior
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.drawing.style import FILL, TRUTH, curve, frame, panels, raster, styled
from csemtk.views.kinds import plots

_AXES = {
    "x": hv.Dimension("x", label="East", unit="m"),
    "y": hv.Dimension("y", label="North", unit="m"),
    "depth": hv.Dimension("depth", label="Depth", unit="m"),
}
# Count of cells along each axis of a slice: 6 pixels or less each, and quick to redraw.
_PIXELS = {"x": 60, "y": 60, "depth": 100}
# Pixels, so that two slices stand side by side.
_WIDTH = 340


class WorldPlots(plots.PosteriorPlots):
    """The plots of one world: ``post.plot``. A slice is at one ``depth``, ``x`` or ``y``, in m."""

    _posterior: WorldPosterior

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        world = self._posterior.prior
        middle = {"y": float(np.mean(world.y)), "truth": truth}
        slices = [self.probability(layer, **middle) for layer in world.layers[-2:]]
        return {"A section": panels([*slices, self.entropy(**middle)], 2)}

    @cautioned
    def probability(
        self,
        layer: str,
        *,
        depth: float | None = None,
        x: float | None = None,
        y: float | None = None,
        truth: Any = None,
    ) -> hv.Overlay:
        """The probability of a layer on a slice. A section also shows the tops of a ``truth``.

        Parameters
        ----------
        layer : str
            The name of a layer.
        depth : float, optional
            The depth of a horizontal slice, in m. Give one of depth, x and y.
        x : float, optional
            East, of a vertical slice, m.
        y : float, optional
            North, of a vertical slice, m.
        truth : optional
            A model from ``world.model()``, whose tops are drawn on a vertical slice.

        Returns
        -------
        holoviews.Overlay
        """
        layers = self._posterior.prior.layers
        index = layers.index(check.choice("The layer", layer, layers))
        where = self._where(depth=depth, x=x, y=y)
        values = self._posterior.layer_probability(**where)[index]
        return self._slice(values, layer, "Probability", "Blues", 1.0, truth)

    @cautioned
    def entropy(
        self,
        layer: str | None = None,
        *,
        depth: float | None = None,
        x: float | None = None,
        y: float | None = None,
        truth: Any = None,
    ) -> hv.Overlay:
        """The information entropy on a slice, of all layers or of one: 0 is certainty.

        Parameters
        ----------
        layer : str, optional
            The name of one layer. By default all.
        depth : float, optional
            The depth of a horizontal slice, in m. Give one of depth, x and y.
        x : float, optional
            East, of a vertical slice, m.
        y : float, optional
            North, of a vertical slice, m.
        truth : optional
            A model from ``world.model()``, whose tops are drawn on a vertical slice.

        Returns
        -------
        holoviews.Overlay
        """
        values = self._posterior.entropy(layer, **self._where(depth=depth, x=x, y=y))
        name = "Entropy" if layer is None else f"Entropy of {layer}"
        return self._slice(values, name, "Bits", "Purples", max(1.0, float(values.max())), truth)

    def _where(self, **given: float | None) -> dict[str, Any]:
        where = {name: value for name, value in given.items() if value is not None}
        if len(where) != 1 or np.ndim(*where.values()):
            raise InputError(f"A slice needs one number, as depth=, x= or y=; got {where}.")
        world = self._posterior.prior
        ends = {name: getattr(world, name) for name in _PIXELS}
        pixels = {
            name: centres(np.linspace(low, high, _PIXELS[name] + 1))
            for name, (low, high) in ends.items()
        }
        return pixels | where

    def _slice(
        self, values: xr.DataArray, name: str, label: str, colours: str, most: float, truth: Any
    ) -> hv.Overlay:
        up, along = map(str, values.dims)
        (fixed,) = _AXES.keys() - {up, along}
        axes = [_AXES[along], _AXES[up]]
        scale: dict[str, Any] = {"cmap": colours, "clim": (0, most)}
        places = values[along].values, values[up].values
        parts = [raster(places[0], places[1], values.values, (*axes, hv.Dimension(label)), **scale)]
        if truth is not None:
            if up != "depth" or not isinstance(truth, WorldModel):
                raise InputError("truth= is a model from world.model(), on a section at x= or y=.")
            for top in truth.top(values.x.values, values.y.values)[1:]:
                parts.append(
                    curve(places[0], top.values, axes, "Truth", color=TRUTH, line_width=1.5)
                )
        title = f"{name} at {fixed} = {float(values[fixed]):,.0f} m"
        return self._framed(parts, title, along, up)

    def _framed(self, parts: list[Any], title: str, along: str, up: str) -> Any:
        across, upward = (getattr(self._posterior.prior, name) for name in (along, up))
        shape = 0.7 if up == "depth" else float(np.clip(np.ptp(upward) / np.ptp(across), 0.3, 2))
        ticks = {"xformatter": "%d", "yformatter": "%d", "xticks": 4}
        return frame(parts, title, _WIDTH, round(_WIDTH * shape), xlim=across, ylim=upward, **ticks)

    @cautioned
    def residuals(self, survey: int = 0) -> hv.Layout:
        """Maps of a survey's data and of what the mean prediction leaves, and its histogram.

        Where a station has several rows, as for MT, one map shows their RMS in stated errors.

        Parameters
        ----------
        survey : int
            Its position in the list of surveys, from 0.

        Returns
        -------
        holoviews.Layout
        """
        data = self._posterior.residuals(survey)
        kind = type(self._posterior.surveys[survey]).__name__
        units = data.value.units
        x = data.x.values
        y = data.y.values
        residual = data.residual.values
        places, station = np.unique(np.column_stack([x, y]), axis=0, return_inverse=True)
        if len(places) == len(x) and "frequency" not in data:
            value = data.value.values
            reach = float(np.abs(residual).max())
            maps = [
                self._map(x, y, value, f"{kind}: data", units, "viridis", (math.nan, math.nan)),
                self._map(x, y, residual, f"{kind}: residual", units, "RdBu_r", (-reach, reach)),
            ]
        else:
            residual = residual / data.error.values
            units = "errors"
            station = station.ravel()
            rms = np.sqrt(np.bincount(station, residual**2) / np.bincount(station))
            title = f"{kind}: RMS residual"
            limits = (0.0, float(rms.max()))
            maps = [self._map(places[:, 0], places[:, 1], rms, title, units, "viridis", limits)]
        axis = hv.Dimension(f"residual_{survey}", label="Residual", unit=units)
        rows = hv.Dimension(f"rows_{survey}", label="Rows")
        bars = hv.Histogram(np.histogram(residual, 20), kdims=[axis], vdims=[rows])
        spread = f"SD {residual.std():.3g} {units}"
        return panels([*maps, frame([styled(bars, color=FILL)], spread, 220, _WIDTH)], 2)

    def _map(
        self,
        x: np.ndarray,
        y: np.ndarray,
        values: np.ndarray,
        title: str,
        units: str,
        colours: str,
        limits: tuple[float, float],
    ) -> hv.Overlay:
        name = hv.Dimension(title.lower().replace(": ", "_").replace(" ", "_"), unit=units)
        points = styled(
            hv.Points((x, y, values), [_AXES["x"], _AXES["y"]], name),
            color=name.name,
            cmap=colours,
            clim=limits,
            colorbar=True,
            clabel=units,
            size=11,
            line_color="#555555",
            tools=["hover"],
        )
        return self._framed([points], title, "x", "y")
