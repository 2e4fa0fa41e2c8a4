"""A sheet that is wide enough is a layer."""

from functools import cache

import numpy as np
import pytest

import csemtk as ct
from tests import oracle
from tests.physics.sheet import bodies

SEAS = {
    "deep": bodies.SEA,
    "stratified": ct.Sea([200, 700, 1000], [0.2, 0.27, 0.33]),
    "shallow": ct.Sea(60, 0.25),
}
ONE = ((1100, 50, 3000),)
"""Burial, thickness and tau."""


def slow(case):
    return pytest.param(case, marks=pytest.mark.slow)


def model_under(sea):
    return ct.LayeredModel(sea.seafloor + np.array([500, 2500]), [1, 1.5, 5], [1.5, 3, 8])


@cache
def rows_in(name):
    """Every component of both kinds of source, all tilted; and wires at both ends."""
    rng, sea, rows = np.random.default_rng(0), SEAS[name], []
    for kind in ("electric", "magnetic"):
        for component in ("Ex", "Ey", "Ez", "Bx", "By", "Bz"):
            row = oracle.random_row(rng, sea, 4000, 0.5)
            place = {"receiver_x": rng.uniform(-1500, 1500), "receiver_y": rng.uniform(3000, 4500)}
            rows.append(row | place | {"component": component, "source_type": kind})
    wire = {"source_length": 400.0, "source_dip": 3.0, "source_z": 0.7 * sea.seafloor}
    sensor = {"receiver_length": 200.0, "receiver_dip": 0.0, "receiver_z": sea.seafloor - 1.0}
    return [*rows, rows[0] | wire, rows[0] | sensor]


@cache
def by_empymod(name, layers):
    sea = SEAS[name]
    model = model_under(sea)
    for burial, thickness, tau in layers:
        model = bodies.with_layer(sea.seafloor + burial, thickness, tau, model)
    return np.array([oracle.field(row, sea, model, points=3) for row in rows_in(name)])


def gap(name, layers, endless):
    sea, theirs = SEAS[name], by_empymod(name, layers)
    pairs, field = bodies.pairs_of(oracle.table(rows_in(name)), sea.seafloor)
    outline = bodies.strip(-18_000, 22_000) if endless else bodies.ellipse(0, 2000, 9500, 10_500)
    wide = [(outline, *layer) for layer in layers]
    earth = bodies.earth(sea, model_under(sea))
    solver, sheets = bodies.solver_and_sheets(pairs, wide, 250 if endless else 400, endless, earth)
    scattered = solver.scattered(sheets).fields[field]
    assert np.abs(scattered / theirs).max() > 0.1
    return np.abs((solver.primary()[field] + scattered) / theirs - 1).max()


@pytest.mark.parametrize("sea", ["deep", slow("stratified"), slow("shallow")])
def test_a_wide_strip_is_a_layer(sea):
    assert gap(sea, ONE, endless=True) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("sea", SEAS)
def test_a_wide_plane_is_a_layer(sea):
    assert gap(sea, ONE, endless=False) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("layer", [(1100, 1, 5000), (520, 100, 3000), (1100, 100, 500)], ids=str)
def test_so_is_one_that_is_thin_or_across_an_interface_or_weak(layer):
    assert gap("deep", (layer,), endless=True) < 0.005


STACKED = (1200, 50, 5000), (400, 50, 1000)


@pytest.mark.parametrize("layers", [STACKED, slow(((700, 20, 2000), (1200, 20, 5000)))], ids=str)
def test_two_wide_strips_are_two_layers(layers):
    assert gap("deep", layers, endless=True) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize(
    "layers", [((1100, 300, 15_000),), ((900, 100, 3000), (1200, 100, 5000))], ids=str
)
def test_thick_bodies_hold_to_the_tolerance_of_thick_strips(layers):
    assert gap("deep", layers, endless=True) < 0.03
