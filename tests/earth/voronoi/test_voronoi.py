from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import csemtk as ct
from csemtk.surveys.joint import Joint
from tests import harness, small_line

CHAINS = 4000
PRIORS = {
    "isotropic": ct.Voronoi((0, 10_000), (1000, 3000), (1, 6), (-0.5, 2), scale=5),
    "anisotropic": ct.Voronoi((0, 9000), (1100, 2500), (2, 5), (0, 1), True, anisotropy=(1, 4)),
}


def test_a_column_holds_the_nearest_node_at_every_depth():
    rng, depths = np.random.default_rng(0), np.linspace(1, 3500, 300)
    for scale in (1, 30):
        x, z, value = rng.uniform(0, 9000, 40), rng.uniform(0, 3000, 40), 1.0 + np.arange(40)
        z[:5] = z[5]
        model = ct.VoronoiModel(x, z, value, scale=scale, bottom=3000)
        for at in (-500, 1234, 8000):
            squares = ((x - at) / scale) ** 2 + (z - np.minimum(depths, 3000)[:, None]) ** 2
            column = model(at)
            found = column.resistivity[np.searchsorted(column.interfaces, depths)]
            assert found.tolist() == value[squares.argmin(axis=1)].tolist()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cells": (0, 5)}, "cells must be at least 1"),
        ({"cells": 5000}, "at most 1,000"),
        ({"distance": (5, 1)}, "distance must be a pair"),
        ({"scale": 0}, "scale must be positive"),
        ({"log10_resistivity": (1, 200)}, "logarithm"),
        ({"anisotropy": (1, 4)}, "anisotropic=True"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(ct.InputError, match=words):
        ct.Voronoi(**{"distance": (0, 9), "depth": (1, 2), "cells": 3} | changes)


@cache
def problem_and_draws(name):
    # These data steer the Gauss-Newton move and the screen, though the target has none.
    problem = Joint(small_line.survey(relative=60), PRIORS[name]).problem()
    rng = np.random.default_rng(0)
    return problem, np.array([problem.draw(rng) for _ in range(3 * CHAINS)])


def statistics(problem, states):
    count, x, z, values = (v.take(states) for v in problem.layout.variables[:4])
    found = {
        "count": count,
        "x": x[:, 0],
        "deepest": np.fmax.reduce(z, 1),
        "value": values[:, 0, 0],
    }
    found["ratio"] = values[:, 0, 0] - values[:, -1, 0]
    found["least contrast"] = np.fmin.reduce(np.diff(np.sort(values[:, 0])), 1)
    gaps = np.hypot((x[:, :, None] - x[:, None]) / 5, z[:, :, None] - z[:, None])
    found["nearest"] = np.fmin.reduce(np.where(gaps > 0, gaps, np.nan), (1, 2))
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIORS)
def test_the_draws_are_uniform_in_count_position_and_resistivity(name):
    prior, (problem, draws) = PRIORS[name], problem_and_draws(name)
    count, x, z, values = (v.take(draws) for v in problem.layout.variables[:4])
    assert stats.chisquare(np.bincount(count.astype(int))[prior.cells[0] :]).pvalue > 1e-3
    pairs = [(x, prior.distance), (z, prior.depth), (values, prior.log10_resistivity)]
    for drawn, (low, high) in pairs[: 3 - prior.anisotropic]:
        assert stats.kstest(drawn[np.isfinite(drawn)], "uniform", (low, high - low)).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("move", ["update", "move", "birth", "birth beside", "gauss-newton"])
def test_each_move_keeps_the_prior(name, move):
    problem, draws = problem_and_draws(name)
    alone = replace(problem, moves=[m for m in problem.moves if m.name == move], screens=[])
    steps = 3 if move == "gauss-newton" else 100
    ends, acceptance = harness.evolve(alone, draws[:CHAINS], steps, {move: 0.4})
    assert acceptance[0] * steps > 0.5
    p, what = harness.least_p_value(statistics(problem, ends), statistics(problem, draws[CHAINS:]))
    assert p > harness.LEAST_P_VALUE, what
