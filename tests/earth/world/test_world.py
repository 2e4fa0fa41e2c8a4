import json

import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk._records import rebuild, record
from csemtk.sampling.interface import Problem

BOX = (0, 1000), (0, 2000), (0, 900)


def world_of(*boundaries, **options):
    rocks = [ct.Rock(name, density=2000) for name in "abcd"[: len(boundaries) + 1]]
    return ct.World(*BOX, rocks, boundaries, **options)


def test_a_map_is_bilinear_level_beyond_its_edges_and_read_by_its_labels():
    depth = xr.DataArray([[300, 100], [500, 200]], {"x": [200, 600], "y": [2000, 0]}, ("x", "y"))
    top = world_of(ct.Boundary(depth)).model().top([0, 400, 1000], [0, 1000]).sel(layer="b")
    np.testing.assert_allclose(top, [[100, 150, 200], [200, 275, 350]])


def test_control_points_move_their_own_corner_and_together_move_all():
    world = world_of(ct.Boundary(400, points=(3, 2), sd=50))
    np.testing.assert_allclose(world.model({"b": 70}).top([0, 333], 50)[1], 470)
    top = world.model({"b": [[0, 0, 100], [0, 0, 0]]}).top([0, 1000], [0, 2000])[1]
    assert top.sel(x=1000, y=0) > 470
    assert np.sort(top.values.ravel())[-2] < 415
    assert world.names[2] == "b top[2, 0]"


def test_the_centre_of_a_7_by_7_grid_has_the_published_weight():
    shifts = np.zeros((7, 7))
    shifts[3, 3] = 1
    world = world_of(ct.Boundary(400, points=(7, 7), sd=1))
    assert world.model({"b": shifts}).top(500, 1000)[1] == pytest.approx(400.67674, abs=1e-5)


def test_layers_pinch_out_and_stop_at_the_bottom():
    world = world_of(*(ct.Boundary(depth, sd=1) for depth in (300, 400, 500)))
    np.testing.assert_allclose(world.model({"c": -250, "d": 700}).top(1, 1), [0, 300, 300, 900])


def test_a_warped_boundary_is_a_quarter_circle_under_its_envelope():
    world = world_of(ct.Boundary(100), ct.Boundary(500, bounds=(-500, 300), warped=True))
    tops = [world.model({"c": shift}).top(1, 1)[2] for shift in (-450, -200, 0, 100)]
    np.testing.assert_allclose(tops, [100, 100 + 400 * 0.75**0.5, 500, 600], atol=2e-3)


def test_draws_have_the_stated_moments_and_bounds():
    rock = ct.Rock(
        "a",
        density=2500,
        log10_susceptibility=-3,
        log10_resistivity=1,
        sd={"log10_susceptibility": 0.5, "density": 100},
        bounds={"log10_resistivity": (0, 3)},
        correlation=[("log10_susceptibility", "density", -0.7)],
    )
    top = ct.Boundary(9, points=(3, 1), sd=30, shared_sd=40, bounds=(0 * np.eye(1, 3), 0))
    assert ct.World(*BOX, [rock], [top]).names == [f"a {p}" for p in rock._values]
    reach = np.array([[900, 0, 900]])
    top = ct.Boundary(9, points=(3, 1), sd=30, shared_sd=40, bounds=(-reach, reach))
    world, problem, rng = ct.World(*BOX, [rock], [top]), Problem(), np.random.default_rng(0)
    world._join(problem, 0.0)
    draws = np.array([problem.draw(rng) for _ in range(4000)])
    assert world.names[3:] == ["a top[0, 0]", "a top[2, 0]"]
    np.testing.assert_allclose(draws.std(axis=0), [100, 0.5, 3 / 12**0.5, 50, 50], rtol=0.04)
    expected = np.eye(5)
    expected[[0, 1, 3, 4], [1, 0, 4, 3]] = -0.7, -0.7, 0.64, 0.64
    np.testing.assert_allclose(np.corrcoef(draws.T), expected, atol=0.05)

    again = rebuild(json.loads(json.dumps(record(world), sort_keys=True)))
    assert again.names == world.names
    np.testing.assert_array_equal(again.bounds, world.bounds)
    state = np.zeros(5)
    again._draw_into(np.random.default_rng(0), state)
    np.testing.assert_array_equal(state, draws[0])


SD = {"density": 1, "log10_resistivity": 1}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ct.Rock("a", density=(2000, 50)), "one number"),
        (lambda: ct.Rock("a", sd={"density": 5}), "no value"),
        (lambda: ct.Rock("a", density=1, sd={"colour": 5}), "one of 'density'"),
        (lambda: ct.Rock("a", density=1, sd=5), "dict by property"),
        (lambda: ct.Rock("a", density=1, bounds={"density": (2, 3)}), "outside its bounds"),
        (lambda: ct.Rock("a", density=1, correlation=[(*SD, 0.5)]), "need an sd"),
        (lambda: ct.Rock("a", **SD, sd=SD, correlation=[(*SD, 1.5)]), "between -1 and 1"),
        (lambda: ct.Boundary([1, 2]), "number or a map"),
        (lambda: ct.Boundary([[1, 2]], x=[1, 2, 3]), "x has 3"),
        (lambda: ct.Boundary(500, bounds=(400, 600)), "not on depths"),
        (lambda: ct.Boundary(500, points=(3, 2), bounds=(np.zeros((3, 2)), 1)), r"\(2, 3\)"),
        (lambda: ct.Boundary(500, points=(2, 2)), "need a prior"),
        (lambda: ct.Boundary(500, shared_sd=4), "needs sd="),
        (lambda: world_of(ct.Boundary(-500)), "positive downward"),
        (lambda: world_of(ct.Boundary([[1, 2]], x=[5e5, 6e5])), "outside the world"),
        (lambda: world_of(500), "ct.Boundary"),
        (lambda: world_of(proposal="gibbs"), "hamiltonian"),
        (lambda: world_of()._join(Problem(), 0), "Nothing is free"),
        (lambda: world_of().model(density={"z": 1}), "one of 'a'"),
        (lambda: world_of().model().top(-1, 0), "in the world"),
        (lambda: ct.World(*BOX, [ct.Rock("a")] * 2, [ct.Boundary(1)]), "different names"),
        (lambda: ct.World(*BOX, [ct.Rock("a"), ct.Rock("b")], []), "need 1 boundaries"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ct.InputError, match=message):
        make()
