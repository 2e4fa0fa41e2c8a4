"""The line of a survey: distance along it, and the water depth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from csemtk import _checks as check
from csemtk.data.checks import is_reciprocal
from csemtk.data.preparation.selection import receiver_names, tow_distance
from csemtk.earth.profile import Profile
from csemtk.errors import InputError

LEVEL = 2.0
"""Depths within this many metres count as one."""
ON_THE_FLOOR = 1.0
"""An instrument that is at most this many metres into the seabed is on it."""
_DRIFT = 50.0  # m; a station is never located this far from itself, and a streamer soon is
_TIE = 1e-9  # of the whole tow; two tows that cancel to this share differ only by rounding
_LINE = "csemtk_line"
"""The attribute in which the tables of a run state its line."""


class Line(NamedTuple):
    """distance = position . direction - start, for a horizontal position (x, y)."""

    direction: np.ndarray
    start: float

    def distance(self, positions: np.ndarray) -> np.ndarray:
        return positions[..., :2] @ self.direction - self.start

    def stated_in(self, data: xr.Dataset) -> xr.Dataset:
        """The table, with this as the line that its distances are measured along."""
        numbers = [*self.direction.tolist(), float(self.start)]
        return data.assign_attrs({_LINE: " ".join(map(repr, numbers))})


def real_positions(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The x, y and z of each row's real source and real receiver, with reciprocity undone."""
    source, receiver = (
        np.column_stack([data[f"{role}_{axis}"].values for axis in "xyz"])
        for role in ("source", "receiver")
    )
    swapped = is_reciprocal(data)[:, None]
    return np.where(swapped, receiver, source), np.where(swapped, source, receiver)


def stated_line(tables: Sequence[xr.Dataset]) -> Line | None:
    """The line of the run that some of the tables come from, unless they come from several."""
    stated = {str(table.attrs[_LINE]) for table in tables if _LINE in table.attrs}
    if len(stated) != 1:
        return None
    x, y, start = check.vector(f"The attribute {_LINE}", stated.pop().split())
    return Line(np.array([x, y]), float(start))


def line_of(tables: Sequence[xr.Dataset]) -> Line:
    """That of their run; the file's y for EMData 2; or along the tow, from the first receiver."""
    stated = stated_line(tables) if all(_LINE in table.attrs for table in tables) else None
    return stated or _fitted_line(tables, break_ties=False)


def shared_line(tables: Sequence[xr.Dataset]) -> Line:
    """The line of a new run. It is the same however the rows are ordered and parted in tables.

    It is that of `line_of`, except that one EMData file is enough to make it y, and that a line
    which was towed equally in both directions runs the way in which x or y grows.
    """
    along_y = [table for table in tables if _runs_along_y([table])]
    return stated_line(tables) or _fitted_line(along_y[:1] or tables, break_ties=True)


def has_fixed_origin(data: xr.Dataset) -> bool:
    """Whether its distances stay as they are when other tables join it in a run."""
    return stated_line([data]) is not None or _runs_along_y([data])


def _main_axis(tables: Sequence[xr.Dataset]) -> np.ndarray:
    sources, receivers = map(np.concatenate, zip(*map(real_positions, tables), strict=True))
    return np.linalg.eigh(np.cov(np.concatenate([sources, receivers])[:, :2].T))[1][:, -1]


def _runs_along_y(tables: Sequence[xr.Dataset]) -> bool:
    formats = (str(table.attrs.get("format", "")).lower() for table in tables)
    emdata = all(name.startswith(("emdata", "emresp")) for name in formats)
    # A file for 1-D work may run along x, where y tells nothing.
    return emdata and abs(_main_axis(tables)[1]) > 0.5


def _fitted_line(tables: Sequence[xr.Dataset], break_ties: bool) -> Line:
    if _runs_along_y(tables):
        return Line(np.array([0.0, 1.0]), 0.0)
    sources, receivers = map(np.concatenate, zip(*map(real_positions, tables), strict=True))
    axis = _main_axis(tables)
    passed = np.concatenate([tow_distance(table) for table in tables])
    forward = passed * ((sources - receivers)[:, :2] @ axis)
    sense = np.nansum(forward)
    if break_ties and abs(sense) <= _TIE * np.nansum(np.abs(forward)):
        sense = axis[np.abs(axis).round(6).argmax()]
    if sense < 0:
        axis = -axis
    return Line(axis, float((receivers[:, :2] @ axis).min()))


def pooled(tables: Sequence[xr.Dataset]) -> xr.Dataset:
    """The columns that all the tables have, joined. Instruments of different tables stay apart."""
    columns = {
        name: np.concatenate([table[name].values for table in tables])
        for name in tables[0].data_vars
        if all(name in table and table[name].dims == ("datum",) for table in tables)
    }
    origin = np.repeat(np.arange(len(tables)), [table.sizes["datum"] for table in tables])
    for role in ("source", "receiver"):
        columns[role] = np.char.add(np.char.mod("%d/", origin), columns[role].astype(str))
    return xr.Dataset({name: ("datum", values) for name, values in columns.items()})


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
