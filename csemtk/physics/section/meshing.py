"""The mesh of a survey: small elements at the instruments, which grow with distance from them.

The error of a field is mostly that with which each instrument's elements hold the field of the
other. So elements are sized by the shortest offset of the instrument and by the skin depth.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from csemtk.physics.dipoles import Dipoles
from csemtk.physics.section.elements import Mesh
from csemtk.physics.section.layout import Ocean, Pairs, extent, skin_depth

_SMALLEST_WIDTH = 50.0
"""Of an instrument's elements, m, so that a tiny offset cannot ask for a mesh without bound."""
_CLEARANCE = 2.0
"""The least distance from an abrupt end of a body to another side, m. Nearer ones make slivers."""
_FAR_GROWTH = 1.0
"""Outside the survey, elements grow by this further share of their distance from it. Fields are
smooth there, and a few elements then reach the far boundary."""
_MOST_FOLLOWED = 12
"""Interfaces, of the sea or of the seabed, that get a level of the mesh. Each adds a whole row, and
the others are still integrated exactly."""


class MeshResolution(NamedTuple):
    """How finely a survey is solved."""

    degree: tuple[int, int]
    """The degree of the polynomials, along the line and with depth."""
    offset_share: float
    """The size of an instrument's elements, as a share of its shortest offset."""
    skin_depths: float
    """The greatest size of an instrument's elements, in skin depths."""
    widths: tuple[float, float]
    """The least and the greatest width of the elements under the survey, m."""
    flatness: float
    """The height of the instruments' elements over their width."""
    tallest: float
    """The height of the seabed's elements, down to a quarter of the longest offset, m."""
    growth: float
    """Elements grow by this share of their distance from the instruments."""
    roughness: float
    """The seafloor is followed to this share of an element's width."""
    far: float
    """The mesh ends this many longest offsets from the instruments."""
    step: float
    """The step between wavenumbers, in the t of `wavenumbers`."""
    decay: float
    """Fields are neglected where their wavenumber has damped them by exp(-decay)."""


class SeabedFeatures(NamedTuple):
    """What the mesh knows of the earth."""

    conductivity: float = 1.0
    """Near the seafloor, S/m."""
    interfaces: Sequence[float] = ()
    """Depths below the seafloor, m, that the rows should follow: the most important first."""
    ends: Sequence[float] = ()
    """Distances at which the earth changes abruptly, m."""


class _Sizes:
    """The largest size at each place: the least, over some spans, of size + growth x distance."""

    def __init__(
        self, spans: np.ndarray, growth: float, near: tuple[float, float], ends: tuple[float, float]
    ) -> None:
        """``spans`` are rows of start, stop and size. Beyond ``near`` sizes grow faster."""
        step = spans[:, 2].min() / 4
        inner = np.arange(max(near[0], ends[0]), min(near[1], ends[1]), step)
        outer = np.geomspace(step, ends[1] - ends[0], 200)
        at = np.concatenate([inner, near[0] - outer, near[1] + outer, ends, spans[:, :2].ravel()])
        self.at = at = np.unique(np.clip(at, *ends))
        size = np.full(len(at), np.inf)
        for start, stop, each in np.unique(spans, axis=0):
            covered = slice(*np.searchsorted(at, [start - 1e-6, stop + 1e-6]))
            size[covered] = np.minimum(size[covered], each)
        size = np.minimum(
            np.minimum.accumulate(size - growth * at) + growth * at,
            np.minimum.accumulate((size + growth * at)[::-1])[::-1] - growth * at,
        )
        self.size = size + _FAR_GROWTH * np.maximum(np.maximum(near[0] - at, at - near[1]), 0)

    def divide(self, fixed: Sequence[float] | np.ndarray) -> np.ndarray:
        """Sides of elements from end to end, with the ``fixed`` places among them."""
        count = np.r_[0, np.cumsum(np.diff(self.at) * 2 / (self.size[1:] + self.size[:-1]))]
        fixed = np.unique(np.clip([*fixed, self.at[0], self.at[-1]], self.at[0], self.at[-1]))
        marks = np.interp(fixed, self.at, count)
        inner = [
            np.linspace(start, stop, max(int(np.ceil(stop - start - 0.1)), 1) + 1)[1:-1]
            for start, stop in pairwise(marks)
        ]
        return np.union1d(fixed, np.interp(np.concatenate(inner), count, self.at))


def _bends(ocean: Ocean, sizes: _Sizes, roughness: float) -> list[float]:
    """The points of the seafloor that matter at these sizes (Douglas and Peucker 1973)."""
    inside = (ocean.distance > sizes.at[0]) & (ocean.distance < sizes.at[-1])
    y = np.r_[sizes.at[0], ocean.distance[inside], sizes.at[-1]]
    z, size = ocean.floor(y), np.interp(y, sizes.at, sizes.size)
    kept, spans = [], [(0, len(y) - 1)]
    while spans:
        start, stop = spans.pop()
        inner = np.arange(start + 1, stop)
        miss = (
            np.abs(z[inner] - np.interp(y[inner], y[[start, stop]], z[[start, stop]])) / size[inner]
        )
        # Small wrinkles are not worth a narrow element.
        crowded = np.minimum(y[inner] - y[start], y[stop] - y[inner]) < size[inner] / 2
        miss[miss < roughness * np.where(crowded, 15, 1)] = 0
        if miss.any():
            worst = int(inner[miss.argmax()])
            kept.append(y[worst])
            spans += [(start, worst), (worst, stop)]
    return kept


