"""Bathymetry profiles: rows of distance and water depth, as MARE2DEM or a person writes them."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from csemtk.data.formats.models.horizon import DEEPEST, UNITS, refuse_times
from csemtk.data.parsing.columns import Top, column_names, read_columns
from csemtk.data.parsing.numerals import to_number
from csemtk.errors import InputError

_DEPTH = re.compile(r"depth|bathy|floor|seabed|elev|height|^z(?![a-z])", re.IGNORECASE)
_OTHER = re.compile(r"resist|rho|ohm|conduct|time|amp|freq|period|veloc|lat|lon", re.IGNORECASE)
_MOST_TITLES = 4  # lines that are no comments: a file with more is in some other format


def is_bathymetry(top: Top) -> bool:
    """Whether a file is two columns of numbers, with no heading that says they are others."""
    if sum(bool(re.match(r"\s*[^\s#!%]", line)) for line in top.titles) > _MOST_TITLES:
        return False
    if re.search(r"(?i)param|format\s*:", "\n".join(top.titles)):  # a damaged model
        return False
    names = column_names(top.heading, 2)
    other = any(_OTHER.search(name.lower().replace("along", "")) for name in names)
    return len(top.cells) == 2 and to_number(top.cells[1]) is not None and not other


def depths_along_line(
    text: str, top: Top, path: Path, kind: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distances and the depths of two columns in m, and the line of each row."""
    wanted = f"{kind} has 2: distance and depth"
    if len(top.cells) != 2:
        raise InputError(f"{path}, line {top.line}: found {len(top.cells)} fields, but {wanted}.")
    table, lines = read_columns(text, str(path), top, wanted)
    for row in np.flatnonzero(np.isnan(table).any(axis=1))[:1]:
        raise InputError(f"{path}, line {lines[row]}: a field is not a finite number. Correct it.")
    names = column_names(top.heading, 2) or ["", ""]
    units = [[UNITS[w] for w in re.findall("[a-z]+", n.lower()) if w in UNITS] for n in names]
    if not any(units) and re.search(rf"(?i)(?<!\d )\b({'|'.join(UNITS)})\b", top.heading):
        raise InputError(
            f"{path}: {top.heading[:60]!r} does not make clear which column of {kind} is not in m. "
            "Head them as in 'distance (km), depth (m)'."
        )
    table *= [unit[0] if unit else 1 for unit in units]
    if _DEPTH.search(names[0]) and not _DEPTH.search(names[1]):
        table, names = table[:, ::-1], names[::-1]
    distance, depth = table.T
    for row in np.flatnonzero((abs(depth) > DEEPEST) | (depth == -999.25))[:1]:
        raise InputError(
            f"{path}, line {lines[row]}: {depth[row]:g} is no depth of {kind} in m. If it marks a "
            "gap, remove the row. If it is a northing, add the depth as a third column."
        )
    is_elevation = re.search("elev|height", names[1].lower())
    return distance, 0.0 - depth if is_elevation else depth, lines


def read_bathymetry(text: str, top: Top, path: Path) -> xr.Dataset:
    """``sea_depth`` along ``distance``."""
    if not top.cells:
        raise InputError(f"{path} is empty. Copy it again.")
    refuse_times(top, path)
    distance, depth, lines = depths_along_line(text, top, path, "a bathymetry")
    if len(depth) < 2 and path.suffix.lower() != ".prfl":
        raise InputError(f"{path} must list at least two points of a bathymetry.")
    if (
        (depth < 0).all()
        and not re.search("(?i)elev|height", top.heading)
        and path.suffix.lower() != ".prfl"
    ):
        raise InputError(
            f"{path}: every depth is negative. Give depths below sea level, positive down, or head "
            "the columns 'distance elevation'."
        )
    for row in np.flatnonzero(np.diff(distance) <= 0)[:1]:
        raise InputError(
            f"{path}, line {lines[row + 1]}: the distance does not increase. Sort the rows."
        )
    return xr.Dataset(
        {"sea_depth": ("distance", depth, {"units": "m", "long_name": "water depth"})},
        {"distance": ("distance", distance, {"units": "m", "long_name": "distance (y)"})},
    )
