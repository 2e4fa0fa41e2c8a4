"""MARE2DEM models: the regions of a ``.poly`` file with the values of a ``.resistivity`` file."""

from pathlib import Path

import numpy as np
import shapely
import xarray as xr

from csemtk.data.formats.models.companions import companion
from csemtk.data.formats.models.layers import layered, resistivity_variables
from csemtk.data.options import listing
from csemtk.data.parsing.keyed import Block, Cursor, looks_like_numbers, split_key
from csemtk.data.parsing.text import read_text, tidy
from csemtk.errors import InputError

# For each kind of anisotropy, the columns that hold the resistivity along x, y and z.
_AXES = {
    "isotropic": (0, 0, 0),
    "tix": (0, 1, 1),
    "tiy": (1, 0, 1),
    "tiz": (1, 1, 0),
    "triaxial": (0, 1, 2),
}


def resistivity_file_of(poly: Path) -> Path:
    """The only resistivity file that goes with a ``.poly`` file."""
    start = f"{poly.stem.lower()}."
    found = sorted(
        entry
        for entry in poly.parent.iterdir()
        if entry.name.lower().startswith(start) and entry.suffix.lower() == ".resistivity"
    )
    if len(found) != 1:
        names = listing(entry.name for entry in found) or "there is none beside it"
        raise InputError(
            f"{poly} holds only outlines. Name the .resistivity file to read: {names}."
        )
    return found[0]


def read_mare2dem(text: str, path: Path, distance: float | None) -> xr.Dataset:
    """The regions with their outlines, or the layers below one ``distance`` along the profile."""
    stated, values = _resistivities(text, path)
    poly = companion(path, stated, "Model File")
    faces, rows = _regions(poly, len(values["resistivity"]))
    if distance is not None:
        return _column(faces, {name: column[rows] for name, column in values.items()}, distance)
    # Largest first: filling the outlines in order then leaves enclosed regions on top.
    outlines = shapely.get_exterior_ring(faces)
    order = np.argsort(-shapely.area(shapely.polygons(outlines)), kind="stable")
    corners, region = shapely.get_coordinates(outlines[order], return_index=True)
    ordered = {name: column[rows[order]] for name, column in values.items()}
    return xr.Dataset(
        {
            **resistivity_variables("region", **ordered),
            "distance": ("vertex", corners[:, 0], {"units": "m", "long_name": "distance (y)"}),
            "depth": ("vertex", corners[:, 1], {"units": "m", "long_name": "depth"}),
            "vertex_region": ("vertex", region, {"units": "1", "long_name": "index of the region"}),
        }
    )


def _resistivities(text: str, path: Path) -> tuple[str, dict[str, np.ndarray]]:
    cursor, keys = Cursor(text, str(path)), {}
    for line in cursor:
        key, value = split_key(line)
        keys[key] = value
        if key == "numberofregions":
            break
    else:
        raise InputError(f"{path} has no 'Number of regions' line. It is cut short; copy it again.")
    count, anisotropy = cursor.count(keys[key]), keys.get("anisotropy", "").lower() or "isotropic"
    if anisotropy not in _AXES:
        raise InputError(f"{path}: Anisotropy is {anisotropy!r}. Only {listing(_AXES)} are read.")
    # The heading of the table is usually a comment, but need not be.
    if cursor.remaining > count and looks_like_numbers(next(cursor)):
        raise InputError(f"{path} lists more than its {count} regions. Correct the count.")
    block, width = cursor.block(count), max(_AXES[anisotropy]) + 1
    table = block.numbers(["#", *["Rho"] * width, *["Param"] * width], more=True)
    bad = (table[:, 0] != np.arange(count) + 1) | (table[:, 1 : 1 + width] <= 0).any(axis=1)
    for row in np.flatnonzero(bad)[:1]:
        raise InputError(
            f"{block.place(row)}: expected region {row + 1} with {width} positive resistivities."
        )
    x, y, z = table[:, 1:].T[list(_AXES[anisotropy])]
    values = {"resistivity": y, "vertical_resistivity": z}
    if anisotropy not in ("isotropic", "tiz"):
        values["strike_resistivity"] = x
    return keys.get("modelfile", ""), values


