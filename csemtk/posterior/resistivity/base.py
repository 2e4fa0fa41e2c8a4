"""What the posteriors of a layered seabed and of a section share: their columns."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.earth.capabilities import ResistivityPrior
from csemtk.earth.profile import as_profile
from csemtk.errors import warn
from csemtk.posterior.axes import (
    DIRECTIONS,
    LOG_UNITS,
    TAU_UNITS,
    bin_edges,
    centres,
    depth_axis,
    windows,
)
from csemtk.posterior.base import Posterior
from csemtk.posterior.diagnostics.agreement import agreement, binned_quantiles
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import Offers
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.resistivity.marginals import Marginals, OfColumns, Weighed
from csemtk.posterior.scenarios.conditions import quantity, thresholds
from csemtk.posterior.wording import number

_EXACT_VALUES = 2e7
_BINS_AT_ONCE = 8e6
_TAUS_AT_ONCE = 4e6
_SLACK = 0.01
"""In log10 resistivity, so that a bound which was rounded still counts as inside."""

ResistivityKind = TypeVar("ResistivityKind", bound=ResistivityPrior)


class ResistivityPosterior(Posterior[ResistivityKind], Marginals):
    """Depths are in m below sea level. ``distance`` is for a section, as in `Marginals`."""

    @abstractmethod
    def _columns(self, block: Block, distances: np.ndarray, direction: int) -> Iterator[Columns]:
        """Those of a block at each distance in turn."""

    @abstractmethod
    def _prior_interfaces(self, edges: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """The `interface_probability` before the data: (distance, bin)."""

    def _offers(self) -> Offers:
        return Offers(directions=self._directions())

    def _directions(self) -> tuple[str, ...]:
        return DIRECTIONS[: 1 + self.prior.anisotropic]

    def _value_range(self) -> tuple[float, float]:
        low, high = self.prior._value_range()
        return (low, high) if low < high else (low - 0.5, high + 0.5)

    def _each_column(
        self, distances: np.ndarray, direction: str
    ) -> Callable[[Block], Iterator[tuple[int, Columns]]]:
        index = -DIRECTIONS.index(check.choice("direction", direction, DIRECTIONS))
        return lambda block: enumerate(self._columns(block, distances, index))

    def _gather(self, distances: np.ndarray, direction: str, function: OfColumns) -> np.ndarray:
        """(sample, distance, ...)"""
        each = self._each_column(distances, direction)
        return self._ensemble.gather(
            self._variables, lambda block: np.stack([function(c, i) for i, c in each(block)], 1)
        )

    def _add_up(self, distances: np.ndarray, direction: str, function: Weighed) -> np.ndarray:
        each = self._each_column(distances, direction)
        return self._ensemble.add_up(
            self._variables, lambda b: np.stack([function(c, i, b["weight"]) for i, c in each(b)])
        )

    def _quantiles(
        self,
        distances: np.ndarray,
        direction: str,
        levels: np.ndarray,
        values: OfColumns,
        histogram: Weighed,
        edges: np.ndarray,
    ) -> np.ndarray:
        self._ensemble.require_samples()
        items = values(Columns(0.0, np.zeros((1, 0)), np.zeros((1, 1))), 0).shape[1]
        if len(self) * len(distances) * items <= _EXACT_VALUES:
            return self._ensemble.quantiles(self._gather(distances, direction, values), levels)
        parts, slab = [], max(1, int(_BINS_AT_ONCE / (items * len(edges))))
        for first in range(0, len(distances), slab):

            def shifted(columns: Columns, i: int, weight: np.ndarray, first: int = first) -> Any:
                return histogram(columns, first + i, weight)

            mass = self._add_up(distances[first : first + slab], direction, shifted)
            parts += [
                binned_quantiles(each, edges, levels, self._ensemble.equal_count) for each in mass
            ]
        return np.stack(parts, axis=1)

    def _taus(
        self, distances: np.ndarray, direction: str, window: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        ensemble, parts = self._ensemble, []
        ensemble.require_samples()
        slabs = min(len(distances), 1 + int(len(self) * len(distances) / _TAUS_AT_ONCE))
        for slab in np.array_split(np.arange(len(distances)), slabs):

            def integral(columns: Columns, i: int, ends: np.ndarray = window[slab]) -> np.ndarray:
                return columns.integral(*ends[i])

            taus = self._gather(distances[slab], direction, integral)
            low, high, disagree = agreement(taus, ensemble.places["ladder"])
            disagree &= ensemble.importance is None
            parts.append(np.vstack([ensemble.quantiles(taus, levels), low, high, disagree]))
        return np.hstack(parts)

    def _beyond_the_prior(self, condition: str | None) -> str:
        low, high = self.prior._value_range()
        for name, value in thresholds(condition):
            is_log = name.startswith("log10_resistivity")
            if not (is_log or name.startswith("resistivity")) or not 0 < abs(value) < 1e300:
                continue
            log = value if is_log else np.log10(float(value)) if value > 0 else -np.inf
            if not low - _SLACK <= log <= high + _SLACK:
                bounds = f"{number(10**low)} to {number(10**high)} ohm-m"
                said = f"A log10 resistivity of {value:g}" if is_log else f"{value:g} ohm-m"
                hint = f" For ohm-m, use post.{name.removeprefix('log10_')}." if is_log else ""
                return (
                    f"{said} lies outside the prior, which allows {bounds}. So that comparison "
                    f"says nothing about the data.{hint}"
                )
        return ""

    def _per_sample(
        self, name: str, units: str, values: np.ndarray, distance: Any, **coordinates: Any
    ) -> xr.DataArray:
        distances = self._distances(distance)
        array = self._ensemble.label(values, name, units, distance=distances, **coordinates)
        return self._along(array.drop_vars("distance"), distances, distance)

    def _in_window(
        self, window: tuple, distance: Any, direction: str, method: Callable, *arguments: Any
    ) -> np.ndarray:
        distances = self._distances(distance)
        ends = windows(*window, distances, thin=method is Columns.has_interface)  # type: ignore[misc,call-arg]
        if caution := self._window_caution(ends[:, 0].min(), ends[:, 1].max()):
            warn(caution)
        return self._gather(distances, direction, lambda c, i: method(c, *ends[i], *arguments))

    def _window_caution(self, top: float, bottom: float) -> str:
        """What to say of a window that lies wholly outside the depths of the prior."""
        seafloor, deepest = self._depth_edges(1)
        if bottom < seafloor:
            return (
                f"{top:g} to {bottom:g} m is in the sea, whose floor is at {seafloor:g} m. Depths "
                "are in m below sea level."
            )
        if top > deepest:
            return (
                f"{top:g} to {bottom:g} m is below the prior, which ends at {deepest:g} m. The "
                "last layer only goes on there, so this tells nothing of those depths."
            )
        return ""

    @quantity
    def log10_resistivity(
        self, depth: ArrayLike, direction: str = "vertical", *, distance: ArrayLike | None = None
    ) -> xr.DataArray:
        """Return log10 resistivity (ohm-m) at the given depths, for each sample; NaN in the sea.

        Parameters
        ----------
        depth : float or array
            In m below sea level.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in log10 ohm-m.
        """
        depths = check.vector("depth", depth)
        if len(depths) and depths.max() < self._depth_edges(1)[0]:
            warn(self._window_caution(depths.min(), depths.max()))
        values = self._gather(self._distances(distance), direction, lambda c, _: c.at(depths))
        axis = depth_axis(depths)
        array = self._per_sample("log10_resistivity", LOG_UNITS, values, distance, depth=axis)
        return array if np.ndim(depth) else array.isel(depth=0)

    @quantity
    def log10_resistivity_in(
        self,
        top: Any,
        bottom: Any,
        statistic: str = "mean",
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Return the ``"mean"``, ``"min"`` or ``"max"`` of log10 resistivity, for each sample.

        It is taken over the seabed from ``top`` to ``bottom``.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        statistic : {"mean", "min", "max"}
            Over the seabed in the window. The mean is geometric.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in log10 ohm-m.
        """
        name = check.choice("statistic", statistic, ("mean", "min", "max"))
        values = self._in_window((top, bottom), distance, direction, Columns.statistic, name)
        return self._per_sample("log10_resistivity", LOG_UNITS, values, distance)

    @quantity
    def resistivity(
        self, depth: ArrayLike, direction: str = "vertical", *, distance: ArrayLike | None = None
    ) -> xr.DataArray:
        """Return resistivity in ohm-m at the given depths, for each sample; NaN in the sea.

        Parameters
        ----------
        depth : float or array
            In m below sea level.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in ohm-m.
        """
        return _in_ohm_metres(self.log10_resistivity(depth, direction, distance=distance))

    @quantity
    def resistivity_in(
        self,
        top: Any,
        bottom: Any,
        statistic: str = "mean",
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Return the geometric mean, least or largest resistivity in a window, in ohm-m.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        statistic : {"mean", "min", "max"}
            Over the seabed in the window. The mean is geometric.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in ohm-m.
        """
        logs = self.log10_resistivity_in(top, bottom, statistic, direction, distance=distance)
        return _in_ohm_metres(logs)

    @quantity
    def anisotropy(
        self, top: Any, bottom: Any, *, distance: ArrayLike | None = None
    ) -> xr.DataArray:
        """Vertical over horizontal resistivity: its geometric mean from ``top`` to ``bottom``.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``.
        """
        vertical, horizontal = (
            self._in_window((top, bottom), distance, direction, Columns.statistic, "mean")
            for direction in DIRECTIONS
        )
        return self._per_sample("anisotropy", "1", 10 ** (vertical - horizontal), distance)

    @quantity
    def tau(
        self,
        top: Any,
        bottom: Any,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Resistivity times thickness of the seabed from ``top`` to ``bottom``, ohm-m^2.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in ohm-m^2.

        Examples
        --------
        >>> tau = post.tau(1500, 2500)
        >>> tau.dims, tau.units
        (('sample',), 'ohm m^2')
        >>> bool(np.allclose(tau, post.tau(1500, 2000) + post.tau(2000, 2500)))
        True
        """
        values = self._in_window((top, bottom), distance, direction, Columns.integral)
        return self._per_sample("tau", TAU_UNITS, values, distance)

    @quantity
    def has_interface(
        self, top: Any, bottom: Any, *, contrast: float = 1.0, distance: ArrayLike | None = None
    ) -> xr.DataArray:
        """Whether each model has an interface from ``top`` to ``bottom``.

        It counts if the vertical resistivities on its two sides differ by the factor ``contrast``.

        Parameters
        ----------
        top : float or horizon
            The window's top, in m below sea level. Along a line it may be a horizon: a pair
            (distances, depths), or a DataArray along distance.
        bottom : float or horizon
            Its base, given in the same way.
        contrast : float
            The least factor by which vertical resistivity must change across it.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, True or False.
        """
        step = abs(np.log10(check.number("contrast", contrast, positive=True)))
        values = self._in_window((top, bottom), distance, "vertical", Columns.has_interface, step)
        return self._per_sample("has_interface", "1", values, distance)

    @quantity
    def has_horizons(
        self, horizons: Sequence[Any], tolerance: float, *, distance: ArrayLike | None = None
    ) -> xr.DataArray:
        """Whether each model has an interface within ``tolerance`` m of every horizon listed.

        Parameters
        ----------
        horizons : list
            Each is a depth in m below sea level; along a line, also a horizon as for `tau`.
        tolerance : float
            How far from a horizon an interface may lie, m.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, True or False.
        """
        margin = check.number("tolerance", tolerance, positive=True)
        listed = [horizons] if isinstance(horizons, xr.DataArray | float | int) else list(horizons)
        check.whole("The count of horizons", len(listed), 1)
        distances = self._distances(distance)
        depths = [as_profile("Each horizon", h).at(np.nan_to_num(distances)) for h in listed]

        def found(columns: Columns, i: int) -> np.ndarray:
            return np.all([columns.has_interface(z[i] - margin, z[i] + margin) for z in depths], 0)

        values = self._gather(distances, "vertical", found)
        return self._per_sample("has_horizons", "1", values, distance)

    def interface_probability(
        self, bins: int | ArrayLike = 125, *, distance: ArrayLike | None = None
    ) -> xr.DataArray:
        """The probability of at least one interface in each bin of depth.

        ``bins`` is a count of equal bins over the prior's range, or their edges. The coordinate
        ``prior`` holds the same probability before the data.

        Parameters
        ----------
        bins : int or array
            A count of equal bins, or their edges in m below sea level.
        distance : float or array, optional
            For a line only: in m along it. One number drops that axis.

        Returns
        -------
        xarray.DataArray
            Along ``depth``.
        """
        edges, distances = bin_edges("bins", bins, self._depth_edges), self._distances(distance)
        dims, before = ("distance", "depth"), self._prior_interfaces(edges, distances)
        array = xr.DataArray(
            self._interface_mass(edges, distances),
            {"depth": depth_axis(centres(edges)), "prior": (dims, before)},
            dims,
            "interface_probability",
            {"units": "1"},
        )
        return self._along(array, distances, distance)

    def _interface_mass(self, edges: np.ndarray, distances: np.ndarray) -> np.ndarray:
        return self._add_up(distances, "vertical", lambda c, _, w: c.interface_histogram(edges, w))


def _in_ohm_metres(logs: xr.DataArray) -> xr.DataArray:
    return logs.copy(data=10**logs.values).rename("resistivity").assign_attrs(units="ohm m")
