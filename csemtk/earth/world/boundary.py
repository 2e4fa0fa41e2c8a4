"""The prior on the top of one layer: a mean surface, moved by a grid of control points.

With the Gaussian kernel k, half a spacing wide, its matrix K among the control points and the row
sums s of K, the weights of the control points at a place q are (Scalzo et al. 2019, as computed
by their program)

    w = (K + 3 diag(s))^-1 k(q),  divided by their sum.

This smooths: the surface does not pass through the control points.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._limits import MAX_PARAMETERS
from csemtk.earth.vector.prior import Parameters
from csemtk.earth.world.rock import NO_BOUND
from csemtk.errors import InputError

Extent = tuple[tuple[float, float], ...]
"""The ranges of x, y and depth."""

_NUGGET = 3.0  # times the kernel's row sums: Obsidian's value, which its projects need
_NEARLY_ONE = 0.99999  # Obsidian's too: it keeps the kernel's width finite for a single point


class Boundary:
    """The top of a layer of a `World`. Maps are arrays (y, x) that start in the south-west.

    Control points shift it downward. With ``sd`` their shifts are Gaussian, cut off at ``bounds``
    if given; with ``bounds`` alone they are uniform; with neither the boundary is fixed.

    Parameters
    ----------
    depth
        The mean surface, m: a number, a map, or a ``DataArray`` with the coordinates x and y. It
        is interpolated bilinearly, and level beyond the map's edges.
    x, y
        The coordinates of a map's columns and rows. By default it spans the world evenly.
    points
        Control points along x and y, from edge to edge of the world.
    sd
        The standard deviation of each point's own shift, m.
    shared_sd
        The standard deviation of a further shift that all the points share, m.
    bounds
        (low, high) of the shifts, m: numbers or maps. A point with the bounds (0, 0) is fixed.
    warped
        Round the layer above into a body with steep flanks, as for an intrusion.
    """

    _size: int
    """The count of its control points."""

    def __init__(
        self,
        depth: ArrayLike,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        points: tuple[int, int] = (1, 1),
        sd: float | None = None,
        shared_sd: float = 0.0,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        warped: bool = False,
    ) -> None:
        if isinstance(depth, xr.DataArray) and depth.ndim:
            if set(depth.indexes) != {"x", "y"} or depth.ndim != 2 or (x, y) != (None, None):
                raise InputError(
                    "A DataArray as depth needs the dimensions and coordinates x and y, and no x= "
                    f"or y=; it has the dimensions {depth.dims}."
                )
            depth = depth.sortby(["y", "x"]).transpose("y", "x")
            x, y = depth.x.values, depth.y.values
        self.depth = check.finite("depth of a boundary", depth)
        if self.depth.ndim not in (0, 2) or not self.depth.size:
            raise InputError(f"depth must be a number or a map (y, x); got {self.depth.shape}.")
        self.x = None if x is None else check.increasing("x of a boundary", x)
        self.y = None if y is None else check.increasing("y of a boundary", y)
        shape = np.atleast_2d(self.depth).shape
        for name, axis, size in zip("yx", (self.y, self.x), shape, strict=True):
            if axis is not None and len(axis) != size:
                raise InputError(f"depth is {shape} as (y, x), but {name} has {len(axis)} values.")
        if np.shape(points) != (2,):
            raise InputError(f"points must be a pair of counts, along x and y; got {points!r}.")
        self.points = tuple(check.whole("points", count, 1) for count in points)
        self._size = check.whole("The count of points", np.prod(self.points), 1, MAX_PARAMETERS)
        self.sd = None if sd is None else check.number("sd", sd, positive=True)
        self.shared_sd = check.number("shared_sd", shared_sd)
        if self.shared_sd < 0 or (self.shared_sd and sd is None):
            raise InputError(f"shared_sd must not be negative, and needs sd=; got {shared_sd!r}.")
        self.bounds = None if bounds is None else self._checked_bounds(bounds)
        if self._size > 1 and sd is None and bounds is None:
            raise InputError(f"points={self.points} need a prior: give sd=, bounds= or both.")
        self.warped = check.flag("warped", warped)

    def _checked_bounds(self, bounds: Any) -> np.ndarray:
        if not np.iterable(bounds) or len([*bounds]) != 2:
            raise InputError(f"bounds must be a pair (low, high); got {bounds!r}.")
        low, high = (self._map("Each of bounds", end) for end in bounds)
        if (low > 0).any() or (high < 0).any():
            raise InputError(
                "bounds are on the shifts from the mean surface, not on depths, so they need "
                f"low <= 0 <= high; got low up to {low.max():g} and high down to {high.min():g}."
            )
        return np.array([low, high])

    def _map(self, name: str, values: Any) -> np.ndarray:
        """One number for each control point."""
        array, shape = check.finite(name, values), self.points[::-1]
        if array.shape not in ((), shape):
            raise InputError(
                f"{name} must be a number, or a map of {shape} as (y, x); got {array.shape}."
            )
        return np.broadcast_to(array, shape)

    def _blocks(self) -> list[Parameters]:
        """Independent priors, whose parameters are named by the numbers of their points."""
        reach = NO_BOUND * np.hypot(self.sd or 0.0, self.shared_sd)
        bounds = np.tile([-reach, reach], (self._size, 1))
        if self.bounds is not None:
            bounds = self.bounds.reshape(2, -1).T
        free, blocks = np.flatnonzero(bounds[:, 0] < bounds[:, 1]), []
        for group in [free] if self.shared_sd and len(free) else free[:, None]:
            gaussian: dict[str, Any] = {}
            if self.sd is not None:
                covariance = self.sd**2 * np.eye(len(group)) + self.shared_sd**2
                gaussian = {"mean": np.zeros(len(group)), "covariance": covariance}
            blocks.append(Parameters(bounds[group], names=[*map(str, group)], **gaussian))
        return blocks

    def _mean(self, extent: Extent, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The mean surface at some places."""
        depth = np.atleast_2d(self.depth)
        east = np.linspace(*extent[0], depth.shape[1]) if self.x is None else self.x
        north = np.linspace(*extent[1], depth.shape[0]) if self.y is None else self.y
        return ((linear_weights(north, y) @ depth) * linear_weights(east, x)).sum(axis=1)

    def _weights(self, extent: Extent, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The weight of each shift at some places, as (control point, place)."""
        among, towards = [], []
        for (low, high), count, places in zip(extent, self.points, (x, y), strict=False):
            nodes = np.linspace(low, high, count)
            width = (high - low) / 2 / (count - _NEARLY_ONE)
            among.append(np.exp(-(((nodes[:, None] - nodes) / width) ** 2) / 2))
            towards.append(np.exp(-(((nodes[:, None] - places) / width) ** 2) / 2))
        kernel = np.kron(among[1], among[0])
        damped = kernel + _NUGGET * np.diag(kernel.sum(axis=1))
        weights = np.linalg.solve(damped, (towards[1][:, None] * towards[0]).reshape(-1, len(x)))
        return weights / weights.sum(axis=0)

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __repr__(self) -> str:
        low, high = self.depth.min(), self.depth.max()
        depth = f"{low:g}" + (f" to {high:g}" if high > low else "")
        return f"Boundary({depth} m, points={self.points}{', warped=True' if self.warped else ''})"


def linear_weights(nodes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(place, node): linear interpolation that stays level beyond the last nodes."""
    return np.column_stack([np.interp(places, nodes, unit) for unit in np.eye(len(nodes))])
