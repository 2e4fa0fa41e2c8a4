"""Summaries of resistivity down one column, or down each of many along a line or on a map."""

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
from csemtk.posterior.contract import Internals
from csemtk.posterior.domains.place import PLACE, Places
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.resistivity.statistics import ResistivityStatistics

# Bins of the histogram that stands for very many samples: 0.001 decades each in a prior of four.
_FINE_BINS = 4000
# A running sum leaves rounding errors up to this size where the probability is 0.
ROUNDING = 1e-13


class Marginals(ABC):
    """Results along a line begin with the axis ``distance``; one number for it drops that axis.

    On a map, ``x`` and ``y`` take its part.

    ``depth`` is increasing depths, by default 125 over the prior's range. ``top`` and ``bottom``
    are depths; along a line, also horizons: (places, depths), or a DataArray along distance.
    """

    @property
    @abstractmethod
    def _internals(self) -> Internals: ...

    @property
    def _statistics(self) -> ResistivityStatistics:
        return self._internals.resistivity

    def _places(self, distance: Any, x: Any, y: Any) -> Places:
        return self._internals.domain.places(distance, x, y)

    def _down(
        self,
        name: str,
        units: str,
        function: Callable[[Columns, np.ndarray, np.ndarray], np.ndarray],
        depth: ArrayLike | None,
        places: Places,
        direction: str,
        **coordinates: Any,
    ) -> xr.DataArray:
        """A sum over the ensemble at each place and depth; NaN in the sea."""
        depths = self._internals.domain.depths(depth)

        def summand(columns: Columns, _: int, weight: np.ndarray) -> np.ndarray:
            part = function(columns, depths, weight)
            part[depths < columns.seafloor] = np.nan
            return part

        array = xr.DataArray(
            self._statistics.add_up(places, direction, summand),
            {"depth": depth_axis(depths), **coordinates},
            (PLACE, "depth", *coordinates),
            name,
            {"units": units, "direction": direction},
        )
        return places.label(array)

    def probability_cube(
        self,
        depth: ArrayLike | None = None,
        bins: int | ArrayLike = 50,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``depth`` and ``log10_resistivity``; NaN in the sea.
        """
        edges = bin_edges("bins", bins, self._statistics.value_edges)
        cube = self._down(
            "probability",
            "1",
            lambda columns, depths, weight: columns.histogram(depths, edges, weight),
            depth,
            self._places(distance, x, y),
            direction,
            log10_resistivity=("log10_resistivity", centres(edges), {"units": LOG_UNITS}),
        )
        cube.values[cube.values < ROUNDING] = 0.0
        return cube

    def resistivity_density(
        self,
        depth: ArrayLike | None = None,
        bins: int | ArrayLike = 50,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``depth`` and ``log10_resistivity``, per decade.
        """
        cube = self.probability_cube(depth, bins, direction, distance=distance, x=x, y=y)
        cube.values /= np.diff(bin_edges("bins", bins, self._statistics.value_edges))
        return cube.rename("density").assign_attrs(units=f"1/{LOG_UNITS}")

    def resistivity_mean(
        self,
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``depth``, in log10 ohm-m.
        """
        places = self._places(distance, x, y)
        return self._down(
            "log10_resistivity", LOG_UNITS, Columns.weighted_sum, depth, places, direction
        )

    def exceedance(
        self,
        resistivity: float,
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``depth``.
        """
        least = np.log10(check.number("resistivity", resistivity, positive=True))

        def above(columns: Columns, depths: np.ndarray, weight: np.ndarray) -> np.ndarray:
            return columns._replace(values=columns.values > least).weighted_sum(depths, weight)

        array = self._down(
            "probability", "1", above, depth, self._places(distance, x, y), direction
        )
        return array.copy(data=array.values.clip(0, 1).round(13))

    def resistivity_quantiles(
        self,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``quantile`` and ``depth``, in log10 ohm-m.
        """
        levels = quantile_levels(quantiles)
        depths = self._internals.domain.depths(depth)
        places = self._places(distance, x, y)
        edges = self._statistics.value_edges(_FINE_BINS)
        values = self._statistics.quantiles(
            places,
            direction,
            levels,
            lambda columns, _: columns.at(depths),
            lambda columns, _, weight: columns.histogram(depths, edges, weight),
            edges,
        )
        array = xr.DataArray(
            values,
            {"quantile": levels, "depth": depth_axis(depths)},
            ("quantile", PLACE, "depth"),
            "log10_resistivity",
            {"units": LOG_UNITS, "direction": direction},
        )
        return places.label(array)

    def resistivity_width(
        self,
        probability: float = 0.9,
        depth: ArrayLike | None = None,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``depth``, in decades.
        """
        if not 0 < check.number("probability", probability) <= 1:
            raise InputError(f"probability must lie above 0, up to 1; got {probability}.")
        levels = (1 - probability) / 2, (1 + probability) / 2
        ends = self.resistivity_quantiles(levels, depth, direction, distance=distance, x=x, y=y)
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
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Return quantiles of resistivity times thickness. It warns if the ladders disagree.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (places, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        quantiles : array
            From 0 to 1.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``quantile``, in ohm-m^2. They are those of ``numpy.quantile``, over all samples.
        """
        places = self._places(distance, x, y)
        table = self._statistics.tau_table(top, bottom, direction, quantiles, places)
        if (disagree := np.ravel(table.ladders_disagree)).any():
            low, high = (np.ravel(table[n])[disagree][0] for n in ("ladder_low", "ladder_high"))
            at = f" at {disagree.sum()} of {len(disagree)} places" if len(disagree) > 1 else ""
            warn(
                f"The run has not converged: its ladders disagree on this tau{at}, with medians "
                f"such as {low:,.0f} and {high:,.0f} ohm-m^2. Do not rely on these quantiles."
            )
        return table.drop_vars(["ladder_low", "ladder_high", "ladders_disagree"])

    def tau_density(
        self,
        top: Any,
        bottom: Any,
        bins: int | ArrayLike = 100,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The probability density of resistivity times thickness, from ``top`` to ``bottom``.

        A count of ``bins`` spans the 0.5 to 99.5 % quantiles at every distance, with a margin.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (places, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        bins : int or array
            A count of equal bins, or their edges in ohm-m^2.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``tau``, per ohm-m^2.
        """
        places = self._places(distance, x, y)
        window = windows(top, bottom, places.distance)

        def equal(count: int) -> np.ndarray:
            ends = self._statistics.tau_table(top, bottom, direction, (0.005, 0.995), places)
            low, high = float(ends.min()), float(ends.max())
            margin = max((high - low) / 20, 1e-3 * high, 1e-3)
            return np.linspace(max(low - margin, 0), high + margin, count + 1)

        edges = bin_edges("bins", bins, equal)
        mass = self._statistics.add_up(
            places,
            direction,
            lambda c, i, weight: np.histogram(c.integral(*window[i]), edges, weights=weight)[0],
        )
        array = xr.DataArray(
            mass / np.diff(edges),
            {"tau": ("tau", centres(edges), {"units": TAU_UNITS})},
            (PLACE, "tau"),
            "density",
            {"units": f"1/({TAU_UNITS})", "direction": direction},
        )
        return places.label(array)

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
            row for each sounding or place is ``.csv`` or ``.geojson``.
        statistic : {"median", "mean", "expected"} or float, optional
            What a section holds: the median, the geometric mean, the arithmetic mean, or a
            quantile. By default the median; under `Prospects` the arithmetic mean, which keeps tau.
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
