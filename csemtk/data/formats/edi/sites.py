"""Where the site of an EDI file lies."""

import numpy as np
import xarray as xr

from csemtk.data.formats.edi.blocks import EdiFile
from csemtk.data.options import listing
from csemtk.data.table import FOOT
from csemtk.errors import warn

_EARTH_RADIUS = 6_371_000.0  # m, the mean


def site_depth(file: EdiFile) -> float:
    """Below sea level, m."""
    elevation = file.number("ELEV", "REFELEV")
    if elevation is None:
        warn(f"{file.name} states no ELEV, so the site is put at sea level. Set receiver_z.")
    in_feet = file.text("UNITS")[0].upper() in ("FT", "FEET")
    return 0.0 - (elevation or 0.0) * (FOOT if in_feet else 1.0)


def site_position(file: EdiFile) -> dict[str, float]:
    """``latitude`` and ``longitude`` in degrees, or nothing. Two zeros are a placeholder."""
    for prefix in ("", "REF"):
        latitude = file.degrees(f"{prefix}LAT", most=90)
        longitude = file.degrees(f"{prefix}LONG", f"{prefix}LON", most=360)
        if latitude is not None and longitude is not None and (latitude or longitude):
            return {"latitude": latitude, "longitude": longitude - 360 * (longitude > 180)}
    return {}


def place_sites(names: list[str], tables: list[xr.Dataset]) -> None:
    """Put the sites of EDI files on a plane around the first: x north and y east of it, in m.

    The projection is orthographic, on a sphere: ``+proj=ortho +R=6371000``.
    """
    sites = [table for table in tables if "latitude" in table.attrs]
    others = [name for name, t in zip(names, tables, strict=True) if "latitude" not in t.attrs]
    if sites and others:
        warn(
            f"The x and y of EDI sites count from the first, but those of {listing(others, 3)} "
            "do not: no latitude ties them to it. Set receiver_x and receiver_y, and the same "
            "source_x and source_y, before you use the positions."
        )
    angles = np.radians([[site.attrs["latitude"], site.attrs["longitude"]] for site in sites])
    for site, (latitude, longitude) in zip(sites, angles, strict=True):
        origin, east = angles[0, 0], longitude - angles[0, 1]
        x = np.cos(origin) * np.sin(latitude) - np.sin(origin) * np.cos(latitude) * np.cos(east)
        for role in ("source", "receiver"):
            site[f"{role}_x"].values[:] = _EARTH_RADIUS * x
            site[f"{role}_y"].values[:] = _EARTH_RADIUS * np.cos(latitude) * np.sin(east)
