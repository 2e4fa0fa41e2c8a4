"""What the readers of MT data share."""

from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.table import MU0, make_table
from csemtk.errors import warn

FIELD_UNIT = 1000 * MU0
"""An impedance of 1 mV/km/nT, in ohm."""

# Factors between the errors of apparent resistivities and what those of the phases imply.
_AGREES = 1.1  # room for rounding, and for small-angle formulas
_DISAGREES = 1.5  # below it, the two readings hardly differ
_FAR_TOO_SMALL = 5.0  # separate floors on the two seldom differ by more
_LEAST_SHARE = 1e-3  # of an apparent resistivity: measured errors are larger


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


def linear_resistivity_errors(
    resistivity: np.ndarray, error: np.ndarray, phase_error: np.ndarray, place: str
) -> np.ndarray:
    """Errors in ohm-m, from those of a file that may give them in log10 without saying so.

    One error of the impedance gives both: d(rho) / rho = 2 d(phase), with the phase in radians.
    """
    known = (resistivity > 0) & (error > 0) & np.isfinite(resistivity + error)
    both = known & (phase_error > 0) & np.isfinite(phase_error)
    if both.any():
        relative = 2 * np.radians(phase_error[both])
        as_linear = np.log(error[both] / resistivity[both] / relative)
        as_log10 = np.log(error[both] * np.log(10) / relative)
        off_linear, off_log10 = (np.exp(np.median(abs(each))) for each in (as_linear, as_log10))
        if off_log10 < _AGREES and off_linear > _DISAGREES:
            warn(f"{place} is in log10, as the errors of the phases show. It is turned into ohm-m.")
            return np.where(known, np.log(10) * resistivity * error, error)
        too_small = np.exp(-np.median(as_linear)) > _FAR_TOO_SMALL
    else:
        too_small = known.any() and np.median(error[known] / resistivity[known]) < _LEAST_SHARE
    if too_small:
        warn(
            f"{place} is read in ohm-m, but is so small that it looks like log10, or a fraction. "
            "If it is, convert it; or set the errors with floor_errors."
        )
    return error
