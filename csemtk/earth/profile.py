"""A depth along a line: the seafloor, or a horizon."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.earth import limits
from csemtk.errors import InputError


class Profile(NamedTuple):
    """A depth that is linear between points along the line, and level beyond them."""

    distance: Sequence[float]
    depth: Sequence[float]

    def at(self, distance: Any) -> np.ndarray:
        return np.interp(distance, self.distance, self.depth)

    def __str__(self) -> str:
        return " to ".join(f"{z:g}" for z in sorted({min(self.depth), max(self.depth)})) + " m"


def as_profile(name: str, value: Any) -> Profile:
    """From one depth, a pair (distances, depths), or an xarray object along ``distance``."""
    if isinstance(value, str | PurePath):
        raise InputError(f"{name} must be numbers. For a file, use ct.read_model({str(value)!r}).")
    if isinstance(value, xr.Dataset | xr.DataArray) and "point" in value.dims:
        raise InputError(
            f"{name} must run along the line, but this is a surface on the map. Cut it: "
            "ct.read_model(path, along=surveys)."
        )
    if isinstance(value, xr.Dataset) and len(value.data_vars) == 1:
        (value,) = value.data_vars.values()
    if (
        isinstance(value, xr.DataArray)
        and value.dims == ("distance",)
        and "distance" in value.coords
    ):
        value = value.distance.values, value.values
    try:
        distance, depth = value
    except (TypeError, ValueError):
        distance, depth = ([0.0], [value]) if np.isscalar(value) or value.shape == () else (0, 0)
    if not np.ndim(distance) or np.shape(distance) != np.shape(depth) or not len(distance):
        raise InputError(
            f"{name} must be one depth, a pair of lists (distances, depths) of one length, or a "
            f"DataArray along distance; got {repr(value)[:80]}."
        )
    limits.at_most(f"points in {name}", len(distance), limits.MAX_PROFILE_POINTS, "Thin them out.")
    distance, depth = check.vector(name, distance), check.vector(name, depth)
    limits.within(f"The distance of {name}", distance, limits.MAX_DISTANCE)
    limits.within(f"The depth of {name}", depth, limits.MAX_DEPTH)
    if (np.diff(distance) <= 0).any():
        raise InputError(f"The distances of {name} must increase. Sort them, and drop repeats.")
    return Profile(tuple(distance.tolist()), tuple(depth.tolist()))
