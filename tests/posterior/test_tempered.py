"""Reweighting, the evidence and optimisation, on problems with closed forms."""

import math
import shutil

import numpy as np
import pytest
import zarr
from scipy import stats

import csemtk as ct

DESIGN, VALUE, ERROR = np.array([[1.0, 1.0], [1.0, -1.0], [2.0, 0.5]]), [1.0, 0.2, 1.5], 0.1


@pytest.fixture(scope="module")
def post(tmp_path_factory, on_cluster):
    survey = ct.Forward(DESIGN.dot, {"value": VALUE, "error": ERROR}, seconds=1e-4)
    prior = ct.Parameters(mean=[0, 0], covariance=[1, 1], names=["a", "b"])
    ladder = {"temperatures": 10, "hottest": math.inf, "steps": 10_000, "seed": 0}
    return ct.invert(survey, prior, tmp_path_factory.mktemp("runs") / "s", **ladder, **on_cluster)


def test_the_evidence_is_within_its_error_of_the_closed_form(post):
    exact = stats.multivariate_normal(cov=DESIGN @ DESIGN.T + ERROR**2 * np.eye(3)).logpdf(VALUE)
    log_evidence, error = post.evidence()
    assert error < 0.05
    assert abs(log_evidence - exact) < 3 * error


@pytest.mark.parametrize(("temperature", "rungs"), [(1, [1, 2]), (1, None), (0.5, None), (7, None)])
def test_reweighted_rungs_give_the_posterior_at_any_temperature(post, temperature, rungs):
    weight = 1 / (temperature * ERROR**2)
    covariance = np.linalg.inv(np.eye(2) + weight * DESIGN.T @ DESIGN)
    mean, spread = covariance @ (weight * DESIGN.T @ VALUE), np.sqrt(np.diag(covariance))
    other = post.reweighted(temperature, rungs)
    values = other.parameters.weighted(other.weights)
    np.testing.assert_allclose((values.mean("sample") - mean) / spread, 0, atol=0.06)
    np.testing.assert_allclose(values.std("sample"), spread, rtol=0.05)
    assert 1000 < other.effective_weights < len(other)
    above = other.where(other.parameters.sel(parameter="a") > mean[0] + spread[0])
    assert above.probability == pytest.approx(stats.norm.sf(1), abs=0.02)


def test_the_hottest_rung_is_the_prior_and_too_far_to_reweight(post):
    np.testing.assert_allclose(post.at_rung(9).parameters.std("sample"), 1, rtol=0.06)
    with pytest.warns(ct.CsemtkWarning, match="too few to trust"):
        post.reweighted(0.01, rungs=9)


def test_the_evidence_warns_of_a_gap_in_the_ladder(post, tmp_path, on_cluster):
    survey = ct.Forward(DESIGN.dot, {"value": VALUE, "error": ERROR / 10})
    ladder = {"temperatures": [1, math.inf], "steps": 2000, "seed": 0}
    with pytest.warns(ct.CsemtkWarning, match="far too low"):
        ct.invert(survey, post.prior, tmp_path, **ladder, **on_cluster).evidence()


def test_the_evidence_needs_a_ladder_to_the_prior(small_run):
    with pytest.raises(ct.InputError, match="hottest="):
        ct.open(small_run).evidence()


def test_tempering_finds_the_global_optimum_among_a_thousand(tmp_path, on_cluster):
    def rastrigin(x):
        return -10 * np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x))

    prior = ct.Parameters([(-5.12, 5.12)] * 3, start=[4, -4, 3])
    ladder = {"temperatures": 8, "hottest": 300, "ladders": 1, "steps": 10_000, "seed": 0}
    post = ct.invert(ct.LogLikelihood(rastrigin), prior, tmp_path, **ladder, **on_cluster)
    np.testing.assert_allclose(post.best_model(), 0, atol=0.01)
    above = post.where(post.parameters.sel(parameter=post.prior.names[0]) > -2.56)
    assert above.prior_probability == pytest.approx(0.75, abs=0.015)  # whatever start= says


def test_a_stranded_hot_chain_gets_no_weight(small_run, tmp_path):
    store = shutil.copytree(small_run, tmp_path / "s")
    stored = zarr.open_array(store / "samples/log_likelihood", mode="r+")
    stored[:, 0, 1] = stored[:, 0, 1] - 1000
    weights = ct.open(store).reweighted(rungs=[0, 1]).weights
    assert np.bincount(weights.ladder).tolist() == [300, 600]
