from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

import csemtk as ct
from csemtk.sampling.group import ChainGroup
from csemtk.sampling.rounds import first_snapshots
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint
from csemtk.surveys.noise.scale import integrated_log_likelihood
from tests import small

RNG = np.random.default_rng(0)
DATA = {
    "value": RNG.normal(0, 2, 12),
    "error": RNG.uniform(0.5, 2, 12),
    "position": RNG.uniform(0, 10, 12),
    "series": np.arange(12) % 2,
}
RESIDUAL, LOG_ERRORS = DATA["value"] / DATA["error"], np.log(DATA["error"]).sum()


def level(noise, scale=None):
    """The sampler's log-likelihood of a prediction of 0."""
    survey = ct.Forward(lambda x: np.zeros(12), DATA, noise=noise)
    problem = Joint(survey, ct.Parameters([(0, 1)])).problem()
    settings = make_settings(steps=5, temperatures=1, ladders=1, seed=0)
    [snapshot] = first_snapshots(problem, settings)
    if scale is not None:
        snapshot.chains.values[0, -len(scale) :] = np.log10(scale)
    group = ChainGroup(problem, settings, snapshot.chains)
    return group.advance(0, 0, snapshot.rungs_of(slice(0, 1))[1]).chains.values[0, 0]


@pytest.mark.parametrize(
    ("name", "extra", "law"),
    [
        ("gaussian", {}, stats.norm()),
        ("student", {"degrees_of_freedom": 2.5}, stats.t(2.5)),
        ("cauchy", {}, stats.cauchy()),
    ],
)
def test_densities_are_scipys(name, extra, law):
    assert level(ct.Noise(name, **extra)) == pytest.approx(law.logpdf(RESIDUAL).sum() - LOG_ERRORS)
    scale = np.array([0.7, 3.0])[DATA["series"]]
    expected = (law.logpdf(RESIDUAL / scale) - np.log(scale)).sum() - LOG_ERRORS
    noise = ct.Noise(name, scale="sampled", per="series", **extra)
    assert level(noise, [0.7, 3.0]) == pytest.approx(expected)


def test_correlated_errors_are_a_multivariate_normal():
    position, series, error = DATA["position"], DATA["series"], DATA["error"]
    correlation = np.exp(-np.abs(position - position[:, None]) / 3) * (series == series[:, None])
    law = stats.multivariate_normal(cov=correlation * np.outer(error, error))
    assert level(ct.Noise(correlation=3)) == pytest.approx(law.logpdf(DATA["value"]))


def test_unknown_scales_against_quadrature_and_a_search():
    def at(scale):
        return stats.norm(0, scale * DATA["error"]).logpdf(DATA["value"]).sum()

    mass = integrate.quad(lambda s: np.exp(at(s)) / s, 0.5, 4, epsabs=0)[0] / np.log(8)
    assert level(ct.Noise(scale="integrated", scale_bounds=(0.5, 4))) == pytest.approx(np.log(mass))
    best = max(map(at, np.linspace(1, 3, 2000)))
    assert level(ct.Noise(scale="maximum_likelihood")) == pytest.approx(best, abs=1e-5)
    assert level(ct.Noise(scale="maximum_likelihood", scale_bounds=(5, 9))) == pytest.approx(at(5))


@pytest.mark.parametrize("count", [1.0, 12.0, 5000.0])
@pytest.mark.parametrize("mean_square", [1e-6, 0.0101, 1, 9000, 1e6])
def test_the_integral_holds_far_beyond_its_bounds(count, mean_square):
    # Nodes crowd towards both bounds, where the integrand can be very steep.
    share = special.expit(np.linspace(-30, 30, 200_001))
    log_scale = np.log(0.1) + share * np.log(1000)
    terms = -count * (log_scale + mean_square * np.exp(-2 * log_scale) / 2)
    expected = special.logsumexp(terms, b=np.gradient(share))
    ours = integrated_log_likelihood(count * mean_square, count, 0.1, 100.0)
    assert ours == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("scale", ["sampled", "integrated"])
