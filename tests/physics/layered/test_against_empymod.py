import empymod
import numpy as np
import pytest

import csemtk as ct
from csemtk.surveys.joint import Joint
from tests import oracle


def random_prior(sea):
    return ct.Layers((sea.seafloor + 2, sea.seafloor + 3000), (0, 10), (-1, 2.3), anisotropic=True)


def both_predictions(rows, sea, rng, models):
    """Models from the prior, each with the full transform's fields and the sampler's."""
    prior = random_prior(sea)
    truth = ct.LayeredModel([sea.seafloor + 800], [1, 5], [2, 5])
    floor = {"E": 1e-18, "B": 1e-21}
    data = ct.CSEM(oracle.table(rows), sea).simulate(truth, floor=floor, seed=0)
    joint = Joint(ct.CSEM(data, sea), prior)
    problem = joint.problem()
    for _ in range(models):
        state = problem.draw(rng)
        model = prior._model(state)
        full, fast = joint.surveys[0].predict(model), joint._probes[0](state)
        yield model, oracle.as_complex(full), oracle.as_complex(fast)


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 30))]
)
def test_random_models_sources_components_and_geometries(seed, record_property):
    rng = np.random.default_rng(seed)
    sea = oracle.random_sea(rng)
    frequencies = [0.05, 10.0][seed % 2], np.exp(rng.uniform(np.log(0.05), np.log(10)))
    offsets = [*np.geomspace(60, 15_000, 6), *rng.uniform(500, 15_000, 4)]
    rows = [oracle.random_row(rng, sea, r, f) for f in frequencies for r in offsets]
    for model, full, fast in both_predictions(rows, sea, rng, models=3):
        expected = np.array([oracle.field(row, sea, model) for row in rows])
        gaps = [oracle.relative_gap(ours, expected, rows).max() for ours in (full, fast)]
        record_property("gaps", np.array(gaps).tolist())
        assert gaps[0] < 1e-4
        assert gaps[1] < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_down_to_zero_offset_against_quadrature(seed, monkeypatch):
    monkeypatch.setattr(empymod.utils, "_min_off", 1e-4)  # it would move 0 to a millimetre
    rng = np.random.default_rng(100 + seed)
    sea = oracle.random_sea(rng)
    rows = [oracle.random_row(rng, sea, offset, 0.5) for offset in (0.0, 0.01, 1.0, 5.0)]
    for row in rows:
        row["source_z"], row["receiver_z"] = sea.seafloor - rng.uniform(10, 25), sea.seafloor
    quadrature = {"a": 1e-8, "b": 5, "pts_per_dec": 120, "limit": 500, "rtol": 1e-9, "atol": 1e-40}
    [(model, full, fast)] = both_predictions(rows, sea, rng, models=1)
    expected = np.array([oracle.field(r, sea, model, ht="quad", htarg=quadrature) for r in rows])
    assert oracle.relative_gap(full, expected, rows).max() < 1e-3
    assert oracle.relative_gap(fast, expected, rows).max() < 1e-3


@pytest.mark.parametrize("offset", [350.0, 1500.0, 9000.0])
def test_wires(offset):
    rng = np.random.default_rng(int(offset))
    sea, model = ct.Sea(500, 0.3), ct.LayeredModel([1200, 1300], [1, 60, 2], [2, 60, 3])
    wires = {
        "source_type": "electric",
        "source_length": 270.0,
        "source_dip": 8.0,
        "source_z": 430.0,
    }
    rows = [oracle.random_row(rng, sea, offset, 1.0) | wires for _ in range(3)]
    rows[0] |= {"component": "Ex", "receiver_length": 50.0, "receiver_z": 480.0}
    ours = oracle.as_complex(ct.CSEM(oracle.table(rows), sea).predict(model))
    expected = np.array([oracle.field(row, sea, model, points=9) for row in rows])
    assert oracle.relative_gap(ours, expected, rows).max() < 1e-5
