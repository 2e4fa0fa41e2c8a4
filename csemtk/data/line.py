"""The line of a survey: distance along it, and the water depth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import is_reciprocal
from csemtk.data.prepare import tow_distance
from csemtk.earth.profile import Profile

LEVEL = 2.0
"""Depths within this many metres count as one."""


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
