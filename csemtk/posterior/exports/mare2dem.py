"""A section as a MARE2DEM model: cells that follow the seafloor, under the sea and the air."""

import textwrap
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import shapely

from csemtk._records import rebuild
from csemtk.data.line import real_positions, states
from csemtk.data.preparation.selection import receiver_names
from csemtk.earth.profile import Profile
from csemtk.errors import InputError
from csemtk.posterior.axes import centres
from csemtk.posterior.contract import internals
from csemtk.posterior.domains.line import AlongLine
from csemtk.posterior.exports.exported import Exported, statistic_in_words
from csemtk.posterior.footprints import are_endless
from csemtk.posterior.kinds.soundings import Soundings

_COLUMNS = 60  # along a section; with the rows, a model of the size that MARE2DEM inverts
_ROWS = 60  # from the seafloor to the prior's bottom, so about 40 m each
_ROWS_IN_A_SLAB = 10  # beyond the section, where thin rows would need a great many triangles
_PADDING = 100_000.0  # m on every side, as in MARE2DEM's own examples
_AIR = 1e13  # ohm-m, as in those examples
_SEAFLOOR_TOLERANCE = 0.5  # m; smaller wiggles cost triangles and change no field
_SHORTEST_SEGMENT = 2.0  # m; a corner of the seafloor nearer to a cell's edge is left out
_NARROWEST_COLUMN = 0.25  # of the soundings' mean spacing; closer ones would make slivers
_LONE_COLUMN = 1000.0  # m; the width of the only sounding
_SAME_STATION = 10.0  # m along the line; receivers this close give one point of the seafloor
_NOTABLE_GAP = 5.0  # m between a sounding's seafloor and the model's, as for any other sea depth
_HEADINGS = {
    1: "Rho, Param, Lower, Upper, Prej, Weight",
    2: "Rho-z, Rho-xy, Param z, Param xy, Lower z, Upper z, Lower xy, Upper xy, Prej z, Weight z, "
    "Prej xy, Weight xy, Prej z/xy, Weight z/xy",
}
"""Of the table of regions, by the count of resistivities in each."""

Region = tuple[float, float, np.ndarray, bool]
"""A point within it, its resistivities (vertical first), and whether MARE2DEM may change them."""


def poly_of(file: Path) -> Path:
    """MARE2DEM's names are root.N.resistivity and root.poly."""
    root, _, iteration = file.stem.rpartition(".")
    return file.with_name(f"{root if root and iteration.isdigit() else file.stem}.poly")


def write(source: Exported, statistic: str | float, file: Path) -> None:
    domain = source.internals.domain
    posts = source.internals.posteriors
    records = [
        each for post in posts for each in internals(post).archive.run.description["surveys"]
    ]
    seas = [rebuild(r["arguments"]["sea"]) for r in records if r["arguments"].get("sea")]
    if not seas or not all(sea.seafloor for sea in seas):
        raise InputError("A MARE2DEM model needs the sea, and this run has none.")
    conductances = [
        np.diff(np.r_[0, s.depth]) @ (1 / np.ravel(s.resistivity)) / s.seafloor for s in seas
    ]
    directions = source.internals.offers.directions
    floor, edges, sampled, remarks = _outline(source)
    bottom = domain.depth_range()[1]
    shares = np.linspace(0, 1, _ROWS + 1)

    def levels(distance: float) -> np.ndarray:
        top = float(floor.at(distance))
        return top + (max(bottom, top + _ROWS) - top) * shares

    def column(middle: float, distance: float) -> np.ndarray:
        depths = centres(levels(middle))
        parts = [
            source._replace(direction=d).section(statistic, depths, distance) for d in directions
        ]
        # A sounding's own seafloor may lie below the one that joins the soundings.
        return np.column_stack([part.to_series().bfill().to_numpy() for part in parts])

    middles = centres(edges)
    values = [column(*places) for places in zip(middles, sampled, strict=True)]
    left = edges[0] - _PADDING
    right = edges[-1] + _PADDING
    ones = np.ones(len(directions))
    corners = np.array(floor.distance)
    clear = np.abs(corners[:, None] - edges).min(axis=1) >= _SHORTEST_SEGMENT
    corners = corners[clear] if np.ptp(floor.depth) else corners[:0]
    nodes = np.union1d(edges, corners[(corners > edges[0]) & (corners < edges[-1])])
    lines = [np.column_stack([nodes, row]) for row in np.transpose([levels(y) for y in nodes])]
    lines += [np.column_stack([np.full(_ROWS + 1, edge), levels(edge)]) for edge in edges]
    regions: list[Region] = [
        (middles[0], -_PADDING / 2, _AIR * ones, False),
        (middles[0], floor.at(middles[0]) / 2, ones / np.mean(conductances), False),
        (middles[0], _PADDING / 2, _geometric_mean([each[-1] for each in values]), True),
    ]
    for middle, cells in zip(middles, values, strict=True):
        depths = centres(levels(middle))
        regions += [(middle, z, v, True) for z, v in zip(depths, cells, strict=True)]
    for far, i, outward in ((left, 0, -1), (right, -1, 1)):
        beyond = sorted(d for d in corners if 0 < outward * (d - edges[i]) < _PADDING)
        path = np.array([edges[i], *beyond[::outward], far])
        slabs = np.array([levels(distance)[::_ROWS_IN_A_SLAB] for distance in path])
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
    if source.internals.offers.prospects and not are_endless(source.result):
        notes.append(
            "Caution: the prospects end across the line, but a 2-D model's bodies do not. So it "
            "overstates their effect on the data."
        )
    (east,), (north,) = domain.track.on_map(np.zeros(1))
    (east_1,), (north_1,) = domain.track.on_map(np.ones(1))
    bearing = np.degrees(np.arctan2(east_1 - east, north_1 - north)) % 360
    notes.append(
        f"y is the distance along the line: 0 at easting {east:.2f} m, northing {north:.2f} m, and "
        f"growing towards {bearing:.4f} degrees from grid north."
    )
    if len({tuple(np.ravel(sea.resistivity)) for sea in seas}) > 1 or np.ndim(seas[0].resistivity):
        notes.append(
            "Caution: the sea has one resistivity here, from the mean of its conductivity."
        )
    notes += [*remarks, *source.heading(), *(f"Caution: {text}" for text in source.cautions())]
    poly_of(file).write_text(_poly(lines, regions), encoding="utf-8")
    file.write_text(_resistivity(poly_of(file).name, regions, notes), encoding="utf-8")