def _section(cursor: Cursor, what: str, headings: list[str]) -> tuple[np.ndarray, Block]:
    line = next(cursor, None)
    if line is None:
        raise InputError(f"{cursor.name} ends before its {what}. It is cut short; copy it again.")
    block = cursor.block(cursor.count(line.split()[0]))
    return block.numbers(headings, more=True), block


def _regions(poly: Path, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The face of each region, and its row in the table of resistivities."""
    cursor = Cursor(tidy(read_text(poly)), str(poly), "#.*")
    vertices, _ = _section(cursor, "vertices", ["#", "Y", "Z"])
    if not vertices.size:
        node = companion(poly, f"{poly.stem}.node", "file of vertices")
        listed = Cursor(tidy(read_text(node)), str(node), "#.*")
        vertices, _ = _section(listed, "vertices", ["#", "Y", "Z"])
    segments, segment_rows = _section(cursor, "segments", ["#", "From", "To"])
    _section(cursor, "holes", ["#", "Y", "Z"])
    seeds, seed_rows = _section(cursor, "regions", ["#", "Y", "Z", "Attribute"])
    if not (vertices.size and segments.size and seeds.size):
        raise InputError(f"{poly} lacks vertices, segments or regions. Copy it again.")
    if max(np.abs(vertices).max(), np.abs(seeds).max()) > 1e12:
        raise InputError(f"{poly} holds coordinates beyond 1e12 m. It is damaged; copy it again.")

    number = {label: index for index, label in enumerate(vertices[:, 0])}
    ends = np.array([[number.get(label, -1) for label in pair] for pair in segments[:, 1:]])
    for row in np.flatnonzero((ends < 0).any(axis=1))[:1]:
        raise InputError(
            f"{segment_rows.place(row)}: this segment names a vertex that is not listed."
        )
    # The union splits segments where they cross or touch, as the mesh generator does.
    lines = shapely.union_all(shapely.linestrings(vertices[:, 1:][ends]))
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    seed, face = shapely.STRtree(faces).query(shapely.points(seeds[:, 1:3]), predicate="within")
    rows = np.abs(seeds[:, 3]) - 1
    for row in np.flatnonzero(~np.isin(rows, np.arange(count)))[:1]:
        raise InputError(
            f"{seed_rows.place(row)}: the attribute is {seeds[row, 3]:g}, but the resistivity file "
            f"lists {count} regions. Use the two files of one model."
        )
    alone = np.zeros(len(seeds), bool)
    alone[seed] = np.bincount(face, minlength=1)[face] == 1
    for row in np.flatnonzero(~alone)[:1]:
        raise InputError(
            f"{seed_rows.place(row)}: the segments do not enclose this region on its own. "
            "Close its outline."
        )
    return faces[face], rows[seed].astype(int)


def _column(faces: np.ndarray, values: dict[str, np.ndarray], distance: float) -> xr.Dataset:
    left, top, right, bottom = shapely.total_bounds(faces)
    if not left <= distance <= right:
        raise InputError(f"distance={distance:g} is outside the model, {left:g} to {right:g} m.")
    well = shapely.LineString([(distance, top), (distance, bottom)])
    crossed = np.flatnonzero(shapely.intersects(faces, well))
    if not crossed.size:
        raise InputError(f"The model has no region at distance={distance:g}.")
    crossings = shapely.get_coordinates(shapely.intersection(faces[crossed], well))
    edges = np.unique(crossings[:, 1].round(6))
    middles = (edges[:-1] + edges[1:]) / 2
    inside = shapely.intersects_xy(faces[crossed, None], distance, middles)
    region, found = crossed[inside.argmax(axis=0)], inside.any(axis=0)
    return layered(edges, **{k: np.where(found, v[region], np.nan) for k, v in values.items()})
