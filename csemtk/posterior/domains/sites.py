"""The domain of many soundings, whose places are their midpoints in the order of a line."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.geography import MapFrame
from csemtk.data.line import line_of, real_positions
from csemtk.posterior.axes import asked_distances, distance_axis
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.domains.place import Places
from csemtk.posterior.places import Track, midpoint_of, receivers_of, tow_of


class Sites(Domain):
    """``tables`` are the data of all soundings; ``sampled`` are those that have samples.

    The line comes from them all, so that distances stay when a condition leaves some out.
    """

    noun = "a set of soundings"
    is_soundings = True

    def __init__(self, tables: Mapping[str, xr.Dataset], sampled: Mapping[str, Domain]) -> None:
        self._tables = tables
        self._sampled = sampled

    @cached_property
    def track(self) -> Track:
        tables = list(self._tables.values())
        line = line_of(tables)
        tracks = [Track.through(table, line) for table in tables]
        return tracks[0]._replace(across=float(np.mean([each.across for each in tracks])))

    @cached_property
    def receivers(self) -> pd.DataFrame:
        tables = pd.concat([receivers_of(t, self.track.line) for t in self._tables.values()])
        return tables[~tables.index.duplicated()]

    @cached_property
    def sites(self) -> xr.Dataset:
        """The soundings that have samples, along ``distance``."""
        tables = {name: self._tables[name] for name in self._sampled}
        places = np.array([midpoint_of(table) for table in tables.values()])
        receivers = np.array([real_positions(t)[1].mean(axis=0)[:2] for t in tables.values()])
        easting, northing = self.track.frame.to_map(*places.T)
        lengths = {"x": places[:, 0], "y": places[:, 1], "easting": easting, "northing": northing}
        lengths |= {"receiver_x": receivers[:, 0], "receiver_y": receivers[:, 1]}
        lengths["seafloor"] = np.array([each.depth_range()[0] for each in self._sampled.values()])
        coordinates: dict[str, Any] = {
            "distance": distance_axis(self.track.line.distance(places)),
            "receiver": ("distance", np.array(list(tables))),
            "tow": ("distance", [tow_of(table) for table in tables.values()]),
        }
        coordinates |= {name: ("distance", v, {"units": "m"}) for name, v in lengths.items()}
        return xr.Dataset(coords=coordinates).sortby("distance")

    def places(self, distance: Any = None, x: Any = None, y: Any = None) -> Places:
        """The nearest sounding to each distance. Their layout has the coordinate ``receiver``."""
        self._refuse_map_position(x, y)
        layout = self.sites.distance
        if distance is not None:
            distances = layout.values
            asked = asked_distances(distance, distances.min(), distances.max())
            # Receivers spread over an area may share a distance, and each must keep its place.
            if not np.array_equal(asked, distances):
                layout = layout[np.abs(asked[:, None] - distances).argmin(axis=1)]
            layout = layout if np.ndim(distance) else layout[0]
        return Places.of(layout)

    def depth_range(self) -> tuple[float, float]:
        ends = [each.depth_range() for each in self._sampled.values()]
        return np.min(ends), np.max(ends)

    @property
    def frame(self) -> MapFrame:
        return self.track.frame

    def with_map_coordinates(self, array: xr.DataArray) -> xr.DataArray:
        return array
