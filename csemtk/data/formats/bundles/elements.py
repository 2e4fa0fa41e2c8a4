"""The wires, loops and coils of a csemx bundle, each reduced to a dipole."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from csemtk._extras import import_extra
from csemtk.data.options import listing
from csemtk.data.parsing.numerals import need_number
from csemtk.errors import InputError, warn


class Element(NamedTuple):
    """A dipole. ``size`` is a wire's length, a loop's or coil's area, or 1 for a sensor of B."""

    station: str
    axis: str
    kind: str
    x: float
    y: float
    z: float
    altitude: float
    azimuth: float
    dip: float
    size: float


class Records:
    """One table of a bundle. The package hands CSV cells over as text, and checks nothing."""

    def __init__(self, bundle: str, table: Any) -> None:
        self.name = f"{bundle}/{table.filename}"
        self._rows = table.rows
        self._keys = {key.lstrip("\ufeff").strip().lower(): key for key in table.columns}
        self._is_csv = table.filename.endswith(".csv")
        if self._is_csv:
            self.refuse(np.array([None in row.values() for row in self._rows]), "it is cut short")

    def place(self, row: int) -> str:
        """File and line of a row, to start a message with."""
        return f"{self.name}, line {row + 2}" if self._is_csv else f"{self.name}, row {row + 1}"

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        """Raise an error for the first bad row, if there is one."""
        for row in np.flatnonzero(bad)[:1]:
            raise InputError(f"{self.place(row)}: {problem}. Correct the row.")

    def words(self, column: str) -> list[str]:
        """A column as text."""
        if column not in self._keys:
            raise InputError(f"{self.name} lacks the column {column}. Add it.")
        cells = (row[self._keys[column]] for row in self._rows)
        return ["" if cell is None else str(cell).strip() for cell in cells]

    def keys(self, end: str) -> list[tuple[str, str]]:
        """Station and component of each row, for ``end`` tx or rx."""
        stations, labels = self.words(f"{end}_station_id"), self.words(f"{end}_component_id")
        return list(zip(stations, labels, strict=True))

    def numbers(self, column: str, *, gaps: bool = False) -> np.ndarray:
        """A column as numbers. With ``gaps``, cells or the whole column may be missing."""
        if gaps and column not in self._keys:
            return np.full(len(self._rows), np.nan)
        return np.array(
            [
                np.nan
                if gaps and word.lower() in ("", "nan")
                else need_number(word, self.place(row), column)
                for row, word in enumerate(self.words(column))
            ]
        )


def read_elements(
    tables: dict[str, Records], end: str, epsg: str, sea_level: float
) -> dict[tuple[str, str], Element]:
    """The transmitters (``end`` is tx) or receivers (rx), by station and component."""
    listed, corners = tables[end], tables[f"{end}_vertices"]
    points = np.column_stack(
        [
            corners.numbers("northing"),
            corners.numbers("easting"),
            sea_level - corners.numbers("elev"),
            corners.numbers("altitude", gaps=True),
        ]
    )
    rows_of, keys, order = defaultdict(list), corners.keys(end), corners.numbers("vertex_index")
    for row in np.argsort(order, kind="stable"):
        rows_of[keys[row]].append(row)
    stated = [listed.numbers(key, gaps=True) for key in ("azimuth_deg", "dip_deg")]
    area = listed.numbers("point_moment_area_m2", gaps=True)
    projection = _projection(epsg, listed.name)

    elements, bent = {}, []
    for index, (key, kind) in enumerate(
        zip(listed.keys(end), listed.words("geometry_type"), strict=True)
    ):
        place, rows, kind = listed.place(index), rows_of[key], kind.lower()
        enough = {"point": len(rows) == 1, "wire": len(rows) >= 2, "loop": len(rows) >= 3}
        if key in elements or not enough.get(kind) or order[rows].tolist() != [*range(len(rows))]:
            raise InputError(
                f"{place}: {' '.join(key)} is a {kind!r} with {len(rows)} vertices. List it once, "
                "as a point (1 vertex), wire (2 or more) or loop (3 or more), numbered from 0."
            )
        path = points[rows, :3] - points[rows[0], :3]
        centre = points[[rows[0], rows[-1]] if kind == "wire" else rows].mean(axis=0)
        if kind == "point":
            azimuth = stated[0][index] + _true_north(projection, centre[1], centre[0])
            dip, size = stated[1][index], area[index] if end == "tx" else 1.0
        else:
            loop = np.cross(path, np.roll(path, -1, axis=0)).sum(axis=0) / 2
            north, east, down = moment = path[-1] if kind == "wire" else loop
            azimuth, dip = np.degrees(np.arctan2([east, down], [north, np.hypot(north, east)]))
            size = np.linalg.norm(moment)
            if (
                kind == "wire"
                and np.linalg.norm(np.cross(path, moment), axis=1).max() > 0.02 * size**2
            ):
                bent.append(" ".join(key))
        if not (size > 0 and np.isfinite(azimuth + dip + size)):
            raise InputError(
                f"{place}: {' '.join(key)} has no direction or no size. Check its vertices; a "
                "point needs azimuth_deg and dip_deg, and as a source point_moment_area_m2."
            )
        axis = key[1][-1].lower() if key[1].lower().endswith(("y", "z")) else "x"
        x, y, z, altitude = centre
        elements[key] = Element(key[0], axis, kind, x, y, z, altitude, azimuth, dip, float(size))
    if not elements:
        raise InputError(f"{listed.name} has no rows.")
    if bent:
        warn(
            f"{listed.name}: the wires {listing(bent)} bend by more than 2 % of their length, "
            "but are read as straight from end to end. Leave out their shortest offsets."
        )
    return elements


def _projection(epsg: str, name: str) -> Any:
    pyproj = import_extra("pyproj", "csemx", name)
    try:
        system = pyproj.CRS.from_epsg(epsg)
        if system.is_projected and system.axis_info[0].unit_conversion_factor == 1:
            return pyproj.Proj(system)
    except pyproj.exceptions.ProjError:
        pass
    raise InputError(
        f"{name}: the manifest's epsg_horizontal is {epsg!r}, which is not a known map projection "
        "in metres. Correct it."
    )


def _true_north(projection: Any, easting: float, northing: float) -> float:
    """The azimuth of true north on the grid: points are oriented by one, wires by the other."""
    longitude, latitude = projection(easting, northing, inverse=True)
    east, north = projection(longitude, latitude + 1e-4)
    start = projection(longitude, latitude)
    return round(float(np.degrees(np.arctan2(east - start[0], north - start[1]))), 6)
