"""Where the prospects of a posterior lie, summed over its samples, for pictures and files."""

from typing import Any, NamedTuple

import numpy as np

from csemtk.earth.prospects.body import SIZE, Body, Shapes
from csemtk.earth.prospects.ranges import Range
from csemtk.posterior.contract import internals

SHAPES = "prospect_normal", "present"
"""The stored variables that hold the prospects."""
# Samples behind a picture. They fix a chance to 0.025 at worst.
_SAMPLES = 400
# Places along each side of a map. Its outlines are interpolated between them.
_SIDE = 80
# Places that are worked on together. Each takes 400 bytes for every sample.
_PLACES_AT_ONCE = 64
# In deviations of an outline: how far beyond its ellipse a map looks for it.
_BENDS = 2.5


class Bed(NamedTuple):
    """A prospect in a section, where it is more likely than not. Elsewhere its depths are NaN."""

    name: str
    top: np.ndarray
    base: np.ndarray


def covers(shapes: Shapes, across: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Whether each shape covers each place: (shape, place)."""
    parts = (slice(i, i + _PLACES_AT_ONCE) for i in range(0, len(along), _PLACES_AT_ONCE))
    return np.hstack([shapes.at(across[part], along[part]).inside > 0 for part in parts])


def ranges_of(post: Any, name: str) -> dict[str, Range]:
    """What the prior says of each size of a prospect."""
    return next(body.ranges for body in post.prior._bodies if body.name == name)


def are_endless(post: Any) -> bool:
    """Whether its prospects are 2-D bodies."""
    return bool(post.prior._bodies[0].endless)


def chance_along(post: Any, distance: np.ndarray) -> np.ndarray:
    """That any prospect lies under each distance on the line, from all the samples."""
    return (internals(post).ensemble.weights @ post.presence(distance=distance).values).clip(0, 1)


class Footprints:
    """The shapes of some samples that stand for the whole."""

    def __init__(self, post: Any) -> None:
        ensemble, bodies = internals(post).ensemble, post.prior._bodies
        states = ensemble.members(SHAPES, ensemble.spread(_SAMPLES))
        normal = states[:, : -len(bodies)].reshape(len(states), len(bodies), SIZE)
        self._count = len(states)
        self._line = post.prior._line
        self._frame = internals(post).domain.frame
        self._bodies: list[tuple[Body, np.ndarray, Shapes]] = [
            (body, there, body.shapes(normal[there, number]))
            for number, body in enumerate(bodies)
            if (there := states[:, number - len(bodies)] > 0).any()
        ]

    def beds(self, distance: np.ndarray) -> list[Bed]:
        """At its median depth and thickness."""
        beds = []
        for body, _, shapes in self._bodies:
            cover = covers(shapes, np.full(len(distance), self._line.across), distance)
            if (likely := cover.sum(axis=0) > self._count / 2).any():
                top = np.where(likely, np.median(shapes.tops(distance), axis=0), np.nan)
                beds.append(Bed(body.name, top, top + np.median(shapes.thickness)))
        return beds

    def flanks(self) -> dict[str, np.ndarray]:
        """By name, an easting and a northing at the side of each prospect, for its label."""
        return {
            body.name: np.median(self._on_map(*shapes.centre.T) + [[0.5], [0]] * shapes.width, 1)
            for body, _, shapes in self._bodies
        }

    def map(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Eastings, northings, and the chance (northing, easting) that any prospect is there."""
        ends = np.array([self._line.first, self._line.last])
        corners = [] if self._bodies else [self._on_map(np.full(2, self._line.across), ends)]
        for body, _, shapes in self._bodies:
            combine = np.maximum if body.polygon is None else np.hypot
            reach = combine(shapes.length, shapes.width) / 2 + _BENDS * body.roughness
            corners += [self._on_map(*shapes.centre.T) + side * reach for side in (-1, 1)]
        easting, northing = (
            np.linspace(each.min() - 1, each.max() + 1, _SIDE) for each in np.hstack(corners)
        )
        places = self._frame.from_map(*(each.ravel() for each in np.meshgrid(easting, northing)))
        across, along = self._line.axes(*places.T)
        covered = np.zeros((self._count, len(along)), bool)
        for _, there, shapes in self._bodies:
            if len(near := np.flatnonzero(shapes.may_cover(across, along, 0.0).any(axis=0))):
                covered[np.ix_(there, near)] |= covers(shapes, across[near], along[near])
        return easting, northing, covered.mean(axis=0).reshape(_SIDE, _SIDE)

    def _on_map(self, across: np.ndarray, along: np.ndarray) -> np.ndarray:
        return np.array(self._frame.to_map(*self._line.position(across, along)))
