"""Derivatives (sensitivities) of fields by the conductance of elements.

A product (a, b) = a^T A^-1 b changes by -zeta u_a^T dM u_b, with the fields u of the two vectors.
For the gradient of one number, the u_b of each a are summed first, by solving for their sum:
that is the adjoint-state method (McGillivray et al. 1994).
"""

from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper
from csemtk.physics.section.medium import Conductance, Modal
from csemtk.physics.section.multifrontal.dissection import Tree
from csemtk.physics.section.multifrontal.fronts import Sweep
from csemtk.physics.section.multifrontal.packs import (
    imag_sum,
    load,
    plus_parts,
    plus_scaled,
    real_sum,
    store,
    sum_of_real_products,
    zero,
)


@helper
def _correlate(
    unknown: np.ndarray,
    at: np.ndarray,
    columns: np.ndarray,
    fields: np.ndarray,
    adjoint: np.ndarray,
    out: np.ndarray,
) -> None:
    last = len(unknown) - 1
    for i0 in range(0, last + 1, 2):
        i1 = min(i0 + 1, last)
        for j0 in range(0, last + 1, 2):
            j1 = min(j0 + 1, last)
            u = unknown[np.uint64(i0)], unknown[np.uint64(i1)]
            v = unknown[np.uint64(j0)], unknown[np.uint64(j1)]
            # The unknowns on the boundary are 0. Any other is read for them, and is not used.
            any_other = max(u[0], u[1], v[0], v[1])
            if any_other < 0:
                continue
            a0, a1 = (
                at[np.uint64(u[0] if u[0] >= 0 else any_other)],
                at[np.uint64(u[1] if u[1] >= 0 else any_other)],
            )
            b0, b1 = (
                at[np.uint64(v[0] if v[0] >= 0 else any_other)],
                at[np.uint64(v[1] if v[1] >= 0 else any_other)],
            )
            s00 = s01 = s10 = s11 = zero()
            for c in range(columns[0], columns[1]):
                x0, x1 = load(adjoint, a0 + c), load(adjoint, a1 + c)
                y0, y1 = load(fields, b0 + c), load(fields, b1 + c)
                s00, s01 = plus_parts(s00, x0, y0), plus_parts(s01, x0, y1)
                s10, s11 = plus_parts(s10, x1, y0), plus_parts(s11, x1, y1)
            top, bottom = out[np.uint64(i0)], out[np.uint64(i1)]
            left, right = np.uint64(j0), np.uint64(j1)
            first, second = u[0] >= 0, u[1] >= 0 and i1 > i0
            if v[0] >= 0:
                top[left] += first * sum_of_real_products(s00)
                bottom[left] += second * sum_of_real_products(s10)
            if v[1] >= 0 and j1 > j0:
                top[right] += first * sum_of_real_products(s01)
                bottom[right] += second * sum_of_real_products(s11)


@compiled
def add_gradient(
    tree: Tree,
    fronts: np.ndarray,
    place: np.ndarray,
    sweep: Sweep,
    fields: np.ndarray,
    adjoint: np.ndarray,
    out: Conductance,
) -> None:
    """Add the real part of adjoint_i field_j to ``out[place]``, for the elements of ``fronts``."""
    nodes = out.strike.shape[1]
    for front in fronts:
        element, columns = tree.element[front], sweep.down[front]
        unknown, slot = tree.unknowns_of[element], place[element]
        _correlate(unknown[:nodes], sweep.at, columns, fields, adjoint, out.strike[slot])
        _correlate(unknown[nodes:], sweep.at, columns, fields, adjoint, out.plane[slot])


class Side(NamedTuple):
    """The fields of one side's vectors."""

    sweep: Sweep
    fields: np.ndarray
    modal: np.ndarray
    """Working space: one element's modes, as packs (right-hand side, point, kind, mode)."""


class Shares(NamedTuple):
    """Each adds a link's products, times a pack of weights, to a field."""

    field: np.ndarray
    columns: np.ndarray
    """(share, side)"""
    weight: np.ndarray


class SparseRows(NamedTuple):
    """A sparse matrix from the parameters to (element, point, sigma_h or rho_v, mode, mode)."""

    start: np.ndarray
    parameter: np.ndarray
    value: np.ndarray


@helper
def _to_modes(unknown: np.ndarray, modal: Modal, slot: int, side: Side, front: int) -> None:
    points, count, nodes = modal.strike.shape[1:]
    for column in range(side.sweep.down[front, 0], side.sweep.down[front, 1]):
        out = column * points * 3 * count
        for point in range(points):
            for kind in range(3):
                table, first = modal[kind][slot, point], nodes if kind else 0
                for mode in range(count):
                    total = zero()
                    for i, factor in enumerate(table[mode]):
                        if factor != 0 and unknown[first + i] >= 0:
                            at = side.sweep.at[unknown[first + i]] + column
                            total = plus_scaled(total, factor, load(side.fields, at))
                    store(side.modal, out, total)
                    out += 1


@helper
def _spread(rows: SparseRows, row: int, real: float, imag: float, out: np.ndarray) -> None:
    value = complex(real, imag)
    for entry in range(np.uint64(rows.start[row]), np.uint64(rows.start[row + 1])):
        parameter, factor = np.uint64(rows.parameter[entry]), rows.value[entry]
        out[parameter] += complex(factor * value.real, factor * value.imag)


@compiled
def add_jacobian(
    tree: Tree,
    fronts: np.ndarray,
    place: np.ndarray,
    modal: Modal,
    first: Side,
    second: Side,
    shares: Shares,
    rows: SparseRows,
    out: np.ndarray,
) -> None:
    """Add the derivatives (field, parameter). ``modal.across`` is the current, not the field."""
    points, count = modal.strike.shape[1:3]
    for front in fronts:
        unknown, slot = tree.unknowns_of[tree.element[front]], place[tree.element[front]]
        _to_modes(unknown, modal, slot, first, front)
        _to_modes(unknown, modal, slot, second, front)
        one, other = first.sweep.down[front], second.sweep.down[front]
        for share, field in enumerate(shares.field):
            a, b = shares.columns[share, 0], shares.columns[share, 1]
            if not (one[0] <= a < one[1] and other[0] <= b < other[1]):
                continue
            weight, derivatives = load(shares.weight, share), out[field]
            for point in range(points):
                u, v = (a * points + point) * 3 * count, (b * points + point) * 3 * count
                row = (slot * points + point) * 2 * count * count
                for i in range(count):
                    strike = weight * load(first.modal, u + i)
                    along = weight * load(first.modal, u + count + i)
                    across = weight * load(first.modal, u + 2 * count + i)
                    for j in range(count):
                        by_sigma = strike * load(second.modal, v + j)
                        by_sigma = by_sigma + along * load(second.modal, v + count + j)
                        by_rho = across * load(second.modal, v + 2 * count + j)
                        at = row + i * count + j
                        _spread(rows, at, real_sum(by_sigma), imag_sum(by_sigma), derivatives)
                        at += count * count
                        _spread(rows, at, -real_sum(by_rho), -imag_sum(by_rho), derivatives)
