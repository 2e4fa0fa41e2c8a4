"""The prior of a project, in SI units."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import numpy as np

from csemtk.data.formats.obsidian.project import ObsidianProject, read_matrix
from csemtk.earth.world.boundary import Boundary, Extent
from csemtk.earth.world.prior import World
from csemtk.earth.world.rock import Rock
from csemtk.errors import InputError

_ROWS = 9  # properties in the file of a rock
_VELOCITY = 8  # the row of the P velocity among them
_PROPERTIES = {
    # Obsidian has G = 6.673848e-11. The densities carry its ratio to today's, 0.99993.
    "density": ("gravity", 0, 1000 * 6.673848 / 6.6743, 0.0),
    # Its magnetic field lacks 1 / (4 pi), so its susceptibilities are in cgs units.
    "log10_susceptibility": ("magnetism", 1, 1.0, math.log10(4 * math.pi)),
    "log10_resistivity": ("mtaniso", 4, 1.0, 0.0),
}
"""The sensor that frees each, its row in the files, and the factor and the shift to SI."""


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Say where in the project the arguments of a class came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_world(project: ObsidianProject, sensors: Collection[str], proposal: str) -> World:
    x, y, depth = (
        (low, high)
        for name in ("x", "y", "depth")
        for low, high in [project.numbers(f"world.{name}Range", 2)]
    )
    if depth[0] != 0:
        raise project.error("world.depthRange", f"starts at {depth[0]:g}; only 0 is supported.")
    names = _layer_names(project)
    rocks = [_rock(project, names, layer, sensors) for layer in range(len(names))]
    boundaries = _boundaries(project, (x, y, depth), len(names))
    with blaming(str(project.path)):
        return World(x, y, depth, rocks, boundaries, proposal=proposal)


def _layer_names(project: ObsidianProject) -> list[str]:
    """What differs between the names of the layers' files, since a project has no other."""
    stems = [path.stem for path in project.files("rocks.means")]
    endings = (stems[0][start:] for start in range(len(stems[0]) + 1))
    ending = next(each for each in endings if all(stem.endswith(each) for stem in stems))
    names = [stem.removesuffix(ending).strip("_- ") for stem in stems]
    distinct = all(names) and len(set(names)) == len(names)
    return names if distinct else [f"layer {number}" for number in range(1, len(names) + 1)]


def _rock(project: ObsidianProject, names: list[str], layer: int, sensors: Collection[str]) -> Rock:
    def read(key: str, columns: int) -> np.ndarray:
        path = project.files(f"rocks.{key}", len(names))[layer]
        return read_matrix(path, (_ROWS, columns)).squeeze()

    mean, low, high, mask = (read(key, 1) for key in ("means", "mins", "maxs", "masks"))
    covariance, place = read("covariances", _ROWS), f"{project.path}, rocks of {names[layer]}"
    if not np.isin(mask, (0, 1)).all():
        raise InputError(f"{place}: the mask must hold 0 and 1 only; got {mask.tolist()}.")
    values: dict[str, Any] = {}
    sd, bounds, free = {}, {}, {}
    for name, (sensor, row, factor, shift) in _PROPERTIES.items():
        values[name] = factor * mean[row] + shift
        if mask[row] and sensor in sensors:
            free[name], sd[name] = row, factor * math.sqrt(max(covariance[row, row], 0))
            bounds[name] = factor * low[row] + shift, factor * high[row] + shift
    used = covariance[np.ix_([*free.values()], [*free.values()])]
    if not np.allclose(used, used.T, atol=0) or (np.diag(used) <= 0).any():
        raise InputError(f"{place}: the covariance must be symmetric, with positive variances.")
    lightest = max(low[0], mean[0] - 6 * math.sqrt(used[0, 0])) if "density" in free else mean[0]
    if "gravity" in sensors and lightest < 0:
        raise InputError(
            f"{place}: the density may be negative, which Obsidian would count as 0. Raise its "
            "minimum to 0."
        )
    correlation = [
        (a, b, covariance[i, j] / math.sqrt(covariance[i, i] * covariance[j, j]))
        for (a, i), (b, j) in combinations(free.items(), 2)
        if covariance[i, j]
    ]
    with blaming(place):
        return Rock(names[layer], **values, sd=sd, bounds=bounds, correlation=correlation)


def _mean_surfaces(project: ObsidianProject, extent: Extent, count: int) -> list[Boundary]:
    timed, surfaces = project.flag("boundaries.useTimes"), []
    for path in project.files("boundaries.times" if timed else "boundaries.offsets", count):
        values = read_matrix(path)[::-1]
        # The nodes divide the world by N, not N - 1, and so stop short of its far edges.
        x, y = (
            np.linspace(*span, size, endpoint=False)
            for span, size in zip(extent, values.shape[::-1], strict=False)
        )
        with blaming(str(project.path)):
            surfaces.append(Boundary(values, x=x, y=y))
    for layer in range(1, count if timed else 0):
        above, time = surfaces[layer - 1 : layer + 1]
        velocity = read_matrix(project.files("rocks.means")[layer - 1], (_ROWS, 1))[_VELOCITY, 0]
        # Both maps are bilinear between the nodes of either.
        x, y = (np.union1d(getattr(above, axis), getattr(time, axis)) for axis in "xy")
        places = [axis.ravel() for axis in np.meshgrid(x, y)]
        depth = above._mean(extent, *places) + max(velocity, 0) * time._mean(extent, *places)
        surfaces[layer] = Boundary(depth.reshape(len(y), len(x)), x=x, y=y)
    return surfaces


def _boundaries(project: ObsidianProject, extent: Extent, count: int) -> list[Boundary]:
    kinds = project.words("boundaries.types", count)
    if unknown := set(kinds) - {"normal", "warped"}:
        raise project.error("boundaries.types", f"has {min(unknown)!r}; use normal or warped.")
    point_sd, shared_sd = (
        project.numbers(f"boundaries.{k}SDs", count) for k in ("uncoupled", "coupled")
    )
    masks, *ends = (
        project.files(f"boundaries.ctrlPoint{key}", count) for key in ("Masks", "Mins", "Maxs")
    )
    boundaries = []
    for layer, mean in enumerate(_mean_surfaces(project, extent, count)):
        mask, warped = read_matrix(masks[layer])[::-1], kinds[layer] == "warped"
        if not np.isin(mask, (0, 1)).all():
            raise InputError(f"{masks[layer]} must hold 0 and 1 only.")
        rows, columns = mask.shape
        low, high = (mask * read_matrix(paths[layer], (rows, columns))[::-1] for paths in ends)
        gaussian = mask.any() and not warped  # a warped boundary is uniform, whatever its SDs
        with blaming(f"{project.path}, boundary {layer + 1}"):
            boundary = Boundary(
                mean.depth,
                x=mean.x,
                y=mean.y,
                points=(columns, rows),
                sd=point_sd[layer] if gaussian else None,
                shared_sd=shared_sd[layer] if gaussian else 0.0,
                bounds=(low, high),
                warped=warped,
            )
        boundaries.append(boundary)
    return boundaries
