"""From layers to the conductance of elements, whose rows need not follow them.

Under each point of a column lies a stack of layers, of slope t. Two things pass smoothly
through such a stack: the field along it, T = Ey + t Ez, and the current across it. In their terms

    sigma_h Ey^2 + sigma_v Ez^2 = alpha T^2 + beta N^2,    N = Ez - gamma T,
    beta = sigma_v + t^2 sigma_h,    gamma = t sigma_h / beta,    alpha = sigma_h sigma_v / beta.

So alpha is integrated exactly against the element's polynomials, and so is the resistivity
1 / beta, whose matrix is then inverted. A thin resistor keeps its tau and its depth on any mesh.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from csemtk.physics.section.elements import Mesh, gauss, in_batches, lobatto, modes, sampled_shapes


class Stacks(NamedTuple):
    """The layers under some distances: (distance, layer). The first reaches up for ever."""

    base: np.ndarray
    """Depth, m. It is infinite for the last layer, and for those that pad a short stack."""
    horizontal: np.ndarray
    vertical: np.ndarray
    """Conductivity, S/m."""
    slope: np.ndarray
    """The slope of the base along the line."""


class Conductance(NamedTuple):
    """The finite-element mass matrices, which zeta multiplies: (element, i, j)."""

    strike: np.ndarray
    plane: np.ndarray


class Pieces(NamedTuple):
    """The parts into which the rows of a mesh cut layers."""

    stack: np.ndarray
    row: np.ndarray
    layer: np.ndarray
    moments: np.ndarray
    """The integrals over each piece of the Legendre polynomials of its row: (piece, order)."""


def cut_layers(levels: np.ndarray, base: np.ndarray, degree: int) -> Pieces:
    """``levels`` (stack, level) are the mesh's depths, and ``base`` (stack, layer) the layers'."""
    count = levels.shape[1]
    edges = np.hstack([levels, np.clip(base, levels[:, :1], levels[:, -1:])])
    order = np.argsort(edges, axis=1, kind="stable")
    edges = np.take_along_axis(edges, order, axis=1)
    stack, place = np.nonzero(np.diff(edges, axis=1) > 0)
    row = np.cumsum(order < count, axis=1)[stack, place] - 1
    top, height = levels[stack, row], levels[stack, row + 1] - levels[stack, row]
    integral = legendre.legint(np.eye(2 * degree + 1)) / 2
    above, below = (
        legendre.legvander(2 * (edges[stack, end] - top) / height - 1, 2 * degree + 1)
        for end in (place, place + 1)
    )
    return Pieces(stack, row, place - row, (below - above) @ integral)


@cache
def products(degree: int) -> np.ndarray:
    """The products of two modes as Legendre series: (order, mode, mode)."""
    at, weight = gauss(2 * degree + 1)
    series = legendre.legvander(2 * at - 1, 2 * degree) * (2 * np.arange(2 * degree + 1) + 1)
    return np.einsum("q,qm,qi,qj->mij", weight, series, *[modes(at, degree + 1)] * 2)


@cache
def products_across(degree: int) -> np.ndarray:
    """The same for the current across. Ez has one mode less, so the last one stands alone."""
    table = products(degree).copy()
    table[:, -1, :] = table[:, :, -1] = 0
    table[0, -1, -1] = 1
    return table


class Modal(NamedTuple):
    """e, T and N of each unknown, as modes in depth: (element, point, mode, unknown).

    They carry the root of each point's share of the area.
    """

    strike: np.ndarray
    along: np.ndarray
    across: np.ndarray


def modal_fields(mesh: Mesh, elements: np.ndarray, slope: np.ndarray, gamma: np.ndarray) -> Modal:
    """``slope`` and ``gamma`` are (element, point)."""
    at, (down, weight) = sampled_shapes(mesh, elements), gauss(mesh.degree[1] + 1)
    root = np.sqrt(lobatto(mesh.degree[0])[1][:, None] * at.area)[..., None]
    project = modes(down, len(down)).T * weight
    along = at.ey + slope[..., None, None] * at.ez
    across = at.ez - gamma[..., None, None] * along
    return Modal(*(project @ (root * field) for field in (at.e, along, across)))


def integrate(
    modal: Modal, strike: np.ndarray, along: np.ndarray, across: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Elements' conductances, from the matrices of sigma_h, alpha and beta among the modes."""

    def sandwich(field: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        flat = len(field), -1, field.shape[-1]
        return field.reshape(flat).mT @ (matrix @ field).reshape(flat)

    plane = sandwich(modal.along, along) + sandwich(modal.across, across)
    return sandwich(modal.strike, strike), plane


def conductance_of(mesh: Mesh, stacks: Stacks) -> Conductance:
    """``stacks`` lie under the mesh's sampled distances."""
    degree, count = mesh.degree[1], len(stacks.base) * mesh.rows
    pieces = cut_layers(mesh.levels_at(mesh.sampled_distances().ravel()), stacks.base, degree)
    place, layer_of_piece = pieces.stack * mesh.rows + pieces.row, (pieces.stack, pieces.layer)
    horizontal, vertical = stacks.horizontal[layer_of_piece], stacks.vertical[layer_of_piece]

    def by_element(values: np.ndarray) -> np.ndarray:
        split = values.reshape(mesh.columns, -1, mesh.rows, *values.shape[1:]).swapaxes(1, 2)
        return split.reshape(-1, *split.shape[2:])

    def moments(values: np.ndarray) -> np.ndarray:
        sums = [np.bincount(place, values * each, count) for each in pieces.moments.T]
        return by_element(np.column_stack(sums))

    # The slope of a row's layering is that of the interfaces within it, by their contrast.
    contrast = np.r_[np.abs(np.diff(np.log(vertical))) * (np.diff(place) == 0), 0]
    total = np.bincount(place, contrast, count) + 1e-30
    slope = np.bincount(place, contrast * stacks.slope[layer_of_piece], count) / total
    beta = vertical + slope[place] ** 2 * horizontal
    gamma = moments(slope[place] * horizontal / beta)[..., 0]
    strike, along, across = map(moments, (horizontal, horizontal * vertical / beta, 1 / beta))

    slope, result = by_element(slope), None
    for batch in in_batches(np.arange(len(slope))):
        parts = integrate(
            modal_fields(mesh, batch, slope[batch], gamma[batch]),
            np.tensordot(strike[batch], products(degree), 1),
            np.tensordot(along[batch], products(degree), 1),
            np.linalg.inv(np.tensordot(across[batch], products_across(degree), 1)),
        )
        result = result or Conductance(*(np.empty((len(slope), *p.shape[1:])) for p in parts))
        result.strike[batch], result.plane[batch] = parts
    assert result is not None
    return result
