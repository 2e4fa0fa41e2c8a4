"""From a table's x and y to easting and northing, in the coordinate system that its file states."""

import re
from functools import lru_cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk._extras import import_extra
from csemtk.errors import InputError

_FARTHEST_STRAY = 500e3
"""Beyond a system's area of use, m. Norway is mapped in zone 33, and Bergen lies 370 km out."""
_LOCAL = 100e3  # m; positions this near to 0, 0 and outside the area are local ones
_UTM_ORIGIN = re.compile(r"\s*(\d+)\s*([A-Za-z]*)\s+(\S+)\s+(\S+)\s+(\S+)\s*")
_UNSTATED = "The data state no coordinate system. Their x is taken as northing, and y as easting."


class MapFrame(NamedTuple):
    """x points along ``strike``, in degrees clockwise from north, and y a quarter turn further."""

    northing: float = 0.0
    easting: float = 0.0
    strike: float = 0.0
    crs: str = ""
    """Such as ``"EPSG:32631"``; empty if the file states none."""
    assumed: str = ""
    """What had to be assumed, as a caution."""
    site: tuple[float, float] | None = None
    """The longitude and the latitude of x = y = 0, for data that are placed in degrees."""
    outermost: tuple[tuple[float, float], ...] = ()
    """The x and y of the receivers that lie farthest out."""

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
        if self.site is not None:
            degrees = _plane_around(*self.site)(y, x, inverse=True)
            easting, northing = _from_degrees(self.crs).transform(*degrees)
            return np.asarray(easting), np.asarray(northing)
        cos, sin = np.cos(np.radians(self.strike)), np.sin(np.radians(self.strike))
        return self.easting + x * sin + y * cos, self.northing + x * cos - y * sin

    def from_map(self, easting: Any, northing: Any) -> np.ndarray:
        """(place, x and y)"""
        if self.site is not None:
            degrees = _from_degrees(self.crs).transform(easting, northing, direction="INVERSE")
            return np.column_stack(_plane_around(*self.site)(*degrees)[::-1])
        cos, sin = np.cos(np.radians(self.strike)), np.sin(np.radians(self.strike))
        east, north = easting - self.easting, northing - self.northing
        return np.column_stack([east * sin + north * cos, east * cos - north * sin])

    def stating(self, crs: str | None) -> "MapFrame":
        """With the coordinate system that the user names, if any. Degrees are projected into it."""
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
        frame = self._replace(crs=system.to_string(), assumed=self.assumed if self.site else "")
        if fault := frame._misplaced():  # noqa: SLF001
            raise InputError(
                f"crs={crs!r} does not fit the data: {fault}. Name the system that they are in, "
                "check that x is northing and y easting, or leave crs out."
            )
        return frame

    def _misplaced(self) -> str:
        """How the data lie outside the area in which their system is used; empty if they do not."""
        system = projection(self.crs)
        if not self.outermost:
            return ""
        eastings, northings = self.to_map(*np.transpose(self.outermost))
        for easting, northing in zip(eastings, northings, strict=True):
            stray = _beyond_area_of_use(self.crs, easting, northing)
            where = f"easting {easting:,.0f} m and northing {northing:,.0f} m"
            if not np.isfinite(stray):
                return f"{where} is no place in {system.name}"
            local = self.site is None and np.hypot(easting, northing) < _LOCAL
            if stray > (0 if local else _FARTHEST_STRAY):
                return f"{where} lies {stray / 1000:,.0f} km outside the area of {system.name}"
        return ""


def _pyproj() -> Any:
    return import_extra("pyproj", "export", "coordinate systems")


def projection(crs: str) -> Any:
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"crs={crs!r} is unknown. Give a code such as 'EPSG:32631'.") from None


def reprojected(first: np.ndarray, second: np.ndarray, crs: str, to: str) -> tuple[Any, Any]:
    """Eastings or longitudes come first, in both systems."""
    transformer = _pyproj().Transformer.from_crs(projection(crs), projection(to), always_xy=True)
    return transformer.transform(first, second)


