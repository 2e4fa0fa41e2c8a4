"""The depths of all the boundaries at some places, and their derivatives.

With the mean surface m, the weights w and shifts c of its control points, and the boundary U above,

    z = min(max(m + w.c, U), bottom),

so a layer pinches out where its base would rise above its top. A warped boundary has an envelope,
made in the same way from the largest shift around each control point, or 0. With the thicknesses
g of the layer and h of the envelope, z = U + h sqrt(1 - (1 - min(g, h) / h)^2): a quarter circle.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper
from csemtk.earth.world.boundary import Boundary, Extent

_THINNEST_ENVELOPE = 1e-3  # m: keeps the warp finite where the envelope pinches out
STEEPEST = 6.0
"""The slope of the quarter circle is infinite at its foot, and no leapfrog step could follow that.
So the derivatives are cut off here, and the rise that is lost is spread over a ramp before the
foot."""
_BY_SURFACE, _BY_ENVELOPE, _BY_ABOVE = range(3)


class Surfaces(NamedTuple):
    top: np.ndarray
    """The top of the world, at each place."""
    bottom: float
    steepest: float
    mean: np.ndarray
    """(boundary, place)"""
    weights: np.ndarray
    """(control point of any boundary, place)"""
    first: np.ndarray
    """The first control point of each boundary, then their count."""
    width: np.ndarray
    """Control points in a row of each warped boundary; 0 for the others."""
    depth: np.ndarray
    """The result: (boundary, place)."""
    placed: np.ndarray
    """The shifts that gave it."""
    largest: np.ndarray
    """For each control point, the neighbour that sets its envelope; -1 for none."""
    derivatives: np.ndarray
    """Of ``depth``, as (boundary, 3, place): by its surface, its envelope and the one above."""
    spare: np.ndarray
    work: np.ndarray


def make_surfaces(
    boundaries: Sequence[Boundary], extent: Extent, x: np.ndarray, y: np.ndarray
) -> Surfaces:
    mean = np.array([boundary._mean(extent, x, y) for boundary in boundaries])
    weights = np.ascontiguousarray(np.vstack([b._weights(extent, x, y) for b in boundaries]))
    return Surfaces(
        top=np.full(len(x), extent[2][0]),
        bottom=extent[2][1],
        steepest=STEEPEST,
        mean=mean,
        weights=weights,
        first=np.cumsum([0, *(boundary._size for boundary in boundaries)]),
        width=np.array([boundary.points[0] * boundary.warped for boundary in boundaries]),
        depth=np.zeros_like(mean),
        placed=np.full(len(weights), np.nan),
        largest=np.zeros(len(weights), np.int64),
        derivatives=np.zeros((len(mean), 3, len(x))),
        spare=np.zeros((3, len(x))),
        work=np.zeros(len(weights)),
    )


@helper
def _add_rows(target: np.ndarray, factors: np.ndarray, rows: np.ndarray) -> None:
    """target += factors . rows, four rows at a time to save on stores."""
    whole = len(factors) // 4 * 4
    for k in range(0, whole, 4):
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        p, q, r, s = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(len(target)):
            target[i] += (a * p[i] + b * q[i]) + (c * r[i] + d * s[i])
    for k in range(whole, len(factors)):
        a, p = factors[k], rows[k]
        for i in range(len(target) if a else 0):
            target[i] += a * p[i]


@helper
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """The dot product in four running sums, since one would wait for itself."""
    whole = len(a) // 4
    p = q = r = s = 0.0
    for k in range(whole):
        p, q = p + a[4 * k] * b[4 * k], q + a[4 * k + 1] * b[4 * k + 1]
        r, s = r + a[4 * k + 2] * b[4 * k + 2], s + a[4 * k + 3] * b[4 * k + 3]
    for i in range(4 * whole, len(a)):
        p += a[i] * b[i]
    return (p + q) + (r + s)


@helper
def _largest_around(shifts: np.ndarray, first: int, stop: int, width: int, point: int) -> int:
    row, column = divmod(point - first, width)
    found, largest = -1, 0.0
    for j in range(max(row - 1, 0), min(row + 2, (stop - first) // width)):
        for i in range(max(column - 1, 0), min(column + 2, width)):
            if shifts[first + j * width + i] > largest:
                found = first + j * width + i
                largest = shifts[found]
    return found


@helper
def _warp(surfaces: Surfaces, boundary: int, above: np.ndarray, shifts: np.ndarray) -> None:
    first, stop = surfaces.first[boundary], surfaces.first[boundary + 1]
    depth, derivatives = surfaces.depth[boundary], surfaces.derivatives[boundary]
    envelope, unclipped = surfaces.spare[0], surfaces.spare[1]
    steepest = surfaces.steepest
    bottom = surfaces.bottom
    for point in range(first, stop):
        found = _largest_around(shifts, first, stop, surfaces.width[boundary], point)
        surfaces.largest[point], surfaces.work[point] = found, shifts[found] if found >= 0 else 0.0
    for i in range(len(depth)):
        envelope[i] = surfaces.mean[boundary, i]
    _add_rows(envelope, surfaces.work[first:stop], surfaces.weights[first:stop])
    for i in range(len(depth)):
        thickness, room = depth[i] - above[i], max(min(envelope[i], bottom) - above[i], 0.0)
        height = room + _THINNEST_ENVELOPE
        rest = 1 - min(thickness, room) / height
        arc = math.sqrt(max(0.0, 1 - rest * rest))
        depth[i] = above[i] + height * arc
        if thickness > 0:
            by_thickness = min(rest / max(arc, 1e-100), steepest) if thickness < room else 0.0
            derivatives[_BY_SURFACE, i] *= by_thickness
        else:
            ramp = 1 + (unclipped[i] - above[i]) * steepest**2 / height
            derivatives[_BY_SURFACE, i] = by_thickness = (
                steepest * min(max(ramp, 0.0), 1.0) * (room > 0)
            )
        by_room = arc - (1 - rest) * by_thickness
        derivatives[_BY_ENVELOPE, i] = by_room if envelope[i] < bottom else 0.0
        derivatives[_BY_ABOVE, i] = 1 - by_thickness - by_room


@helper
def place_boundaries(surfaces: Surfaces, shifts: np.ndarray) -> None:
    """Fill ``depth`` and ``derivatives``, unless a survey that shares them has just done so."""
    bottom = surfaces.bottom
    unclipped = surfaces.spare[1]
    changed = False
    for point, shift in enumerate(shifts):
        changed |= shift != surfaces.placed[point]
        surfaces.placed[point] = shift
    for boundary in range(len(surfaces.mean) if changed else 0):
        depth = surfaces.depth[boundary]
        above = surfaces.depth[boundary - 1] if boundary else surfaces.top
        first, stop = surfaces.first[boundary], surfaces.first[boundary + 1]
        by_surface, by_above = (
            surfaces.derivatives[boundary, _BY_SURFACE],
            surfaces.derivatives[boundary, _BY_ABOVE],
        )
        for i in range(len(depth)):
            depth[i] = surfaces.mean[boundary, i]
        _add_rows(depth, shifts[first:stop], surfaces.weights[first:stop])
        for i in range(len(depth)):
            surface, upper = depth[i], above[i]
            unclipped[i] = surface
            by_surface[i] = 1.0 if (surface > upper) & (surface < bottom) else 0.0
            by_above[i] = 0.0 if surface > upper else 1.0
            depth[i] = min(max(surface, upper), bottom)
        if surfaces.width[boundary]:
            _warp(surfaces, boundary, above, shifts)


@helper
def shifts_jtvec(surfaces: Surfaces, by_depth: np.ndarray, by_shift: np.ndarray) -> None:
    """From derivatives by the depths last placed, add those by the shifts."""
    by_surface, by_envelope = surfaces.spare[0], surfaces.spare[1]
    passed_up = surfaces.spare[2]
    for i in range(len(by_surface)):
        passed_up[i] = 0.0
    for boundary in range(len(surfaces.mean) - 1, -1, -1):
        derivatives = surfaces.derivatives[boundary]
        for i in range(len(by_surface)):
            adjoint = by_depth[boundary, i] + passed_up[i]
            by_surface[i], by_envelope[i] = (
                adjoint * derivatives[_BY_SURFACE, i],
                adjoint * derivatives[_BY_ENVELOPE, i],
            )
            passed_up[i] = adjoint * derivatives[_BY_ABOVE, i]
        for point in range(surfaces.first[boundary], surfaces.first[boundary + 1]):
            weights = surfaces.weights[point]
            by_shift[point] += _dot(by_surface, weights)
            if surfaces.width[boundary] and surfaces.largest[point] >= 0:
                by_shift[surfaces.largest[point]] += _dot(by_envelope, weights)


@compiled
def _place_each(surfaces: Surfaces, shifts: np.ndarray, out: np.ndarray) -> None:
    for model in range(len(shifts)):
        place_boundaries(surfaces, shifts[model])
        for boundary in range(len(surfaces.depth)):
            for i, depth in enumerate(surfaces.depth[boundary]):
                out[model, boundary, i] = depth


def depths_of(surfaces: Surfaces, shifts: np.ndarray) -> np.ndarray:
    """The depths (model, boundary, place) of some shifts (model, control point).

    Threads may share ``surfaces``.
    """
    names = "depth", "placed", "largest", "derivatives", "spare", "work"
    working: dict = {name: getattr(surfaces, name).copy() for name in names}
    out = np.empty((len(shifts), *surfaces.mean.shape))
    _place_each(surfaces._replace(**working), np.array(shifts, order="C"), out)
    return out
