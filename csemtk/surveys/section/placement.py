"""From the rows of a table to dipoles in the axes of its line, each in the sea."""

import math

import numpy as np
import xarray as xr

from csemtk.data.checks import words
from csemtk.data.line import Line, real_positions
from csemtk.earth.limits import within
from csemtk.earth.model import Sea
from csemtk.earth.profile import Profile
from csemtk.errors import InputError, warn
from csemtk.physics.constants import MU0
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.section.layout import Ocean
from csemtk.surveys.csem.instruments import Fields, fields_of
from csemtk.surveys.csem.levelling import BURIED, over_a_floor, water_depth

_ON_THE_FLOOR = 0.5  # m into the seabed; less than this is the rounding of a depth
_LEAST_BEND = 500.0  # m across the line, which any tow may wander
_BEND_SHARE = 0.1  # of its length, by which a long tow may bend
_LONGEST_LINE = 2e6  # m; ten times the longest tow lines
_LEAST_SKIN_DEPTH = 1.0  # m; seawater has that at 75 kHz, and marine surveys stay under 100 Hz
_SKEW = 10.0  # degrees; a smaller angle changes distances by under 2 %
_DEPTH_SHARE = 0.01  # of the water depth; the error of a sound speed scales with it


def ocean_of(sea: Sea, bathymetry: Profile) -> Ocean:
    bases, resistivity = np.atleast_1d(sea.depth), np.atleast_1d(sea.resistivity)
    distance, depth = np.array(bathymetry, float)
    return Ocean(distance, depth, bases[:-1], 1 / resistivity)


def _tow(data: xr.Dataset) -> tuple[np.ndarray, float, float]:
    """The direction of the sources, and how far they spread across it and along it."""
    tow = np.unique(real_positions(data)[0][:, :2].round(1), axis=0)
    axes = np.linalg.eigh((tow - tow.mean(axis=0)).T @ (tow - tow.mean(axis=0)))[1]
    across, along = np.ptp(tow @ axes, axis=0)
    return axes[:, 1], across, along


def check_tow(data: xr.Dataset) -> None:
    """The earth is taken to be the same across the line, so there must be one line."""
    _, across, along = _tow(data)
    if across > max(_LEAST_BEND, _BEND_SHARE * along):
        raise InputError(
            f"The tow is no line: its sources spread over {along:.0f} m one way and {across:.0f} m "
            "the other. Select one straight tow line. Receivers may lie off it."
        )


def check_size(data: xr.Dataset, line: Line, sea: Sea) -> None:
    """Refuse a survey whose mesh is too large even to be laid out and counted."""
    span = np.ptp(line.distance(np.vstack(real_positions(data))))
    within("The span of the instruments along the line", span, _LONGEST_LINE)
    frequency = float(data.frequency.max())
    skin_depth = math.sqrt(np.min(sea.resistivity) / (math.pi * frequency * MU0))
    if skin_depth < _LEAST_SKIN_DEPTH:
        raise InputError(
            f"At {frequency:g} Hz the skin depth of the sea is {skin_depth:.2g} m; the limit is "
            f"{_LEAST_SKIN_DEPTH:g} m. Frequencies are in Hz, and the sea's resistivity in ohm-m."
        )


def place(data: xr.Dataset, line: Line, ocean: Ocean) -> Fields:
    """The fields of a table. An instrument keeps the height above the seafloor that it states."""
    data = data.copy()
    for role in ("source", "receiver"):
        distance = line.distance(np.column_stack([data[f"{role}_{c}"].values for c in "xy"]))
        data[f"{role}_z"] = "datum", _depths(data, role, distance, ocean.floor(distance))
    fields = fields_of(data, math.inf)
    # y runs along the line, and the axes stay right-handed.
    c, s = line.direction
    start = line.start
    turn = np.array([[s, c, 0], [-c, s, 0], [0, 0, 1]])

    def turned(dipoles: Dipoles) -> Dipoles:
        position, direction = dipoles.position @ turn - [0, start, 0], dipoles.direction @ turn
        direction[np.abs(direction) < 1e-12] = 0
        # A tilted wire is lifted until its low end clears the seafloor.
        reach = dipoles.length[:, None] * direction / 2
        ends = position + reach, position - reach
        sunk = np.maximum(*(end[:, 2] - ocean.floor(end[:, 1]) for end in ends))
        position[:, 2] -= np.clip(sunk, 0, BURIED)
        return dipoles._replace(position=position, direction=direction)

    return fields._replace(sources=turned(fields.sources), receivers=turned(fields.receivers))


def _depths(data: xr.Dataset, role: str, distance: np.ndarray, floor: np.ndarray) -> np.ndarray:
    depth = data[f"{role}_z"].values
    water = water_depth(data, role, floor)
    names = words(data, role)

    def worst(excess: np.ndarray, limit: float) -> tuple[str, int]:
        row = int(excess.argmax())
        count = len(set(names[excess > limit]))
        others = f" (one of {count} such {role}s)" if count > 1 else ""
        return f"The {role} {str(names[row])!r}{others}, {distance[row]:.0f} m along the line,", row

    limit = BURIED + _DEPTH_SHARE * floor.max()
    if (np.abs(water - floor) > limit).any():
        which, row = worst(np.abs(water - floor), limit)
        raise InputError(
            f"{which} states {water[row]:g} m of water, but the bathymetry has {floor[row]:g} m "
            "there. Check its distances and depths, or leave bathymetry= out."
        )
    if (depth - water > BURIED).any():
        which, row = worst(depth - water, BURIED)
        raise InputError(
            f"{which} is in the seabed: at a depth of {depth[row]:g} m, below the seafloor at "
            f"{water[row]:g} m. Check the sea's depth, or give the right bathymetry=."
        )
    return over_a_floor(depth, water, floor)[0]


def warn_of_doubtful_places(data: xr.Dataset, line: Line, ocean: Ocean) -> None:
    direction, _, along = _tow(data)
    skew = math.degrees(math.acos(min(abs(float(direction @ line.direction)), 1)))
    if along > _LEAST_BEND and skew > _SKEW:
        warn(
            f"The tow runs at {skew:.0f} degrees to the section, which follows all the instruments "
            "together (or y, in an EMData file). The earth is taken to be the same across the "
            "section, not across the tow."
        )
    sources, receivers = real_positions(data)
    for role, places in (("source", sources), ("receiver", receivers)):
        distance = line.distance(places)
        sunk = places[:, 2] - water_depth(data, role, ocean.floor(distance))
        if sunk.max() > _ON_THE_FLOOR:
            warn(
                f"The {role} at {distance[sunk.argmax()]:.0f} m along the line is "
                f"{sunk.max():.2g} m below the seafloor, and is modelled on it. Check the "
                "bathymetry."
            )
