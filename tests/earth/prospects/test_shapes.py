"""From a prospect's arguments to its outline, its tau and its columns."""

import json
import math

import numpy as np
import pytest
import shapely
from scipy import stats

import csemtk as ct
from csemtk._records import rebuild, record
from csemtk.earth.profile import Profile
from csemtk.earth.prospects.body import MIRROR, SIZE, Body, Frame
from csemtk.earth.prospects.proposals import KNOTS, Optima, Valley
from tests import small_prospects as small

OBLIQUE = Frame(0.6, 0.8, 1000.0, 0.0, 0.0, 10_000.0)
LEVEL = Profile([0.0], [1000.0])
CORNERS = np.array([[0, 0], [4000, 0], [4000, 1500], [1500, 1500], [1500, 3000], [0, 3000.0]])


def body(**arguments):
    return Body(ct.Prospect("P", **{"depth": (1900, 2400)} | arguments), OBLIQUE, LEVEL)


def draws(count, seed=0):
    return np.random.default_rng(seed).standard_normal((count, SIZE))


def test_each_number_has_the_prior_that_was_stated():
    placed = body(at=(3000, 2000), within=800, tau={"p90": 1000, "p10": 8000}, thickness=40)
    shapes = placed.shapes(draws(4000))
    x, y = OBLIQUE.position(*shapes.centre.T)
    uniform = {
        "depth": (shapes.depth - 1900) / 500,
        "length": np.log(shapes.length / 2000) / np.log(4.5),
        "width": np.log(shapes.width / 1000) / np.log(6),
        "radius": ((x - 3000) ** 2 + (y - 2000) ** 2) / 800**2,
        "bearing": np.arctan2(y - 2000, x - 3000) / (2 * np.pi) + 0.5,
    }
    for name, values in uniform.items():
        assert stats.kstest(values, "uniform").pvalue > 1e-3, name
    np.testing.assert_allclose(np.quantile(shapes.tau, [0.1, 0.9]), [1000, 8000], rtol=0.06)
    assert (shapes.thickness == 40).all()


def test_an_azimuth_turns_the_length_from_x_towards_y():
    shapes = body(at=(3000, 2000), within=0, length=6000, width=1000, azimuth=20).shapes(
        np.zeros((1, SIZE))
    )
    turns = np.radians([20, 200, -20, 110])
    at = shapes.at(*OBLIQUE.axes(3000 + 2900 * np.cos(turns), 2000 + 2900 * np.sin(turns)))
    np.testing.assert_allclose(at.inside[0, :2], 100, atol=0.01)
    assert (at.inside[0, 2:] < -1000).all()
    np.testing.assert_allclose(shapes.area(), np.pi * 3000 * 500, rtol=0.005)


@pytest.mark.parametrize("arguments", [{"at": 4000}, {"outline": CORNERS}])
def test_area_and_mean_tau_are_those_of_the_bent_outline(arguments):
    placed = body(**arguments)
    x, y = (each.ravel() for each in np.meshgrid(*[np.arange(-7000, 7000, 70.0)] * 2))
    shapes = placed.shapes(draws(6))
    at = shapes.at(x + placed.centre[0], y + placed.centre[1])
    inside = at.inside > 0
    np.testing.assert_allclose(shapes.area(), inside.sum(axis=1) * 70**2, rtol=0.015)
    mean = (np.exp(at.log_tau) * inside).sum(axis=1) / inside.sum(axis=1)
    np.testing.assert_allclose(mean, shapes.tau, rtol=0.015)
    assert (np.abs([x, y])[:, inside.any(axis=0)].max(axis=1) < placed.reach).all()


def test_a_polygon_lies_where_its_vertices_say():
    shapes = body(outline=CORNERS).shapes(np.zeros((1, SIZE)))
    x, y = np.array([[3500, 700, 3000, 1000], [700, 2500, 2500, -300.0]])
    np.testing.assert_allclose(
        shapes.at(*OBLIQUE.axes(x, y)).inside[0], [500, 500, -1000, -300], atol=15
    )
    np.testing.assert_allclose(shapes.area(), shapely.Polygon(CORNERS).area, rtol=0.01)


@pytest.mark.parametrize(
    "arguments",
    [
        {"at": 4000, "azimuth": (0, 90)},
        {"width": math.inf},
        {"outline": CORNERS, "tau": {"p90": 1e3, "p10": 1e4}},
    ],
)
def test_derivatives_against_differences(arguments):
    placed, [normal] = body(**arguments), 0.7 * draws(1)
    x, y = placed.centre[:, None] + np.random.default_rng(1).uniform(-2500, 2500, (2, 30))
    above, below = (placed.shapes(normal + step * np.eye(SIZE)) for step in (1e-5, -1e-5))
    found = placed.derivatives(normal, x, y)
    for name in ("inside", "log_tau"):
        change = getattr(above.at(x, y), name) - getattr(below.at(x, y), name)
        np.testing.assert_allclose(getattr(found, name), change.T / 2e-5, rtol=1e-5, atol=1e-5)
    change = np.array([above.depth - below.depth, above.thickness - below.thickness])
    np.testing.assert_allclose(found.geometry, change / 2e-5, atol=1e-5)


