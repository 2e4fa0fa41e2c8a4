import holoviews as hv
import numpy as np
import pytest

import csemtk as ct
from benchmarks.crusts import RAY_PARAMETER
from csemtk.posterior.diagnostics.trace_fit import fit_cautions
from tests import small

pytestmark = pytest.mark.slow

TRUTH = ct.CrustModel([30_000], [3500, 4500])
PRIOR = ct.Crust((0, 50_000), (1, 4), (2500, 5000))
SURVEY = {"ray_parameter": RAY_PARAMETER, "gaussian_width": 1.0}
RUN = {"burn_in": 4000, "thin": 10, "seed": 1, "ladders": 2, "temperatures": 4}


@pytest.fixture(scope="module")
def survey():
    layout = ct.ReceiverFunction({"time": np.linspace(-5, 20, 101)}, **SURVEY)
    data = layout.simulate(TRUTH, error=0.015, seed=0)
    return ct.ReceiverFunction(data.drop_vars("error"), **SURVEY)


@pytest.fixture(scope="module")
def store(survey, tmp_path_factory, on_cluster):
    path = tmp_path_factory.mktemp("crust") / "crust.zarr"
    small.serially(survey, PRIOR, steps=10)  # compiles once for both workers
    ct.invert(survey, PRIOR, path, steps=10_000, **RUN, **on_cluster)
    return path


def test_the_posterior_covers_the_crust_and_the_noise(store):
    post = ct.open(store)
    low, high = post.vs_quantiles([0.005, 0.995], [15_000, 40_000]).values
    assert (low < TRUTH.vs).all()
    assert (high > TRUTH.vs).all()
    assert (high - low < 1200).all()
    low, high = np.quantile(0.01 * post.noise_scale(), [0.005, 0.995])
    assert 0.011 < low < 0.015 < high < 0.02
    assert post.has_interface(26_000, 34_000).mean() > 0.95
    assert "Vs, m/s" in post.summary()
    assert not post.diagnostics().cautions


def test_a_resumed_run_equals_one_that_was_never_stopped(survey, store, tmp_path, on_cluster):
    ct.invert(survey, PRIOR, tmp_path / "short.zarr", steps=5000, **RUN, **on_cluster)
    ct.resume(tmp_path / "short.zarr", 10_000, **on_cluster)
    small.assert_same(small.contents(tmp_path / "short.zarr"), small.contents(store))


@pytest.mark.filterwarnings("ignore:The condition holds in")
def test_the_summaries_are_those_of_the_models(store):
    whole = ct.open(store)
    post = whole.where(whole.interface_count.step % 400 == 0)
    models = [post.model(i) for i in range(len(post))]
    depths = np.arange(5, 40_000, 10)
    vs = np.array([m.vs[np.searchsorted(m.interfaces, depths)] for m in models])
    np.testing.assert_allclose(post.vs(depths[::500]), vs[:, ::500])
    np.testing.assert_allclose(post.mean_vs(0, 40_000), 1 / (1 / vs).mean(axis=1), rtol=1e-4)
    np.testing.assert_allclose(post.vs_quantiles(0.5, depths[:1]), [np.median(vs[:, :1], 0)])
    edges = np.linspace(2500, 5000, 11)
    expected = np.histogram(vs[:, 2900], edges, density=True)[0]
    np.testing.assert_allclose(post.vs_density(depths[2900], 10)[0], expected, atol=1e-12)
    edges = np.linspace(0, 50_000, 6)
    found = [np.histogram(m.interfaces, edges)[0] > 0 for m in models]
    probability = post.interface_probability(edges)
    np.testing.assert_allclose(probability, np.mean(found, axis=0))
    np.testing.assert_allclose(probability.prior, probability.prior[::-1], atol=0.01)
    assert probability.prior[0] < probability.prior[2]


def test_residuals_smoother_than_the_noise_model_draw_a_caution(store):
    post = ct.open(store)
    post.surveys[0].noise.correlation = None
    [caution] = fit_cautions(post)
    assert "overconfident" in caution


def test_echoes_that_wrap_around_draw_a_caution(store, survey):
    post = ct.open(store)
    post._archive.surveys[0] = ct.ReceiverFunction(survey.data, period=26, **SURVEY)
    [caution] = fit_cautions(post)
    assert "period=104" in caution


def test_the_plots_render_with_the_truth(store):
    post = ct.open(store).reweighted()
    velocity, fit = post.plot.velocity(TRUTH), post.plot.fit()
    [truth] = velocity.traverse(lambda curve: curve, ["Curve.Curve.Truth"])
    assert truth.array().tolist() == [[3.5, 0], [3.5, 30], [4.5, 30], [4.5, 50]]
    [median] = fit.traverse(lambda curve: curve, ["Curve.Curve.Median"])
    assert np.abs(median["amplitude"] - post.surveys[0].predict(TRUTH).values).max() < 0.03
    assert hv.render(velocity, backend="bokeh")
    assert hv.render(fit, backend="bokeh")
