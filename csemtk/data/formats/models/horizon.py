"""Horizons on the map, as XYZ: rows of easting, northing and depth, on a grid or scattered."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.checks import check_columns
from csemtk.data.geography import frame_of
from csemtk.data.line import real_positions, shared_line
from csemtk.data.parsing.columns import Top, column_names, read_columns
from csemtk.data.parsing.numerals import to_number
from csemtk.data.table import FOOT
from csemtk.earth.surface import Surface
from csemtk.errors import InputError, warn

_NULLS = (-999.25, -999.0, -9999.0, -9999.25, 9999.0)  # what programs write where no depth is
DEEPEST = 99_990.0  # m; larger numbers, such as 99999 and 1e30, mark a gap too
_SAME_DEPTH = 1.0  # m; two picks at one place may differ by rounding

UNITS = {"km": 1000.0, "ft": FOOT, "feet": FOOT, "ftus": FOOT}
_UNIT = "|".join(UNITS)
_WORDS = {
    "easting": r"(?:(?:utm|cdp|map) ?)?(?:x|e|east|eastings?)",
    "northing": r"(?:(?:utm|cdp|map) ?)?(?:y|n|north|northings?)",
    "depth": r"(?:z|depths?|tvd(?:ss)?|elev(?:ation)?|height)",
}
_TIME = re.compile(r"\b(twtt?|owt|two.way|ms|msecs?|(milli)?seconds|time(?!\W*\d+[:/-]))\b")
_OTHER = re.compile(r"resist|rho|ohm|conduct|\bamp|freq|period|veloc|phase|offset|distance|thick")


def is_xyz(top: Top) -> bool:
    """Whether a file is three columns of numbers, or has columns headed x, y and z among more."""
    if re.search(r"(?i)param|format\s*:", "\n".join(t for t in top.titles if t.strip()[0] != "#")):
        return False  # a damaged model
    if len(top.cells) != 3:
        return len(top.cells) > 3 and len(_headed(top)) == len(_WORDS)
    is_other = _OTHER.search(" ".join(column_names(top.heading, 3)).lower())
    return sum(to_number(cell) is not None for cell in top.cells) > 1 and not is_other


def refuse_times(top: Top, path: Path) -> None:
    """A horizon that is still in seismic time looks just like one in depth."""
    heading, titles = (_plain(text) for text in (top.heading, "\n".join(top.titles)))
    is_depth = re.search(r"\b(depth|tvd)", heading) and not _TIME.search(heading)
    if not is_depth and (found := _TIME.search(titles)):
        raise InputError(
            f"{path}: a horizon must be in depth, but the heading says {found[0]!r}. Convert it, "
            "or head its column 'depth' if that is done."
        )
    if not is_depth and (found := _TIME.search(_plain(path.stem))):
        warn(f"{path} is read as depths in m, though its name says {found[0]!r}.")


def read_horizon(text: str, top: Top, path: Path) -> xr.Dataset:
    """``depth`` along ``point``, with ``easting`` and ``northing``. A gap's depth is NaN."""
    refuse_times(top, path)
    wanted = f"the rows of a horizon on the map have {len(top.cells)} here"
    table, lines = read_columns(text, str(path), top, wanted)
    headed, scales = _headed(top), _scales(top, path)
    free = (column for column in range(3) if column not in headed.values())
    easting, northing, depth = (table[:, headed[n] if n in headed else next(free)] for n in _WORDS)
    for row in np.flatnonzero(np.isnan(easting + northing))[:1]:
        raise InputError(f"{path}, line {lines[row]}: a point has no position. Remove it.")
    easting, northing = easting * scales["easting"], northing * scales["northing"]
    if max(abs(easting).max(), abs(northing).max()) <= 360:
        raise InputError(
            f"{path}: a horizon on the map has easting and northing in m, but none here exceeds "
            "360. If they are degrees, project them as the CSEM data are; if km, head them so."
        )
    depth = scales["depth"] * _depths(depth, top, path)
    order = np.lexsort((easting, northing))  # the triangles must not depend on the file's order
    easting, northing, depth, lines = (each[order] for each in (easting, northing, depth, lines))
    repeated = (np.diff(easting) == 0) & (np.diff(northing) == 0)
    for row in np.flatnonzero(repeated & (abs(np.diff(depth)) > _SAME_DEPTH))[:1]:
        raise InputError(
            f"{path}, lines {lines[row]} and {lines[row + 1]}: a horizon has one depth at a place, "
            f"but here are {depth[row]:g} and {depth[row + 1]:g} m. Give each its own file."
        )
    kept, metres = np.r_[True, ~repeated], {"units": "m"}
    horizon = xr.Dataset(
        {"depth": ("point", depth[kept], metres | {"long_name": "depth below sea level"})},
        {
            "easting": ("point", easting[kept], metres),
            "northing": ("point", northing[kept], metres),
        },
    )
    try:
        Surface.of(horizon)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return horizon


