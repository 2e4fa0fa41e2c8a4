"""The whole algorithm, on problems whose answer is known without it."""

import numpy as np
import pytest
from scipy import stats

import csemtk as ct
from csemtk.sampling.settings import make_settings
from tests import small


@pytest.mark.parametrize("moves", [None, {"gauss-newton": 1}, {"update": 1, "shift": 1}])
def test_the_two_parameter_problem_matches_a_grid_search(moves):
    """Ray (2014), section 1.4.1: the base and the resistivity of a reservoir."""
    rows = ct.geometry(np.arange(1, 11) * 1000, [0.1, 1], source_depth=950, receiver_depth=1000)
    data = ct.CSEM(rows, small.SEA).simulate(small.TRUTH, relative=0.04, seed=3)
    survey = ct.CSEM(data, small.SEA)
    bases, logs = (
        low + (np.arange(n) + 0.5) * (high - low) / n
        for low, high, n in [(2070, 2150, 120), (1.8, 2.2, 120)]
    )
    predicted = [
        [survey._predict(ct.LayeredModel([2000, z], [1, 10**x, 1])) for x in logs] for z in bases
    ]
    squares = (((predicted - data.value.values) / data.error.values) ** 2).sum(axis=-1)
    mass = np.exp((squares.min() - squares) / 2)

    prior = ct.Layers((2070, 2150), 1, [(0, 0), (1.8, 2.2), (0, 0)], horizons=[2000])
    steps = {None: 40_000, "gauss-newton": 4000, "update": 200_000}[moves and next(iter(moves))]
    samples = small.serially(survey, prior, moves, steps=steps, ladders=2, temperatures=2)
    base = samples["interface_depth"][:, :, 0, 1].ravel()
    log = samples["log10_resistivity"][:, :, 0, 0, 1].ravel()
    grid = np.meshgrid(bases, logs, indexing="ij")
    # The product is what the data pin down, so it tests the width of the valley.
    for function in (lambda z, x: z, lambda z, x: x, lambda z, x: (z - 2000) * 10**x):
        gap = stats.wasserstein_distance(
            function(base, log), function(*grid).ravel(), None, mass.ravel()
        )
        assert gap < 0.12 * function(base, log).std()


def two_peaks(x):
    return np.logaddexp(-x[0] * np.log(2), (x[0] - 100) * np.log(2))


@pytest.mark.parametrize("swaps", ["even-odd", "any", "neighbour"])
def test_tempering_gives_two_peaks_equal_mass(swaps):
    """Sambridge (2014), section 3.1."""
    prior = ct.Parameters([(0, 100)], proposal="random_walk", start=[0])
    ladder = {"temperatures": [1, 5, 30, 1000], "swaps": swaps, "ladders": 1}
    x = small.serially(ct.LogLikelihood(two_peaks), prior, steps=80_000, **ladder)["parameters"]
    cold = x[:, 0, 0, 0]
    assert (cold > 50).mean() == pytest.approx(0.5, abs=0.07)
    assert np.minimum(cold, 100 - cold).mean() == pytest.approx(1 / np.log(2), rel=0.1)


def test_without_tempering_the_far_peak_is_never_found():
    prior = ct.Parameters([(0, 100)], proposal="random_walk", start=[0])
    x = small.serially(ct.LogLikelihood(two_peaks), prior, steps=10_000, temperatures=1)
    assert x["parameters"].max() < 50


@pytest.mark.parametrize("proposal", ["adaptive", "random_walk", "pcn"])
def test_every_rung_samples_its_tempered_gaussian(proposal):
    design, error = np.array([[1.0, 1.0], [1.0, 0.5], [0.0, 1.0]]), 0.3
    data = {"value": [1.0, 0.2, 1.5], "error": error}
    prior = ct.Parameters(mean=[0, 0], covariance=[1, 4], proposal=proposal)
    survey, temperatures = ct.Forward(lambda x: design @ x, data), [1, 4, np.inf]
    x = small.serially(survey, prior, steps=15_000, ladders=1, temperatures=temperatures, thin=1)
    for rung, temperature in enumerate(temperatures):
        weight = 1 / (temperature * error**2)
        covariance = np.linalg.inv(np.diag([1, 1 / 4]) + weight * design.T @ design)
        drawn = x["parameters"][:, 0, rung] - covariance @ (weight * design.T @ data["value"])
        white = drawn @ np.linalg.inv(np.linalg.cholesky(covariance)).T
        np.testing.assert_allclose(white.mean(axis=0), 0, atol=0.12)
        np.testing.assert_allclose(np.cov(white.T), np.eye(2), atol=0.15)


def test_the_ladder_adapts_during_burn_in_and_then_stands_still():
    prior, likelihood = ct.Parameters([(-10, 10)] * 8), ct.LogLikelihood(lambda x: -50 * x @ x)
    x = small.serially(likelihood, prior, steps=15_000, burn_in=10_000, ladders=1, temperatures=5)
    temperature, level = x["temperature"][:, 0], x["log_likelihood"][:, 0]
    assert (temperature == temperature[0]).all()
    assert temperature[0, 0] == 1
    assert not np.allclose(temperature[0], make_settings(temperatures=5).temperatures, rtol=0.05)
    rates = np.exp(np.minimum(0, -np.diff(1 / temperature[0]) * np.diff(level))).mean(axis=0)
    np.testing.assert_allclose(rates, 0.5, atol=0.17)


def test_nan_rejects_and_a_chain_finds_its_way_out_of_it():
    likelihood = ct.LogLikelihood(lambda x: np.nan if x[0] < 0.9 else 0.0)
    x = small.serially(likelihood, ct.Parameters([(0, 1)], start=[0.1]), steps=3000, temperatures=2)
    assert x["parameters"].min() >= 0.9
    assert x["parameters"].mean() == pytest.approx(0.95, abs=0.005)
