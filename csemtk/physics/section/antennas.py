"""Instruments as vectors on a mesh, and each field as a sum over pairs of such vectors.

A dipole is the same vector whether it sends or receives. It has two parts: C for what varies as
cos(kx) (Ey, Ez and Bx) and S for the rest. With (a, b) = a^T A^-1 b, a pair x apart along strike
gives (1 / pi) times the integral over k of

    cos(kx) [(C_r, C_s) + (S_r, S_s)] + sin(kx) [(C_r, S_s) - (S_r, C_s)].
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from csemtk.physics.dipoles import Dipoles
from csemtk.physics.section.elements import Mesh, gauss, lattice_places, shapes

_POINTS_IN_A_PIECE = 3
"""Gauss points in a piece of wire: exact to degree 5, which is beyond that of the fine mesh."""


class Vectors(NamedTuple):
    """Distinct sparse vectors, ``constant`` + k ``per_k``, in order along the line."""

    start: np.ndarray
    """Where the entries of each begin; one more ends the last."""
    element: np.ndarray
    local: np.ndarray
    """Which of the element's unknowns."""
    constant: np.ndarray
    per_k: np.ndarray

    @property
    def size(self) -> int:
        return len(self.start) - 1

    @property
    def owner(self) -> np.ndarray:
        return np.repeat(np.arange(self.size), np.diff(self.start))


class AntennaParts(NamedTuple):
    """Instruments as multiples of vectors, in order of instrument."""

    instrument: np.ndarray
    vector: np.ndarray
    factor: np.ndarray
    strike: np.ndarray
    """x, m."""
    is_sine: np.ndarray


class Terms(NamedTuple):
    """Each adds factor x (first, second), transformed to ``aside``, to a field."""

    field: np.ndarray
    first: np.ndarray
    second: np.ndarray
    factor: np.ndarray
    aside: np.ndarray
    odd: np.ndarray


