"""What the readers of MT data share."""

from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.table import MU0, make_table
from csemtk.errors import warn

FIELD_UNIT = 1000 * MU0
"""An impedance of 1 mV/km/nT, in ohm."""


def mt_table(**columns: Any) -> xr.Dataset:
    """A table whose source columns repeat those of its sites."""
    columns = {"receiver": "1", "receiver_x": 0.0, "receiver_y": 0.0} | columns
    sources = {f"source{part}": columns[f"receiver{part}"] for part in ("", "_x", "_y", "_z")}
    return make_table(**columns | sources | {"source_type": "natural"})


def yx_in_first_quadrant(phase: np.ndarray, name: str) -> np.ndarray:
    """The phases of -Zyx, from those of a file that may give either these or those of Zyx."""
    third = phase % 360 // 90 == 2
    if third.sum() <= np.isfinite(phase).sum() / 2:
        return phase
    warn(f"{name}: the phases of Zyx lie in the third quadrant. They are turned by 180 degrees.")
    return phase % 360 - 180
