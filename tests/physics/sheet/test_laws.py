"""Reciprocity, derivatives, continuity and limits."""

import pickle
from functools import cache

import numpy as np
import pytest

from csemtk.physics.constants import MU0, impedivity
from csemtk.physics.section.layout import Pairs
from csemtk.physics.sheet.solver import MARGIN, Sheet, SheetSolver
from csemtk.physics.sheet.tables import Window
from tests import oracle
from tests.physics.sheet import bodies

STEP = 350
both_lattices = pytest.mark.parametrize("endless", [False, True], ids=["plane", "strip"])


@cache
def pairs():
    """The frequencies alternate, two fields share their source, and one is there twice."""
    rng, rows = np.random.default_rng(1), []
    for i, component in enumerate(["Ex", "Ey", "Ez", "Bx", "By", "Bz"]):
        row = oracle.random_row(rng, bodies.SEA, 4000, [0.25, 0.75][i % 2])
        row |= {"source_y": -2500.0, "receiver_x": 200.0 * i, "receiver_y": 1500 + 300.0 * i}
        rows.append(row | {"component": component, "source_type": ["electric", "magnetic"][i // 3]})
    rows.append(rows[0] | {"receiver_y": 3000.0})
    distinct, field = bodies.pairs_of(oracle.table(rows))
    return distinct.take(np.r_[field, field[0]])


def outlines(endless):
    if endless:
        return bodies.strip(-1500, 1300), bodies.strip(-400, 2000)
    return bodies.ellipse(100, 0, 900, 1500), bodies.ellipse(300, 700, 700, 1100)


@cache
def stacked(endless, relief=True):
    """Two sheets of rough tau, in windows that are larger. The second crosses an interface."""
    rng, line = np.random.default_rng(2), np.arange(-8, 9)
    nodes = np.stack(np.meshgrid([0] if endless else line, line), -1).reshape(-1, 2)
    slope = relief * (9.0 * nodes[:, 1] + 4.0 * nodes[:, 0])
    windows = [
        Window(nodes, slope, (1000, 1300), (5, 200)),
        Window(nodes, 0 * slope, (450, 700), (5, 200)),
    ]
    sheets = {}
    for i, (burial, thickness) in enumerate([(1130.0, 120.0), (520.0, 70.0)]):
        inside = outlines(endless)[i](STEP * nodes)
        used = np.flatnonzero(inside > -MARGIN * STEP)
        tau = 3000 * np.exp(rng.normal(0, 0.5, len(used)))
        sheets[i] = Sheet(used, inside[used], tau, burial, thickness)
    return SheetSolver(pairs(), bodies.earth(), windows, STEP, endless), sheets


@both_lattices
@pytest.mark.slow
def test_source_and_receiver_may_change_places(endless):
    solver, sheets = stacked(endless)
    frequency, sources, receivers = pairs()
    swapped = Pairs(frequency, receivers, sources)
    back = SheetSolver(swapped, solver.earth, solver.windows, STEP, endless)
    first, second = (
        np.where(each.magnetic, -impedivity(frequency) / MU0, 1) for each in (sources, receivers)
    )
    np.testing.assert_allclose(back.primary() / second, solver.primary() / first, 1e-4)
    np.testing.assert_allclose(
        back.scattered(sheets).fields / second, solver.scattered(sheets).fields / first, 1e-8
    )


@both_lattices
@pytest.mark.parametrize(("present", "which"), [((0,), 0), ((1,), 1), ((0, 1), 0), ((0, 1), 1)])
def test_derivatives_are_those_of_differences(endless, present, which):
    solver, sheets = stacked(endless)
    sheets, rng = {i: sheets[i] for i in present}, np.random.default_rng(3)
    sheet, found = sheets[which], solver.scattered(sheets).derivatives(which)
    way = rng.normal(size=len(sheet.nodes))
    changes = [
        (found.inside @ way, lambda d: {"inside": sheet.inside + d * way}),
        (found.log_tau @ way / 100, lambda d: {"tau": sheet.tau * np.exp(d * way / 100)}),
        (found.geometry[:, 0], lambda d: {"burial": sheet.burial + d}),
        (found.geometry[:, 1], lambda d: {"thickness": sheet.thickness + d}),
    ]
    for exact, moved in changes:
        more, less = (
            solver.scattered(sheets | {which: sheet._replace(**moved(d))}).fields
            for d in (0.01, -0.01)
        )
        np.testing.assert_allclose(exact, (more - less) / 0.02, 1e-5)


@both_lattices
@pytest.mark.parametrize(("present", "which"), [((0,), 0), ((0, 1), 0), ((1, 0), 1), ((0, 1), 1)])
def test_the_adjoint_is_a_sum_of_the_jacobian(endless, present, which):
    solver, sheets = stacked(endless)
    scattered = solver.scattered({i: sheets[i] for i in present})
    adjoint = np.random.default_rng(4).normal(size=(len(scattered.fields), 2)) @ [1, 1j]
    adjoint /= scattered.fields
    summed, whole = scattered.derivatives(which, adjoint), scattered.derivatives(which)
    for ours, jacobian in zip(summed, whole, strict=True):
        np.testing.assert_allclose(ours, adjoint[None] @ jacobian, 1e-8, 1e-12 * np.abs(ours).max())


@both_lattices
def test_the_fields_have_no_jump_as_an_outline_crosses_nodes(endless):
    solver, sheets = stacked(endless)
    inside = outlines(endless)[0](STEP * solver.windows[0].nodes)

    def fields(growth):
        used = np.flatnonzero(inside + growth > -MARGIN * STEP)
        grown = Sheet(used, inside[used] + growth, np.full(len(used), 5000.0), *sheets[0][3:])
        return solver.scattered({0: grown}).fields

    for level in (-MARGIN, -1, -0.75, 0, 1):
        growth = level * STEP - inside[np.abs(level * STEP - inside).argmin()]
        np.testing.assert_allclose(fields(growth + 1e-5), fields(growth - 1e-5), 1e-6)
    slopes = np.diff([fields(growth) for growth in np.linspace(0, STEP, 21)], axis=0)
    assert (np.abs(np.diff(slopes, axis=0)) < 0.2 * np.abs(slopes).max(axis=0)).all()


@both_lattices
def test_a_vanishing_sheet_gives_nothing(endless):
    solver, sheets = stacked(endless)
    alone, sheet = solver.scattered({1: sheets[1]}).fields, sheets[0]
    faint = sheet._replace(tau=1e-10 * sheet.tau)
    shrunk = sheet._replace(inside=np.full(len(sheet.nodes), -MARGIN * STEP + 1e-3))
    for each in (faint, shrunk):
        assert np.abs(solver.scattered({0: each}).fields / solver.primary()).max() < 1e-6
        np.testing.assert_allclose(solver.scattered({0: each, 1: sheets[1]}).fields, alone, 1e-6)
    assert not solver.scattered({}).fields.any()


@both_lattices
def test_derivatives_hold_for_three_sheets_of_which_two_overlap(endless):
    two, sheets = stacked(endless)
    solver = SheetSolver(pairs(), two.earth, [*two.windows, two.windows[1]], STEP, endless)
    sheets = {2: sheets[0]._replace(burial=470.0, thickness=80.0)} | sheets
    scattered, sheet = solver.scattered(sheets), sheets[2]
    for i, name in enumerate(("burial", "thickness")):
        more, less = (
            solver.scattered(sheets | {2: sheet._replace(**{name: sheet[3 + i] + d})}).fields
            for d in (0.01, -0.01)
        )
        change = (more - less) / 0.02
        np.testing.assert_allclose(scattered.derivatives(2).geometry[:, i], change, 1e-5)
        assert scattered.derivatives(2, 1 / change).geometry[0, i] == pytest.approx(
            len(change), 1e-5
        )


def test_two_long_stacked_planes_are_two_strips():
    def fields(endless):
        spans = (-1500, 1300), (-400, 2000)
        first, second = (
            bodies.strip(*y) if endless else bodies.box((-8000, 8000), y) for y in spans
        )
        stack = [(first, 1100, 150, 5000), (second, 600, 150, 3000)]
        return bodies.total_fields(pairs(), stack, STEP, endless)

    np.testing.assert_allclose(fields(False), fields(True), 0.005)


def test_an_even_relief_is_a_burial():
    solver, sheets = stacked(False, relief=False)
    window, sheet = solver.windows[0], sheets[0]
    lowered = [window._replace(relief=window.relief + 100)]
    ours = SheetSolver(pairs(), solver.earth, lowered, STEP).scattered({0: sheet}).fields
    deeper = solver.scattered({0: sheet._replace(burial=sheet.burial + 100)}).fields
    np.testing.assert_allclose(ours, deeper, 0.01)


def test_a_solver_travels_without_its_tables():
    solver, sheets = stacked(False)
    fields, packed = solver.scattered(sheets).fields, pickle.dumps(solver)
    assert len(packed) < 30_000
    np.testing.assert_allclose(pickle.loads(packed).scattered(sheets).fields, fields, 1e-10)
