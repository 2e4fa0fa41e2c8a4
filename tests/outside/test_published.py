"""Other people's data and results."""

import numpy as np
import pytest

import csemtk as ct
from benchmarks import shadow
from benchmarks.common import distance_to_authors
from csemtk._examples import five_layer
from csemtk.run.runfile import load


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


@pytest.fixture(scope="module")
def field(shared):
    """The inline fields of one receiver."""
    data = ct.select_receiver(ct.read(shared / "emgs/01Rx013a.nc"), tow="out")
    wanted = (data.frequency <= np.unique(data.frequency)[3]) & data.component.isin(["Ex", "By"])
    return data.isel(datum=wanted & (data.offset > 1500) & (data.offset < 8000))


def fit_field(data, store, **options):
    survey = ct.CSEM(ct.floor_errors(data, relative=0.03))
    prior = ct.Layers((115, 4000), (1, 20), (-1, 2.3), anisotropic=True)
    return ct.invert(survey, prior, store, steps=10_000, seed=1, **options)


@pytest.mark.slow
def test_a_field_receiver_is_fitted(field, tmp_path, on_cluster):
    electric, magnetic = (field.isel(datum=field.component == name) for name in ("Ex", "By"))
    post = fit_field(electric, tmp_path, **on_cluster)
    print(post.summary())
    assert post.rms.max() < 1.1
    assert post._archive.run.commit.notes["forward_error"] < 0.05
    # By was not fitted, so this holds its unit, sign and phase convention against those of Ex.
    # Layers explain these data no better than to about 12 %: see the next test.
    unfitted = ct.CSEM(magnetic).predict(post.best_model()).values.view(complex)
    ratio = unfitted / magnetic.value.values.copy().view(complex)
    print(f"By: median ratio {np.median(ratio.real):.3f}, gap {np.median(abs(ratio - 1)):.3f}")
    assert np.median(ratio.real) == pytest.approx(1, abs=0.1)
    assert np.median(abs(ratio - 1)) < 0.2


@pytest.mark.slow
def test_layers_do_not_fit_its_ex_and_by_together_to_three_percent(field, tmp_path, on_cluster):
    """So a model of Ex alone cannot be asked to predict By that well."""
    assert 1.3 < fit_field(field, tmp_path, **on_cluster).rms.min() < 2


RUN_FILE = """
[survey]
kind = "CSEMLine"
file = "{folder}/DemoSynthCSEM.emdata"
bathymetry = "{folder}/Topo.prfl"
bin_width = 1000
sea = {{ depth = 2000, resistivity = 0.3 }}
noise = {{ scale = "integrated" }}

[prior]
distance = [0, 25000]
depth = [900, 5000]
cells = [5, 60]
log10_resistivity = [-0.5, 2.3]

[invert]
store = "slope.zarr"
steps = 60000
burn_in = 50000
thin = 100
ladders = 2
temperatures = 3
chains_per_actor = 3
seed = 1
"""


@pytest.mark.slow
def test_tau_rises_over_the_reservoir_of_a_finite_element_line(shared, tmp_path, on_cluster):
    (file := tmp_path / "slope.toml").write_text(RUN_FILE.format(folder=shared / "mare2dem"))
    surveys, prior, options = load(file)
    post = ct.invert(surveys, prior, **options, **on_cluster)
    assert post.surveys[0].midpoint.equals(surveys[0].midpoint)
    # Plain sediments lie at 16 km, between a resistive body and the reservoir.
    beside, over = post.tau_quantiles(2400, 3600, 0.5, distance=[16_000, 19_500])[0]
    assert over > 1.5 * beside


@pytest.mark.slow
def test_a_folder_of_field_receivers_is_a_line(shared):
    data = ct.read(shared / "emgs")
    near = data.isel(
        datum=(data.component == "Ex") & (data.frequency < 0.2) & (abs(data.offset - 2000) < 100)
    )
    line, model = ct.CSEMLine(near), ct.LayeredModel([], [2])
    assert line.midpoint.min() == pytest.approx(-1000, abs=60)
    assert line.midpoint.max() == pytest.approx(12_000, abs=60)
    for name in np.unique(near.receiver):
        own = (near.receiver == name).values
        sounding = ct.CSEM(near.isel(datum=own)).predict(model).values
        gap = line.predict(model).values[own] - sounding
        assert np.linalg.norm(gap) < 0.05 * np.linalg.norm(sounding)
