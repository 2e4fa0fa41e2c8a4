"""The frame of a run: one x and y for all its surveys, and one line that distance is along.

The prior, its horizons, the bathymetry, wells and exports all use that line. Each table of the run
states it, so a survey that is made again from a store lies where it lay.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from csemtk.data.geography import frame_of
from csemtk.data.line import line_of, real_positions, shared_line
from csemtk.errors import InputError, warn
from csemtk.surveys.line.base import LineSurvey
from csemtk.surveys.line.survey import CSEMLine
from csemtk.surveys.survey import Survey

_WIDEST_LINE = 2000.0  # m across; broadside receivers put midpoints up to 1 km to each side
_SAME_PLACE = 1.0  # m; far below what a column of a section resolves


def in_one_frame(surveys: Sequence[Survey]) -> list[Survey]:
    """The surveys, with those along a line replaced by copies on the line that they share."""
    lines = [each for each in surveys if isinstance(each, LineSurvey)]
    if not lines:
        return list(surveys)
    _refuse_other_axes([each.data for each in lines])
    line = shared_line([each.data for each in lines])
    return [
        each._on_line(line, lines) if isinstance(each, LineSurvey) else each for each in surveys
    ]


def _refuse_other_axes(tables: Sequence[xr.Dataset]) -> None:
    stated = {frame.axes for frame in map(frame_of, tables)} - {""}
    if len(stated) > 1:
        raise InputError(
            f"The surveys measure x and y in different systems: {'; '.join(sorted(stated))}. "
            "Bring their positions into one system."
        )


def warn_of_the_frame(surveys: Sequence[Survey]) -> None:
    """Warn of surveys, already in one frame, that may not belong on one line."""
    lines = [each for each in surveys if isinstance(each, LineSurvey)]
    if len(axes := {frame_of(each.data).axes for each in lines}) > 1:
        warn(
            f"Some of the surveys state their x and y ({max(axes)}), and others do not. All are "
            "taken to be in that system."
        )
    if any(isinstance(each, CSEMLine) for each in lines):
        midpoints = np.vstack([np.mean(real_positions(each.data), axis=0) for each in lines])
        spread = np.ptp(midpoints[:, :2] @ (lines[0]._line.direction[::-1] * [1, -1]))
        if spread > _WIDEST_LINE:
            warn(
                f"The midpoints spread over {spread:.0f} m across the line, and are all "
                "projected on it. If these are several lines, invert each on its own."
            )


def shift_between(tables: Sequence[xr.Dataset]) -> str:
    """The caution for a stored run whose line surveys each measured distance on their own."""
    places = np.vstack([each for table in tables for each in real_positions(table)])
    shift = np.ptp([line_of([table]).distance(places) for table in tables], axis=0).max()
    if shift <= _SAME_PLACE:
        return ""
    return (
        f"The {len(tables)} line surveys of this run each measured distance from an origin of "
        f"their own, and are shifted against each other by up to {shift:,.0f} m. What it shows "
        "along the line is misplaced. Invert again into a new store."
    )
