"""One world: a value for every rock property and every control point."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk.earth.world.box import BoxPrior
from csemtk.earth.world.rock import PROPERTIES
from csemtk.earth.world.surfaces import depths_of


class WorldModel:
    """One world, as `World.model` and a posterior return it."""

    _world: BoxPrior
    """The prior that it is a model of."""
    _values: np.ndarray
    """Its rock properties, then its shifts, as `BoxPrior` orders them."""
    _rocks: np.ndarray
    """A view of the properties: (property, layer)."""
    _shifts: np.ndarray
    """A view of the shift of each control point."""

    def __init__(self, world: BoxPrior, values: np.ndarray) -> None:
        self._world, self._values = world, values
        self._rocks, self._shifts = world._split(values)

    @property
    def rocks(self) -> xr.Dataset:
        """The properties along ``layer``; NaN where a rock has none."""
        rows = zip(PROPERTIES.items(), self._rocks.copy(), strict=True)
        variables = {name: ("layer", row, {"units": units}) for (name, units), row in rows}
        return xr.Dataset(variables, {"layer": self._world.layers})

    def top(self, x: ArrayLike, y: ArrayLike) -> xr.DataArray:
        """Return the depth of the top of each layer on a grid.

        Parameters
        ----------
        x, y : float or array
            East and north, in m.

        Returns
        -------
        xarray.DataArray
            In m, along ``layer``, ``y`` and ``x``.
        """
        east, north, surfaces = self._world._grid(x, y)
        depth = depths_of(surfaces, self._shifts[None]).reshape(-1, len(north), len(east))
        coordinates = {"layer": self._world.layers, "y": north, "x": east}
        top = xr.DataArray(depth, coordinates, tuple(coordinates), "top", {"units": "m"})
        return without_single(top, x=x, y=y)

    def __repr__(self) -> str:
        return f"WorldModel of\n{self.rocks.to_dataframe().dropna(axis=1, how='all')}"


def without_single(array: xr.DataArray, **given: ArrayLike | None) -> xr.DataArray:
    """Give these axes their units, and drop those that were given as one number."""
    for name in given:
        array[name].attrs["units"] = "m"
    return array.squeeze(
        [n for n, value in given.items() if value is not None and not np.ndim(value)]
    )
