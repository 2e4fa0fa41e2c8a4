"""Runs with a random field, from the survey to the pictures."""

import shutil

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk.run.runfile import load
from tests import small, small_line

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The condition holds in")]
PRIOR = ct.RandomField((0, 18_000), (1000, 3000), lengths=(2000, 250))
SETTINGS = {"burn_in": 12, "seed": 1, "ladders": 2}


@pytest.fixture(scope="module")
def post(tmp_path_factory, on_cluster):
    store = tmp_path_factory.mktemp("field") / "run.zarr"
    return ct.invert(small_line.survey(), PRIOR, store, steps=500, **SETTINGS, **on_cluster)


def test_it_fits_and_its_quantities_are_those_of_its_models(post):
    assert post.rms.median() < 1.2
    line, model = post.surveys[0], post.model(5)
    residual = (line.predict(model) - line.data.value) / line.data.error
    assert float(post.rms[5]) == pytest.approx(float((residual**2).mean() ** 0.5), abs=0.01)
    x, z = np.arange(3025, 7000, 50.0), np.arange(1500.5, 2500)
    rho = np.array(
        [c.vertical_resistivity[np.searchsorted(c.interfaces, z)] for c in map(model, x)]
    )
    assert post.tau(1500, 2500, distance=x)[5].values == pytest.approx(rho.sum(axis=1), rel=0.005)
    between = {"distance": (3000, 7000)}
    assert post.integrated_tau(1500, 2500, **between)[5] == pytest.approx(50 * rho.sum(), rel=0.005)
    assert post.area_above(2, 1500, 2500, **between)[5] == pytest.approx(
        50 * (rho > 2).sum(), rel=0.005
    )
    case = post.where(post.area_above(2, 1500, 2500, **between) > 1e6)
    assert 0 < case.prior_probability < 1
    steps = np.abs(np.diff(np.log10(model(5000).vertical_resistivity))) >= np.log10(2)
    assert post.has_interface(0, 9000, distance=5000)[5] == steps.any()
    assert 0 < post.interface_probability(distance=5000).max() < 0.8


def test_the_data_narrow_the_prior_only_where_they_are(post):
    narrowing = post.narrowing([1050, 2950], distance=[2000, 18_000])
    assert narrowing[0, 0] > 0.2
    assert abs(narrowing[1, 1]) < 0.3
    assert np.isnan(narrowing[1, 0])


def test_diagnostics_judge_windows_and_report_cells(post):
    diagnostics = post.diagnostics(1.1, 30)
    assert diagnostics.converged, diagnostics.verdict
    assert "Single cells have an R-hat of up to" in diagnostics.verdict
    assert diagnostics.quantities.sizes["quantity"] == 61
    assert diagnostics.cells.sizes["quantity"] > 100
    assert f"Divergences: {diagnostics.divergences}" in repr(diagnostics)
    assert diagnostics.mesh_error is None


def test_an_audit_counts_in_the_errors_that_the_run_has_found(tmp_path, on_cluster, monkeypatch):
    monkeypatch.setattr("csemtk.surveys.joint.Joint.audit", lambda *_: {"forward_error": 0.01})
    data = small.data()
    loose = ct.CSEM(
        data.assign(error=5 * data.error), small.SEA, noise=ct.Noise(scale="integrated")
    )
    run = ct.invert(loose, small.PRIOR, tmp_path / "a", steps=3000, seed=1, **on_cluster)
    scale = float(run.noise_scale().median())
    assert scale < 0.5
    assert run._archive.run.commit.notes["forward_error"] == pytest.approx(0.01 / scale)


def test_its_pictures_render(post, tmp_path):
    post.report(tmp_path / "report.html", truth=small_line.truth)
    for plot in (post.plot.most_probable(), post.plot.narrowing(), post.plot.model()):
        assert hv.render(plot).renderers
    assert len(ct.plot_draws(PRIOR, 2, bathymetry=small_line.SLOPE)) == 2


def test_a_well_pins_its_column(tmp_path, on_cluster):
    def at_the_well(model):
        column = model(3000.0)
        return np.log10(column.resistivity[np.searchsorted(column.interfaces, [2600])])

    well = ct.Forward(at_the_well, {"value": [1.5], "error": 0.05})
    line = small_line.survey(noise=ct.Noise(scale="sampled"))
    post = ct.invert([line, well], PRIOR, tmp_path, steps=60, **SETTINGS, **on_cluster)
    values = post.log10_resistivity(2600, distance=3000)
    assert values.mean() == pytest.approx(1.5, abs=0.05)
    assert values.std() == pytest.approx(0.05, rel=0.5)
    assert 0.6 < post.noise_scale().median() < 1.4