def test_the_mirror_reflects_a_body_across_the_line():
    placed, normal = body(at=4000), draws(3)
    x, y = np.random.default_rng(1).uniform(-2500, 2500, (2, 30)) + np.array([[0], [4000]])
    first, second = placed.shapes(normal).at(x, y), placed.shapes(normal * MIRROR).at(-x, y)
    np.testing.assert_allclose(first[:2], second[:2], atol=1e-6)


def test_births_have_the_density_that_they_claim():
    rng = np.random.default_rng(0)
    factors = np.tile(np.eye(SIZE), (2, 1, 1))
    factors[:, :3, :3] = np.triu(rng.uniform(1, 3, (2, 3, 3)))
    optima = Optima(np.pad(rng.standard_normal((2, 3)), ((0, 0), (0, SIZE - 3))), factors)
    births = np.array([optima.draw(rng) for _ in range(4000)])
    weights = np.exp([-optima.log_over_prior(each) for each in births])
    assert weights.mean() == pytest.approx(1, abs=0.04)
    np.testing.assert_allclose(weights @ births[:, :3] ** 2 / len(births), 1, atol=0.12)


def test_a_slide_is_undone_by_its_opposite_and_knows_its_jacobian():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((len(KNOTS), 3, SIZE - 1))
    valley = Valley(rng.standard_normal((len(KNOTS), SIZE - 1)), np.eye(SIZE - 1) + rows.mT @ rows)
    [start] = draws(1)
    ends = np.vstack([start, start + 1e-7 * np.eye(SIZE)])
    log_jacobian, *_ = [valley.slide(each, 1.3) for each in ends]
    assert log_jacobian == pytest.approx(
        np.linalg.slogdet((ends[1:] - ends[0]) / 1e-7)[1], abs=1e-3
    )
    assert valley.slide(ends[0], -1.3) == pytest.approx(-log_jacobian)
    np.testing.assert_allclose(ends[0], start, atol=1e-9)


def test_a_column_holds_the_tau_of_its_body_along_a_horizon():
    layout, horizon = ct.CSEM2D(small.rows(), small.SEA), ([0, 5000], [1500, 2000])
    sizes = {"length": 4000, "width": 3000, "thickness": 50, "tau": 6000, "horizon": horizon}
    prospect = ct.Prospect("P", at=2500, within=0, depth=2100, chance=1, **sizes)
    model = ct.Prospects(prospect, small.BACKGROUND).draw(layout, seed=0)
    for distance, top in ((2500, 2075), (3500, 2175)):
        column = model(distance)
        (layers,) = np.nonzero(column.vertical_resistivity > 30)
        faces = column.interfaces[[layers[0] - 1, layers[-1]]]
        np.testing.assert_allclose(faces, [top, top + 50])
        assert 3000 < 50 * column.vertical_resistivity[layers[0]] < 12_000
    assert model(6500).vertical_resistivity.max() < 10**0.8


def test_a_prior_survives_its_record():
    prospects = [
        ct.Prospect("A", depth=2000, width=math.inf, horizon=([0, 1], [1500, 1600])),
        ct.Prospect("B", depth=(1500, 1800), at=300, width=math.inf, tau={"P90": 1e3, "P10": 1e4}),
    ]
    for prior in (
        ct.Prospects(prospects),
        ct.Prospects(ct.Prospect("C", depth=2000, outline=CORNERS)),
    ):
        stored = json.loads(json.dumps(record(prior), allow_nan=False))
        assert record(rebuild(stored)) == stored
        assert repr(rebuild(stored)) == repr(prior)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"depth": 2.1}, "depth of the prospect 'P' must lie from 50 to 15000 m below"),
        ({"length": (2, 9)}, "length .* must lie from 100"),
        ({"width": (6000, 1000)}, "low < high"),
        ({"tau": {"p90": 8000, "p10": 1000}}, "P90 is the low case"),
        ({"tau": {"mean": 1000}}, "as a log-normal is"),
        ({"chance": 50}, "at most 1"),
        ({"within": 500}, "needs at="),
        ({"at": (1, 2, 3)}, r"must be \(x, y\) or one distance"),
        ({"width": math.inf, "azimuth": 10}, "square to the line"),
        ({"outline": CORNERS, "at": 0}, "takes the place of"),
        ({"outline": CORNERS[[0, 2, 1, 3]]}, "no simple outline"),
        ({"outline": "nowhere.geojson"}, "cannot be read"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(ct.InputError, match=words):
        ct.Prospect("P", **{"depth": 2000} | arguments)


def test_bad_lists_are_refused():
    one, endless = ct.Prospect("P", depth=2000), ct.Prospect("Q", depth=2000, width=math.inf)
    for prospects, words in (
        ([], "at least 1"),
        ([one, one], "named 'P'"),
        ([one, endless], "or none"),
    ):
        with pytest.raises(ct.InputError, match=words):
            ct.Prospects(prospects)
