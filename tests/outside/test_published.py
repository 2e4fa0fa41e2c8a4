"""Other people's data and results."""

import numpy as np
import pytest

import csemtk as ct
from benchmarks import shadow
from benchmarks.common import distance_to_authors
from csemtk._examples import five_layer


@pytest.fixture(scope="module")
def survey(shared):
    return ct.CSEM(ct.read(shared / "ray2013/five-layer.emdata"), ct.Sea(1000, 0.3))


def test_chi_squared_of_the_five_layer_truth(survey):
    residual = (survey.predict(five_layer().truth) - survey.data.value) / survey.data.error
    assert float((residual**2).sum()) == pytest.approx(69.8, abs=0.05)


@pytest.mark.slow
def test_default_settings_give_the_authors_posterior(survey, shared, tmp_path, on_cluster):
    post = ct.invert(survey, five_layer().prior, tmp_path, seed=1, **on_cluster)
    print(found := distance_to_authors(post, shared / "ray2013"), post.diagnostics().verdict)
    assert found["wasserstein"] < 0.06
    assert found["count"] < 0.10
    assert 0.4 < found["true family"] < 0.6


@pytest.mark.slow
def test_the_weight_of_the_shadow_agrees_with_quadrature(survey, tmp_path, on_cluster):
    ladder = {"temperatures": shadow.LADDER, "steps": shadow.STEPS, "seed": 1}
    post = ct.invert(survey, shadow.PRIOR, tmp_path, **ladder, **on_cluster)
    cold, hot = shadow.by_quadrature(survey, [1, shadow.LADDER[2]])
    assert shadow.by_ladder(post).mean() < 1e-3
    assert shadow.by_ladder(post.at_rung(2)).mean() == pytest.approx(hot, rel=0.5)
    assert shadow.by_ladder(post.reweighted(rungs=2)).mean() == pytest.approx(cold, rel=0.5)


@pytest.mark.slow
def test_a_field_receiver_is_fitted(shared, tmp_path, on_cluster):
    data = ct.select_receiver(ct.read(shared / "emgs/01Rx013a.nc"), tow="out")
    wanted = (data.frequency <= np.unique(data.frequency)[3]) & (data.component == "Ex")
    data = data.isel(datum=wanted & (data.offset > 1500) & (data.offset < 8000))
    survey = ct.CSEM(ct.floor_errors(data, relative=0.03))
    prior = ct.Layers((115, 4000), (1, 20), (-1, 2.3), anisotropic=True)
    post = ct.invert(survey, prior, tmp_path, steps=10_000, seed=1, **on_cluster)
    print(post.summary())
    assert post.rms.max() < 1.1
    assert post._archive.run.commit.notes["forward_error"] < 0.05