def _apart(depths: Sequence[float] | np.ndarray, taken: list[float]) -> list[float]:
    """The first few of ``depths`` that keep clear of each other and of ``taken``."""
    chosen: list[float] = []
    for depth in depths:
        if len(chosen) < _MOST_FOLLOWED and all(abs(depth - d) > 0.5 for d in chosen + taken):
            chosen.append(depth)
    return chosen


def _sides_at(ends: Sequence[float]) -> list[float]:
    """One side for each end, unless it is all but on another."""
    ordered = np.sort(ends)
    return ordered[np.diff(ordered, prepend=-np.inf) > _CLEARANCE].tolist()


def make_mesh(
    pairs: Pairs, ocean: Ocean, seabed: SeabedFeatures, resolution: MeshResolution
) -> Mesh:
    ends = pairs.sources, pairs.receivers
    gap = pairs.gap
    longest = float(pairs.offset.max())
    in_sea = skin_depth(pairs.frequency, ocean.conductivity.max())
    in_rock = skin_depth(pairs.frequency, seabed.conductivity)
    # A wave that has crossed many skin depths is lost in the noise, or in a longer wave.
    wave = np.minimum(np.maximum(in_sea, gap / 6), np.maximum(in_rock, gap / 14))
    size = np.minimum(resolution.offset_share * gap, resolution.skin_depths * wave)
    width = np.clip(size, max(resolution.widths[0], _SMALLEST_WIDTH), resolution.widths[1])
    height = resolution.flatness * np.minimum(width, 0.7 * resolution.skin_depths * in_sea)
    far = resolution.far * max(longest, 2000.0)

    spans = np.vstack([np.column_stack([*extent(each, 1), width]) for each in ends])
    first, last = spans[:, 0].min(), spans[:, 1].max()
    between = np.sort([each.position[:, 1] for each in ends], axis=0)
    between = np.column_stack([*between, np.full(len(gap), resolution.widths[1])])
    near = first - longest / 8, last + longest / 8
    sizes = _Sizes(np.vstack([spans, between]), resolution.growth, near, (first - far, last + far))
    bends = _bends(ocean, sizes, resolution.roughness)
    # An element's side should not lie just beside an abrupt end, or it would sample the far side.
    bends = [each for each in bends if all(abs(each - end) > _CLEARANCE for end in seabed.ends)]
    distance = sizes.divide([*bends, *_sides_at(seabed.ends)])
    floor = ocean.floor(distance)

    # Rows are level down to the last water boundary that they follow, and stretch below it.
    deepest = float(floor.max())
    contrast = np.abs(np.diff(np.log(ocean.conductivity)))
    strongest = ocean.boundaries[np.argsort(-contrast, kind="stable")[: (contrast > 1e-3).sum()]]
    followed = _apart(strongest[strongest < floor.min() - 0.5], [0.0])
    level = max(followed, default=0.0)
    heights = [np.array([[deepest, deepest, height.min()]])]
    for each in ends:
        stretch = (deepest - level) / np.maximum(ocean.floor(each.position[:, 1]) - level, 0.5)
        reach = (np.where(z > level, level + (z - level) * stretch, z) for z in extent(each, 2))
        heights.append(np.column_stack([*np.clip([*reach], 0, deepest).round(), height]))
    # From the instruments the field must get through the water, down to the seabed.
    heights.append(
        np.array(
            [[np.vstack(heights)[:, 0].min(), deepest, 1.5 * resolution.skin_depths * in_sea.min()]]
        )
    )
    deep = np.clip(longest / 2.2, 2000.0, 7000.0)
    near = 0.0, deepest + deep
    heights.append(np.array([[deepest, deepest + deep / 2, resolution.tallest]]))
    heights.append(np.array([[deepest, deepest + deep, 2.2 * resolution.tallest]]))
    sizes = _Sizes(np.vstack(heights), resolution.growth, near, (-far, deepest + far))
    below = [deepest + each for each in _apart(seabed.interfaces, [0.0])]
    levels = sizes.divide([0.0, deepest, *followed, *below])
    follows = np.clip((levels - level) / (deepest - level), 0, 1)
    surface, seafloor = np.searchsorted(levels, [0.0, deepest]).tolist()
    depth = levels + (floor - deepest)[:, None] * follows
    return Mesh(distance, depth, surface, seafloor, resolution.degree)


def settle(dipoles: Dipoles, ocean: Ocean, mesh: Mesh) -> Dipoles:
    """Where the mesh smooths the seafloor, deep instruments keep their height and tilt to it."""
    position, direction = dipoles.position.copy(), dipoles.direction.copy()
    y, z = position[:, 1], position[:, 2]
    true, floor = ocean.floor(y), mesh.depth[:, mesh.seafloor]
    smooth, height = np.interp(y, mesh.distance, floor), np.maximum(true - z, 0)
    position[:, 2] = np.clip(np.where(z < height, z, smooth - height), 0, smooth)
    width = np.diff(mesh.distance)[mesh.column_at(y)]
    span = np.maximum(height, 25.0)  # soundings of depth are noisy over less
    slopes = (
        (np.interp(y + span, *profile) - np.interp(y - span, *profile)) / (2 * span)
        for profile in ((mesh.distance, floor), (ocean.distance, ocean.depth))
    )
    turn = np.subtract(*map(np.arctan, slopes)) * np.exp(-10 * height / width)
    along = (direction[:, 1] + 1j * direction[:, 2]) * np.exp(1j * turn.round(9))
    direction[:, 1], direction[:, 2] = along.real, along.imag
    return dipoles._replace(position=position, direction=direction)
