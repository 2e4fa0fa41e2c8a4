"""A section as a MARE2DEM model: cells that follow the seafloor, under the sea and the air."""

import textwrap
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from csemtk._records import rebuild
from csemtk.earth.profile import Profile
from csemtk.errors import InputError
from csemtk.posterior.axes import centres
from csemtk.posterior.exports.source import Source, statistic_in_words
from csemtk.posterior.kinds.soundings import Soundings

_COLUMNS, _ROWS, _ROWS_IN_A_SLAB = 60, 60, 10
_PADDING, _AIR = 100_000.0, 1e13
_SEAFLOOR_TOLERANCE = 0.1  # m

Region = tuple[float, float, np.ndarray, bool]
"""A point within it, its resistivities (vertical first), and whether MARE2DEM may change them."""


def poly_of(file: Path) -> Path:
    """MARE2DEM's names are root.N.resistivity and root.poly."""
    root, _, iteration = file.stem.rpartition(".")
    return file.with_name(f"{root if root and iteration.isdigit() else file.stem}.poly")


def write(source: Source, statistic: str | float, file: Path) -> None:
    result = source.result
    posts = list(result.values()) if isinstance(result, Soundings) else [result]
    records = [each for post in posts for each in post._archive.run.description["surveys"]]
    seas = [rebuild(r["arguments"]["sea"]) for r in records if r["arguments"].get("sea")]
    if not seas:
        raise InputError("A MARE2DEM model needs the sea, and this run has none.")
    conductances = [
        np.diff(np.r_[0, s.depth]) @ (1 / np.ravel(s.resistivity)) / s.seafloor for s in seas
    ]
    directions = posts[0]._directions()
    floor, edges = _outline(result)
    bottom = result._depth_edges(1)[-1]
    shares = np.linspace(0, 1, _ROWS + 1)

    def levels(distance: float) -> np.ndarray:
        top = float(floor.at(distance))
        return top + (max(bottom, top + _ROWS) - top) * shares

    def column(distance: float) -> np.ndarray:
        depths = centres(levels(distance))
        parts = [
            source._replace(direction=d).section(statistic, depths, distance) for d in directions
        ]
        # A sounding's own seafloor may lie a little below the one that joins the soundings.
        return np.column_stack([part.to_series().bfill().to_numpy() for part in parts])

    middles = centres(edges)
    values = [column(middle) for middle in middles]
    left, right, ones = edges[0] - _PADDING, edges[-1] + _PADDING, np.ones(len(directions))
    grid = np.array([levels(edge) for edge in edges])
    lines = [np.column_stack([edges, row]) for row in grid.T]
    lines += [np.column_stack([0 * own + edge, own]) for edge, own in zip(edges, grid, strict=True)]
    regions: list[Region] = [
        (middles[0], -_PADDING / 2, _AIR * ones, False),
        (middles[0], floor.at(middles[0]) / 2, ones / np.mean(conductances), False),
        (middles[0], _PADDING / 2, _geometric_mean([each[-1] for each in values]), True),
    ]
    for middle, own, (start, end) in zip(middles, values, pairwise(grid), strict=True):
        regions += [
            (middle, z, v, True) for z, v in zip(centres(start + end) / 2, own, strict=True)
        ]
    for far, i, outward in ((left, 0, -1), (right, -1, 1)):
        # Rows that ran thin to the edge of the model would need a great many triangles.
        beyond = sorted(d for d in floor.distance if 0 < outward * (d - edges[i]) < _PADDING)
        path, faces = (
            np.array([edges[i], *beyond[::outward], far]),
            slice(None, None, _ROWS_IN_A_SLAB),
        )
        slabs = np.array([levels(distance)[faces] for distance in path])
        lines += [np.column_stack([path, row]) for row in slabs.T]
        means = _geometric_mean(values[i].reshape(-1, _ROWS_IN_A_SLAB, len(ones)).swapaxes(0, 1))
        depths = centres(slabs[-2:].mean(axis=0))
        regions += [(path[-2:].mean(), z, v, True) for z, v in zip(depths, means, strict=True)]
        side = np.r_[-_PADDING, 0, slabs[-1], _PADDING]
        lines.append(np.column_stack([0 * side + far, side]))
    lines += [np.array([[left, z], [right, z]]) for z in (-_PADDING, 0.0, _PADDING)]

    notes = [
        f"{statistic_in_words(statistic)} of the resistivity in each cell: no one model, "
        "so it need not fit the data."
    ]
    (east,), (north,) = result._track.on_map(np.zeros(1))
    (east_1,), (north_1,) = result._track.on_map(np.ones(1))
    bearing = np.degrees(np.arctan2(east_1 - east, north_1 - north)) % 360
    notes.append(
        f"y is the distance along the line: 0 at easting {east:.2f} m, northing {north:.2f} m, and "
        f"growing towards {bearing:.4f} degrees from grid north."
    )
    if len({tuple(np.ravel(sea.resistivity)) for sea in seas}) > 1 or np.ndim(seas[0].resistivity):
        notes.append(
            "Caution: the sea has one resistivity here, from the mean of its conductivity."
        )
    notes += [*source.heading(), *(f"Caution: {text}" for text in source.cautions())]
    poly_of(file).write_text(_poly(lines, regions), encoding="utf-8")
    file.write_text(_resistivity(poly_of(file).name, regions, notes), encoding="utf-8")