def test_true_physics_from_a_run_file_resumes_to_the_same_samples(tmp_path, on_cluster):
    rows = ct.geometry(
        [-3000, 2000], 0.5, source_depth=950, receiver_depth=1000, receivers=[0, 2000]
    )
    layered = ct.CSEM(rows, small_line.SEA).simulate(small_line.truth(5000), seed=1)
    ct.write(layered, tmp_path / "line.csv")
    (tmp_path / "run.toml").write_text(
        '[survey]\nkind = "CSEM2D"\nfile = "line.csv"\nsea = {depth = 1000, resistivity = 0.3}\n'
        "[prior]\ndistance = [-3000, 5000]\ndepth = [1000, 2500]\nlengths = [5000, 300]\n"
        '[invert]\nstore = "a.zarr"\nsteps = 8\nburn_in = 3\nladders = 2\nseed = 1\n'
    )
    surveys, prior, options = load(tmp_path / "run.toml")
    assert [type(surveys[0]), type(prior)] == [ct.CSEM2D, ct.RandomField]
    run = ct.invert(
        surveys, prior, **options, **on_cluster, background=True, checkpoint_seconds=0.01
    )
    early = ct.open(tmp_path / "a.zarr")
    first = early.most_probable_model()(1000.0).resistivity
    while early.steps < 2:
        with pytest.raises(TimeoutError):
            run.wait(0.02)
        early = ct.open(tmp_path / "a.zarr")
    assert run.stop().steps < 8
    shutil.copytree(tmp_path / "a.zarr", tmp_path / "stopped.zarr")
    resumed = ct.resume(tmp_path / "stopped.zarr", **on_cluster)
    whole = ct.invert(surveys, prior, **options | {"store": tmp_path / "b.zarr"}, **on_cluster)
    xr.testing.assert_equal(resumed.to_xarray(), whole.to_xarray())
    small.assert_same(*(small.contents(tmp_path / name) for name in ("stopped.zarr", "b.zarr")))
    np.testing.assert_array_equal(whole.most_probable_model()(1000.0).resistivity, first)
    assert whole.diagnostics().mesh_error < 0.2
    predicted = whole.predictions(2)
    rms = (((predicted - surveys[0].data.value) / surveys[0].data.error) ** 2).mean("datum") ** 0.5
    np.testing.assert_allclose(rms, whole.rms.sel(sample=predicted.sample), rtol=1e-6)


def test_a_zone_that_is_pressed_against_its_own_bound_is_a_caution(post, tmp_path, on_cluster):
    assert not [each for each in post.diagnostics().cautions if "piled" in each]
    zones = {"log10_resistivity": [(0.5, 1.5), (-0.7, 2.7)], "horizons": [1500]}
    prior = ct.RandomField((0, 18_000), (1000, 3000), lengths=(8000, 500), **zones)
    run = ct.invert(small_line.survey(), prior, tmp_path / "a", steps=20, **SETTINGS, **on_cluster)
    assert "piled on its lower bound" in " ".join(run.diagnostics().cautions)


def test_windows_far_from_the_origin_are_all_judged(post, monkeypatch):
    far = ct.RandomField((100_000, 103_000), (1000, 3000), lengths=(2000 / 6, 250))._under(1000.0)
    monkeypatch.setattr(type(post), "prior", far)
    assert len(post._monitored()) == 60


def test_the_error_of_a_rare_event_allows_for_the_slowest_cell(post):
    with pytest.warns(ct.CsemtkWarning, match="No sample meets"):
        never = post.where(post.resistivity(1050, distance=2000) > 400)
    assert never.probability_error > 0.9 / post.diagnostics().cells.ess_bulk.min()


def test_the_picture_of_narrowing_marks_a_resistor_that_it_does_not_narrow(tmp_path, on_cluster):
    prior = ct.RandomField((0, 10_000), (1000, 3000), lengths=(4000, 250), median=0)
    survey = small_line.survey(relative=0.02)
    run = ct.invert(survey, prior, tmp_path / "a", steps=60, **SETTINGS, **on_cluster)
    (dots,) = (each for each in run.plot.narrowing() if each.label == "Moved by the data")
    x, depth = dots.array().T
    assert ((abs(x - 5) < 1) & (abs(depth - 2050) < 300)).any()
    assert np.mean((x > 2) & (x < 8)) > 0.8
