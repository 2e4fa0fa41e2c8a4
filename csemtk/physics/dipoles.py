"""Sources and sensors as dipoles: their axes, their wires, and their field in a whole space."""

from typing import NamedTuple

import numpy as np

from csemtk.physics.constants import MU0

_MOST_HALVINGS = 60
"""Of a wire. It only ends the loop where two wires touch: a double has fewer bits."""


class Dipoles(NamedTuple):
    """Dipoles of unit moment, one a row. Axes are right-handed, with z down."""

    position: np.ndarray
    """Centres, m: (n, 3)."""
    direction: np.ndarray
    """Unit vectors: (n, 3)."""
    length: np.ndarray
    """Length of an electric wire, m; 0 for a point."""
    magnetic: np.ndarray

    def take(self, rows: np.ndarray) -> "Dipoles":
        return Dipoles(*(column[rows] for column in self))

    def shifted(self, fraction: np.ndarray, shortened: np.ndarray | float) -> "Dipoles":
        """The pieces centred ``fraction`` of the length along, and ``shortened`` times as long."""
        position = self.position + (fraction * self.length)[:, None] * self.direction
        return self._replace(position=position, length=self.length * shortened)


def axes(azimuth: np.ndarray, dip: np.ndarray, roll: np.ndarray) -> np.ndarray:
    """The x, y and z axes (n, axis, 3) after a turn, a downward tilt and a roll, in degrees."""
    (ca, cd, cr), (sa, sd, sr) = (f(np.radians([azimuth, dip, roll])) for f in (np.cos, np.sin))
    rows = np.array(
        [
            [ca * cd, sa * cd, sd],
            [-sa * cr - ca * sd * sr, ca * cr - sa * sd * sr, cd * sr],
            [sa * sr - ca * sd * cr, -ca * sr - sa * sd * cr, cd * cr],
        ]
    )
    # cos(90 degrees) must be 0, or a mode that the data do not hold would look needed.
    return np.moveaxis(np.where(np.abs(rows) < 1e-15, 0.0, rows), -1, 0)


def separation(first: Dipoles, second: Dipoles) -> np.ndarray:
    """The least distance between the two wires of each pair, m."""
    gap = first.position - second.position
    cosine = np.sum(first.direction * second.direction, axis=1)
    along_first, along_second = (np.sum(gap * d.direction, axis=1) for d in (first, second))
    s = (cosine * along_second - along_first) / np.maximum(1 - cosine**2, 1e-12)
    s = np.clip(s, -first.length / 2, first.length / 2)
    t = np.clip(along_second + cosine * s, -second.length / 2, second.length / 2)
    s = np.clip(cosine * t - along_first, -first.length / 2, first.length / 2)
    gap = gap + s[:, None] * first.direction - t[:, None] * second.direction
    return np.linalg.norm(gap, axis=1)


def point_pairs(
    sources: Dipoles, receivers: Dipoles, skin_depth: float, boundaries: np.ndarray
) -> tuple[Dipoles, Dipoles, np.ndarray, np.ndarray]:
    """Replace each pair of wires by weighted pairs of points (composite Gauss-Legendre).

    Wires are cut where they cross a boundary between sea layers, since the field jumps there,
    and halved until each piece is short beside its distance and the skin depth. Returns the
    points of the sources and of the receivers, their weights, and the pair that each belongs to.
    """
    ends = [sources, receivers]
    pair = np.arange(len(sources.length))
    weight = np.ones(len(pair))

    def cut(end: int, share: np.ndarray) -> None:
        """Cut wires after ``share`` of their length; a share of 1 leaves a wire whole."""
        nonlocal pair, weight
        split = np.flatnonzero(share < 1)
        rows = np.concatenate([np.arange(len(share)), split])
        part = np.concatenate([share, 1 - share[split]])
        centre = np.concatenate([share - 1, share[split]]) / 2
        ends[:] = [dipoles.take(rows) for dipoles in ends]
        ends[end] = ends[end].shifted(centre, part)
        pair, weight = pair[rows], weight[rows] * part

    def reach() -> np.ndarray:
        distance = np.linalg.norm(ends[0].position - ends[1].position, axis=1)
        return np.minimum(distance, 4 * skin_depth)

    for end in (0, 1):
        for boundary in boundaries:
            drop = ends[end].length * ends[end].direction[:, 2]
            with np.errstate(divide="ignore", invalid="ignore"):
                share = 0.5 + (boundary - ends[end].position[:, 2]) / drop
            cut(end, np.where((share > 0) & (share < 1), share, 1.0))
    for _ in range(_MOST_HALVINGS):
        if (np.maximum(ends[0].length, ends[1].length) <= reach() / 2).all():
            break
        for end in (0, 1):
            cut(end, np.where(ends[end].length > reach() / 2, 0.5, 1.0))
    for end in (0, 1):
        # Beside a wire the fields of its pieces all but cancel, so the bound is tight: 1e-11.
        order = np.ceil(-5.5 / np.log10(ends[end].length / reach() / 4 + 1e-300)).astype(int)
        rows = np.repeat(np.arange(len(order)), order)
        node, share = np.empty((2, len(rows)))
        for count in np.unique(order):
            chosen = order[rows] == count
            rule = np.polynomial.legendre.leggauss(count)
            node[chosen], share[chosen] = np.tile(rule, chosen.sum() // count) / 2
        ends[:] = [dipoles.take(rows) for dipoles in ends]
        ends[end] = ends[end].shifted(node, 0.0)
        pair, weight = pair[rows], weight[rows] * share
    return ends[0], ends[1], weight, pair


def whole_space_field(
    source: Dipoles, receiver: Dipoles, conductivity: np.ndarray, zeta: complex
) -> np.ndarray:
    """E (V/m) or B (T) along each point receiver, from a point source in uniform water."""
    gap = receiver.position - source.position
    distance = np.linalg.norm(gap, axis=1)
    outward = gap / distance[:, None]
    p, q = source.direction, receiver.direction
    x = np.sqrt(zeta * conductivity) * distance
    green = np.exp(-x) / (4 * np.pi * distance)
    radial = np.sum(p * outward, axis=1) * np.sum(q * outward, axis=1)
    alike = (radial * (x * x + 3 * x + 3) - np.sum(p * q, axis=1) * (x * x + x + 1)) / distance**2
    crossed = np.sum(q * np.cross(p, outward), axis=1) * (1 + x) / distance
    return green * np.where(
        source.magnetic == receiver.magnetic,
        alike * np.where(source.magnetic, MU0, 1 / conductivity),
        crossed * np.where(source.magnetic, -zeta, MU0),
    )
