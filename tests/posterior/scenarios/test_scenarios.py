import json

import numpy as np
import pytest
from scipy import signal

import csemtk as ct
from csemtk.posterior.diagnostics.convergence import effective_size
from csemtk.posterior.resistivity.binned import Binned
from tests import small

pytestmark = pytest.mark.filterwarnings("ignore:The condition holds in")
TEXT = (
    "post.has_interface(1900, 2200) & ~(post.tau(1500, 2500) < 6000) | (post.interface_count == 5)"
)


@pytest.fixture(scope="module")
def post(small_run):
    return ct.open(small_run)


def test_quantities_in_a_window_equal_a_loop_over_the_models(post):
    window = {name: post.log10_resistivity_in(1800, 2300, name) for name in ("mean", "min", "max")}
    near, sharp = post.has_horizons([2000, 2100], 80), post.has_interface(1000, 2500, contrast=20)
    for i in range(0, len(post), 20):
        model = post.model(i)
        faces = np.unique(np.clip([1800, *model.interfaces, 2300], 1800, 2300))
        values = np.log10(model.resistivity[np.searchsorted(model.interfaces, faces[:-1], "right")])
        expected = np.average(values, weights=np.diff(faces)), values.min(), values.max()
        assert [float(each[i]) for each in window.values()] == pytest.approx(expected)
        assert near[i] == all(np.abs(model.interfaces - z).min() <= 80 for z in (2000, 2100))
        steps = np.abs(np.diff(np.log(model.resistivity)))[model.interfaces <= 2500]
        assert sharp[i] == (steps >= np.log(20)).any()
    assert (post.anisotropy(1000, 2000) == 1).all()


def test_a_condition_knows_its_python_and_text_selects_the_same(post):
    condition = post.has_interface(1900, 2200) & ~(post.tau(1500, 2500) < 6000)
    case = post.where(condition | (post.interface_count == 5))
    assert case.condition == TEXT
    assert case.rms.equals(post.where(TEXT).rms)
    assert case.probability == float((condition | (post.interface_count == 5)).mean())
    nested = case.where(case.rms < 1)
    assert nested.rms.equals(post.where(nested.condition).rms)
    assert np.isnan(nested.prior_probability)
    assert post.where("0.5 < 2 * post.rms <= 2").probability == np.mean(
        (post.rms > 0.25) & (post.rms <= 1)
    )
    assert post.reweighted().where(TEXT).condition == TEXT


def test_the_python_follows_operators_in_place_and_awkward_numbers(post):
    tau = post.tau(1500, 2500)
    tau /= 1000
    condition = (tau > 9) & (tau < np.inf)
    condition &= (-2) ** post.interface_count > 0
    case = post.where(condition)
    assert post.where(case.condition).probability == case.probability > 0


def test_a_condition_that_was_edited_has_no_python(post, tmp_path):
    tau = post.tau(1500, 2500)
    tau.values[:100] = 0
    case = post.where(tau > 6000)
    assert case.condition is None
    assert np.isnan(case.prior_probability)
    with pytest.raises(ct.InputError, match="cannot be written"):
        post.save_scenarios(tmp_path / "cases.json", {"edited": case})


def test_the_prior_probability_matches_a_closed_form(post):
    share = 300 / (3000 - 1010)
    expected = 1 - np.mean((1 - share) ** np.arange(1, 6))
    assert post.where("post.has_interface(1900, 2200)").prior_probability == pytest.approx(
        expected, abs=0.015
    )


def test_the_error_respects_autocorrelation(post):
    noise = np.random.default_rng(0).standard_normal((300, 300, 2, 1))
    series = signal.lfilter([1], [1, -0.9], noise, axis=1) > 0
    cases = [post.where(each.ravel()) for each in series]
    scatter = np.std([case.probability for case in cases])
    assert scatter > 3 * np.sqrt(0.25 / 600)
    assert np.mean([case.probability_error for case in cases]) == pytest.approx(scatter, rel=0.25)
    assert cases[0].probability_error == pytest.approx(
        series[0].std() / effective_size(1.0 * series[0]) ** 0.5
    )


