"""A well, a horizon, a model or a seismic line from its file, told apart by the ending."""

import re
from pathlib import Path
from typing import Any

from csemtk import _checks as check
from csemtk.data.formats.models.read import read_model
from csemtk.data.formats.segy import read_seismic
from csemtk.data.parsing.keyed import looks_like_numbers
from csemtk.data.parsing.text import read_text, tidy
from csemtk.errors import InputError

ENDINGS = (".las", ".sgy", ".segy", ".csv", ".txt", ".prfl")


def read_overlay(
    path: Path,
    distance: float | None = None,
    reference_height: float | None = None,
    depth_step: float | None = None,
) -> Any:
    """``distance`` and ``reference_height`` are of a well, and ``depth_step`` of a seismic line."""
    kind = check.choice("An overlay's ending", path.suffix.lower(), (*ENDINGS, ".resistivity"))
    if kind in (".sgy", ".segy"):
        return read_seismic(path, depth_step=depth_step)
    if kind == ".las":
        log = read_model(path, reference_height=reference_height)
        return log if distance is None else log.assign_coords(distance=distance)
    return _horizon(path) if kind in (".csv", ".txt") else read_model(path)


def _horizon(path: Path) -> tuple[list[float], list[float]]:
    points: list[tuple[float, float]] = []
    for number, line in enumerate(tidy(read_text(path)).splitlines(), 1):
        cells = re.split(r"[\s,;]+", line.strip())
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if not points and not looks_like_numbers(" ".join(cells)):
            if re.search(r"(?i)(?<![a-z])(km|ms|twt|time|ft|feet)(?![a-z])", line):
                raise InputError(
                    f"{path.name}: a horizon is in m, but line {number} says {line[:60]!r}."
                )
            continue
        try:
            distance, depth = map(float, cells)
            if not depth > 0:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path.name}, line {number}: a horizon has two columns, the distance along the "
                f"line and the positive depth below sea level, in m; got {line[:60]!r}."
            ) from None
        points.append((distance, depth))
    if len(points) < 2:
        raise InputError(f"{path.name} must list at least two points of a horizon.")
    distances, depths = zip(*sorted(points), strict=True)
    return list(distances), list(depths)
