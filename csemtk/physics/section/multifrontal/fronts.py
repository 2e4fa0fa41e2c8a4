"""The multifrontal factorisation A = L L^T (Duff and Reid 1983), and solutions with it.

It is a Cholesky factorisation of a complex symmetric matrix. The real and the imaginary part of A
are each definite, so it needs no pivoting (Higham 1998).

A front keeps its rows of L one after another, with 1 / L on the diagonal. All loops work on two
rows and two columns at a time, which fills the registers; an odd last one is simply done twice.
"""

from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper, inline
from csemtk.physics.section.elements import Stiffness
from csemtk.physics.section.medium import Conductance
from csemtk.physics.section.multifrontal.dissection import Tree
from csemtk.physics.section.multifrontal.packs import (
    Pack,
    empty_packs,
    inverse_root,
    less_product,
    load,
    plus_scaled,
    real_pack,
    store,
    zero,
)


class Factors(NamedTuple):
    """Arrays of packs, and where each front has its part of them."""

    lower: np.ndarray
    lower_at: np.ndarray
    passed: np.ndarray
    """The Schur complements that fronts pass on, each after a row and a column of zeros."""
    passed_at: np.ndarray
    """The first place is one zero, and an element's matrix follows it."""


def make_factors(tree: Tree, kept: np.ndarray, lasting: np.ndarray) -> Factors:
    """Only ``kept`` fronts keep their part of L, and only ``lasting`` ones what they pass on."""
    rows = np.diff(tree.start)
    size = rows * tree.pivots
    scratch = size[~kept].max(initial=0)
    kept_size = size * kept
    lower_at = np.where(kept, scratch + np.cumsum(kept_size) - kept_size, 0)

    size = (rows - tree.pivots + 1) ** 2
    shared = np.zeros(tree.level.max() + 1, np.int64)
    np.maximum.at(shared, tree.level[~lasting], size[~lasting])
    rooms = np.r_[1 + (tree.unknowns_of.shape[1] + 1) ** 2, shared, size * lasting]
    starts = np.cumsum(rooms)
    passed_at = np.where(lasting, starts[len(shared) : -1], starts[tree.level])
    return Factors(
        empty_packs(scratch + kept_size.sum()), lower_at, empty_packs(starts[-1]), passed_at
    )


@inline
def _less_dots(
    sums: tuple, a: np.ndarray, i: tuple, stride: int, b: np.ndarray, j: tuple, count: int
) -> tuple[Pack, Pack, Pack, Pack]:
    """Four sums, less the products of two vectors that start at a[i] with two at b[j]."""
    s00, s01, s10, s11 = sums
    for p in range(count):
        a0, a1 = load(a, i[0] + p * stride), load(a, i[1] + p * stride)
        b0, b1 = load(b, j[0] + p), load(b, j[1] + p)
        s00, s01 = less_product(s00, a0, b0), less_product(s01, a0, b1)
        s10, s11 = less_product(s10, a1, b0), less_product(s11, a1, b1)
    return s00, s01, s10, s11


@inline
def _corners(packs: np.ndarray, i0: int, i1: int, j0: int, j1: int) -> tuple:
    return load(packs, i0 + j0), load(packs, i0 + j1), load(packs, i1 + j0), load(packs, i1 + j1)


@inline
def _substitute(
    sums: tuple, diagonal: tuple, link: Pack, out: np.ndarray, rows: tuple, j0: int, j1: int
) -> None:
    """Finish two entries of two vectors. With j1 = j0 the second is written first, and lost."""
    first, other = sums[0] * diagonal[0], sums[2] * diagonal[0]
    store(out, rows[0] + j1, less_product(sums[1], first, link) * diagonal[1])
    store(out, rows[1] + j1, less_product(sums[3], other, link) * diagonal[1])
    store(out, rows[0] + j0, first)
    store(out, rows[1] + j0, other)


@helper
def _zero_border(passed: np.ndarray, at: int, side: int) -> None:
    for i in range(side):
        store(passed, at + i, zero())
        store(passed, at + i * side, zero())