def _geometric_mean(values: object) -> np.ndarray:
    return np.exp(np.log(np.array(values)).mean(axis=0))


class _Outline(NamedTuple):
    seafloor: Profile
    edges: np.ndarray
    """Of the columns, m along the line."""
    sampled: np.ndarray
    """For each column, the distance whose resistivities it takes."""
    remarks: list[str]


def _outline(source: Exported) -> _Outline:
    if source.internals.domain.is_soundings:
        return _outline_of_soundings(source.result)
    line = cast(AlongLine, source.internals.domain)
    edges = np.linspace(*line.ends, _COLUMNS + 1)
    return _Outline(_simplified(np.column_stack(line.bathymetry)), edges, centres(edges), [])


def _simplified(points: np.ndarray) -> Profile:
    if len(points) > 2:
        points = shapely.get_coordinates(shapely.LineString(points).simplify(_SEAFLOOR_TOLERANCE))
    return Profile(points[:, 0].tolist(), points[:, 1].tolist())


def _outline_of_soundings(result: Soundings) -> _Outline:
    """A column stands at a sounding's midpoint, but its seafloor is that of its receiver."""
    sites = internals(result).sites
    line = internals(result).domain.track.line
    distance = sites.distance.values
    names = sites.receiver.values
    receivers = line.distance(np.column_stack([sites.receiver_x, sites.receiver_y]))
    stations = pd.DataFrame({"distance": receivers, "depth": sites.seafloor.values})
    points = stations.groupby(_clusters(receivers, _SAME_STATION)).mean().to_numpy()
    first, last = names[receivers.argmin()], names[receivers.argmax()]
    before, after = (_along_the_tow(result, name) for name in (first, last))
    before = before[before[:, 0] < points[0, 0] - _SAME_STATION]
    after = after[after[:, 0] > points[-1, 0] + _SAME_STATION]
    floor = _simplified(np.vstack([before, points, after]))

    spacing = np.ptp(distance) / max(len(distance) - 1, 1)
    cluster = _clusters(distance, max(_NARROWEST_COLUMN * spacing, _SAME_STATION))
    shown = np.unique(cluster, return_index=True)[1]
    sampled = distance[shown]
    half = (np.ptp(sampled) / max(len(sampled) - 1, 1) or _LONE_COLUMN) / 2
    edges = np.r_[sampled[0] - half, centres(sampled), sampled[-1] + half]

    remarks = []
    if hidden := np.delete(names, shown).tolist():
        remarks.append(f"Caution: left out, as each lies where another does: {', '.join(hidden)}.")
    gap = np.abs(floor.at(np.r_[receivers, distance]) - np.tile(sites.seafloor.values, 2)).max()
    if gap > _NOTABLE_GAP:
        remarks.append(
            "Caution: the seafloor joins the receivers. Each sounding was inverted under a level "
            f"one, up to {gap:.0f} m from this, and keeps its depths below sea level."
        )
    return _Outline(floor, edges, sampled, remarks)


def _clusters(distance: np.ndarray, reach: float) -> np.ndarray:
    """A number for each place. Those within ``reach`` of the first of a cluster share its."""
    numbers = np.empty(len(distance), int)
    count = 0
    first = -np.inf
    for index in np.argsort(distance, kind="stable"):
        if distance[index] > first + reach:
            count, first = count + 1, distance[index]
        numbers[index] = count
    return numbers


def _along_the_tow(result: Soundings, name: str) -> np.ndarray:
    """(source, distance and water depth) of a receiver, where its soundings followed a slope."""
    line = internals(result).domain.track.line
    points = [np.zeros((0, 2))]
    here = receiver_names(internals(result).tables_by_sounding[name])[0]
    for other, table in internals(result).tables_by_sounding.items():
        if receiver_names(table)[0] == here and other in result:
            survey = internals(result[other]).archive.run.description["surveys"][0]["arguments"]
            if survey.get("bathymetry") == "data" and states(table, "source_sea_depth"):
                distance = line.distance(real_positions(table)[0])
                points.append(np.column_stack([distance, table.source_sea_depth.values]))
    sources = np.vstack(points)
    return pd.DataFrame(sources).groupby(_clusters(sources[:, 0], _SAME_STATION)).mean().to_numpy()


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
    table, parameter = [["!#", *_HEADINGS[count].split(", ")]], 0
    for number, (_, _, values, free) in enumerate(regions, 1):
        parameters = range(parameter + 1, parameter + count + 1) if free else [0] * count
        parameter += count * free
        cells = [str(number), *(f"{v:.6g}" for v in values), *map(str, parameters)]
        table.append(cells + ["0"] * (len(table[0]) - len(cells)))  # no bounds or prejudices
    # Other programs split the heading where two blanks meet, since a name may hold one.
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    rows += ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
    return "\n".join(rows) + "\n"
