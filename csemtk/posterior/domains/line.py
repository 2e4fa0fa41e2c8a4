"""The domain of a section, whose places are distances along a line."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.geography import MapFrame
from csemtk.data.line import Line, pooled
from csemtk.earth.profile import Profile, as_profile
from csemtk.errors import InputError
from csemtk.posterior.axes import asked_distances, centres, distance_axis
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.domains.place import Places, flat, map_layout
from csemtk.posterior.places import Track, receivers_of
from csemtk.posterior.stored import Archive
from csemtk.surveys.line.base import LineSurvey

# Default count of distances in a result: 6 pixels each in a plot, and 250 m on a 30 km line.
DISTANCES = 120


def _same(line: Line, other: Line) -> bool:
    return line.start == other.start and np.array_equal(line.direction, other.direction)


class AlongLine(Domain):
    noun = "a section"
    misfit_heading = "rms_of_the_line"

    def __init__(self, archive: Archive, distance: tuple[float, float], bottom: float) -> None:
        self._archive = archive
        self.ends = distance
        self._bottom = bottom

    @cached_property
    def bathymetry(self) -> Profile:
        return as_profile("The seafloor", self._archive.seafloor)

    def places(self, distance: Any = None, x: Any = None, y: Any = None) -> Places:
        self._refuse_map_position(x, y)
        if distance is None:
            return self.spread(DISTANCES)
        places = self._at(asked_distances(distance, *self.ends))
        return places if np.ndim(distance) else replace(places, layout=places.layout[0])

    def spread(self, count: int) -> Places:
        return self._at(centres(np.linspace(*self.ends, count + 1)))

    def _at(self, distances: np.ndarray) -> Places:
        seafloor = "distance", self.bathymetry.at(distances), {"units": "m"}
        coordinates = {"distance": distance_axis(distances), "seafloor": seafloor}
        return Places.of(xr.DataArray(distances, coordinates, "distance"))

    def centre(self) -> dict[str, float]:
        return {"distance": float(np.mean(self.ends))}

    def depth_range(self) -> tuple[float, float]:
        corners = np.clip(self.bathymetry.distance, *self.ends)
        return self.bathymetry.at(corners).min(), self._bottom

    @property
    def _lines(self) -> list[LineSurvey]:
        return [each for each in self._archive.surveys if isinstance(each, LineSurvey)]

    @cached_property
    def track(self) -> Track:
        if lines := self._lines:
            line = lines[0]._line
            # In a store whose surveys each have a line of their own, only the first is mapped.
            tables = [each.data for each in lines if _same(each._line, line)]
            return Track.through(pooled(tables).assign_attrs(tables[0].attrs), line)
        nowhere = MapFrame(assumed="This run has no line of CSEM data: easting is distance.")
        return Track(nowhere, Line(np.array([0.0, 1.0]), 0.0), 0.0)

    @cached_property
    def receivers(self) -> pd.DataFrame:
        tables = [receivers_of(survey.data, survey._line) for survey in self._lines]
        return pd.concat(tables) if tables else pd.DataFrame({"distance": [], "depth": []})

    @property
    def frame(self) -> MapFrame:
        return self.track.frame

    def with_map_coordinates(self, array: xr.DataArray) -> xr.DataArray:
        easting, northing = self.track.on_map(array.distance.values)
        return array.assign_coords(easting=("distance", easting), northing=("distance", northing))


class AroundLine(AlongLine):
    """A line over an earth that changes across it too, so a place may also be an x and a y.

    However they were asked for, its `Places` hold both. Beside the line, the distance and the
    seafloor are those of the nearest point on it.
    """

    def places(self, distance: Any = None, x: Any = None, y: Any = None) -> Places:
        if x is None and y is None:
            return super().places(distance)
        if distance is not None:
            raise InputError("Name a place by distance=, or by x= and y=, but not by both.")
        layout = map_layout(x, y)
        distances, _ = self.track.locate(*self.frame.to_map(flat(layout, "x"), flat(layout, "y")))
        seafloor = self.bathymetry.at(distances).reshape(layout.shape)
        layout = layout.assign_coords(seafloor=(layout.dims, seafloor, {"units": "m"}))
        return Places.of(layout, distance=distances)

    def _at(self, distances: np.ndarray) -> Places:
        x, y = self.frame.from_map(*self.track.on_map(distances)).T
        return replace(super()._at(distances), x=x, y=y)
