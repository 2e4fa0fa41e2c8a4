"""From a table's x and y to easting and northing, in the coordinate system that its file states."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk._extras import import_extra
from csemtk.errors import InputError


class MapFrame(NamedTuple):
    """x points along ``strike``, in degrees clockwise from north, and y a quarter turn further."""

    northing: float = 0.0
    easting: float = 0.0
    strike: float = 0.0
    crs: str = ""
    """Such as ``"EPSG:32631"``; empty if the file states none."""
    assumed: str = ""
    """What had to be assumed, as a caution."""

    @property
    def axes(self) -> str:
        """What x and y are, in words. Empty if the data do not say."""
        origin = (
            f"from northing {self.northing:.1f} and easting {self.easting:.1f}, with x towards "
            f"{self.strike % 360:.4f} degrees"
        )
        moved = any((self.northing, self.easting, self.strike % 360))
        return " ".join(filter(None, [self.crs, origin if moved else ""]))

    def to_map(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Easting and northing, m."""
        cos, sin = np.cos(np.radians(self.strike)), np.sin(np.radians(self.strike))
        return self.easting + x * sin + y * cos, self.northing + x * cos - y * sin

    def from_map(self, easting: Any, northing: Any) -> np.ndarray:
        """(place, x and y)"""
        cos, sin = np.cos(np.radians(self.strike)), np.sin(np.radians(self.strike))
        east, north = easting - self.easting, northing - self.northing
        return np.column_stack([east * sin + north * cos, east * cos - north * sin])

    def stating(self, crs: str | None) -> "MapFrame":
        """With the coordinate system that the user names, if any."""
        if crs is None:
            return self
        system = projection(crs)
        if not system.is_projected or system.axis_info[0].unit_conversion_factor != 1:
            raise InputError(f"crs={crs!r} must be a map projection in metres, such as a UTM zone.")
        if self.crs and not self.assumed and system != projection(self.crs):
            raise InputError(
                f"The data state {self.crs}, but crs={crs!r}. It names their coordinate system and "
                "converts nothing: leave it out."
            )
        return self._replace(crs=system.to_string(), assumed="")


def projection(crs: str) -> Any:
    pyproj = import_extra("pyproj", "export", "coordinate systems")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"crs={crs!r} is unknown. Give a code such as 'EPSG:32631'.") from None


def frame_of(data: xr.Dataset) -> MapFrame:
    if epsg := data.attrs.get("epsg"):
        return MapFrame(crs=f"EPSG:{epsg}")
    unstated = (
        "The data state no coordinate system. Their x is taken as northing, and y as easting."
    )
    try:
        zone, side, *numbers = str(data.attrs.get("utm_origin", "")).split()
        northing, easting, strike = map(float, numbers)
        known = 1 <= int(zone) <= 60 and side in ("N", "S")
    except ValueError:
        return MapFrame(assumed=unstated)
    if not known:
        shifted = "The data state an origin and a strike, but no UTM zone."
        return MapFrame(
            northing, easting, strike, "", shifted if any((northing, easting, strike)) else unstated
        )
    code = (32600 if side == "N" else 32700) + int(zone)
    datum = f"The data state UTM zone {zone}{side} but no datum. WGS 84 is assumed."
    return MapFrame(northing, easting, strike, f"EPSG:{code}", datum)
