"""Spectral elements (Patera 1984) of any degree, on a mesh that follows the seafloor.

They are finite elements of high order: nodal for the field along strike, and edge elements (Nédélec
1980) for the field in the section.

With Ex = i e exp(ikx), and the field E = (Ey, Ez) in the section, Maxwell's equations have the
weak form

    integral of  curl E curl E' + (grad e - k E).(grad e' - k E') + zeta (e, E) sigma (e', E')
        = -zeta (source . test field)

for every test field (e', E'). The matrix is complex symmetric, so reciprocity holds exactly.
e is continuous; of E only the part along an element's side is, so charges may gather there.

Integrals along the line use Gauss-Lobatto-Legendre (GLL) quadrature. With exact ones, the part of a
dipole's near field that the mesh cannot hold would fall by only 1 / (degree + 1) an element, and
swamp short offsets.

An element's unknowns are e on Lobatto points, then E along its rows, then E along its columns.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

_BATCH = 64
"""Elements at a time: few enough for their shape functions to stay in the cache."""


class Mesh(NamedTuple):
    """Columns of elements with vertical sides. Element ``column * rows + row``."""

    distance: np.ndarray
    """The distances of the sides of the columns, m."""
    depth: np.ndarray
    """The depths of the corners, m: (side, level), from the top of the air down."""
    surface: int
    seafloor: int
    """The levels of the sea's surface and of the seafloor."""
    degree: tuple[int, int]
    """The degree of the polynomials, along the line and with depth."""

    @property
    def columns(self) -> int:
        return len(self.distance) - 1

    @property
    def rows(self) -> int:
        return self.depth.shape[1] - 1

    @property
    def unknowns(self) -> int:
        return 3 * self.columns * self.rows * self.degree[0] * self.degree[1]

    def column_at(self, distance: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self.distance, distance) - 1, 0, self.columns - 1)

    def levels_at(self, distance: np.ndarray) -> np.ndarray:
        """The depth of each level: (distance, level)."""
        column = self.column_at(distance)
        share = ((distance - self.distance[column]) / np.diff(self.distance)[column])[:, None]
        return self.depth[column] + (self.depth[column + 1] - self.depth[column]) * share

    def sampled_distances(self) -> np.ndarray:
        """Where the integrals along the line are sampled, just inside: (column, point)."""
        share = np.clip(lobatto(self.degree[0])[0], 1e-6, 1 - 1e-6)
        return self.distance[:-1, None] + np.diff(self.distance)[:, None] * share


@cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre points and weights on (0, 1)."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def modes(at: np.ndarray, count: int) -> np.ndarray:
    """Legendre polynomials that are orthonormal on (0, 1): (..., count)."""
    return legendre.legvander(2 * at - 1, count - 1) * np.sqrt(2 * np.arange(count) + 1)


