"""A prospect under a line: the map from its standard normal numbers to an outline and a tau.

Positions are in the line's axes: x across it, and y the distance along it. A point lies

    s = (its distance inside the ellipse or polygon) + roughness g1

inside the outline, where tau = mean tau x exp(0.3 g2) / (the mean of that factor over the body).
The Gaussian fields g1 and g2 move with the body. Their correlation is exp(-r^2 / 2 l^2) in units
of its half-axes, expanded in powers of position up to the fourth, so they fade away outside it.

Stores hold the standard normal numbers, so the constants here are part of their format.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csemtk.earth.profile import Profile
from csemtk.earth.prospects.outline import Polygon
from csemtk.earth.prospects.prospect import Prospect
from csemtk.earth.prospects.ranges import Range

NAMES = ("across", "along", "length", "width", "azimuth", "depth", "thickness", "tau")
"""Of the first numbers. Those of the outline's field follow, then those of tau's."""
ACROSS, ALONG, LENGTH, WIDTH, AZIMUTH, DEPTH, THICKNESS, TAU = range(len(NAMES))
_POWERS = np.array([(total - b, b) for total in range(5) for b in range(total + 1)])
"""Of position along the length and across it. At the outline they hold 98 % of the variance."""
_OUTLINE_FIELD = slice(len(NAMES), len(NAMES) + len(_POWERS))
_TAU_FIELD = slice(_OUTLINE_FIELD.stop, _OUTLINE_FIELD.stop + len(_POWERS))
SIZE = _TAU_FIELD.stop
MIRROR = np.r_[-1, 1, 1, 1, -1, 1, 1, 1, np.tile((-1) ** _POWERS[:, 1], 2)]
"""Times the numbers of a body, it gives those of its mirror image across its own axis."""
LEAST_COVER = 50.0
"""m of rock over a body. Where its top would be shallower, it is held there."""

_CORRELATION_LENGTH = 0.8
"""In half-axes: an outline has about three lobes."""
_ROUGHNESS = 250.0
"""m. The deviation of an outline: about what seismic leaves open, and what CSEM data can bend."""
_ROUGHEST = 0.12
"""Of the usual size, for a small body, which a greater roughness would break up."""
_FARTHEST_BEND = 3.0
"""In deviations. A bend saturates here, so that a body has a largest size."""
_TAU_SPREAD = 0.3
"""Of the natural logarithm of tau over a body: its pay varies by a factor of about 2."""
_MEAN_POINTS = 16
_MEAN_REACH = 1.5
"""The mean of tau is taken at so many points along each axis, to so many half-axes: to 1 %."""
_AREA_POINTS = 48
"""Along each axis of the grid that measures an area, to 0.2 %."""
_COMPLEX_STEP = 1e-30
"""Its square vanishes beside any real part, so the derivative is exact."""


class Frame(NamedTuple):
    """A line, on which distance = position . (x, y) - start."""

    x: float
    y: float
    start: float
    across: float
    """The first of `axes` on the line itself."""
    first: float
    last: float
    """The distances between which it has data."""

    def axes(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the data's frame to across the line and along it."""
        return x * self.y - y * self.x, x * self.x + y * self.y - self.start

    def position(self, across: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `axes`."""
        along = along + self.start
        return across * self.y + along * self.x, along * self.y - across * self.x


class ShapeDerivatives(NamedTuple):
    """By the numbers of a body: (..., number)."""

    inside: np.ndarray
    log_tau: np.ndarray
    geometry: np.ndarray
    """Of the depth and of the thickness."""


def _features(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """At positions in half-axes: (..., feature). Their squares add up to a field's variance."""
    terms = []
    for place in np.broadcast_arrays(along / _CORRELATION_LENGTH, across / _CORRELATION_LENGTH):
        powers = [np.exp(-place * place / 2)]
        for order in range(1, _POWERS.max() + 1):
            powers.append(powers[-1] * place / math.sqrt(order))
        terms.append(np.stack(powers, axis=-1))
    return terms[0][..., _POWERS[:, 0]] * terms[1][..., _POWERS[:, 1]]


class Body:
    """A `Prospect` on a given line, under a given seafloor."""

    _mean_points: np.ndarray
    """Where the mean of tau is taken, in half-axes: along the body, then across it."""
    _mean_features: np.ndarray
    """The features of its fields at those points."""
    _edge: float
    """The width over which a point's weight in that mean fades at the outline, m."""

    def __init__(self, prospect: Prospect, frame: Frame, seafloor: Profile) -> None:
        self.name, self.chance, self.endless = prospect.name, prospect.chance, prospect._endless
        self.ranges, self.seafloor = dict(prospect._ranges), seafloor
        self.polygon, self.within, self._horizon = None, prospect._within, prospect._horizon
        turn = 0.0
        if isinstance(vertices := prospect._outline, np.ndarray):
            self.polygon = Polygon(np.column_stack(frame.axes(*vertices.T)))
            self.centre, self.within, turn = (
                self.polygon.centre,
                0.0,
                math.degrees(self.polygon.turn),
            )
            for name, size in (("length", self.polygon.length), ("width", self.polygon.width)):
                self.ranges[name] = Range(size, size, "uniform")
        elif isinstance(prospect._at, tuple):
            self.centre = np.array(frame.axes(*np.array(prospect._at)))
        else:
            middle = (frame.first + frame.last) / 2
            self.centre = np.array([frame.across, middle if prospect._at is None else prospect._at])
        if "azimuth" in self.ranges:
            low, high = np.subtract(
                self.ranges["azimuth"][:2], math.degrees(math.atan2(frame.y, frame.x))
            )
            self.ranges["azimuth"] = Range(float(low), float(high), "uniform")
        else:
            self.ranges["azimuth"] = Range(turn, turn, "uniform")

        length, width = (self.ranges[name].usual for name in ("length", "width"))
        self.leeway = np.array([width, (frame.last - frame.first) / 2])
        """How far its centre may be from `centre`, across the line and along it."""
        if self.within is not None:
            self.leeway[:] = self.within
        if self.endless:
            self.leeway[0] = 0.0
        self.roughness = min(_ROUGHNESS, _ROUGHEST * min(length, width))
        self._edge = min(length, width) * _MEAN_REACH / _MEAN_POINTS / 3
        self._mean_points = self._grid(_MEAN_POINTS) * _MEAN_REACH
        self._mean_features = _features(*self._mean_points)

    def _grid(self, count: int) -> np.ndarray:
        """The centres of equal cells of the square from -1 to 1: (2, point)."""
        axis = (2 * np.arange(count) + 1) / count - 1
        return np.reshape(np.meshgrid(axis, [0.0] if self.endless else axis), (2, -1))

    @property
    def reach(self) -> np.ndarray:
        """How far any part of it may be from `centre`, across the line and along it, m."""
        length, width = (self.ranges[name].extremes[1] / 2 for name in ("length", "width"))
        if self.endless:
            return self.leeway + np.array([0.0, length + _FARTHEST_BEND * self.roughness])
        turns = np.radians(np.linspace(*self.ranges["azimuth"].extremes, 181))
        combine = np.hypot if self.polygon is None else np.add
        cos, sin = np.abs(np.cos(turns)), np.abs(np.sin(turns))
        half = [combine(length * sin, width * cos).max(), combine(length * cos, width * sin).max()]
        return self.leeway + half + _FARTHEST_BEND * self.roughness

    def deepening(self, distance: np.ndarray) -> np.ndarray:
        """How much deeper it lies at some distances than under `centre`, m."""
        if self._horizon is None:
            return np.zeros(np.shape(distance))
        return self._horizon.at(distance) - self._horizon.at(self.centre[1])

    def tops(self, top: np.ndarray | float, distance: np.ndarray) -> np.ndarray:
        """At some distances, m below sea level, given that under `centre`."""
        return np.maximum(top + self.deepening(distance), self.seafloor.at(distance) + LEAST_COVER)

    def shapes(self, normal: np.ndarray) -> "Shapes":
        """``normal`` is (shape, number)."""
        return Shapes(self, normal)

    def derivatives(self, normal: np.ndarray, x: np.ndarray, y: np.ndarray) -> ShapeDerivatives:
        """Of one shape at some points: by complex steps, and for its fields in closed form."""
        moving = [AZIMUTH, WIDTH, LENGTH, ALONG, ACROSS]
        moving = [
            i for i in moving if i <= ALONG or self.ranges[NAMES[i]][0] < self.ranges[NAMES[i]][1]
        ]
        steps = np.eye(SIZE)[moving]
        # Depth, thickness and tau each move one result alone, so they can share a step.
        steps = np.vstack([np.eye(SIZE)[[DEPTH, THICKNESS, TAU]].sum(axis=0), steps])
        shapes = self.shapes(normal + 1j * _COMPLEX_STEP * steps)
        at = shapes.at(x, y)
        inside, log_tau, geometry = (
            np.zeros((len(x), SIZE)),
            np.zeros((len(x), SIZE)),
            np.zeros((2, SIZE)),
        )
        inside[:, moving] = at.inside[1:].imag.T / _COMPLEX_STEP
        log_tau[:, [TAU, *moving]] = at.log_tau.imag.T / _COMPLEX_STEP
        geometry[0, DEPTH] = shapes.depth[0].imag / _COMPLEX_STEP
        geometry[1, THICKNESS] = shapes.thickness[0].imag / _COMPLEX_STEP

        features, mean = at.features[0].real, shapes.mean_points
        inside[:, _OUTLINE_FIELD] = at.by_bend[0].real[:, None] * features
        weight, weighted = (each[0].real / each[0].real.sum() for each in shapes.mean_weights)
        log_tau[:, _TAU_FIELD] = _TAU_SPREAD * (features - weighted @ self._mean_features)
        by_log_weight = (1 - shapes.mean_weights[0][0].real) * mean.by_bend[0].real / self._edge
        log_tau[:, _OUTLINE_FIELD] = ((weight - weighted) * by_log_weight) @ self._mean_features
        return ShapeDerivatives(inside, log_tau, geometry)


class Points(NamedTuple):
    """(shape, point)"""

    inside: np.ndarray
    """How far inside the outline, m."""
    log_tau: np.ndarray
    """It goes on beyond the outline."""
    features: np.ndarray
    by_bend: np.ndarray
    """The derivative of ``inside`` by the outline's field."""


class Shapes:
    """Several shapes of one body. Each attribute has one entry for each."""

    def __init__(self, body: Body, normal: np.ndarray) -> None:
        self._body, self._normal = body, normal
        self.length, self.width, turn, self.depth, self.thickness, self.tau = (
            body.ranges[NAMES[i]].value(normal[:, i]) for i in range(LENGTH, TAU + 1)
        )
        self._cos, self._sin = (f(turn * (math.pi / 180))[:, None] for f in (np.cos, np.sin))
        offset = normal[:, :2]
        if body.within is None or body.endless:
            offset = Range(-1.0, 1.0, "uniform").value(offset)
        else:  # uniform in a disc
            square = (offset * offset).sum(axis=1, keepdims=True) + 1e-12
            offset = offset * np.sqrt(-np.expm1(-square / 2) / square)
        self.centre = body.centre + body.leeway * offset
        self._half_length = self.length[:, None] / 2
        self._half_width = np.ones(1) if body.endless else self.width[:, None] / 2

    def _plain_inside(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Of the ellipse or polygon, at positions in half-axes."""
        a, b = self._half_length, self._half_width
        if self._body.polygon is not None:
            return self._body.polygon.inside(u * a, v * b)
        radius = np.sqrt(u * u + v * v + 1e-12)
        if self._body.endless:
            return (1 - radius) * a
        # To first order; exact for a circle, and on the axes near the outline.
        return (1 - radius) * radius / np.sqrt((u * u + 1e-12) / (a * a) + v * v / (b * b))

    def _points(self, u: np.ndarray, v: np.ndarray, features: np.ndarray) -> Points:
        """With the logarithm of tau's factor in place of that of tau."""
        coefficients = self._normal[:, _OUTLINE_FIELD.start :].reshape(-1, 2, len(_POWERS))
        bend, spread = (coefficients @ features.mT).swapaxes(0, 1)
        bend, roughness = np.tanh(bend / _FARTHEST_BEND), self._body.roughness
        inside = self._plain_inside(u, v) + roughness * _FARTHEST_BEND * bend
        return Points(inside, _TAU_SPREAD * spread, features, roughness * (1 - bend * bend))

    @cached_property
    def mean_points(self) -> Points:
        along, across = self._body._mean_points
        return self._points(along, across, self._body._mean_features)

    @cached_property
    def mean_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """The share of each of `mean_points` that is inside; and that times tau's factor."""
        weight = (1 + np.tanh(self.mean_points.inside / (2 * self._body._edge))) / 2 + 1e-30
        return weight, weight * np.exp(self.mean_points.log_tau)

    def _in_half_axes(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = x - self.centre[:, :1], y - self.centre[:, 1:]
        u = (y * self._cos - x * self._sin) / self._half_length
        return u, 0 * u if self._body.endless else (
            x * self._cos + y * self._sin
        ) / self._half_width

    def may_cover(self, x: np.ndarray, y: np.ndarray, margin: float) -> np.ndarray:
        """Whether a bend could bring the outline within ``margin`` of each point."""
        farthest = margin + _FARTHEST_BEND * self._body.roughness
        return self._plain_inside(*self._in_half_axes(x, y)) > -farthest

    def at(self, x: np.ndarray, y: np.ndarray) -> Points:
        u, v = self._in_half_axes(x, y)
        points, (weight, weighted) = self._points(u, v, _features(u, v)), self.mean_weights
        level = np.log(self.tau * weight.sum(axis=1) / weighted.sum(axis=1))
        return points._replace(log_tau=points.log_tau + level[:, None])

    def tops(self, distance: np.ndarray) -> np.ndarray:
        """(shape, distance), m below sea level."""
        return self._body.tops((self.depth - self.thickness / 2)[:, None], distance)

    def area(self) -> np.ndarray:
        """Within each outline, m^2."""
        if self._body.endless:
            return np.full(len(self.length), math.inf)
        beyond = _FARTHEST_BEND * self._body.roughness
        a, b = self._half_length + beyond, self._half_width + beyond
        total, cell = np.zeros(len(a)), 2 * np.sqrt(a * b) / _AREA_POINTS
        for along, across in (
            self._body._grid(_AREA_POINTS).reshape(2, _AREA_POINTS, -1).swapaxes(0, 1)
        ):
            u, v = along * a / self._half_length, across * b / self._half_width
            total += np.clip(0.5 + self._points(u, v, _features(u, v)).inside / cell, 0, 1).sum(
                axis=1
            )
        return total * cell[:, 0] ** 2
