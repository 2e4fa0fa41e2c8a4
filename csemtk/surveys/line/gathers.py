"""Common-midpoint gathers: the rows of each column, moved over a level seafloor."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from csemtk._limits import MAX_COLUMNS
from csemtk.data.line import Line, real_positions
from csemtk.earth.model import Sea
from csemtk.earth.profile import Profile
from csemtk.errors import InputError
from csemtk.physics.dipoles import axes
from csemtk.surveys.csem.levelling import lowered, on_land, water_depth
from csemtk.surveys.csem.sounding import Sounding
from csemtk.surveys.quantities import Readings

_SLOPE_SPAN = 100.0  # m to each side; about half of a towed wire, which averages the seafloor


class Gather(NamedTuple):
    sounding: Sounding
    """Shared by all the columns of one water depth."""
    fields: np.ndarray
    """Those of the sounding's fields that this gather reads."""
    readings: Readings
    rows: np.ndarray
    """In the survey's table."""


def midpoints_of(data: xr.Dataset, line: Line) -> np.ndarray:
    """The distance along the line of each row's midpoint, m."""
    sources, receivers = real_positions(data)
    return (line.distance(sources) + line.distance(receivers)) / 2


def bin_midpoints(
    midpoint: np.ndarray, width: float, of_the_run: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean midpoint in each bin, and the bin of each row. Bins centre on multiples of width.

    ``of_the_run`` are the midpoints of all the surveys that share these bins.
    """

    def bins_of(distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(np.floor(np.round(distance / width, 9) + 0.5), return_inverse=True)

    every = midpoint if of_the_run is None else of_the_run
    used, column = bins_of(midpoint)
    bins, bin_of_each = bins_of(every)
    means = np.bincount(bin_of_each, every) / np.bincount(bin_of_each)
    return means[np.searchsorted(bins, used)], column


class Gathers:
    def __init__(
        self,
        data: xr.Dataset,
        sea: Sea,
        line: Line,
        bathymetry: Profile,
        width: float,
        distance: np.ndarray | None = None,
    ) -> None:
        """The columns stand at ``distance``; by default, at the mean midpoint of their rows."""
        data = data if sea.seafloor else on_land(data)
        ends = {
            role: line.distance(np.column_stack([data[f"{role}_{c}"].values for c in "xy"]))
            for role in ("source", "receiver")
        }
        self.distance, self.column = bin_midpoints(midpoints_of(data, line), width)
        self.distance = self.distance if distance is None else distance
        if len(self.distance) > MAX_COLUMNS:
            raise InputError(
                f"bin_width={width:g} makes {len(self.distance):,} columns; a line takes at most "
                f"{MAX_COLUMNS:,}. Widen the bins."
            )
        self.seafloor = bathymetry.at(self.distance)
        self._sea = sea
        self._level = data.copy()
        for role, at in ends.items():
            water = water_depth(data, role, bathymetry.at(at))
            depth, near = lowered(data, role, water, self.seafloor[self.column])
            self._level[f"{role}_z"] = "datum", depth
            slope = bathymetry.at(at + _SLOPE_SPAN) - bathymetry.at(at - _SLOPE_SPAN)
            self._tilt(role, line, near * np.arctan(slope / (2 * _SLOPE_SPAN)))
        for axis in "xy":  # only the offset matters, so equal offsets share their fields
            gap = (data[f"source_{axis}"] - data[f"receiver_{axis}"]).round(6) + 0.0
            self._level[f"source_{axis}"], self._level[f"receiver_{axis}"] = gap, 0 * gap + 0.0

    def _tilt(self, role: str, line: Line, slope: np.ndarray) -> None:
        """Turn the instruments near the seafloor with it, as it is made level."""
        rows = np.flatnonzero(slope)
        level = self._level
        names = [f"{role}_{a}" for a in ("azimuth", "dip", "roll") if f"{role}_{a}" in level]
        angles = np.zeros((3, len(slope)))
        angles[: len(names)] = [level[name].values for name in names]
        frame = axes(*angles[:, rows])
        along = np.array([*line.direction, 0.0])
        cos, sin = np.cos(slope[rows])[:, None], np.sin(slope[rows])[:, None]
        forward, down = frame @ along, frame[..., 2].copy()
        frame += (forward * (cos - 1) + down * sin)[..., None] * along
        frame[..., 2] = down * cos - forward * sin
        x, y, z = frame[:, 0].T
        roll = np.arctan2(frame[:, 1, 2], frame[:, 2, 2])
        angles[:, rows] = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), roll])
        for name, values in zip(names, angles, strict=False):
            level[name] = "datum", values

    def some_soundings(self, rows: np.ndarray, most: int) -> list[Sounding]:
        """Of the marked rows, in up to ``most`` columns that are spread along the line."""
        columns = np.unique(self.column[rows])
        return [
            Sounding(
                self._level.isel(datum=rows & (self.column == column)),
                _sea_down_to(self._sea, self.seafloor[column]),
            )
            for column in columns[:: len(columns) // most + 1]
        ]

    @cached_property
    def each(self) -> list[Gather]:
        gathers: dict[int, Gather] = {}
        for depth in np.unique(self.seafloor):
            rows = np.flatnonzero(self.seafloor[self.column] == depth)
            sounding = Sounding(self._level.isel(datum=rows), _sea_down_to(self._sea, depth))
            readings = sounding.fields.readings
            for column in np.flatnonzero(self.seafloor == depth):
                in_column = np.flatnonzero(self.column[rows] == column)
                quantity, first, second, observed = (array[in_column] for array in readings)
                fields = np.union1d(first, second)
                places = np.searchsorted(fields, first), np.searchsorted(fields, second)
                local = Readings(quantity, *places, observed)
                gathers[int(column)] = Gather(sounding, fields, local, rows[in_column])
        return [gathers[column] for column in range(len(gathers))]


def _sea_down_to(sea: Sea, seafloor: float) -> Sea:
    """The water layers above a seafloor. The last one reaches down to it."""
    bases = np.atleast_1d(sea.depth)[:-1]
    bases = bases[bases < seafloor]
    return Sea([*bases, seafloor], np.atleast_1d(sea.resistivity)[: len(bases) + 1])