def test_an_empty_or_thin_subset_says_so(post):
    for condition, words in (("post.rms < 0", "No sample"), (post.rms.sample < 5, "too few")):
        with pytest.warns(ct.CsemtkWarning, match=f"{words}.*does not prove the case impossible"):
            case = post.where(condition)
        assert case.probability_error > 0
        assert "TOO FEW" in repr(case)
        assert all(
            "does not prove" in text
            for text in (case._repr_html_(), post.compare({"x": case}).note.x)
        )


def test_scenarios_are_saved_reloaded_and_compared(post, tmp_path):
    file = tmp_path / "cases.json"
    post.save_scenarios(file, {"Réservoir": TEXT})
    post.save_scenarios(file, {"simple": post.interface_count <= 3})
    table = post.compare(post.load_scenarios(file))
    assert table.condition.to_dict() == {"Réservoir": TEXT, "simple": "post.interface_count <= 3"}
    assert table.probability.simple == float((post.interface_count <= 3).mean())
    assert table.prior_probability.simple == pytest.approx(0.6, abs=0.015)
    (other := tmp_path / "other.json").write_text(json.dumps({"mine": 1}))
    with pytest.raises(ct.InputError, match="not a file of scenarios"):
        post.save_scenarios(other, {"a": TEXT})
    assert json.loads(other.read_text()) == {"mine": 1}


@pytest.mark.parametrize(
    "text",
    [
        "len('abc')",
        "post.report('written.html')",
        "post.rms.to_netcdf('written.nc')",
        "post.rms.values > 1",
        "post.tau > 3",
        "post.rms() > 3",
        "post.tau(1500) > 3",
        "post.rms < 1 and post.rms > 0",
        "post.rms > 9 ** 9 ** 9",
        "post.rms <",
        "post.cell_count > 3",
    ],
)
def test_text_can_name_quantities_and_nothing_else(post, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ct.InputError, match="cannot be read"):
        post.where(text)
    assert not list(tmp_path.iterdir())


def test_the_binned_ensemble_gives_the_marginals_of_any_subset(post):
    for whole in (post, post.reweighted()):
        case = whole.where(TEXT)
        density, quantiles, interfaces = Binned(whole, "vertical", {}, 50).of(case)
        np.testing.assert_allclose(density, case.resistivity_density(), atol=1e-4)
        np.testing.assert_allclose(interfaces, case.interface_probability(), atol=1e-6)
        assert np.median(np.abs(quantiles - case.resistivity_quantiles().values)) < 0.006


def test_a_condition_of_another_run_or_rung_is_refused(post, tmp_path, on_cluster):
    other = small.invert(tmp_path / "s", seed=8, **on_cluster)
    for condition in (other.rms < 1, (other.rms < 1) & (post.rms < 1), post.at_rung(2).rms < 1):
        with pytest.raises(ct.InputError, match="another posterior"):
            post.where(condition)


def test_a_probability_from_a_short_run_warns_once(small_run):
    post = ct.open(small_run)
    with pytest.warns(ct.CsemtkWarning, match="has not converged") as caught:
        assert post.where(TEXT).probability == post.where(TEXT).probability
    assert len(caught) == 1


def test_one_stray_sample_is_no_surer_than_none(post):
    every, nearly = (post.where(post.rms.sample >= first) for first in (0, 1))
    assert nearly.probability_error == every.probability_error > 1 / len(post)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("post.tau(1.5, 2.5) < 1", "in the sea"),
        ("~(post.log10_resistivity(500) > 1)", "in the sea"),
        ("post.tau(5000, 6000) > 0", "below the prior"),
    ],
)
def test_depths_outside_the_model_are_pointed_out(post, text, message):
    with pytest.warns(ct.CsemtkWarning, match=message):
        post.where(text)
