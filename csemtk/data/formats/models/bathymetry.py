"""Bathymetry profiles: rows of distance and water depth, as MARE2DEM or a person writes them."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from csemtk.data.formats.receiver_function import split_numbers
from csemtk.data.parsing.numerals import check_row_count, need_number, to_number
from csemtk.errors import InputError

_DEPTH = re.compile(r"depth|bathy|floor|seabed|elev|height|^z(?![a-z])", re.IGNORECASE)
_OTHER = re.compile(r"resist|rho|ohm|conduct|time|amp|freq|period|veloc|lat|lon", re.IGNORECASE)
_MOST_TITLES = 4
_UNITS = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}


def _split(text: str) -> tuple[str, list[tuple[int, list[str]]]]:
    """The last line above the numbers, and the cells of each line from there on."""
    heading, rows = "", list[tuple[int, list[str]]]()
    for number, line in enumerate(text.split("\n"), 1):
        cells = split_numbers(re.sub("[#!%].*", "", line))
        if cells and (rows or to_number(cells[0]) is not None):
            rows.append((number, cells))
        elif not rows:
            heading = line.strip("#!% \t") or heading
    return heading, rows


def _names(heading: str) -> list[str]:
    """The headings of the two columns, or none if the line is a title."""
    names = re.split(r"\s*[,;|\t]\s*|\s{2,}", heading.replace('"', ""))
    names = names if len(names) > 1 else re.findall(r"\S+(?: [(\[]\w+[)\]])?", heading)
    return names if len(names) == 2 else []


def is_bathymetry(text: str) -> bool:
    """Whether a text is two columns of numbers, with no heading that says they are others."""
    heading, rows = _split(text[:20_000])
    above = text.split("\n", rows[0][0])[: rows[0][0] - 1] if rows else []
    if sum(bool(re.match(r"\s*[^\s#!%]", line)) for line in above) > _MOST_TITLES:
        return False
    if len(rows) < 2 or re.search(r"(?i)param|format\s*:", "\n".join(above)):  # a damaged model
        return False
    other = any(_OTHER.search(name.lower().replace("along", "")) for name in _names(heading))
    return len(rows[0][1]) == 2 and to_number(rows[0][1][1]) is not None and not other


def read_bathymetry(text: str, path: Path) -> xr.Dataset:
    """``sea_depth`` along ``distance``."""
    check_row_count(text.count("\n"), str(path))
    heading, rows = _split(text)
    if not rows:
        raise InputError(f"{path} is empty. Copy it again.")
    table = np.empty((len(rows), 2))
    for row, (line, cells) in zip(table, rows, strict=True):
        if len(cells) != 2:
            raise InputError(
                f"{path}, line {line}: found {len(cells)} fields, but a bathymetry has 2: distance "
                "and depth. Correct the row."
            )
        row[:] = [need_number(cell, f"{path}, line {line}", "a field") for cell in cells]
    names = _names(heading) or ["", ""]
    for column, name in zip(table.T, names, strict=True):
        column *= next((_UNITS[w] for w in re.findall("[a-z]+", name.lower()) if w in _UNITS), 1)
    if _DEPTH.search(names[0]) and not _DEPTH.search(names[1]):
        table, names = table[:, ::-1], names[::-1]
    distance, depth = table.T
    if re.search("elev|height", names[1].lower()):
        depth = 0.0 - depth
    elif (depth < 0).all() and path.suffix.lower() != ".prfl":
        raise InputError(
            f"{path}: every depth is negative. Give depths below sea level, positive down, or head "
            "the columns 'distance elevation'."
        )
    for row in np.flatnonzero(np.diff(distance) <= 0)[:1]:
        raise InputError(
            f"{path}, line {rows[row + 1][0]}: the distance does not increase. Sort the rows."
        )
    return xr.Dataset(
        {"sea_depth": ("distance", depth, {"units": "m", "long_name": "water depth"})},
        {"distance": ("distance", distance, {"units": "m", "long_name": "distance (y)"})},
    )
