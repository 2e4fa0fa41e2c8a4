"""The domain of one sounding, whose only column needs no place."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.geography import MapFrame, frame_of
from csemtk.errors import InputError
from csemtk.posterior.domains.base import ONE_SOUNDING, Domain
from csemtk.posterior.domains.place import Places
from csemtk.posterior.places import electromagnetic_tables, midpoint_of
from csemtk.posterior.stored import Archive


class OneColumn(Domain):
    noun = ONE_SOUNDING
    is_soundings = True

    def __init__(self, archive: Archive, top: float, bottom: float) -> None:
        self._archive = archive
        self._top = top
        self._bottom = bottom

    def places(self, distance: Any = None, x: Any = None, y: Any = None) -> Places:
        if distance is not None:
            raise InputError("distance= is for a section, and this posterior is of one sounding.")
        self._refuse_map_position(x, y)
        return Places.of(xr.DataArray(0.0), seafloor=np.array([self._top], float))

    def depth_range(self) -> tuple[float, float]:
        return self._top, self._bottom

    @cached_property
    def _tables(self) -> list[xr.Dataset]:
        return electromagnetic_tables(self._archive)

    @property
    def frame(self) -> MapFrame:
        return frame_of(self._tables[0] if self._tables else xr.Dataset())

    def with_map_coordinates(self, array: xr.DataArray) -> xr.DataArray:
        """As a line of one place, at the midpoint of its data."""
        middle = midpoint_of(self._tables[0]) if self._tables else np.full(2, np.nan)
        easting, northing = self.frame.to_map(*middle[:, None])
        return array.expand_dims(distance=[0.0]).assign_coords(
            seafloor=("distance", [self._top]),
            easting=("distance", easting),
            northing=("distance", northing),
        )