@lru_cache
def _from_degrees(crs: str) -> Any:
    return _pyproj().Transformer.from_crs("EPSG:4326", crs, always_xy=True)


@lru_cache
def _plane_around(longitude: float, latitude: float) -> Any:
    """The projection with which the reader of EDI files puts their sites around the first."""
    return _pyproj().Proj(proj="ortho", R=6_371_000, lon_0=longitude, lat_0=latitude)


def _beyond_area_of_use(crs: str, easting: float, northing: float) -> float:
    """In m. It is infinite for numbers that the system gives to no place."""
    longitude, latitude = _from_degrees(crs).transform(easting, northing, direction="INVERSE")
    # Far out, a projection wraps round the globe, and the way back ends somewhere else.
    back = _from_degrees(crs).transform(longitude, latitude)
    if not np.allclose(back, (easting, northing), rtol=0, atol=_LOCAL):
        return np.inf
    if (area := projection(crs).area_of_use) is None:
        return 0.0
    width = (area.east - area.west) % 360 or 360  # it may cross the date line
    from_middle = (longitude - area.west - width / 2 + 180) % 360 - 180
    inside = longitude - from_middle + np.clip(from_middle, -width / 2, width / 2)
    nearest = inside, np.clip(latitude, area.south, area.north)
    return round(_pyproj().Geod(ellps="WGS84").inv(longitude, latitude, *nearest)[2])


def frame_of(data: xr.Dataset) -> MapFrame:
    """A system that the data state, but do not lie in, is dropped with a caution."""
    frame = _stated_frame(data)
    if "receiver_x" in data and data.sizes["datum"]:
        places = np.column_stack([data.receiver_x.values, data.receiver_y.values])
        outermost = places[[*places.argmin(axis=0), *places.argmax(axis=0)]]
        frame = frame._replace(outermost=tuple((x, y) for x, y in outermost.tolist()))
    if frame.crs and find_spec("pyproj") and (fault := frame._misplaced()):  # noqa: SLF001
        caution = f"The data state {frame.crs}, but {fault}. That system is not used."
        return frame._replace(crs="", site=None, assumed=caution)
    return frame


def _stated_frame(data: xr.Dataset) -> MapFrame:
    if epsg := data.attrs.get("epsg"):
        return MapFrame(crs=f"EPSG:{epsg}")
    site = float(data.attrs.get("longitude", 0)), float(data.attrs.get("latitude", 0))
    if any(site) and (data.source_type == "natural").all():  # 0, 0 is a placeholder
        return _around_a_site(*site)
    found = _UTM_ORIGIN.fullmatch(str(data.attrs.get("utm_origin", "")))
    try:
        zone, side, *numbers = found.groups() if found else ()
        northing, easting, strike = map(float, numbers)
    except ValueError:
        return MapFrame(assumed=_UNSTATED)
    if not (1 <= int(zone) <= 60 and side in ("N", "S")):
        shifted = "The data state an origin and a strike, but no UTM zone."
        return MapFrame(
            northing,
            easting,
            strike,
            "",
            shifted if any((northing, easting, strike)) else _UNSTATED,
        )
    datum = f"The data state UTM zone {zone}{side} but no datum. WGS 84 is assumed."
    return MapFrame(northing, easting, strike, _utm(int(zone), side == "N"), datum)


def _around_a_site(longitude: float, latitude: float) -> MapFrame:
    if not find_spec("pyproj"):
        return MapFrame(
            assumed=f"Easting and northing count from longitude {longitude:.6f} and latitude "
            f"{latitude:.6f}. Putting them on a map needs pyproj, from csemtk[export]."
        )
    zone = int((longitude + 180) % 360 // 6) + 1
    datum = "The data state latitude and longitude. WGS 84 is assumed."
    return MapFrame(crs=_utm(zone, latitude >= 0), assumed=datum, site=(longitude, latitude))


def _utm(zone: int, north: bool) -> str:
    return f"EPSG:{(32600 if north else 32700) + zone}"
