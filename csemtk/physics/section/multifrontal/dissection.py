"""The order of elimination: nested dissection of the mesh (George 1973).

A rectangle of elements is cut in two, again and again, down to single elements. Each rectangle is
a *front*. It eliminates its *pivots*, the unknowns on its cut (the separator), and passes on a
dense matrix, the Schur complement, among the unknowns on its outline. Work and memory grow in
proportion to the length of the line.
"""

from typing import NamedTuple

import numpy as np

from csemtk.physics.section.elements import Mesh, lattice_places


class Tree(NamedTuple):
    """The elimination tree: fronts, each after its children.

    Unknowns are numbered in the order of elimination.
    """

    pivots: np.ndarray
    """The count of unknowns that each front eliminates."""
    start: np.ndarray
    """Where each front's rows begin in ``unknown`` and ``source``; one more ends the last."""
    unknown: np.ndarray
    """The unknown of each row: a front's pivots, then its outline."""
    source: np.ndarray
    """(row, child): 1 + the row's place in what that child passes on, or 0."""
    children: np.ndarray
    """(front, 2); -1 for a single element."""
    level: np.ndarray
    """Twice its count of ancestors, and 1 more for a second child."""
    element: np.ndarray
    """The element of each front; -1 if it has several."""
    unknowns_of: np.ndarray
    """(element, its unknowns); -1 for those on the outer boundary or beyond it, which are 0."""
    places_of: np.ndarray
    """Likewise, 1 + their place among the rows of the element's front, or 0."""


def dissect(mesh: Mesh, columns: range, rows: range) -> Tree:
    """The elimination tree of a rectangle of a mesh."""
    steps = 2 * mesh.degree[0], 2 * mesh.degree[1]
    number = np.full((steps[0] * mesh.columns + 1, steps[1] * mesh.rows + 1), -1)
    exists = np.ones(number.shape, bool)
    exists[1::2, 1::2] = False
    fronts: list[tuple[int, ...]] = []
    numbered = 0

    def visit(left: int, right: int, top: int, base: int, level: int) -> int:
        nonlocal numbered
        y = slice(steps[0] * left + 1, steps[0] * right)
        z = slice(steps[1] * top + 1, steps[1] * base)
        below = level // 2 * 2 + 2
        children, element = (-1, -1), -1
        if right - left == base - top == 1:
            element = left * mesh.rows + top
        elif _cuts_down(right - left, top, base, mesh):
            cut = (left + right) // 2
            children = visit(left, cut, top, base, below), visit(cut, right, top, base, below + 1)
            y = slice(steps[0] * cut, steps[0] * cut + 1)
        else:
            # The sea gets fronts of its own, which no change in the seabed touches.
            cut = mesh.seafloor if top < mesh.seafloor < base else (top + base) // 2
            children = visit(left, right, top, cut, below), visit(left, right, cut, base, below + 1)
            z = slice(steps[1] * cut, steps[1] * cut + 1)
        on_separator = exists[y, z]
        count = int(np.count_nonzero(on_separator))
        number[y, z][on_separator] = np.arange(numbered, numbered + count)
        fronts.append((left, right, top, base, numbered, count, *children, level, element))
        numbered += count
        return len(fronts) - 1

    visit(columns.start, columns.stop, rows.start, rows.stop, 0)
    lists = []
    for left, right, top, base, first, count, *_ in fronts:
        box = number[steps[0] * left : steps[0] * right + 1, steps[1] * top : steps[1] * base + 1]
        outline = np.sort(np.concatenate([box[0], box[-1], box[1:-1, 0], box[1:-1, -1]]))
        lists += [np.arange(first, first + count), outline[outline >= 0]]
    table = np.array(fronts)
    pivots, children, level, element = table[:, 5], table[:, 6:8], table[:, 8], table[:, 9]
    sizes = np.array([len(each) for each in lists]).reshape(-1, 2).sum(axis=1)
    start, unknown = np.r_[0, np.cumsum(sizes)], np.concatenate(lists)

    front = np.repeat(np.arange(len(fronts)), sizes)
    key, place = front * numbered + unknown, np.arange(len(front)) - start[front]
    parent, side = np.full(len(fronts), -1), level % 2
    parent[children[element < 0]] = np.flatnonzero(element < 0)[:, None]
    passed = np.flatnonzero(place >= pivots[front])
    source = np.zeros((len(unknown), 2), np.int64)
    found = np.searchsorted(key, parent[front[passed]] * numbered + unknown[passed])
    source[found, side[front[passed]]] = 1 + place[passed] - pivots[front[passed]]
    source[element[front] >= 0, 0] = 1 + place[element[front] >= 0]

    corner = np.divmod(np.arange(mesh.columns * mesh.rows)[:, None], mesh.rows)
    y, z = lattice_places(mesh.degree)
    unknowns_of = number[steps[0] * corner[0] + y, steps[1] * corner[1] + z]
    places_of, leaves = np.zeros_like(unknowns_of), np.flatnonzero(element >= 0)[:, None]
    leaf_unknowns = unknowns_of[element[leaves[:, 0]]]
    places = 1 + np.searchsorted(key, leaves * numbered + leaf_unknowns) - start[leaves]
    places_of[element[leaves[:, 0]]] = np.where(leaf_unknowns >= 0, places, 0)
    arrays = pivots, start, unknown, source, children, level, element, unknowns_of, places_of
    return Tree(*map(np.ascontiguousarray, arrays))


def _cuts_down(columns: int, top: int, base: int, mesh: Mesh) -> bool:
    """Whether a vertical cut is the shorter one."""
    if columns == 1 or base - top == 1:
        return columns > 1
    return columns * mesh.degree[0] > (base - top) * mesh.degree[1]


def hull(tree: Tree, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """For each front, the start and stop of the range that covers the ranges of its elements.

    ``first`` and ``last`` are inclusive, by element. An empty range is (0, 0).
    """
    leaf = tree.element >= 0
    low, high = np.where(leaf, first[tree.element], 0), np.where(leaf, last[tree.element], 0)
    for depth in range(tree.level.max() // 2 - 1, -1, -1):
        fronts = np.flatnonzero(~leaf & (tree.level // 2 == depth))
        low[fronts] = low[tree.children[fronts]].min(axis=1)
        high[fronts] = high[tree.children[fronts]].max(axis=1)
    return np.where((high >= low)[:, None], np.column_stack([low, high + 1]), 0)