@cache
def lobatto(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Lobatto points and weights on (0, 1)."""
    polynomial = legendre.Legendre.basis(degree)
    points = np.r_[-1, polynomial.deriv().roots(), 1]
    return (points + 1) / 2, 1 / (degree * (degree + 1) * polynomial(points) ** 2)


@cache
def _lagrange_series(degree: int) -> np.ndarray:
    return np.linalg.inv(legendre.legvander(2 * lobatto(degree)[0] - 1, degree))


def _lagrange(at: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The Lagrange polynomials through the Lobatto points of (0, 1), and their derivatives."""
    series, powers = _lagrange_series(degree), legendre.legvander(2 * at - 1, degree)
    return powers @ series, 2 * powers[..., :-1] @ legendre.legder(series)


def lattice_places(degree: tuple[int, int]) -> np.ndarray:
    """Where an element's unknowns lie on a staggered lattice of 2 x degree steps: (2, unknown)."""
    y, z = (np.arange(2 * each + 1) for each in degree)
    kinds = (y[::2], z[::2]), (y[1::2], z[::2]), (y[::2], z[1::2])
    return np.hstack([np.reshape(np.meshgrid(*kind, indexing="ij"), (2, -1)) for kind in kinds])


class ShapeFunctions(NamedTuple):
    """The shape functions of an element's unknowns at some points: (..., unknown of e, or of E)."""

    e: np.ndarray
    e_by_y: np.ndarray
    e_by_z: np.ndarray
    ey: np.ndarray
    ez: np.ndarray
    curl: np.ndarray
    area: np.ndarray
    """Width times height at each point, m^2."""


def shapes(mesh: Mesh, element: np.ndarray, along: np.ndarray, down: np.ndarray) -> ShapeFunctions:
    """At the shares ``along`` and ``down`` of the elements. The three arrays are broadcast."""

    def outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first[..., :, None] * second[..., None, :]).reshape(*first.shape[:-1], -1)

    column, row = np.divmod(element, mesh.rows)
    (y, y_derivative), (z, z_derivative) = map(_lagrange, (along, down), mesh.degree)
    y_edge, z_edge = map(modes, (along, down), mesh.degree)
    top, base = (
        (mesh.depth[column, level], mesh.depth[column + 1, level]) for level in (row, row + 1)
    )
    width = np.diff(mesh.distance)[column][..., None]
    height = ((base[0] - top[0]) * (1 - along) + (base[1] - top[1]) * along)[..., None]
    drop = ((top[1] - top[0]) * (1 - down) + (base[1] - base[0]) * down)[..., None]

    lateral, vertical = outer(y_edge, z), outer(y, z_edge)
    e_by_z = outer(y, z_derivative) / height
    ez = np.concatenate([0 * lateral, vertical], axis=-1) / height
    return ShapeFunctions(
        np.broadcast_to(outer(y, z), e_by_z.shape),
        (outer(y_derivative, z) - drop * e_by_z) / width,
        e_by_z,
        (np.concatenate([lateral, 0 * vertical], axis=-1) - drop * ez) / width,
        ez,
        np.concatenate([-outer(y_edge, z_derivative), outer(y_derivative, z_edge)], -1)
        / (width * height),
        (width * height)[..., 0],
    )


def sampled_shapes(mesh: Mesh, elements: np.ndarray) -> ShapeFunctions:
    """At Lobatto points along and Gauss points down: (element, along, down, unknown)."""
    along, down = lobatto(mesh.degree[0])[0], gauss(mesh.degree[1] + 1)[0]
    along, down = np.meshgrid(along, down, indexing="ij")
    return shapes(mesh, elements[:, None, None], along, down)


def in_batches(elements: np.ndarray) -> list[np.ndarray]:
    return [elements[start : start + _BATCH] for start in range(0, len(elements), _BATCH)]


class Stiffness(NamedTuple):
    """The parts of the stiffness matrices that depend on the mesh alone: (element, i, j)."""

    gradient: np.ndarray
    """Among the e."""
    curl: np.ndarray
    """Among the E."""
    cross: np.ndarray
    """From e to E; it is multiplied by k."""
    overlap: np.ndarray
    """Among the E; it is multiplied by k^2."""


def stiffness_of(mesh: Mesh) -> Stiffness:
    count, nodes = mesh.columns * mesh.rows, (mesh.degree[0] + 1) * (mesh.degree[1] + 1)
    edges = lattice_places(mesh.degree).shape[1] - nodes
    sizes = (nodes, nodes), (edges, edges), (edges, nodes), (edges, edges)
    result = Stiffness(*(np.empty((count, *size)) for size in sizes))
    weight = np.outer(lobatto(mesh.degree[0])[1], gauss(mesh.degree[1] + 1)[1])
    for batch in in_batches(np.arange(count)):
        at = sampled_shapes(mesh, batch)
        root = np.sqrt(weight * at.area)[..., None]
        gradient, curl, field = (
            np.hstack([root * part for part in parts]).reshape(len(batch), -1, parts[0].shape[-1])
            for parts in ((at.e_by_y, at.e_by_z), (at.curl,), (at.ey, at.ez))
        )
        result.gradient[batch] = gradient.mT @ gradient
        result.curl[batch] = curl.mT @ curl
        result.cross[batch] = -field.mT @ gradient
        result.overlap[batch] = field.mT @ field
    return result
