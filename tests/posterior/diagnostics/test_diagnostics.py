import warnings

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal

import csemtk as ct
from csemtk import _html
from csemtk.posterior.diagnostics.convergence import convergence
from csemtk.posterior.ensemble import in_parallel
from tests import small

BOX = ct.Parameters([(-10, 10)] * 2)


def bowl():
    return ct.LogLikelihood(lambda x: -2 * x @ x)


def test_effective_size_of_an_autoregression_and_of_cold_chains_that_trade_places():
    noise = np.random.default_rng(0).normal(size=(20_000, 4, 2))
    values = signal.lfilter([1], [1, -0.9], noise, axis=0)
    r_hat, bulk, _ = convergence(values[:, :, :1])
    assert r_hat < 1.005
    assert bulk == pytest.approx(80_000 / 19, rel=0.1)
    assert bulk == pytest.approx(array_stats.ess(values[:, :, 0].T, method="bulk"), rel=1e-3)
    values[::2] = values[::2, :, ::-1]
    assert convergence(values)[1] == pytest.approx(160_000 / 19, rel=0.1)


def test_a_run_that_is_too_short_says_so_everywhere(tmp_path, on_cluster):
    post = small.invert(tmp_path / "s", steps=300, burn_in=100, thin=1, **on_cluster)
    post.report(tmp_path / "report.html")
    assert not post.diagnostics().converged
    assert "Resume" in post.diagnostics().verdict or "burn_in" in post.diagnostics().verdict
    page = (tmp_path / "report.html").read_text()
    for text in (
        repr(post),
        post.summary(),
        repr(post.diagnostics()),
        page,
        repr(post.where(post.rms > 0)),
    ):
        assert "NOT CONVERGED" in text


@pytest.mark.parametrize(("depth", "message"), [(0, "different modes"), (30, "are stuck")])
def test_ladders_stuck_in_one_mode_each_are_flagged_and_kept(depth, message, tmp_path, on_cluster):
    def wells(x):
        return -1e6 * (abs(x[0]) - 5) ** 2 - depth * (x[0] < 0)

    options = {"temperatures": 1, "ladders": 8, "steps": 4000, "seed": 1, **on_cluster}
    prior = ct.Parameters([(-10, 10)], proposal="random_walk")
    post = ct.invert(ct.LogLikelihood(wells), prior, tmp_path, **options)
    diagnostics, side = post.diagnostics(), post.parameters[:, 0].groupby("ladder").mean()
    assert not diagnostics.converged
    assert message in diagnostics.verdict
    assert diagnostics.stuck_ladders == (np.flatnonzero(side < 0).tolist() if depth else [])
    assert side.size == 8


def test_a_run_stops_when_it_meets_its_target_and_not_beyond_its_cap(tmp_path, on_cluster):
    options = {"burn_in": 1000, "thin": 2, "seed": 0, "temperatures": [1, 1, 3], **on_cluster}
    post = ct.invert(bowl(), BOX, tmp_path / "a", steps=10**6, target_ess=3000, **options)
    diagnostics = post.diagnostics()
    assert diagnostics.converged
    assert diagnostics.verdict.startswith("Converged")
    assert 3000 < post.steps < 30_000
    assert diagnostics.quantities.ess_bulk.min() >= 3000
    assert diagnostics.tempering.round_trips.min() > 0
    assert float(diagnostics.tempering.acceptance[0, 0]) == pytest.approx(0.24, abs=0.1)
    assert ct.resume(tmp_path / "a").steps == post.steps
    exported = post.to_arviz()["posterior"]["parameter 0"]
    assert exported.dims == ("chain", "draw")
    assert exported.size == len(post)

    capped = ct.invert(bowl(), BOX, tmp_path / "b", steps=3500, target_ess=10**5, **options)
    assert capped.steps == 3500
    assert "NOT CONVERGED" in repr(capped)


@pytest.mark.filterwarnings("ignore:The prior allows no interface")
def test_mass_on_a_bound_and_a_poor_fit_are_pointed_out(tmp_path, on_cluster):
    prior = ct.Layers((1900, 2200), (0, 2), (-1, 0.7))
    post = ct.invert(
        ct.CSEM(small.data(), small.SEA), prior, tmp_path / "low", **small.SETTINGS, **on_cluster
    )
    cautions = " ".join(post.diagnostics().cautions)
    assert "piled on its upper bound" in cautions
    assert "overconfident" in cautions
    prior = ct.Layers((1900, 2200), (0, 2))
    post = ct.invert(post.surveys, prior, tmp_path / "few", **small.SETTINGS, **on_cluster)
    assert "most interfaces" in " ".join(post.diagnostics().cautions)


def test_a_converged_run_with_a_caution_is_not_green(tmp_path, on_cluster):
    prior, options = ct.Parameters([(0, 100)]), {"steps": 8000, "seed": 0, **on_cluster}
    post = ct.invert(ct.LogLikelihood(lambda x: -x[0]), prior, tmp_path, **options)
    assert post.diagnostics().converged
    assert "heed the cautions" in post.diagnostics().verdict
    assert "cautions" in repr(post)
    assert _html.GOOD not in post._repr_html_()


def test_a_vertical_resistivity_below_the_horizontal_is_pointed_out(tmp_path, on_cluster):
    layout = ct.CSEM(small.data([0.25, 1], components=["Ex", "Ez"], bearing=45), small.SEA)
    data = layout.simulate(ct.LayeredModel([], [4], [1]), seed=0)
    prior = ct.Layers((2500, 3000), 1, anisotropic=True)
    post = ct.invert(ct.CSEM(data, small.SEA), prior, tmp_path, **small.SETTINGS, **on_cluster)
    assert "anisotropy=(1, 4)" in " ".join(post.diagnostics().cautions)


@pytest.mark.slow
def test_a_store_without_samples_opens_and_says_so(tmp_path, on_cluster):
    post = small.invert(tmp_path, steps=10**8, burn_in=10**7, background=True, **on_cluster).stop()
    assert len(post) == post.rms.size == 0
    assert "no sample after burn-in" in post.summary().replace("\n", " ")
    with pytest.raises(ct.InputError, match="no sample after burn-in"):
        post.resistivity_quantiles()


def test_work_on_threads_leaves_warnings_as_they_were():
    before = list(warnings.filters)
    in_parallel(lambda _: warnings.simplefilter("ignore"), range(2))
    assert warnings.filters == before
