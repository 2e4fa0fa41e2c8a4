import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import csemtk as ct
from csemtk.surveys.joint import Joint

ROCKS = [ct.Rock("a", density=2000), ct.Rock("b", density=2500)]
WORLD = ct.World((0, 100), (0, 100), (0, 50), ROCKS, [ct.Boundary(20, sd=3)])
ROWS = {"x": [10, 20], "y": [30, 40], "z": -1, "value": [1.0, 2.0], "error": 0.5}
MT = ROWS | {"frequency": 1, "quantity": "phase"}
FIELD = 0, 0, 50_000


def test_dicts_frames_and_datasets_give_the_same_table():
    table = ct.ContactPoints(ROWS | {"layer": "b"}).data
    for other in (pd.DataFrame(ROWS | {"layer": "b"}), table):
        xr.testing.assert_identical(ct.ContactPoints(other).data, table)


@pytest.mark.slow
def test_contacts_read_the_top_of_their_layer_and_simulate_about_it():
    survey = ct.ContactPoints({"x": np.arange(100), "y": 5, "layer": ["a", "b"] * 50})
    model = WORLD.model({"b": 4})
    np.testing.assert_allclose(survey.predict(model), [0, 24] * 50)
    noise = survey.simulate(model, error=2, seed=0).value - survey.predict(model)
    assert noise.std() == pytest.approx(2, rel=0.2)


def test_without_choclo_the_install_command_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "choclo", None)
    with pytest.raises(ct.InputError, match=r'pip install "\.\[potential\]"'):
        Joint(ct.Gravity(ROWS), WORLD)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ct.Gravity({"x": 1, "y": 2}), "columns x, y, z"),
        (lambda: ct.Gravity(ROWS | {"y": [1, 2, 3]}), "x has the shape"),
        (lambda: ct.Gravity(ROWS | {"x": [1, np.nan]}), "data.x is nan in row 1"),
        (lambda: ct.Gravity(ROWS | {"x": ["a", "b"]}), "must be numbers"),
        (lambda: ct.Gravity(ROWS | {"value": xr.DataArray(1, attrs={"units": "uGal"})}), "mGal"),
        (lambda: ct.Gravity(ROWS | {"z": [-1, -2]}, interpolate=True), "in all rows"),
        (lambda: ct.Gravity(ROWS | {"z": 30}), "height is negative"),
        (lambda: ct.Gravity(ROWS | {"x": [10, 200]}), "in the world"),
        (lambda: ct.Gravity(ROWS | {"error": 0}), "positive errors"),
        (lambda: ct.Gravity(ROWS, cells=(5, 5)), "three counts"),
        (lambda: ct.Gravity(ROWS, cells=(999, 999, 999)), "too large"),
        (lambda: ct.Gravity(ROWS, noise=ct.Noise(correlation=5)), "no correlation="),
        (lambda: ct.Gravity(ROWS, noise=ct.Noise(scale="integrated"), weight=0.5), "'sampled'"),
        (lambda: ct.Magnetics(ROWS, (0, 0, 5e-5)), "in nT"),
        (lambda: ct.Magnetics(ROWS, FIELD), "log10_susceptibility= for every rock"),
        (lambda: ct.MTStations(MT | {"quantity": "real"}), "or phase"),
        (lambda: ct.MTStations(MT | {"value": -135}), "45 over a half-space"),
        (lambda: ct.MTStations(MT | {"frequency": 0}), "positive"),
        (lambda: ct.ContactPoints(ROWS | {"layer": "c"}), "one of a, b"),
    ],
)
def test_bad_input_is_refused_before_any_planning(make, message):
    with pytest.raises(ct.InputError, match=message):
        Joint(make(), WORLD)