def _geometric_mean(values: object) -> np.ndarray:
    return np.exp(np.log(np.array(values)).mean(axis=0))


def _outline(result: object) -> tuple[Profile, np.ndarray]:
    """The seafloor, and the edges of the columns, which include its corners."""
    if isinstance(result, Soundings):
        depths = result._sites.seafloor.to_pandas().groupby(level=0).mean()
        points, own = np.column_stack([depths.index, depths]), depths.index.to_numpy()
        half = np.ptp(own) / max(len(own) - 1, 1) / 2 or 500.0
        even = np.r_[own[0] - half, centres(own), own[-1] + half]
    else:
        points = np.column_stack(result._bathymetry)  # type: ignore[attr-defined]
        even = np.linspace(*result.prior.distance, _COLUMNS + 1)  # type: ignore[attr-defined,call-overload]
    if len(points) > 2:
        points = shapely.get_coordinates(shapely.LineString(points).simplify(_SEAFLOOR_TOLERANCE))
    corners = points[:, 0] if np.ptp(points[:, 1]) else np.zeros(0)
    corners = corners[(corners > even[0] + 1) & (corners < even[-1] - 1)]
    apart = np.abs(even[:, None] - corners).min(axis=1, initial=np.inf) > np.diff(even).min() / 4
    apart[[0, -1]] = True
    return Profile(points[:, 0].tolist(), points[:, 1].tolist()), np.union1d(even[apart], corners)


def _poly(lines: list[np.ndarray], regions: list[Region]) -> str:
    numbers: dict[tuple[float, ...], int] = {}
    segments: list[tuple[int, int]] = []
    for line in lines:
        segments += pairwise(numbers.setdefault(tuple(p), len(numbers) + 1) for p in line.round(4))
    rows = [f"{len(numbers)} 2 0 0", *(f"{n} {y:.4f} {z:.4f}" for (y, z), n in numbers.items())]
    rows += [f"{len(segments)} 1", *(f"{n} {a} {b} 1" for n, (a, b) in enumerate(segments, 1))]
    rows += ["0", str(len(regions))]
    rows += [f"{n} {y:.4f} {z:.4f} {n} -1" for n, (y, z, *_) in enumerate(regions, 1)]
    return "\n".join(rows) + "\n"


def _resistivity(poly: str, regions: list[Region], notes: list[str]) -> str:
    count = len(regions[0][2])
    keys = {
        "Format": "MARE2DEM_1.1",
        "Model File": poly,
        "Data File": poly.removesuffix(".poly") + ".emdata",
        "Settings File": "mare2dem.settings",
        "Anisotropy": "tiz" if count == 2 else "isotropic",
        "Number of regions": len(regions),
    }
    rows = [f"{key + ':':<28}{value}" for key, value in keys.items()]
    rows[1:1] = [f"! {line}" for text in notes for line in textwrap.wrap(text, 98)]
    names = "Rho-z Rho-xy Param-z Param-xy" if count == 2 else "Rho Param"
    rows.append(f"!# {names}, then bounds and prejudices")
    parameter = 0
    for number, (_, _, values, free) in enumerate(regions, 1):
        own = range(parameter + 1, parameter + count + 1) if free else [0] * count
        parameter += count * free
        unset = ["0"] * (4 * count + 2 * (count - 1))
        rows.append(" ".join([str(number), *(f"{v:.6g}" for v in values), *map(str, own), *unset]))
    return "\n".join(rows) + "\n"
