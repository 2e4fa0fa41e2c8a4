"""Run files whose prior is prospects."""

import json
import math

import numpy as np
import pytest

import csemtk as ct
from csemtk.run.runfile import load
from tests import small_prospects

HEAD = """
[invert]
store = "line.zarr"
[survey]
kind = "CSEM2D"
file = "line.csv"
sea = { depth = 1000, resistivity = 0.3 }
"""
NORTH = '[[prior.prospects]]\nname = "North"\ndepth = [1900, 2200]\n'


@pytest.fixture
def loaded(tmp_path):
    rows = small_prospects.rows()
    size = rows.sizes["datum"]
    data = rows.assign(value=("datum", np.full(size, 1e-13)), error=("datum", np.full(size, 1e-14)))
    ct.write(data, tmp_path / "line.csv")

    def prior(text, head=HEAD):
        (tmp_path / "run.toml").write_text(head + text)
        return load(tmp_path / "run.toml").prior

    return prior


def test_the_tables_are_the_python_arguments(loaded):
    prior = loaded(
        f'[prior]\nkind = "Prospects"\n{NORTH}at = [2500, 0]\nwidth = inf\nchance = 0.3\n'
        "tau = { p90 = 1000, p10 = 20_000 }\n"
        '[prior.background]\ndistance = [-4000, 8000]\ndepth = ["seafloor", 3500]\n'
    )
    tau = {"p90": 1000, "p10": 20_000}
    north = ct.Prospect(
        "North", depth=(1900, 2200), at=(2500, 0), width=math.inf, chance=0.3, tau=tau
    )
    assert repr(prior) == repr(ct.Prospects(north, ct.RandomField((-4000, 8000), (1000, 3500))))


def test_outlines_and_horizons_lie_beside_the_run_file(loaded, tmp_path):
    ring = [[-900, 0], [900, 0], [900, 3000], [-900, 3000], [-900, 0]]
    (tmp_path / "north.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (tmp_path / "top.txt").write_text("distance depth\n0 1900\n6000 2200\n")
    [north] = loaded(f'{NORTH}outline = "north.geojson"\nhorizon = "top.txt"\n').prospects
    assert north._outline.vertices.tolist() == ring[:-1]
    assert north._horizon.at(3000.0) == pytest.approx(2050)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[prior]\nkind = "Prospects"', r"\[prior\] needs the key prospects"),
        ('[prior]\nprospects = ["North"]', r"a table \[\[prior.prospects\]\]"),
        (f"[prior]\nline = [1, 0, 0, 0, 0, 1]\n{NORTH}", "has no key 'line'"),
        (f"{NORTH}widht = 3000", "number 1. has no key 'widht'. Did you mean width"),
        (f'{NORTH}[[prior.prospects]]\nname = "South"', "number 2. needs the key depth"),
        (f"{NORTH}tau = {{ p90 = 9000, p10 = 1000 }}", "'North': P90 is the low case"),
        (f'{NORTH}outline = "absent.geojson"', "absent.geojson cannot be read"),
        (NORTH + NORTH, "Two prospects are named 'North'"),
        (f"[prior]\nbackground = 1\n{NORTH}", "background must be a table"),
        (f"{NORTH}[prior.background]\ndepth = [1000, 3500]", "background. needs the key distance"),
        (f'{NORTH}[prior.background]\nkind = "Layers"', r"background\] kind"),
    ],
)
def test_a_fault_is_named(loaded, text, message):
    with pytest.raises(ct.InputError, match=message):
        loaded(text)


def test_prospects_need_their_physics(loaded):
    with pytest.raises(ct.InputError, match='needs kind = "CSEM2D"'):
        loaded(NORTH, HEAD.replace("CSEM2D", "CSEMLine"))