def test_both_treatments_of_the_scale_give_students_t_under_tempering(scale):
    noise = ct.Noise(scale=scale, scale_bounds=(1e-2, 1e2))
    value = DATA["value"][:6]
    survey = ct.Forward(lambda x: np.full(6, x[0]), {"value": value, "error": 1}, noise=noise)
    x = small.serially(survey, ct.Parameters([(-40, 40)]), steps=25_000, ladders=1, temperatures=3)
    law = stats.t(5, value.mean(), stats.sem(value))
    assert stats.kstest(x["parameters"][:, 0, 0, 0], law.cdf).statistic < 0.04


OFFSETS = np.linspace(1000, 10_000, 25)
FIXED = ct.Layers(horizons=[2000, 2100], log10_resistivity=(-1, 2.3))


@pytest.mark.parametrize("scale", ["sampled", "integrated", "maximum_likelihood"])
def test_errors_understated_threefold(scale, tmp_path, on_cluster):
    data = small.data([0.25, 1], OFFSETS, seed=1)
    data["error"] = data.error / np.where(data.frequency == 1, 3, 1)
    survey = ct.CSEM(data, small.SEA, noise=ct.Noise(scale=scale, per="frequency"))
    post = ct.invert(survey, FIXED, tmp_path / "s", **small.SETTINGS, **on_cluster)
    found = post.noise_scale()
    assert found.group.values.tolist() == ["0.25", "1"]
    np.testing.assert_allclose(found.median("sample"), [1, 3], rtol=0.25)
    if scale != "maximum_likelihood":  # which has no spread of its own
        low, high = found.quantile([0.01, 0.99], "sample").values
        assert (low < [1, 3]).all()
        assert (high > [1, 3]).all()
    else:
        with pytest.raises(ct.InputError, match="no evidence"):
            post.evidence()
    assert "Noise scale 1:" in post.summary()


def test_with_outliers_student_covers_the_truth_and_gaussian_does_not():
    data = small.data([0.25, 1], OFFSETS, seed=2)
    outliers = np.random.default_rng(0).choice(100, 5, replace=False)
    data.value.values[outliers] += 40 * data.error.values[outliers]
    covered = {}
    for name in ("gaussian", "student", "cauchy"):
        survey = ct.CSEM(data, small.SEA, noise=ct.Noise(name))
        values = small.serially(survey, FIXED, steps=4000, ladders=1)["log10_resistivity"]
        low, high = np.quantile(values[:, 0, 0, 0], [0.005, 0.995], axis=0)
        covered[name] = bool(((low < [0, 2, 0]) & (high > [0, 2, 0])).all())
    assert covered == {"gaussian": False, "student": True, "cauchy": True}


def test_csem_errors_correlate_along_offset_within_each_curve():
    data = small.data([0.25, 1], [-3000, 1000, 2000, 4000])
    survey = ct.CSEM(data, small.SEA, noise=ct.Noise(correlation=1000))
    noise = Joint(survey, FIXED).problem().likelihoods[0].noise
    np.testing.assert_allclose(np.sort(noise.rho), np.repeat([0, *np.exp([-4, -2, -1])], 4))
    for name in ("frequency", "quantity"):
        assert (data[name].values[noise.before] == data[name].values).all()


def test_sampled_scales_keep_their_prior():
    from tests import harness

    noise = ct.Noise(scale="sampled", per="series", scale_bounds=(0.1, 10))
    survey = ct.Forward(lambda x: np.zeros(12), DATA, noise=noise)
    problem, rng = Joint(survey, ct.Parameters([(0, 1)])).problem(), np.random.default_rng(0)
    problem = replace(problem, moves=problem.moves[-1:])
    start = np.repeat([problem.draw(rng)], 2000, axis=0)
    ends, _ = harness.evolve(problem, start, 200, {"noise scale 0": 0.5})
    assert stats.kstest(ends[:, -2:].ravel(), stats.uniform(-1, 2).cdf).pvalue > 1e-3
