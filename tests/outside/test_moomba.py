"""Moomba's two projects, against values from an independent implementation of Obsidian's format."""

import numpy as np
import pytest

import csemtk as ct
from csemtk.sampling.group import ChainGroup
from csemtk.sampling.rounds import first_snapshots
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def runs(shared):
    with pytest.warns(ct.CsemtkWarning, match="x = 18106, y = 16714.*almost no weight"):
        runs = {r: ct.read_obsidian(shared / "moomba" / f"run{r}.obsidian") for r in "BD"}
    for b, d in zip(runs["B"][0][:2], runs["D"][0], strict=False):
        d._planned = b._plan(runs["B"][1])  # the same stations and cells
    return runs


def model_of(world, state):
    shifts = {}
    for number, (name, boundary) in enumerate(zip(world.layers, world.boundaries, strict=True), 1):
        j, i = np.indices(boundary.points[::-1])
        if state == "tilted" and number > 1:
            shifts[name] = 40 * (i - 2 * j) if number < 6 else 1000 * (i - 2 * j + 4)
    return world.model(shifts)


def test_the_parameters_and_the_spread_of_the_data(runs):
    surveys, world = runs["B"]
    assert len(world.names) == 88
    assert [survey.data.sizes["datum"] for survey in surveys] == [100, 100, 966]
    spreads = [float(survey.data.value.std()) for survey in surveys]
    assert [*map(round, spreads, (5, 4, 2))] == [3.43057, 43.8068, 27685.26]


@pytest.mark.parametrize(
    ("state", "tops", "predictions", "residuals"),
    [
        (
            "mean",
            [1765.989, 1972.989, 2309.779, 3151.534, 3151.534],
            [1236.6810, 23.4839, 288.373],
            [4.43216, 44.3256],
        ),
        (
            "tilted",
            [1750.282, 1957.282, 2294.072, 3119.374, 6585.337],
            [1219.7701, -63.9294, 291.457],
            [4.69770, 33.4233],
        ),
    ],
)
def test_predictions_match_to_the_last_digit(
    runs, monkeypatch, state, tops, predictions, residuals
):
    (*fields, mt), world = runs["B"]
    model, first = model_of(world, state), (mt.data.x[0].item(), mt.data.y[0].item())
    assert model.top(*first)[1:].round(3).values.tolist() == tops
    spreads = [float((each.predict(model) - each.data.value).std()) for each in fields]
    assert [*map(round, spreads, (5, 4))] == residuals
    for each in fields:
        monkeypatch.setattr(each, "remove_mean", False)
    ours = [each.predict(model)[0] for each in fields]
    ours.append(mt.predict(model).values[(mt.data.x == first[0]) & (mt.data.y == first[1])][-1])
    assert [*map(round, map(float, ours), (4, 4, 3))] == predictions


@pytest.mark.parametrize(
    ("run", "state", "expected"),
    [
        ("B", "mean", [-374.446, -148.065, -42.172]),
        ("B", "tilted", [-435.151, -129.099, -42.171]),
        ("D", "mean", [-202.629, -178.169, -49.417]),
        ("D", "tilted", [-233.338, -143.039, -49.417]),
    ],
)
def test_the_samplers_likelihoods_match_to_the_last_digit(runs, run, state, expected):
    (surveys, world), settings = runs[run], make_settings(seed=0, ladders=1, temperatures=1)
    for survey, value in zip(surveys, expected, strict=True):
        problem = Joint(survey, world).problem()
        (start,) = first_snapshots(problem, settings)
        start.chains.values[0, 1:89] = model_of(world, state)._values[world._free]
        group = ChainGroup(problem, settings, start.chains)
        ours = group.advance(0, 0, start.rungs_of(slice(0, 1))[1]).chains.values[0, 0]
        # Obsidian's density is of residuals divided by the data's standard deviation.
        ours += survey.weight * survey.data.sizes["datum"] * np.log(survey.data.value.values.std())
        assert round(ours, 3) == value
