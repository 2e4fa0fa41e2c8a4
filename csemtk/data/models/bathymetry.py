"""MARE2DEM bathymetry profiles: rows of distance and water depth."""

from pathlib import Path

import numpy as np
import xarray as xr

from csemtk.data.keyed import Cursor
from csemtk.errors import InputError


def read_bathymetry(text: str, path: Path) -> xr.Dataset:
    """``sea_depth`` along ``distance``."""
    cursor = Cursor(text, str(path))
    if not cursor.remaining:
        raise InputError(f"{path} is empty. Copy it again.")
    block = cursor.block(cursor.remaining)
    distance, depth = block.numbers(["Distance", "Depth"]).T
    for row in np.flatnonzero(np.diff(distance) <= 0)[:1]:
        raise InputError(f"{block.place(row + 1)}: the distance does not increase. Sort the rows.")
    return xr.Dataset(
        {"sea_depth": ("distance", depth, {"units": "m", "long_name": "water depth"})},
        {"distance": ("distance", distance, {"units": "m", "long_name": "distance (y)"})},
    )
