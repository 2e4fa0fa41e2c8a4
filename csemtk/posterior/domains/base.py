"""What every domain gives: its places, its depths, and where it lies on the map."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.data.geography import MapFrame
from csemtk.errors import InputError
from csemtk.posterior.axes import centres
from csemtk.posterior.domains.place import Places
from csemtk.posterior.places import Track

# Default count of depths in a result: 20 m apart in a prior that is 2.5 km deep.
DEPTHS = 125


class Domain(ABC):
    """The part of the earth that a result describes.

    It alone knows what ``distance=``, ``x=`` and ``y=`` mean. All else works on its `Places`.
    """

    noun: ClassVar[str]
    """For messages, such as "a section"."""
    coordinates: ClassVar[tuple[str, ...]] = ("distance",)
    """Those that tell its places apart in a table."""
    is_soundings: ClassVar[bool] = False
    """Whether each place was inverted alone, so that one condition can be put to each."""
    misfit_heading: ClassVar[str] = "rms"
    """Of a table's column of misfits. It says whose misfit that is."""
    depth_count = DEPTHS
    """Of a result for which no depths are asked."""

    @abstractmethod
    def places(self, distance: Any = None, x: Any = None, y: Any = None) -> Places:
        """Those that the user's arguments name. Without any, enough to picture the whole."""

    def spread(self, count: int) -> Places:
        """About ``count`` places, spread evenly. Soundings keep their own."""
        return self.places()

    def centre(self) -> dict[str, float]:
        """The arguments that name its middle: the place that a plot shows by default."""
        return {}

    @abstractmethod
    def depth_range(self) -> tuple[float, float]:
        """From the shallowest seafloor to the base of the prior, m."""

    def depth_edges(self, bins: int) -> np.ndarray:
        """Of equal bins over `depth_range`, m."""
        return np.linspace(*self.depth_range(), bins + 1)

    def depths(self, depth: ArrayLike | None = None, bins: int | None = None) -> np.ndarray:
        """The depths that were asked for, or else the centres of equal bins, m."""
        if depth is None:
            return centres(self.depth_edges(bins or self.depth_count))
        return check.increasing("depth", depth)

    @property
    @abstractmethod
    def frame(self) -> MapFrame:
        """From the data's x and y to easting and northing."""

    @abstractmethod
    def with_map_coordinates(self, array: xr.DataArray) -> xr.DataArray:
        """A result at `places`, with its `coordinates`, ``easting`` and ``northing``."""

    @property
    def track(self) -> Track:
        """The line along which distances run."""
        raise self._no_line()

    @property
    def receivers(self) -> pd.DataFrame:
        """By name: the ``distance`` along the line and the ``depth`` of each, m."""
        raise self._no_line()

    def _no_line(self) -> InputError:
        return InputError(f"That needs a line, and this is {self.noun}.")

    def _refuse_map_position(self, x: Any, y: Any) -> None:
        if x is not None or y is not None:
            advice = " Give distance=, in m along the line." if self.noun != ONE_SOUNDING else ""
            raise InputError(f"x= and y= are for a map, and this is {self.noun}.{advice}")


ONE_SOUNDING = "one sounding"
