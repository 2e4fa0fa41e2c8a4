"""Where a result lies on the map: a sounding at its midpoint, a section along its line."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import words
from csemtk.data.geography import MapFrame, frame_of
from csemtk.data.line import Line, real_positions
from csemtk.data.preparation.selection import receiver_names, tow_distance

if TYPE_CHECKING:
    from csemtk.posterior.stored import Archive

_NOTABLE_SHIFT = 100.0  # m; less than this is nothing beside a sounding's footprint


class Track(NamedTuple):
    """A straight line on the map."""

    frame: MapFrame
    line: Line
    across: float
    """Its position at a right angle to its direction, m."""

    @classmethod
    def through(cls, data: xr.Dataset, line: Line) -> "Track":
        return cls(frame_of(data), line, float(midpoint_of(data) @ _normal(line)))

    def on_map(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Easting and northing, m."""
        along = np.outer(distance + self.line.start, self.line.direction)
        return self.frame.to_map(*(along + self.across * _normal(self.line)).T)

    def locate(self, easting: np.ndarray, northing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance along the line of some places, and how far they lie off it, m."""
        places = self.frame.from_map(easting, northing)
        return self.line.distance(places), np.abs(places @ _normal(self.line) - self.across)


def _normal(line: Line) -> np.ndarray:
    return np.array([-line.direction[1], line.direction[0]])


def electromagnetic_tables(archive: "Archive") -> list[xr.Dataset]:
    """Those of a run that have receivers, with CSEM before MT."""
    tables = (archive.run.survey_data(i) for i, rows in enumerate(archive.rows) if rows)
    with_receivers = [table for table in tables if "receiver_x" in table and "source_type" in table]
    return sorted(
        with_receivers, key=lambda table: (words(table, "source_type") == "natural").all()
    )


def midpoint_of(data: xr.Dataset) -> np.ndarray:
    """The x and y that a sounding senses: the mean of the midpoints of its data."""
    sources, receivers = real_positions(data)
    natural = (words(data, "source_type") == "natural")[:, None]
    return np.where(natural, receivers, (sources + receivers) / 2).mean(axis=0)[:2]


def tow_of(data: xr.Dataset) -> str:
    passed = tow_distance(data)
    return "in" if (passed < 0).all() else "out" if (passed >= 0).all() else "both"


def sensed_in_words(data: xr.Dataset) -> str:
    """Empty for a sounding that is centred on its receiver."""
    shift = np.hypot(*(midpoint_of(data) - real_positions(data)[1].mean(axis=0)[:2]))
    if not shift > _NOTABLE_SHIFT:
        return ""
    side = {"in": ", on the in-tow side", "out": ", on the out-tow side"}.get(tow_of(data), "")
    return f"the seabed around its midpoint, {shift / 1000:.1f} km from the receiver{side}"


def receivers_of(data: xr.Dataset, line: Line) -> pd.DataFrame:
    """By name: the ``distance`` and the ``depth`` of each receiver, m."""
    places = real_positions(data)[1]
    rows = pd.DataFrame({"distance": line.distance(places), "depth": places[:, 2]})
    return rows.groupby(receiver_names(data), sort=False).mean()
