"""What every format needs of a result: its places on the map, and the words that go with it."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk._version import __version__
from csemtk.data.geography import MapFrame, frame_of
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.places import electromagnetic_tables, midpoint_of
from csemtk.posterior.wording import condition_in_words


class Source(NamedTuple):
    result: Any
    """One sounding, many, or a section."""
    frame: MapFrame
    direction: str

    @classmethod
    def of(cls, result: Any, direction: str, crs: str | None) -> "Source":
        if isinstance(result, Soundings | SectionPosterior):
            frame = result._track.frame
        else:
            tables = electromagnetic_tables(result._archive)
            frame = frame_of(tables[0] if tables else xr.Dataset())
        return cls(result, frame.stating(crs), direction)

    def placed(self, array: xr.DataArray) -> xr.DataArray:
        """Along ``distance``, even for one sounding, with ``easting`` and ``northing``."""
        result = self.result
        if isinstance(result, Soundings):
            return array
        if isinstance(result, SectionPosterior):
            easting, northing = result._track.on_map(array.distance.values)
        else:
            tables = electromagnetic_tables(result._archive)
            middle = midpoint_of(tables[0]) if tables else np.full(2, np.nan)
            easting, northing = self.frame.to_map(*middle[:, None])
            array = array.expand_dims(distance=[0.0])
            array = array.assign_coords(seafloor=("distance", [result._archive.seafloor]))
        return array.assign_coords(easting=("distance", easting), northing=("distance", northing))

    def section(self, statistic: str | float, depth: Any, distance: Any = None) -> xr.DataArray:
        """Resistivity in ohm-m, along distance and depth."""
        where = {"depth": depth, "direction": self.direction, "distance": distance}
        if statistic == "mean":
            return 10 ** self.result.resistivity_mean(**where)
        return 10 ** self.result.resistivity_quantiles(statistic, **where).isel(quantile=0)

    def heading(self) -> list[str]:
        """What it is conditional on, and where it came from."""
        result = self.result
        name = result._name if isinstance(result, Soundings) else result._archive.name
        lines = [f"From {Path(name).name}, by csemtk {__version__}."]
        if result._supposition:
            lines.append(f"Given that {condition_in_words(result._supposition)}.")
        if getattr(result, "_claims", ()):
            said = condition_in_words(result.condition or "a condition holds")
            lines.append(f"Only the samples in which {said}.")
        if not isinstance(result, Soundings) and (
            result._ensemble.importance is not None or result._ensemble.rungs != result._cold.rungs
        ):
            lines.append("From reweighted or heated samples, not the run's own at T = 1.")
        if not isinstance(result, SectionPosterior):
            lines.append("A sounding stands at the mean midpoint of its data, not at its receiver.")
        return [*lines, f"Coordinate system: {self.frame.crs or 'not stated'}."]

    def cautions(self) -> list[str]:
        return [*self.result._standing.notes, *filter(None, [self.frame.assumed])]


def statistic_in_words(statistic: str | float) -> str:
    if isinstance(statistic, str):
        return "Geometric mean"
    return "Median" if statistic == 0.5 else f"{100 * statistic:g} % quantile"
