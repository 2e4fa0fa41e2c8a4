"""The line of a survey: distance along it, and the water depth."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from csemtk import _checks as check
from csemtk.data.checks import is_reciprocal
from csemtk.data.prepare import tow_distance
from csemtk.errors import InputError

LEVEL = 2.0
"""Depths within this many metres count as one."""


class Line(NamedTuple):
    """distance = position . direction - start, for a horizontal position (x, y)."""

    direction: np.ndarray
    start: float

    def distance(self, positions: np.ndarray) -> np.ndarray:
        return positions[..., :2] @ self.direction - self.start


class Profile(NamedTuple):
    """A depth that is linear between points along the line, and level beyond them."""

    distance: Sequence[float]
    depth: Sequence[float]

    def at(self, distance: Any) -> np.ndarray:
        return np.interp(distance, self.distance, self.depth)

    def __str__(self) -> str:
        return " to ".join(f"{z:g}" for z in sorted({min(self.depth), max(self.depth)})) + " m"


def real_positions(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Of the instruments that really sent and received each row: (row, x and y and z)."""
    source, receiver = (
        np.column_stack([data[f"{role}_{axis}"].values for axis in "xyz"])
        for role in ("source", "receiver")
    )
    swapped = is_reciprocal(data)[:, None]
    return np.where(swapped, receiver, source), np.where(swapped, source, receiver)


def line_of(tables: Sequence[xr.Dataset]) -> Line:
    """The file's y for EMData 2; otherwise along the tow, from 0 at the first receiver."""
    sources, receivers = map(np.concatenate, zip(*map(real_positions, tables), strict=True))
    points = np.concatenate([sources, receivers])[:, :2]
    axis = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    formats = (str(table.attrs.get("format", "")).lower() for table in tables)
    # A file for 1-D work may run along x, where y tells nothing.
    if all(name.startswith(("emdata", "emresp")) for name in formats) and abs(axis[1]) > 0.5:
        return Line(np.array([0.0, 1.0]), 0.0)
    passed = np.concatenate([tow_distance(table) for table in tables])
    if np.nansum(passed * ((sources - receivers)[:, :2] @ axis)) < 0:
        axis = -axis
    return Line(axis, float((receivers[:, :2] @ axis).min()))


def as_profile(name: str, value: Any) -> Profile:
    """From one depth, a pair (distances, depths), or an xarray object along ``distance``."""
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
    distance, depth = check.vector(name, distance), check.vector(name, depth)
    if (np.diff(distance) <= 0).any():
        raise InputError(f"The distances of {name} must increase. Sort them, and drop repeats.")
    return Profile(tuple(distance.tolist()), tuple(depth.tolist()))


def profile_of(data: xr.Dataset, line: Line, level_depth: float | None) -> Profile:
    """The water depths that the data state; or else the depths of the receivers.

    Receivers that are all at one depth tell nothing of a slope, and leave it at ``level_depth``.
    """
    sources, receivers = real_positions(data)
    distance, depth = line.distance(receivers), receivers[:, 2]
    if states(data, "sea_depth"):
        depth = data.sea_depth.values
        if states(data, "source_sea_depth"):
            distance = np.concatenate([distance, line.distance(sources)])
            depth = np.concatenate([depth, data.source_sea_depth.values])
    elif np.ptp(depth) <= LEVEL and level_depth is not None:
        return Profile((0.0,), (level_depth,))
    deepest = pd.Series(depth).groupby(distance.round(3)).max()
    return Profile(tuple(deepest.index.tolist()), tuple(deepest.tolist()))


def states(data: xr.Dataset, column: str) -> bool:
    return column in data and bool(np.isfinite(data[column].values).all())
