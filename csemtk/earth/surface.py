"""A depth on the map: a horizon or a seafloor, known at points."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from csemtk.errors import InputError

_MOST_TRIANGULATED = 30_000  # points: so many take a fraction of a second, and a million a minute
_NEIGHBOURS = 24  # points around a place: two rings of a grid, which hold its triangle
_PATCH = 400  # points: enough to tell a grid from scattered picks
_EVEN = 1.05  # the triangles of a grid are of one size, to within rounded coordinates
_WIDEST_GAP = 3.0  # diagonals of a grid's cell: a missing node is bridged, a salt dome is not
_ON_EDGE = 1e-6  # of a triangle: a place on the outline stays inside despite rounding
_CUT_POINTS = 4000  # along a line: every 25 m, a seismic bin, over 100 km


def is_surface(value: Any) -> bool:
    """Whether it is a horizon on the map, as `read_model` gives it."""
    names = {"easting", "northing", "depth"}
    return (
        isinstance(value, xr.Dataset)
        and tuple(value.dims) == ("point",)
        and names <= {*value.variables}
    )


class Surface:
    """A depth that is linear on the Delaunay triangles of its points.

    It is NaN outside their outline, beside a point whose depth is NaN, and in the holes of a grid.
    Nothing is extrapolated.

    Parameters
    ----------
    easting, northing, depth : array
        Of each point, m. They may lie on a grid, turned or not, or be scattered.
    """

    def __init__(self, easting: ArrayLike, northing: ArrayLike, depth: ArrayLike) -> None:
        points = np.column_stack([easting, northing]).astype(float)
        self._centre = points.mean(axis=0)  # map coordinates would cost the triangles their digits
        self._points = points - self._centre
        self._depth = np.asarray(depth, float)
        try:
            self._outline = ConvexHull(self._points).vertices
        except QhullError:
            raise InputError(
                "The points of a horizon on the map must span an area, but these lie on one line. "
                "Give a horizon along a line as two columns: distance and depth."
            ) from None

    @classmethod
    def of(cls, horizon: xr.Dataset) -> "Surface":
        """From a horizon on the map, as `read_model` gives it."""
        return cls(horizon.easting.values, horizon.northing.values, horizon.depth.values)

    def at(self, easting: ArrayLike, northing: ArrayLike) -> np.ndarray:
        """The depth at some places, m, in their shape."""
        east, north = np.broadcast_arrays(easting, northing)
        places = np.column_stack([east.ravel(), north.ravel()]) - self._centre
        if len(self._points) <= _MOST_TRIANGULATED:
            mesh, depths = self._whole_mesh, self._depth
        else:
            chosen = self._points_around(places)
            mesh, depths = Delaunay(self._points[chosen]), self._depth[chosen]
        triangle = mesh.find_simplex(places, tol=_ON_EDGE)
        corners, to_weights = mesh.simplices[triangle], mesh.transform[triangle]
        weights = np.einsum("pij,pj->pi", to_weights[:, :2], places - to_weights[:, 2])
        weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
        depth = (weights * depths[corners]).sum(axis=1)
        known = (triangle >= 0) & (_longest_sides(mesh.points[corners]) <= self._longest_side)
        return np.where(known, depth, np.nan).reshape(east.shape)

    def cut(self, distance: np.ndarray, easting: np.ndarray, northing: np.ndarray) -> xr.DataArray:
        """The depth along ``distance`` on a straight line, from the two ends of that."""
        along, east, north = (
            np.linspace(first, last, _CUT_POINTS) for first, last in (distance, easting, northing)
        )
        coordinates = {"distance": ("distance", along, {"units": "m"})}
        return xr.DataArray(self.at(east, north), coordinates, "distance", "depth", {"units": "m"})

    def extent(self) -> str:
        """Where it lies, in words."""
        (west, south), (east, north) = np.quantile(self._points, [0, 1], axis=0) + self._centre
        return f"easting {west:,.0f} to {east:,.0f} and northing {south:,.0f} to {north:,.0f} m"

    @cached_property
    def _whole_mesh(self) -> Delaunay:
        return Delaunay(self._points)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._points, balanced_tree=False)

    def _points_around(self, places: np.ndarray) -> np.ndarray:
        """Every point near the places; elsewhere an even share of them, and the outline."""
        near = self._tree.query(places, _NEIGHBOURS)[1].ravel()
        share = np.arange(0, len(self._points), 1 + len(self._points) // _MOST_TRIANGULATED)
        return np.unique(np.concatenate([near, share, self._outline]))

    @cached_property
    def _longest_side(self) -> float:
        """Of a triangle that is no hole, m. Only a grid shows where points are missing."""
        if len(self._points) < _PATCH:
            return np.inf
        patch = self._points[self._tree.query(self._points[len(self._points) // 2], _PATCH)[1]]
        try:
            sides = _longest_sides(patch[Delaunay(patch).simplices])
        except QhullError:  # picks along one seismic line
            return np.inf
        short, long = np.quantile(sides, [0.1, 0.7])
        return float(_WIDEST_GAP * long) if long < _EVEN * short else np.inf


def _longest_sides(triangles: np.ndarray) -> np.ndarray:
    """Of (triangle, corner, x and y)."""
    return np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2).max(axis=1)
