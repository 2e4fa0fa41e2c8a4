"""The line of a survey: distance along it, and the water depth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import is_reciprocal
from csemtk.data.preparation.selection import receiver_names, tow_distance
from csemtk.earth.profile import Profile
from csemtk.errors import InputError

LEVEL = 2.0
"""Depths within this many metres count as one."""
ON_THE_FLOOR = 1.0
"""An instrument that is at most this many metres into the seabed is on it."""
_DRIFT = 50.0  # m


class Line(NamedTuple):
    """distance = position . direction - start, for a horizontal position (x, y)."""

    direction: np.ndarray
    start: float

    def distance(self, positions: np.ndarray) -> np.ndarray:
        return positions[..., :2] @ self.direction - self.start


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


def stay_in_place(data: xr.Dataset) -> bool:
    """Whether the receivers are stations that a source passes, as opposed to towed ones."""
    sources, receivers = real_positions(data)
    pairs = np.unique(np.hstack([receivers, sources]).round(2), axis=0)
    heard = np.unique(pairs[:, :3], axis=0, return_counts=True)[1]
    return bool(np.median(heard) >= 2) and not moving_receivers(data).any()


def moving_receivers(data: xr.Dataset) -> np.ndarray:
    """The rows of receivers whose name appears at places well apart."""
    places = pd.DataFrame(real_positions(data)[1][:, :2]).groupby(receiver_names(data))
    return np.hypot(*(places.transform("max") - places.transform("min")).to_numpy().T) > _DRIFT


def profile_of(data: xr.Dataset, line: Line, level_depth: float | None) -> Profile:
    """The water depths that the data state; or else ``level_depth``, the one that the user states.

    The receivers' depths stand in only for stations on a slope, which reach down to that depth.
    """
    sources, receivers = real_positions(data)
    distance, depth = line.distance(receivers), receivers[:, 2]
    if states(data, "sea_depth"):
        depth = data.sea_depth.values
        if states(data, "source_sea_depth"):
            distance = np.concatenate([distance, line.distance(sources)])
            depth = np.concatenate([depth, data.source_sea_depth.values])
    elif level_depth is not None:
        if np.ptp(depth) <= LEVEL or depth.max() < level_depth - LEVEL or not stay_in_place(data):
            return Profile((0.0,), (level_depth,))
    elif not stay_in_place(data):
        raise InputError(
            "These data state no water depth, and their receivers seem to be towed, so their "
            "depths do not give it. Give the sea, or bathymetry=."
        )
    deepest = pd.Series(depth).groupby(distance.round(3)).max()
    return Profile(tuple(deepest.index.tolist()), tuple(deepest.tolist()))


def states(data: xr.Dataset, column: str) -> bool:
    return column in data and bool(np.isfinite(data[column].values).all())
