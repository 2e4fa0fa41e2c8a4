"""Summaries of resistivity down one column, or down each of many along a line."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.errors import InputError, warn
from csemtk.posterior.axes import (
    LOG_UNITS,
    TAU_UNITS,
    bin_edges,
    centres,
    depth_axis,
    quantile_levels,
    windows,
)
from csemtk.posterior.resistivity.columns import Columns

FINE_BINS = 4000
_DEPTHS = 125

OfColumns = Callable[[Columns, int], np.ndarray]
"""From the columns at one of the distances asked for, and its place among them."""
Weighed = Callable[[Columns, int, np.ndarray], np.ndarray]
"""The same, with the samples' weights."""


class Marginals(ABC):
    """Results along a line begin with the axis ``distance``; one number for it drops that axis.

    ``depth`` is increasing depths, by default 125 over the prior's range. ``top`` and ``bottom``
    are depths; along a line, also horizons: (distances, depths), or a DataArray along distance.
    """

    @abstractmethod
    def _distances(self, distance: ArrayLike | None) -> np.ndarray: ...

    @abstractmethod
    def _along(self, array: xr.DataArray, distances: np.ndarray, asked: Any) -> xr.DataArray:
        """Label the axis ``distance`` of a result, or drop it."""

    @abstractmethod
    def _depth_edges(self, bins: int) -> np.ndarray: ...

    @abstractmethod
    def _value_range(self) -> tuple[float, float]: ...

    @abstractmethod
    def _add_up(self, distances: np.ndarray, direction: str, function: Weighed) -> np.ndarray:
        """The sum over the ensemble: (distance, ...)."""

    @abstractmethod
    def _quantiles(
        self,
        distances: np.ndarray,
        direction: str,
        levels: np.ndarray,
        values: OfColumns,
        histogram: Weighed,
        edges: np.ndarray,
    ) -> np.ndarray:
        """(level, distance, item), from values (sample, item) or else a histogram (item, bin)."""

    @abstractmethod
    def _taus(
        self, distances: np.ndarray, direction: str, window: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        """(row, distance): tau at each level, and then the rows of the ladders' `Agreement`."""

    def _depths(self, depth: ArrayLike | None, bins: int = _DEPTHS) -> np.ndarray:
        return (
            centres(self._depth_edges(bins)) if depth is None else check.increasing("depth", depth)
        )

    def _value_edges(self, bins: int) -> np.ndarray:
        return np.linspace(*self._value_range(), bins + 1)

    def _down(
        self,
        name: str,
        units: str,
        function: Callable[[Columns, np.ndarray, np.ndarray], np.ndarray],
        where: tuple[Any, Any, str],
        **coordinates: Any,
    ) -> xr.DataArray:
        """A sum over the ensemble at each distance and depth; NaN in the sea."""
        depth, distance, direction = where
        depths, distances = self._depths(depth), self._distances(distance)

        def summand(columns: Columns, _: int, weight: np.ndarray) -> np.ndarray:
            part = function(columns, depths, weight)
            part[depths < columns.seafloor] = np.nan
            return part

        array = xr.DataArray(
            self._add_up(distances, direction, summand),
            {"depth": depth_axis(depths), **coordinates},
            ("distance", "depth", *coordinates),
            name,
            {"units": units, "direction": direction},
        )
        return self._along(array, distances, distance)

    def probability_cube(
        self,
        depth: ArrayLike | None = None,
        bins: int | ArrayLike = 50,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The probability of each bin of log10 resistivity, at each distance and depth.

        ``bins`` is a count of equal bins between the prior's bounds, or their edges.

        Parameters
        ----------
        depth : array, optional
            Increasing, in m below sea level. By default 125 over the prior's range.
        bins : int or array
            A count of equal bins between the prior's bounds, or their edges in log10 ohm-m.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``depth`` and ``log10_resistivity``; NaN in the sea.
        """
        edges = bin_edges("bins", bins, self._value_edges)
        cube = self._down(
            "probability",
            "1",
            lambda columns, depths, weight: columns.histogram(depths, edges, weight),
            (depth, distance, direction),
            log10_resistivity=("log10_resistivity", centres(edges), {"units": LOG_UNITS}),
        )
        cube.values[cube.values < 1e-13] = 0.0  # the running sum leaves rounding errors
        return cube

    def resistivity_density(
        self,
        depth: ArrayLike | None = None,
        bins: int | ArrayLike = 50,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The `probability_cube` divided by the width of its bins.

        Parameters
        ----------
        depth : array, optional
            Increasing, in m below sea level. By default 125 over the prior's range.
        bins : int or array
            A count of equal bins between the prior's bounds, or their edges in log10 ohm-m.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``depth`` and ``log10_resistivity``, per decade.
        """
        cube = self.probability_cube(depth, bins, direction, distance=distance)
        cube.values /= np.diff(bin_edges("bins", bins, self._value_edges))
        return cube.rename("density").assign_attrs(units=f"1/{LOG_UNITS}")

    def resistivity_mean(
        self,
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The mean of log10 resistivity.

        Parameters
        ----------
        depth : array, optional
            Increasing, in m below sea level. By default 125 over the prior's range.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``depth``, in log10 ohm-m.
        """
        where = depth, distance, direction
        return self._down("log10_resistivity", LOG_UNITS, Columns.weighted_sum, where)

    def exceedance(
        self,
        resistivity: float,
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The probability that the resistivity is above a value in ohm-m.

        Parameters
        ----------
        resistivity : float
            The threshold, ohm-m.
        depth : array, optional
            Increasing, in m below sea level. By default 125 over the prior's range.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``depth``.
        """
        least = np.log10(check.number("resistivity", resistivity, positive=True))

        def above(columns: Columns, depths: np.ndarray, weight: np.ndarray) -> np.ndarray:
            return columns._replace(values=columns.values > least).weighted_sum(depths, weight)

        array = self._down("probability", "1", above, (depth, distance, direction))
        return array.copy(data=array.values.clip(0, 1).round(13))

    def resistivity_quantiles(
        self,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Quantiles of log10 resistivity.

        They are those of the samples; beyond 20 million values they come from a histogram of 4,000
        bins instead, so that memory stays bounded.

        Parameters
        ----------
        quantiles : array
            From 0 to 1.
        depth : array, optional
            Increasing, in m below sea level. By default 125 over the prior's range.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``quantile`` and ``depth``, in log10 ohm-m.
        """
        levels, depths = quantile_levels(quantiles), self._depths(depth)
        distances, edges = self._distances(distance), self._value_edges(FINE_BINS)
        values = self._quantiles(
            distances,
            direction,
            levels,
            lambda columns, _: columns.at(depths),
            lambda columns, _, weight: columns.histogram(depths, edges, weight),
            edges,
        )
        array = xr.DataArray(
            values,
            {"quantile": levels, "depth": depth_axis(depths)},
            ("quantile", "distance", "depth"),
            "log10_resistivity",
            {"units": LOG_UNITS, "direction": direction},
        )
        return self._along(array, distances, distance)

    def resistivity_width(
        self,
        probability: float = 0.9,
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The width in log10 resistivity of the central interval that holds ``probability``.

        Parameters
        ----------
        probability : float
            That the central interval holds, from 0 to 1.
        depth : array, optional
            Increasing, in m below sea level. By default 125 over the prior's range.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``depth``, in decades.
        """
        if not 0 < check.number("probability", probability) <= 1:
            raise InputError(f"probability must lie above 0, up to 1; got {probability}.")
        levels = (1 - probability) / 2, (1 + probability) / 2
        ends = self.resistivity_quantiles(levels, depth, direction, distance=distance)
        width = ends.diff("quantile").isel(quantile=0, drop=True)
        return width.rename("width").assign_attrs(ends.attrs)

    def tau_quantiles(
        self,
        top: Any,
        bottom: Any,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Return quantiles of resistivity times thickness. It warns if the ladders disagree.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        quantiles : array
            From 0 to 1.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``quantile``, in ohm-m^2. They are those of ``numpy.quantile``, over all samples.
        """
        table = self._tau_table(top, bottom, quantiles, direction, distance)
        if (disagree := np.ravel(table.ladders_disagree)).any():
            low, high = (np.ravel(table[n])[disagree][0] for n in ("ladder_low", "ladder_high"))
            at = f" at {disagree.sum()} of {len(disagree)} places" if len(disagree) > 1 else ""
            warn(
                f"The run has not converged: its ladders disagree on this tau{at}, with medians "
                f"such as {low:,.0f} and {high:,.0f} ohm-m^2. Do not rely on these quantiles."
            )
        return table.drop_vars(["ladder_low", "ladder_high", "ladders_disagree"])

    def _tau_table(
        self, top: Any, bottom: Any, quantiles: ArrayLike, direction: str, distance: Any = None
    ) -> xr.DataArray:
        """The quantiles that every table, plot and file shows, with the ladders' own medians."""
        levels, distances = quantile_levels(quantiles), self._distances(distance)
        rows = self._taus(distances, direction, windows(top, bottom, distances), levels)
        ladders = {
            "ladder_low": rows[-3],
            "ladder_high": rows[-2],
            "ladders_disagree": rows[-1] > 0,
        }
        array = xr.DataArray(
            rows[:-3],
            {"quantile": levels} | {name: ("distance", row) for name, row in ladders.items()},
            ("quantile", "distance"),
            "tau",
            {"units": TAU_UNITS, "direction": direction},
        )
        return self._along(array, distances, distance)

    def tau_density(
        self,
        top: Any,
        bottom: Any,
        bins: int | ArrayLike = 100,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The probability density of resistivity times thickness, from ``top`` to ``bottom``.

        A count of ``bins`` spans the 0.5 to 99.5 % quantiles at every distance, with a margin.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        bins : int or array
            A count of equal bins, or their edges in ohm-m^2.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``tau``, per ohm-m^2.
        """
        distances = self._distances(distance)
        window = windows(top, bottom, distances)

        def equal(count: int) -> np.ndarray:
            ends = self._tau_table(top, bottom, (0.005, 0.995), direction, distance)
            low, high = float(ends.min()), float(ends.max())
            margin = max((high - low) / 20, 1e-3 * high, 1e-3)
            return np.linspace(max(low - margin, 0), high + margin, count + 1)

        edges = bin_edges("bins", bins, equal)
        mass = self._add_up(
            distances,
            direction,
            lambda c, i, weight: np.histogram(c.integral(*window[i]), edges, weights=weight)[0],
        )
        array = xr.DataArray(
            mass / np.diff(edges),
            {"tau": ("tau", centres(edges), {"units": TAU_UNITS})},
            ("distance", "tau"),
            "density",
            {"units": f"1/({TAU_UNITS})", "direction": direction},
        )
        return self._along(array, distances, distance)

    def export(
        self,
        path: Any,
        *,
        statistic: str | float | None = None,
        tau: tuple[Any, Any] | None = None,
        where: str | None = None,
        given: str | None = None,
        direction: str = "vertical",
        crs: str | None = None,
    ) -> None:
        """Write a result to a new file for another program, with its coordinates and cautions.

        Parameters
        ----------
        path : path
            Its ending chooses the format. A section is ``.sgy`` (SEG-Y) or ``.resistivity``
            (MARE2DEM, with a ``.poly`` beside it). The cube is ``.nc`` (CF netCDF). A table with a
            row for each sounding or distance is ``.csv`` or ``.geojson``.
        statistic : {"median", "mean"} or float, optional
            What a section holds: the median (default), the geometric mean, or a quantile.
        tau : (top, bottom), optional
            For a table: the window of tau, in m below sea level, or as horizons.
        where : str, optional
            For a table of soundings: a condition, as text, whose probability it lists.
        given : str, optional
            A condition, as text, on which all that is written is conditional.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use. A MARE2DEM model holds both.
        crs : str, optional
            The coordinate system of the data, such as ``"EPSG:32631"``, if they state none.

        Returns
        -------
        None
        """
        # By name, since the exports stand above the posteriors that they write.
        writer = import_module("csemtk.posterior.exports.choice")
        writer.export(self, path, statistic, tau, where, given, direction, crs)
