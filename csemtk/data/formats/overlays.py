"""A well, a horizon, a model or a seismic line from its file, told apart by the ending."""

from pathlib import Path
from typing import Any

import numpy as np

from csemtk import _checks as check
from csemtk._limits import MAX_POINTS
from csemtk.data.formats.models.bathymetry import depths_along_line
from csemtk.data.formats.models.horizon import is_xyz, read_horizon, refuse_times
from csemtk.data.formats.models.read import read_model
from csemtk.data.formats.segy import read_seismic
from csemtk.data.parsing.columns import top_of
from csemtk.data.parsing.text import read_text, tidy
from csemtk.errors import InputError

_HORIZON_ENDINGS = (".csv", ".tsv", ".txt", ".xyz", ".dat")
ENDINGS = (".las", ".sgy", ".segy", *_HORIZON_ENDINGS, ".prfl")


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
    return _horizon(path) if kind in _HORIZON_ENDINGS else read_model(path)


def _horizon(path: Path) -> Any:
    """A surface on the map, or the pair (distances, depths) along the line."""
    text = tidy(read_text(path, most_lines=MAX_POINTS))
    if is_xyz(top := top_of(text)):
        return read_horizon(text, top, path)
    if len(top.cells) != 2:
        raise InputError(
            f"{path}: a horizon has two columns, distance and depth, or three: easting, northing "
            f"and depth; found {top.cells[:9] or 'no numbers'}. Among more, head these x, y and z."
        )
    refuse_times(top, path)
    distance, depth, lines = depths_along_line(text, top, path, "a horizon")
    for row in np.flatnonzero(depth <= 0)[:1]:
        raise InputError(
            f"{path}, line {lines[row]}: a horizon has positive depths below sea level; got "
            f"{depth[row]:g}. If these are elevations, head the columns 'distance elevation'."
        )
    if len(distance) < 2:
        raise InputError(f"{path} must list at least two points of a horizon.")
    order = np.argsort(distance)
    return distance[order].tolist(), depth[order].tolist()
