"""The multifrontal factorisation and its solutions, against dense matrices and LAPACK."""

import numpy as np
import pytest
from scipy import linalg

from csemtk.physics.section.elements import stiffness_of
from csemtk.physics.section.multifrontal.dissection import dissect, hull
from csemtk.physics.section.multifrontal.fronts import (
    clear,
    factorise,
    make_factors,
    make_sweep,
    solve,
)
from csemtk.physics.section.multifrontal.packs import LANES, empty_packs, from_packs, to_packs
from tests.physics.section.multifrontal.systems import (
    IMPEDIVITIES,
    WAVENUMBERS,
    dense_matrices,
    elements_under,
    random_conductance,
    rough_mesh,
    rows_of,
)

COLUMNS, ROWS = 4, 3
ELEMENTS = COLUMNS * ROWS
K_AND_ZETA = to_packs(np.array([WAVENUMBERS, IMPEDIVITIES]))


class System:
    def __init__(self, degree=(2, 3), columns=range(COLUMNS), rows=range(ROWS)):
        self.mesh = rough_mesh(COLUMNS, ROWS, degree)
        self.tree = dissect(self.mesh, columns, rows)
        self.stiffness = stiffness_of(self.mesh)
        self.conductance = random_conductance(self.mesh, seed=1)
        self.fronts = np.arange(len(self.tree.pivots))

    def factors(self, kept=True, lasting=False):
        flags = (np.broadcast_to(each, len(self.fronts)) for each in (kept, lasting))
        factors = make_factors(self.tree, *flags)
        self.factorise(self.fronts, factors)
        return factors

    def factorise(self, fronts, factors):
        factorise(self.tree, fronts, self.stiffness, self.conductance, K_AND_ZETA, factors)

    def matrices(self):
        return dense_matrices(self.tree, self.stiffness, self.conductance)

    def ranges(self, visits):
        """For each right-hand side in turn, the elements that it visits."""
        first, last = np.full(ELEMENTS, 2**40), np.full(ELEMENTS, -1)
        for side, elements in enumerate(visits):
            first[elements], last[elements] = np.minimum(first[elements], side), side
        return hull(self.tree, first, last)

    def unknowns_in(self, elements):
        return np.setdiff1d(self.tree.unknowns_of[elements], -1)

    def assert_solves(self, factors, sources, wanted):
        """With random sources in some elements, the fields are right in those that are wanted."""
        rng = np.random.default_rng(2)
        sweep, size = make_sweep(self.tree, self.ranges(sources), self.ranges(wanted))
        fields = empty_packs(size)
        fields[:] = np.nan  # what the room held before must not matter
        clear(self.tree, sweep, fields)
        right = np.zeros((LANES, self.tree.pivots.sum(), len(sources)), complex)
        for side, unknowns in enumerate(map(self.unknowns_in, sources)):
            values = rng.standard_normal((len(unknowns), 2 * LANES)).view(complex)
            right[:, unknowns, side] = values.T
            places = sweep.at[unknowns] + side
            fields.reshape(size, -1)[places] = to_packs(values).reshape(len(unknowns), -1)
        solve(self.tree, factors, sweep, fields)
        for lane, matrix in enumerate(self.matrices()):
            exact = linalg.solve(matrix, right[lane])
            for side, unknowns in enumerate(map(self.unknowns_in, wanted)):
                found = from_packs(fields)[sweep.at[unknowns] + side, lane]
                assert np.abs(found - exact[unknowns, side]).max() < 1e-9 * np.abs(exact).max()


@pytest.mark.parametrize("degree", [(1, 1), (2, 3), (3, 2)], ids=str)
def test_the_factors_multiply_to_the_matrix(degree):
    system = System(degree)
    tree, factors, matrices = system.tree, system.factors(), system.matrices()
    lower, packed = np.zeros_like(matrices), from_packs(factors.lower)
    for front, pivots in enumerate(tree.pivots):
        rows, at = rows_of(tree, front), factors.lower_at[front]
        block = packed[at : at + len(rows) * pivots].reshape(len(rows), pivots, LANES)
        lower[:, rows[:, None], rows[:pivots]] = np.moveaxis(block, -1, 0)
    for factor, matrix in zip(np.tril(lower), matrices, strict=True):
        np.fill_diagonal(factor, 1 / np.diag(factor))
        scale = np.sqrt(np.abs(np.diag(matrix)))
        assert (np.abs(factor @ factor.T - matrix) / np.outer(scale, scale)).max() < 1e-12


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("degree", [(1, 1), (2, 3)], ids=str)
def test_odd_and_even_counts_of_sources_have_the_dense_solution(degree, count):
    system, everywhere = System(degree), [list(range(ELEMENTS))] * count
    system.assert_solves(system.factors(), everywhere, everywhere)


def test_a_window_of_the_mesh_has_the_dense_solution():
    system, inside = System(columns=range(1, 4), rows=range(1, 3)), [[4, 5, 7, 8, 10, 11]]
    system.assert_solves(system.factors(), inside, inside)


def test_fields_that_are_wanted_in_few_elements_need_only_their_fronts():
    system = System()
    sources, wanted = [[0], [3], [9]], [[0, 6], [3, 0, 9], [9]]
    kept = system.ranges(wanted)[:, 1] > 0
    assert not kept.all()
    system.assert_solves(system.factors(kept), sources, wanted)


def test_a_change_of_the_seabed_needs_only_the_fronts_that_hold_it():
    system = System()
    tree, seabed = system.tree, np.arange(ELEMENTS) % ROWS >= system.mesh.seafloor
    changes = np.array([seabed[elements_under(tree, front)].any() for front in system.fronts])
    assert not changes.all()
    factors = system.factors(lasting=~changes)
    for old, new in zip(system.conductance, random_conductance(system.mesh, seed=3), strict=True):
        old[seabed] = new[seabed]
    system.factorise(np.flatnonzero(changes), factors)
    everywhere = [list(range(ELEMENTS))]
    system.assert_solves(factors, everywhere, everywhere)
