"""The domain of a map, whose places are positions x and y in the data's frame."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.geography import MapFrame, frame_of
from csemtk.errors import InputError, warn
from csemtk.posterior.axes import centres
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.domains.place import Places, flat, map_layout
from csemtk.posterior.places import electromagnetic_tables
from csemtk.posterior.stored import Archive

# Default count of places in a result: 30 by 30 on a square, so that a cube takes 45 MB.
_PLACES = 900


class OverMap(Domain):
    noun = "a map"
    coordinates = ("x", "y")
    misfit_heading = "rms_of_the_survey"

    def __init__(
        self,
        archive: Archive,
        x: tuple[float, float],
        y: tuple[float, float],
        bottom: float,
        seafloor_at: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        self._archive = archive
        self._ends = {"x": x, "y": y}
        self._bottom = bottom
        self._seafloor_at = seafloor_at

    def places(self, distance: Any = None, x: Any = None, y: Any = None) -> Places:
        if distance is not None:
            raise InputError("distance= is for a section, and this is a map. Give x= and y=, in m.")
        if x is None and y is None:
            return self.spread(_PLACES)
        places = self._at(map_layout(x, y))
        self._warn_if_outside(places)
        return places

    def _warn_if_outside(self, places: Places) -> None:
        """Eastings in place of the data's x, or km in place of m, would get the prior's answer."""
        (x_low, x_high), (y_low, y_high) = self._ends.values()
        x, y = places.x, places.y
        if not ((x >= x_low) & (x <= x_high) & (y >= y_low) & (y <= y_high)).any():
            warn(
                f"{places.in_words(0)} is outside the map, where x runs from {x_low:,.0f} to "
                f"{x_high:,.0f} m and y from {y_low:,.0f} to {y_high:,.0f} m, in the data's frame."
            )

    def spread(self, count: int) -> Places:
        """The centres of a grid of cells that are nearly square."""
        lengths = np.ptp(list(self._ends.values()), axis=1)
        cells = np.round(lengths * np.sqrt(count / lengths.prod())).clip(2, count).astype(int)
        x, y = (
            centres(np.linspace(*ends, number + 1))
            for ends, number in zip(self._ends.values(), cells, strict=True)
        )
        return self._at(map_layout(x, y))

    def _at(self, layout: xr.DataArray) -> Places:
        seafloor = self._seafloor_at(flat(layout, "x"), flat(layout, "y")).reshape(layout.shape)
        layout = layout.assign_coords(seafloor=(layout.dims, seafloor, {"units": "m"}))
        return Places.of(layout, distance=np.full(layout.size, np.nan))

    def centre(self) -> dict[str, float]:
        return {name: float(np.mean(ends)) for name, ends in self._ends.items()}

    @cached_property
    def _shallowest(self) -> float:
        return float(self.places().seafloor.min())

    def depth_range(self) -> tuple[float, float]:
        return self._shallowest, self._bottom

    @cached_property
    def frame(self) -> MapFrame:
        tables = electromagnetic_tables(self._archive)
        return frame_of(tables[0] if tables else xr.Dataset())

    def with_map_coordinates(self, array: xr.DataArray) -> xr.DataArray:
        easting, northing = self.frame.to_map(array.x.variable, array.y.variable)
        return array.assign_coords(easting=easting, northing=northing)