def _plain(text: str) -> str:
    return text.lower().replace("_", " ")


def _headed(top: Top) -> dict[str, int]:
    """The column of easting, of northing and of depth, where the heading tells it."""
    names = column_names(top.heading.rpartition(":")[2].strip(), len(top.cells))
    found: dict[str, int] = {}
    for column, name in enumerate(map(_plain, names)):
        for role, words in _WORDS.items():
            if re.match(rf"{words}\b", name):
                found.setdefault(role, column)
    return found


def _scales(top: Top, path: Path) -> dict[str, float]:
    """The unit of each column, in m. A unit that stands beside no column's name is refused."""
    titles, scales = _plain("\n".join(top.titles)), dict.fromkeys(_WORDS, 1.0)
    claimed = set()
    for role, words in _WORDS.items():
        for found in re.finditer(rf"\b{words}[ :=(\[]+(?:(?:units?|in)[ :=]+)*({_UNIT})\b", titles):
            scales[role] = UNITS[found[1]]
            claimed.add(found.start(1))
    stray = [
        m[1] for m in re.finditer(rf"(?<!\d )\b({_UNIT})\b", titles) if m.start() not in claimed
    ]
    if stray or scales["easting"] != scales["northing"]:
        raise InputError(
            f"{path}: the heading does not make clear which columns of a horizon are not in m. "
            "Give each its unit, as in 'easting (m), northing (m), depth (ft)'."
        )
    return scales


def _depths(z: np.ndarray, top: Top, path: Path) -> np.ndarray:
    """Positive down, with NaN for the marks of gaps."""
    is_gap = np.isnan(z) | (abs(z) > DEEPEST)
    for null in _NULLS:  # unless the horizon really passes through that number
        others = z[~is_gap & (z != null)]
        if null % 1 or not (others.size and others.min() < null < others.max()):
            is_gap |= z == null
    known, titles = z[~is_gap], _plain(" ".join(top.titles))
    if (known < 0).all() and known.size:
        if not re.search("elev|height|negative|positive up", titles):
            warn(f"{path}: every z is negative, so it is read as elevation in m, and not as time.")
        z = -z
    elif not known.size or (known <= 0).any() or re.search("elev|height", _plain(top.heading)):
        found = f"run from {known.min():g} to {known.max():g}" if known.size else "are all gaps"
        raise InputError(
            f"{path}: a horizon lies below sea level, with all depths positive or all elevations "
            f"negative, but its z {found}. Write NaN for gaps."
        )
    if is_gap.any():
        warn(f"{path}: {is_gap.sum():,} of {z.size:,} points have no depth, and are gaps.")
    return np.where(is_gap, np.nan, z)


def cut_along(horizon: xr.Dataset, along: Any, path: Path) -> xr.Dataset:
    """``depth`` along the ``distance`` of a run of some surveys or tables."""
    given = along if isinstance(along, Sequence) and not isinstance(along, str) else [along]
    tables: list[Any] = [
        each if isinstance(each, xr.Dataset) else getattr(each, "data", None) for each in given
    ]
    if not tables or not all(isinstance(table, xr.Dataset) for table in tables):
        raise InputError(
            f"along is {repr(along)[:60]}. Give a survey, its data, or a list of them."
        )
    for table in tables:
        check_columns(table)
    line = shared_line(tables)
    sources, receivers = map(np.concatenate, zip(*map(real_positions, tables), strict=True))
    distances = line.distance(np.concatenate([sources, receivers]))
    first, last = distances.min(), distances.max()
    if first == last:
        raise InputError("along must be a line, but all its instruments are at one place.")
    # A prior may reach past the instruments, so the cut goes as far as the horizon does.
    frame = frame_of(tables[0])
    covered = line.distance(frame.from_map(horizon.easting.values, horizon.northing.values))
    ends = np.array([min(first, covered.min()), max(last, covered.max())])
    middle = (sources + receivers).mean(axis=0)[:2] / 2
    places = middle + np.outer(ends - line.distance(middle), line.direction)
    surface, on_map = Surface.of(horizon), frame.to_map(*places.T)
    depth = surface.cut(ends, *on_map)
    missing = depth.sel(distance=slice(first, last)).isnull()
    if missing.all():
        (east, north) = frame.to_map(*middle)
        raise InputError(
            f"{path} covers {surface.extent()}, and not the line, whose middle is at {east:,.0f} "
            f"and {north:,.0f} m. Both must be in one coordinate system."
        )
    if missing.any():
        warn(
            f"{path} has no depth under {100 * float(missing.mean()):.2g} % of the line. It goes "
            "straight across its gaps, and is level beyond its ends."
        )
    return depth.dropna("distance").to_dataset()
