"""The elimination tree against counting, and against a symbolic elimination of the dense matrix."""

import numpy as np
import pytest

from csemtk.physics.section.multifrontal.dissection import dissect, hull
from tests.physics.section.multifrontal.systems import elements_under, rough_mesh, rows_of

PARTS = {
    "a whole mesh": (range(5), range(4), (2, 3)),
    "a window": (range(1, 4), range(1, 3), (3, 2)),
    "one row": (range(5), range(2, 3), (2, 2)),
    "one element": (range(2, 3), range(1), (3, 3)),
    "the lowest degree": (range(5), range(4), (1, 1)),
}
every_part = pytest.mark.parametrize(("columns", "rows", "degree"), PARTS.values(), ids=PARTS)


@every_part
def test_each_inner_unknown_is_eliminated_once_and_in_order(columns, rows, degree):
    tree = dissect(rough_mesh(5, 4, degree), columns, rows)
    along, down = len(columns) * degree[0], len(rows) * degree[1]
    nodes, edges = (along - 1) * (down - 1), along * (down - 1) + (along - 1) * down
    pivots = [rows_of(tree, front)[:count] for front, count in enumerate(tree.pivots)]
    np.testing.assert_array_equal(np.concatenate(pivots), np.arange(nodes + edges))
    elements = [4 * column + row for column in columns for row in rows]
    assert sorted(elements_under(tree, len(pivots) - 1)) == elements


@every_part
def test_the_fronts_hold_all_the_fill_of_a_dense_elimination(columns, rows, degree):
    tree = dissect(rough_mesh(5, 4, degree), columns, rows)
    size = tree.pivots.sum()
    pattern = np.zeros((size, size), bool)
    for unknowns in tree.unknowns_of[tree.element[tree.element >= 0]]:
        pattern[np.ix_(unknowns[unknowns >= 0], unknowns[unknowns >= 0])] = True
    for pivot, front in enumerate(np.repeat(np.arange(len(tree.pivots)), tree.pivots)):
        below = pivot + np.flatnonzero(pattern[pivot:, pivot])
        pattern[np.ix_(below, below)] = True
        held = rows_of(tree, front)
        np.testing.assert_array_equal(held[held >= pivot], below)


@every_part
def test_a_front_finds_every_row_that_its_children_pass_on(columns, rows, degree):
    tree = dissect(rough_mesh(5, 4, degree), columns, rows)
    for front, element in enumerate(tree.element):
        held = rows_of(tree, front)
        if element >= 0:
            found = np.r_[-1, held][tree.places_of[element]]
            np.testing.assert_array_equal(found, tree.unknowns_of[element])
            continue
        for side, child in enumerate(tree.children[front]):
            assert child < front
            source = tree.source[tree.start[front] : tree.start[front + 1], side]
            passed = rows_of(tree, child)[tree.pivots[child] :]
            np.testing.assert_array_equal(held[source > 0], passed)
            np.testing.assert_array_equal(source[source > 0], 1 + np.arange(len(passed)))


def test_the_factors_grow_in_proportion_to_the_length_of_the_line():
    def entries(columns):
        tree = dissect(rough_mesh(columns, 4, (2, 2)), range(columns), range(4))
        return np.diff(tree.start) @ tree.pivots

    assert entries(256) / entries(128) == pytest.approx(2, rel=0.03)


def test_a_hull_covers_the_ranges_of_its_elements_and_no_more():
    tree = dissect(rough_mesh(5, 4, (2, 2)), range(5), range(4))
    rng = np.random.default_rng(0)
    first = rng.integers(0, 30, 20)
    last = first + rng.integers(0, 4, 20)
    unvisited = rng.random(20) < 0.6
    first[unvisited], last[unvisited] = 2**40, -1
    for front, found in enumerate(hull(tree, first, last).tolist()):
        visited = [each for each in elements_under(tree, front) if not unvisited[each]]
        assert found == ([first[visited].min(), last[visited].max() + 1] if visited else [0, 0])
