"""What the posteriors of a layered seabed, a section and a map share: their columns."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.earth.capabilities import ResistivityPrior
from csemtk.earth.profile import as_profile
from csemtk.errors import InputError, warn
from csemtk.posterior.axes import (
    DIRECTIONS,
    LOG_UNITS,
    TAU_UNITS,
    bin_edges,
    centres,
    depth_axis,
)
from csemtk.posterior.base import Posterior
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.domains.place import PLACE, Places
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import Offers
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.resistivity.marginals import Marginals
from csemtk.posterior.resistivity.sampled import SampledResistivity
from csemtk.posterior.scenarios.conditions import quantity

ResistivityKind = TypeVar("ResistivityKind", bound=ResistivityPrior)


class ResistivityPosterior(Posterior[ResistivityKind], Marginals):
    """Depths are in m below sea level. ``distance``, ``x`` and ``y`` are as in `Marginals`."""

    @abstractmethod
    def _domain(self) -> Domain: ...

    @abstractmethod
    def _columns(self, block: Block, places: Places, direction: int) -> Iterator[Columns]:
        """Those of some samples at each place in turn. ``direction`` is 0, or -1 for horizontal."""

    @abstractmethod
    def _prior_interfaces(self, edges: np.ndarray, places: Places) -> np.ndarray:
        """The `interface_probability` before the data: (place, bin)."""

    def _offers(self) -> Offers:
        return Offers(directions=self._directions())

    def _directions(self) -> tuple[str, ...]:
        return DIRECTIONS[: 1 + self.prior.anisotropic]

    def _resistivity(self) -> SampledResistivity:
        bounds = self.prior._value_range()
        return SampledResistivity(self._ensemble, self._internals.domain, self._columns, bounds)

    @property
    def _statistics(self) -> SampledResistivity:
        return self._internals.resistivity

    def _per_sample(
        self, name: str, units: str, values: np.ndarray, places: Places, **coordinates: Any
    ) -> xr.DataArray:
        """Label values (sample, place, ...) as a quantity. ``coordinates`` name further axes."""
        axes = {PLACE: np.arange(len(places)), **coordinates}
        return places.label(self._ensemble.label(values, name, units, **axes).drop_vars(PLACE))

    @quantity
    def log10_resistivity(
        self,
        depth: ArrayLike,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in log10 ohm-m.
        """
        depths = check.vector("depth", depth)
        if len(depths) and depths.max() < self._internals.domain.depth_range()[0]:
            warn(self._statistics.window_caution(depths.min(), depths.max()))
        places = self._places(distance, x, y)
        values = self._statistics.at_depths(places, direction, depths)
        axis = depth_axis(depths)
        array = self._per_sample("log10_resistivity", LOG_UNITS, values, places, depth=axis)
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
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in log10 ohm-m.
        """
        name = check.choice("statistic", statistic, ("mean", "min", "max"))
        places = self._places(distance, x, y)
        values = self._statistics.in_window(
            (top, bottom), places, direction, Columns.statistic, name
        )
        return self._per_sample("log10_resistivity", LOG_UNITS, values, places)

    @quantity
    def resistivity(
        self,
        depth: ArrayLike,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in ohm-m.
        """
        return _in_ohm_metres(self.log10_resistivity(depth, direction, distance=distance, x=x, y=y))

    @quantity
    def resistivity_in(
        self,
        top: Any,
        bottom: Any,
        statistic: str = "mean",
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in ohm-m.
        """
        logs = self.log10_resistivity_in(
            top, bottom, statistic, direction, distance=distance, x=x, y=y
        )
        return _in_ohm_metres(logs)

    @quantity
    def anisotropy(
        self,
        top: Any,
        bottom: Any,
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``sample``.
        """
        places = self._places(distance, x, y)
        vertical, horizontal = (
            self._statistics.in_window((top, bottom), places, direction, Columns.statistic, "mean")
            for direction in DIRECTIONS
        )
        return self._per_sample("anisotropy", "1", 10 ** (vertical - horizontal), places)

    @quantity
    def tau(
        self,
        top: Any,
        bottom: Any,
        direction: str = "vertical",
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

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
        places = self._places(distance, x, y)
        values = self._statistics.in_window((top, bottom), places, direction, Columns.integral)
        return self._per_sample("tau", TAU_UNITS, values, places)

    @quantity
    def has_interface(
        self,
        top: Any,
        bottom: Any,
        *,
        contrast: float = 1.0,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, True or False.
        """
        step = abs(np.log10(check.number("contrast", contrast, positive=True)))
        places = self._places(distance, x, y)
        values = self._statistics.in_window(
            (top, bottom), places, "vertical", Columns.has_interface, step
        )
        return self._per_sample("has_interface", "1", values, places)

    @quantity
    def has_horizons(
        self,
        horizons: Sequence[Any],
        tolerance: float,
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, True or False.
        """
        margin = check.number("tolerance", tolerance, positive=True)
        listed = [horizons] if isinstance(horizons, xr.DataArray | float | int) else list(horizons)
        check.whole("The count of horizons", len(listed), 1)
        places = self._places(distance, x, y)
        profiles = [as_profile("Each horizon", horizon) for horizon in listed]
        on_a_map = np.isnan(places.distance).any() and np.isfinite(places.x).all()
        if on_a_map and any(len(profile.depth) > 1 for profile in profiles):
            raise InputError("A map has no distances, so each horizon must be one depth in m.")
        depths = [profile.at(np.nan_to_num(places.distance)) for profile in profiles]

        def found(columns: Columns, i: int) -> np.ndarray:
            return np.all([columns.has_interface(z[i] - margin, z[i] + margin) for z in depths], 0)

        values = self._statistics.gather(places, "vertical", found)
        return self._per_sample("has_horizons", "1", values, places)

    def interface_probability(
        self,
        bins: int | ArrayLike = 125,
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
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
        x, y : float or array, optional
            For a map only: in m, in the data's frame. Two plain arrays give a grid, and two
            DataArrays on one dimension give points.

        Returns
        -------
        xarray.DataArray
            Along ``depth``.
        """
        edges = bin_edges("bins", bins, self._internals.domain.depth_edges)
        places = self._places(distance, x, y)
        before = self._prior_interfaces(edges, places)
        dims = PLACE, "depth"
        array = xr.DataArray(
            self._statistics.interface_probability(places, edges),
            {"depth": depth_axis(centres(edges)), "prior": (dims, before)},
            dims,
            "interface_probability",
            {"units": "1"},
        )
        return places.label(array)


def _in_ohm_metres(logs: xr.DataArray) -> xr.DataArray:
    return logs.copy(data=10**logs.values).rename("resistivity").assign_attrs(units="ohm m")