@helper
def _assemble(
    place: np.ndarray,
    side: int,
    element: int,
    stiffness: Stiffness,
    conductance: Conductance,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    """An element's matrix, as if a child had passed it on."""
    k, zeta = load(lanes, 0), load(lanes, 1)
    k_squared = k * k
    nodes = stiffness.gradient.shape[1]
    gradient, strike = stiffness.gradient[element], conductance.strike[element]
    curl, overlap = stiffness.curl[element], stiffness.overlap[element]
    cross, plane = stiffness.cross[element], conductance.plane[element]
    for i in range(np.uint64(nodes)):
        for j in range(np.uint64(i + np.uint64(1))):
            value = plus_scaled(real_pack(gradient[i, j]), strike[i, j], zeta)
            store(out, 1 + max(place[i], place[j]) * side + min(place[i], place[j]), value)
    edge = place[nodes:]
    for i in range(np.uint64(len(edge))):
        for j in range(np.uint64(nodes)):
            value = plus_scaled(zero(), cross[i, j], k)
            store(out, 1 + max(edge[i], place[j]) * side + min(edge[i], place[j]), value)
        for j in range(np.uint64(i + np.uint64(1))):
            value = plus_scaled(real_pack(curl[i, j]), overlap[i, j], k_squared)
            value = plus_scaled(value, plane[i, j], zeta)
            store(out, 1 + max(edge[i], edge[j]) * side + min(edge[i], edge[j]), value)
    _zero_border(out, 1, side)


@inline
def _gather(passed: np.ndarray, rows: tuple, source: np.ndarray, j0: int, j1: int) -> tuple:
    """Four entries of a frontal matrix: the sums of its two children's (extend-add)."""
    left, right = np.uint64(j0), np.uint64(j1)
    a = _corners(passed, rows[0], rows[1], source[left, 0], source[right, 0])
    b = _corners(passed, rows[2], rows[3], source[left, 1], source[right, 1])
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@helper
def _eliminate(
    factors: Factors, front: int, pivots: int, source: np.ndarray, at: tuple, side: tuple
) -> None:
    lower, passed, base = factors.lower, factors.passed, factors.lower_at[front]
    size = len(source)
    out, width = factors.passed_at[front], size - pivots + 1
    _zero_border(passed, out, width)
    i0 = 0
    while i0 < size:
        i1 = min(i0 + 1, (pivots if i0 < pivots else size) - 1)
        pair_at = base + i0 * pivots, base + i1 * pivots
        rows = (
            at[0] + source[i0, 0] * side[0],
            at[0] + source[i1, 0] * side[0],
            at[1] + source[i0, 1] * side[1],
            at[1] + source[i1, 1] * side[1],
        )
        for j0 in range(0, min(i0 + 1, pivots), 2):
            j1 = min(j0 + 1, pivots - 1)
            other = base + j0 * pivots, base + j1 * pivots
            sums = _less_dots(
                _gather(passed, rows, source, j0, j1), lower, pair_at, 1, lower, other, j0
            )
            if j0 < i0:
                diagonal = load(lower, other[0] + j0), load(lower, other[1] + j1)
                _substitute(sums, diagonal, load(lower, other[1] + j0), lower, pair_at, j0, j1)
                continue
            first = inverse_root(sums[0])
            if i1 > i0:
                link = sums[2] * first
                store(lower, pair_at[1] + i0, link)
                store(lower, pair_at[1] + i1, inverse_root(less_product(sums[3], link, link)))
            store(lower, pair_at[0] + i0, first)
        first_row, next_row = out + (i0 - pivots + 1) * width, out + (i1 - pivots + 1) * width
        for j0 in range(pivots, i0 + 1, 2):
            j1 = min(j0 + 1, size - 1)
            other = base + j0 * pivots, base + j1 * pivots
            sums = _gather(passed, rows, source, j0, j1)
            sums = _less_dots(sums, lower, pair_at, 1, lower, other, pivots)
            # Above the diagonal lies no meaning, and nothing reads it there.
            store(passed, first_row + j1 - pivots + 1, sums[1])
            store(passed, first_row + j0 - pivots + 1, sums[0])
            store(passed, next_row + j0 - pivots + 1, sums[2])
            store(passed, next_row + j1 - pivots + 1, sums[3])
        i0 = i1 + 1


@compiled
def factorise(
    tree: Tree,
    fronts: np.ndarray,
    stiffness: Stiffness,
    conductance: Conductance,
    lanes: np.ndarray,
    factors: Factors,
) -> None:
    """Eliminate the listed fronts. ``lanes`` holds two packs: k and zeta."""
    for front in fronts:
        source = tree.source[tree.start[front] : tree.start[front + 1]]
        element = tree.element[front]
        first, second = tree.children[front, 0], tree.children[front, 1]
        if element >= 0:
            at, side = (np.int64(1), np.int64(0)), (len(source) + 1, np.int64(0))
            place = tree.places_of[element]
            _assemble(place, side[0], element, stiffness, conductance, lanes, factors.passed)
        else:
            at = factors.passed_at[first], factors.passed_at[second]
            side = (
                tree.start[first + 1] - tree.start[first] - tree.pivots[first] + 1,
                tree.start[second + 1] - tree.start[second] - tree.pivots[second] + 1,
            )
        _eliminate(factors, front, tree.pivots[front], source, at, side)


class Sweep(NamedTuple):
    """Which right-hand sides each front works on, as (front, start and stop).

    A source reaches few fronts on the way up, and its field is wanted in few on the way down.
    The field of right-hand side c at an unknown is the pack ``at[unknown] + c``.
    """

    up: np.ndarray
    down: np.ndarray
    at: np.ndarray
    work: np.ndarray


def make_sweep(tree: Tree, up: np.ndarray, down: np.ndarray) -> tuple[Sweep, int]:
    """Also returns the count of packs that the fields take. ``down`` must hold ``up``."""
    first, width = (np.repeat(each, tree.pivots) for each in (down[:, 0], np.diff(down)[:, 0]))
    work = empty_packs(2 * int(np.diff(tree.start).max()))
    return Sweep(up, down, np.cumsum(width) - width - first, work), int(width.sum())


@compiled
def clear(tree: Tree, sweep: Sweep, fields: np.ndarray) -> None:
    """Set the right-hand sides to 0, so that sources can be added."""
    for front in range(len(tree.pivots)):
        for unknown in tree.unknown[tree.start[front] : tree.start[front] + tree.pivots[front]]:
            for column in range(sweep.up[front, 0], sweep.up[front, 1]):
                store(fields, sweep.at[unknown] + column, zero())


@compiled
def solve(tree: Tree, factors: Factors, sweep: Sweep, fields: np.ndarray) -> None:
    """Turn sources into their fields, in place, by forward and back substitution."""
    lower, work, at = factors.lower, sweep.work, sweep.at
    for front in range(len(tree.pivots)):
        unknown = tree.unknown[tree.start[front] : tree.start[front + 1]]
        pivots, size, base = tree.pivots[front], len(unknown), factors.lower_at[front]
        rows = np.int64(0), size
        for c0 in range(sweep.up[front, 0], sweep.up[front, 1], 2):
            c1, j0 = min(c0 + 1, sweep.up[front, 1] - 1), 0
            while j0 < size:
                j1 = min(j0 + 1, (pivots if j0 < pivots else size) - 1)
                u0, u1 = (
                    at[np.uint64(unknown[np.uint64(j0)])],
                    at[np.uint64(unknown[np.uint64(j1)])],
                )
                pair_at = base + j0 * pivots, base + j1 * pivots
                sums = _corners(fields, c0, c1, u0, u1)
                sums = _less_dots(sums, work, rows, 1, lower, pair_at, min(j0, pivots))
                if j0 < pivots:
                    diagonal = load(lower, pair_at[0] + j0), load(lower, pair_at[1] + j1)
                    _substitute(sums, diagonal, load(lower, pair_at[1] + j0), work, rows, j0, j1)
                    sums = _corners(work, 0, size, j0, j1)
                store(fields, u0 + c0, sums[0])
                store(fields, u1 + c0, sums[1])
                store(fields, u0 + c1, sums[2])
                store(fields, u1 + c1, sums[3])
                j0 = j1 + 1
    for front in range(len(tree.pivots) - 1, -1, -1):
        unknown = tree.unknown[tree.start[front] : tree.start[front + 1]]
        pivots, size, base = tree.pivots[front], len(unknown), factors.lower_at[front]
        rows, start, stop = (np.int64(0), size), sweep.up[front, 0], sweep.up[front, 1]
        for c0 in range(sweep.down[front, 0], sweep.down[front, 1], 2):
            c1 = min(c0 + 1, sweep.down[front, 1] - 1)
            for i in range(pivots):
                u = at[np.uint64(unknown[np.uint64(i)])]
                store(work, i, load(fields, u + c0) if start <= c0 < stop else zero())
                store(work, size + i, load(fields, u + c1) if start <= c1 < stop else zero())
            for i in range(pivots, size):
                u = at[np.uint64(unknown[np.uint64(i)])]
                store(work, i, load(fields, u + c0))
                store(work, size + i, load(fields, u + c1))
            for j0 in range(pivots - 1, -1, -2):
                j1, below = max(j0 - 1, 0), base + (j0 + 1) * pivots
                s00, s10, s01, s11 = _less_dots(
                    _corners(work, j0, j1, 0, size),
                    lower,
                    (below + j0, below + j1),
                    pivots,
                    work,
                    (j0 + 1, size + j0 + 1),
                    size - j0 - 1,
                )
                row = base + j0 * pivots
                diagonal = load(lower, row + j0), load(lower, base + j1 * pivots + j1)
                _substitute(
                    (s00, s01, s10, s11), diagonal, load(lower, row + j1), work, rows, j0, j1
                )
            for i in range(pivots):
                u = at[np.uint64(unknown[np.uint64(i)])]
                store(fields, u + c0, load(work, i))
                store(fields, u + c1, load(work, size + i))