def runs(start: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For ranges of integers laid end to end: the range of each member, and the member."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (start - np.cumsum(count) + count)[owner]


def _points(
    dipoles: Dipoles, longest: np.ndarray, boundaries: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss points on the wires: their dipole, their share of the way along it, their weight."""
    at, weight = gauss(_POINTS_IN_A_PIECE)
    owners, shares, weights = [], [], []
    drop = dipoles.length * dipoles.direction[:, 2]
    for i, (length, depth) in enumerate(zip(dipoles.length, dipoles.position[:, 2], strict=True)):
        # Ez jumps between two waters, so a wire is cut there.
        cuts = (boundaries - depth) / drop[i] if drop[i] else boundaries[:0]
        cuts = cuts[np.abs(cuts) < 0.5]
        if length <= longest[i] / 30 and not len(cuts):
            share, part = np.zeros(1), np.ones(1)
        else:
            ends = np.union1d(np.linspace(-0.5, 0.5, int(length / longest[i]) + 2), cuts)[:, None]
            share = (ends[:-1] + np.diff(ends, axis=0) * at).ravel()
            part = (np.diff(ends, axis=0) * weight).ravel()
        owners.append(np.full(len(share), i))
        shares.append(share)
        weights.append(part)
    return np.concatenate(owners), np.concatenate(shares), np.concatenate(weights)


def place_on(
    mesh: Mesh, dipoles: Dipoles, longest: np.ndarray, boundaries: np.ndarray, spread: np.ndarray
) -> tuple[Vectors, AntennaParts]:
    """Wires are integrated in pieces up to ``longest``, m. Their points keep their own x only
    where ``spread``. ``boundaries`` are the depths between the layers of the sea."""
    owner, share, weight = _points(dipoles, longest, boundaries)
    points = dipoles.take(owner).shifted(share, 0.0)
    (x, y, z), (dx, dy, dz) = points.position.T, (points.direction * weight[:, None]).T[..., None]
    column, levels, each = mesh.column_at(y), mesh.levels_at(y), np.arange(len(y))
    # A point on a level belongs to the row above, so the seafloor is in the sea.
    row = np.clip((levels < z[:, None] - 1e-6).sum(axis=1) - 1, mesh.surface, mesh.seafloor - 1)
    along = (y - mesh.distance[column]) / np.diff(mesh.distance)[column]
    down = (z - levels[each, row]) / (levels[each, row + 1] - levels[each, row])
    element = column * mesh.rows + row
    at = shapes(mesh, element, along, np.clip(down, 0, 1))

    magnetic, nodes = points.magnetic[:, None], at.e.shape[1]
    size = lattice_places(mesh.degree).shape[1]
    values = np.zeros((len(y), 2, 2, size))  # point, C or S, constant or per_k, unknown
    values[:, 0, 0, nodes:] = np.where(magnetic, dx * at.curl, dy * at.ey + dz * at.ez)
    values[:, 1, 0, :nodes] = np.where(magnetic, dy * at.e_by_z - dz * at.e_by_y, dx * at.e)
    values[:, 1, 1, nodes:] = magnetic * (dz * at.ey - dy * at.ez)

    opens = spread[owner] | (np.diff(owner, prepend=-1) > 0)
    group, first = np.cumsum(opens) - 1, np.flatnonzero(opens)
    point, part, power, local = np.nonzero(values)
    entries = 2 * group[point] + part, 2 * (element[point] * size + local) + power
    table = sparse.csr_array((values[point, part, power, local], entries))
    table.sort_indices()
    vectors, used, vector, factor = _distinct(table, size)
    group, part = np.divmod(used, 2)
    strike = np.where(spread[owner], x, dipoles.position[owner, 0])[first]
    return vectors, AntennaParts(owner[first][group], vector, factor, strike[group], part == 1)


def _distinct(
    table: sparse.csr_array, size: int
) -> tuple[Vectors, np.ndarray, np.ndarray, np.ndarray]:
    """Rows that are multiples of each other share a vector, and so a solution.

    Returns the vectors, then the rows that are not empty, each with its vector and its factor.
    """
    used = np.flatnonzero(np.diff(table.indptr))
    numbers: dict[bytes, int] = {}
    found: list[tuple[np.ndarray, np.ndarray]] = []
    vector, factor = [], []
    for row in used:
        span = slice(table.indptr[row], table.indptr[row + 1])
        entry, value = table.indices[span], table.data[span]
        large = np.abs(value) > 0.5 * np.abs(value).max()
        factor.append(value[large.argmax()])
        value = value / factor[-1]
        vector.append(
            numbers.setdefault(entry.tobytes() + (value.round(12) + 0).tobytes(), len(found))
        )
        if vector[-1] == len(found):
            found.append((entry, value))
    order = np.argsort([entry[0] for entry, _ in found], kind="stable")
    entry, value = (np.concatenate([found[i][part] for i in order]) for part in (0, 1))
    place, power = np.divmod(entry.astype(np.int64), 2)
    start = np.cumsum([0, *(len(found[i][0]) for i in order)])
    vectors = Vectors(start, *np.divmod(place, size), value * (1 - power), value * power)
    return vectors, used, np.argsort(order)[vector], np.array(factor)


def pair_up(
    first: AntennaParts, of_first: np.ndarray, second: AntennaParts, of_second: np.ndarray
) -> Terms:
    """The terms of fields, each between the instruments ``of_first`` and ``of_second``."""

    def parts_of(parts: AntennaParts, instrument: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, stop = (np.searchsorted(parts.instrument, instrument, s) for s in ("left", "right"))
        return runs(start, stop - start)

    field, one = parts_of(first, of_first)
    term, other = parts_of(second, of_second[field])
    field, one = field[term], one[term]
    aside = (first.strike[one] - second.strike[other]).round(3)
    odd = first.is_sine[one] != second.is_sine[other]
    factor = first.factor[one] * second.factor[other] * np.where(odd & first.is_sine[one], -1, 1)
    terms = Terms(field, first.vector[one], second.vector[other], factor, aside, odd)
    return Terms(*(column[~odd | (aside != 0)] for column in terms))
