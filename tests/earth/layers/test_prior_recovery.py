from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import csemtk as ct
from benchmarks.recipe import with_their_moves
from csemtk._compile import implements
from csemtk.earth.layers.moves.birth import BirthDeath
from csemtk.posterior.resistivity.columns import Columns
from csemtk.sampling.interface import Problem, propose
from csemtk.surveys.joint import Joint
from tests import harness, small

CHAINS = 4000
ZONES = {1000: (-0.5, 0.7), 1600: (-1, 2.3), 2500: (0, 3)}
PRIORS = {
    "isotropic": ct.Layers((1010, 3000), (0, 5), (-1, 2.3)),
    "anisotropic": ct.Layers((1200, 3000), (1, 4), (-1, 2.3), anisotropic=True),
    "horizons": ct.Layers((1010, 3000), (0, 4), (-1, 2), horizons=[1500, 2400, 3300]),
    "zones": ct.Layers((1010, 3000), (0, 5), ZONES),
    "ratio": ct.Layers((1010, 3000), (0, 4), ZONES, True, horizons=[2000], anisotropy=(1, 4)),
    "by layer": ct.Layers((2050, 2600), 1, [(0, 0), (1, 2), (-1, 1)], horizons=[2000]),
}


@cache
def problem_and_draws(name):
    # The Gauss-Newton move steers by these data, though the target has none.
    data = small.data()
    data["error"] = 300 * data.error
    problem = Joint(ct.CSEM(data, small.SEA), PRIORS[name]).problem()
    rng = np.random.default_rng(0)
    return problem, np.array([problem.draw(rng) for _ in range(3 * CHAINS)])


def statistics(problem, states):
    count, depths, values = (v.take(states) for v in problem.layout.variables[:3])
    found = {"count": count, "first depth": depths[:, 0], "last depth": np.fmax.reduce(depths, 1)}
    found["thinnest"] = np.fmin.reduce(np.diff(depths), 1)
    found["contrast"] = np.abs(values[:, 0, 0] - values[:, 0, 1])
    found["ratio"] = values[:, 0, 0] - values[:, -1, 0]
    for direction in range(values.shape[1]):
        at = Columns(1000, depths, values[:, direction]).at(np.array([1005, 1700, 2300, 4000]))
        found |= {f"resistivity {direction} {i}": each for i, each in enumerate(at.T)}
    return found


def recovery(problem, draws, steps=60):
    ends, acceptance = harness.evolve(problem, draws[:CHAINS], steps, {"gauss-newton": 0.4})
    fresh = statistics(problem, draws[CHAINS:])
    return harness.least_p_value(statistics(problem, ends), fresh), acceptance


def only(problem, chosen):
    moves = [move._replace(weight=1.0) for move in problem.moves if move.name == chosen]
    return Problem(**vars(problem) | {"moves": moves})


@pytest.mark.parametrize("name", PRIORS)
def test_every_move_on_its_own_keeps_the_prior(name):
    problem, draws = problem_and_draws(name)
    for move in problem.moves:
        steps = 2 if move.repeats > 1 else 60
        (p_value, statistic), [acceptance] = recovery(only(problem, move.name), draws, steps)
        assert acceptance > 0.02, move.name
        assert p_value > harness.LEAST_P_VALUE, (move.name, statistic)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["isotropic", "anisotropic"])
def test_the_published_moves_keep_the_prior(name):
    problem, draws = problem_and_draws(name)
    assert recovery(with_their_moves(problem), draws, 200)[0][0] > harness.LEAST_P_VALUE


class Biased(NamedTuple):
    move: BirthDeath


@implements(propose, Biased)
def _biased(biased, state, context):
    before = state[0]
    return propose(biased.move, state, context) + 0.3 * (state[0] - before)


def test_the_harness_catches_a_wrong_birth_ratio():
    problem, draws = problem_and_draws("isotropic")
    problem = only(problem, "birth")
    problem.moves = [problem.moves[0]._replace(kernel=Biased(problem.moves[0].kernel))]
    assert recovery(problem, draws)[0][0] < 1e-10


@pytest.mark.parametrize("name", ["isotropic", "anisotropic"])
def test_from_one_model_the_chains_reach_the_stated_prior(name):
    """Against the distributions themselves, and not against our own draws."""
    prior, (problem, draws) = PRIORS[name], problem_and_draws(name)
    ends, _ = harness.evolve(problem, np.repeat(draws[:1], 1000, axis=0), 500)
    count, depths, values = (v.take(ends) for v in problem.layout.variables[:3])
    counts = np.bincount(count.astype(int))[prior.interfaces[0] :]
    assert len(counts) == np.ptp(prior.interfaces) + 1
    assert stats.chisquare(counts).pvalue > harness.LEAST_P_VALUE
    for drawn, (low, high) in [
        (depths, prior.depth),
        *((v, (-1, 2.3)) for v in values.swapaxes(0, 1)),
    ]:
        uniform = stats.uniform(low, high - low)
        assert stats.kstest(drawn[~np.isnan(drawn)], uniform.cdf).pvalue > harness.LEAST_P_VALUE


def test_draws_obey_horizons_zones_and_ratios_and_fill_them_evenly():
    problem, draws = problem_and_draws("ratio")
    count, depths, values = (v.take(draws) for v in problem.layout.variables[:3])
    assert (depths == 2000).any(axis=1).all()
    assert stats.chisquare(np.bincount(count.astype(int))[1:]).pvalue > harness.LEAST_P_VALUE
    for depth, (low, high) in zip((1300, 2200, 2900), ZONES.values(), strict=True):
        at = Columns(1000, depths, values[:, 0]).at(np.array([depth]))
        assert low <= at.min() < at.max() <= high
    vertical, horizontal = values[:, :, 0].T
    box = np.random.default_rng(1).uniform(-0.5, 0.7, (2, 100_000))
    box = box[:, (box[0] >= box[1]) & (box[0] - box[1] <= np.log10(4))]
    ours = {"v": vertical, "h": horizontal, "ratio": vertical - horizontal}
    expected = {"v": box[0], "h": box[1], "ratio": box[0] - box[1]}
    assert harness.least_p_value(ours, expected)[0] > harness.LEAST_P_VALUE


COVARIANCE = [[4.0, 1.5, 0.0], [1.5, 1.0, 0.2], [0.0, 0.2, 0.5]]


@pytest.mark.parametrize("proposal", ["adaptive", "random_walk", "pcn"])
@pytest.mark.parametrize(
    "arguments",
    [
        {"bounds": [(0, 1), (-50, 20), (3, 3.1)]},
        {"mean": [1, 2, 3], "covariance": COVARIANCE},
        {"mean": [1, 2, 3], "covariance": COVARIANCE, "bounds": [(0, 9), (1, 3), (-9, 9)]},
    ],
)
def test_vector_proposals_keep_their_prior(arguments, proposal):
    problem, rng = Problem(), np.random.default_rng(0)
    ct.Parameters(**arguments, proposal=proposal)._join(problem, None)
    draws = np.array([problem.draw(rng) for _ in range(3 * CHAINS)])
    ends, acceptance = harness.evolve(problem, draws[:CHAINS], 50, {proposal: 0.5})
    sets = ({**dict(enumerate(x.T)), 3: x[:, 0] * x[:, 1]} for x in (ends, draws[CHAINS:]))
    assert acceptance.max() > 0.2
    assert harness.least_p_value(*sets)[0] > harness.LEAST_P_VALUE
