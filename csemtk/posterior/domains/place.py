"""A place is where a column stands: nowhere in particular, at a distance, or at x and y."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.errors import InputError

PLACE = "place"
"""The one axis along which results are worked out, whatever axes the user asked for."""

_RESULT_AXES = {"sample", "depth", "quantile", "tau", "log10_resistivity", "seafloor"}


@dataclass(frozen=True, eq=False)
class Places:
    """Some places in a flat list. Each array has one entry for each, in m; NaN if it has none."""

    layout: xr.DataArray
    """Its axes and coordinates are those that a result gets. Its values mean nothing."""
    seafloor: np.ndarray
    distance: np.ndarray
    """Along the line."""
    x: np.ndarray
    y: np.ndarray
    """In the data's frame."""

    @classmethod
    def of(cls, layout: xr.DataArray, **known: Any) -> "Places":
        """The coordinates of ``layout`` give the arrays, unless they are ``known``."""
        unknown = np.full(layout.size, np.nan)
        arrays = {
            name: flat(layout, name) if name in layout.coords else unknown
            for name in ("seafloor", "distance", "x", "y")
        }
        return cls(layout, **arrays | known)

    def __len__(self) -> int:
        return self.layout.size

    def part(self, chosen: slice | np.ndarray) -> "Places":
        """Some of them, to work on a few at a time."""
        seafloor = self.seafloor[chosen]
        layout = xr.DataArray(seafloor, dims=PLACE)
        return Places(layout, seafloor, self.distance[chosen], self.x[chosen], self.y[chosen])

    def label(self, array: xr.DataArray) -> xr.DataArray:
        """Replace the axis `PLACE` of a result by the axes and coordinates that were asked for."""

        def unfolded(variable: xr.Variable) -> xr.Variable:
            if PLACE not in variable.dims:
                return variable
            axis = variable.dims.index(PLACE)
            dims = variable.dims[:axis] + self.layout.dims + variable.dims[axis + 1 :]
            shape = variable.shape[:axis] + self.layout.shape + variable.shape[axis + 1 :]
            return xr.Variable(dims, variable.values.reshape(shape), variable.attrs)

        coordinates = {name: unfolded(each.variable) for name, each in array.coords.items()}
        coordinates |= {name: each.variable for name, each in self.layout.coords.items()}
        return xr.DataArray(unfolded(array.variable), coordinates, name=array.name)

    def in_words(self, index: int) -> str:
        """Such as "4500 m", or "x 300 m, y 200 m"."""
        if "distance" in self.layout.coords:
            return f"{self.distance[index]:.0f} m"
        return f"x {self.x[index]:.0f} m, y {self.y[index]:.0f} m"


def flat(layout: xr.DataArray, name: str) -> np.ndarray:
    """A coordinate's value at each place, in the order of `Places`."""
    return layout[name].variable.set_dims(layout.sizes).values.flatten()


def map_layout(x: Any, y: Any) -> xr.DataArray:
    """By xarray's rule: plain arrays give a grid (y, x); DataArrays on one dimension give points.

    One number drops its axis.
    """
    if x is None or y is None:
        raise InputError("A position on the map needs both x= and y=, in m.")
    along_x = _map_axis("x", x)
    along_y = _map_axis("y", y)
    if taken := _RESULT_AXES & {*along_x.dims, *along_y.dims}:
        raise InputError(f"x and y lie along {taken.pop()!r}, which results use. Rename it.")
    try:
        layout = xr.broadcast(*xr.align(along_y, along_x, join="exact"))[0]
        return layout.assign_coords(x=along_x.variable, y=along_y.variable)
    except ValueError:
        raise InputError(
            "Points need an x and a y with the same length and labels; got the sizes "
            f"{dict(along_x.sizes)} and {dict(along_y.sizes)}. For a grid, give plain arrays."
        ) from None


def _map_axis(name: str, given: Any) -> xr.DataArray:
    check.whole(f"The count of {name}", np.size(given), 1)
    if isinstance(given, xr.DataArray):
        values = check.vector(name, given.values.ravel()).reshape(given.shape)
        labels = {dim: given[dim].values for dim in given.dims if dim in given.coords}
        return xr.DataArray(values, labels, given.dims, attrs={"units": "m"})
    values = check.vector(name, given)
    axis = xr.DataArray(values, dims=name, attrs={"units": "m"})
    return axis if np.ndim(given) else axis[0]
