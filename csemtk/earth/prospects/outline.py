"""A prospect's outline as a polygon: from its file, and as a signed distance."""

import json
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from csemtk import _checks as check
from csemtk._limits import MAX_OUTLINE_BYTES
from csemtk.errors import InputError

_RASTER_POINTS = 160
"""Along each axis. The distance is linear between them, which rounds corners by 1 % of the size."""
_RASTER_MARGIN = 1500.0
"""m. Beyond the polygon's box, where no bend of its outline reaches."""


class MappedOutline(NamedTuple):
    """As its file has it. A run turns it into the data's frame."""

    path: str
    vertices: np.ndarray
    crs: str
    """Empty if the file names none."""


def as_outline(name: str, value: Any) -> MappedOutline | np.ndarray:
    """From a GeoJSON file, a shapely polygon, or vertices (x, y) in the data's frame."""
    if isinstance(value, MappedOutline):
        return value
    if isinstance(value, str | PurePath):
        return _read(name, Path(value))
    if isinstance(value, shapely.Geometry):
        return _vertices_of(name, value)
    vertices = check.finite(name, value)
    if vertices.ndim != 2 or vertices.shape[1] != 2 or len(vertices) < 3:
        raise InputError(
            f"{name} must be a GeoJSON file, or three or more vertices (x, y); got an array of "
            f"the shape {vertices.shape}."
        )
    return _vertices_of(name, shapely.Polygon(vertices))


def _read(name: str, path: Path) -> MappedOutline:
    try:
        if path.stat().st_size > MAX_OUTLINE_BYTES:
            raise InputError(f"{name}: {path} is over the limit of {MAX_OUTLINE_BYTES:,} bytes.")
        content = json.loads(path.read_bytes())
        geometry = shapely.from_geojson(json.dumps(content))
    except OSError as error:
        raise InputError(f"{name}: {path} cannot be read ({error.strerror}).") from None
    except InputError:
        raise
    except (ValueError, shapely.errors.GEOSException) as error:
        raise InputError(f"{name}: {path} is not GeoJSON ({error}).") from None
    crs = ((content.get("crs") or {}).get("properties") or {}).get("name", "")
    return MappedOutline(str(path), _vertices_of(f"{name}: {path}", geometry), str(crs))


def _vertices_of(name: str, geometry: Any) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    if len(parts) != 1 or parts[0].geom_type != "Polygon" or parts[0].interiors:
        found = ", ".join(part.geom_type for part in parts[:5]) or "nothing"
        raise InputError(
            f"{name} must be one polygon without holes; it holds {found}. Give each part a "
            "ct.Prospect of its own."
        )
    if not parts[0].is_valid or parts[0].area == 0:
        raise InputError(f"{name} is no simple outline: {shapely.is_valid_reason(parts[0])}.")
    return shapely.get_coordinates(parts[0].exterior)[:-1]


class Polygon:
    """In the axes of the smallest rectangle around it: along its length, and across."""

    def __init__(self, vertices: np.ndarray) -> None:
        """``vertices`` are across the line and along it."""
        corners = shapely.get_coordinates(shapely.oriented_envelope(shapely.Polygon(vertices)))[:4]
        short, long = sorted(np.diff(corners[:3], axis=0), key=lambda side: side @ side)
        self.centre, self.turn = corners.mean(axis=0), float(np.arctan2(-long[0], long[1]))
        self.length, self.width = float(np.hypot(*long)), float(np.hypot(*short))
        cos, sin = np.cos(self.turn), np.sin(self.turn)
        shape = shapely.Polygon((vertices - self.centre) @ [[-sin, cos], [cos, sin]])
        self._reach = np.array([self.length, self.width]) / 2 + _RASTER_MARGIN
        axes = (np.linspace(-each, each, _RASTER_POINTS) for each in self._reach)
        u, v = np.meshgrid(*axes, indexing="ij")
        distance = shapely.distance(shape.exterior, shapely.points(u, v))
        self._inside = np.where(shapely.contains_xy(shape, u, v), distance, -distance)

    def inside(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """How far points are inside it, m."""
        ends = zip(np.broadcast_arrays(u.real, v.real), self._reach, strict=True)
        place = [(each / reach + 1) * (_RASTER_POINTS - 1) / 2 for each, reach in ends]
        return ndimage.map_coordinates(self._inside, place, order=1, mode="nearest")
