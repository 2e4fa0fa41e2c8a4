import json

import numpy as np
import pytest

import csemtk as ct
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.agreement import agreement, binned_quantiles
from csemtk.posterior.resistivity import sampled as resistivity
from csemtk.posterior.scenarios.saved import SavedScenarios
from csemtk.posterior.scenarios.scenario import Scenario
from csemtk.posterior.wording import condition_in_words
from csemtk.run.runfile import load

pytestmark = pytest.mark.filterwarnings("ignore:The (given )?condition holds in")
WELL, FEW = "post.has_interface(2200, 2600)", "post.interface_count <= 4"


@pytest.fixture(scope="module")
def post(small_run):
    return ct.open(small_run)


def test_given_makes_the_probability_and_the_priors_conditional(post):
    well, few = post.has_interface(2200, 2600).values, post.interface_count.values <= 4
    case = post.given(WELL).where(FEW)
    assert case.probability == few[well].mean() > post.where(WELL).where(FEW).probability
    assert post.where(FEW).given(WELL).probability == case.probability
    assert (post.given(WELL).probability, case.condition) == (1, FEW)
    hit = 1 - (1 - 400 / 1990) ** np.arange(1, 6)
    assert case.prior_probability == pytest.approx(hit[:4].sum() / hit.sum(), abs=0.02)
    assert f"Given       {WELL}" in case.summary()
    assert case.to_xarray().attrs["given"] == WELL
    with pytest.raises(ct.InputError, match="Nothing can be said"):
        post.given("post.tau(1500, 2500) < 0")


def test_the_error_of_a_conditional_probability_is_that_of_the_given_samples(post):
    pairs = np.random.default_rng(0).random((100, 2, len(post))) < [[0.25], [0.5]]
    errors = [post.given(given).where(asked[given]).probability_error for given, asked in pairs]
    assert np.mean(errors) == pytest.approx(np.sqrt(0.25 / (0.25 * len(post))), rel=0.1)


def test_what_is_given_is_saved_and_kept_with_its_scenario(post, tmp_path):
    case = post.given(WELL).where(FEW)
    post.save_scenarios(file := tmp_path / "cases.json", {"a": case, "b": FEW})
    table = post.compare(post.load_scenarios(file))
    assert (table.probability.a, table.given.tolist()) == (case.probability, [WELL, ""])
    assert json.loads(file.read_text())["csemtk_scenarios"] == 2
    for scenario in (Scenario(FEW, WELL), Scenario(FEW), Scenario(FEW)):
        SavedScenarios("s", tmp_path / "s").add({"a": scenario})
    assert SavedScenarios("s", tmp_path / "s").read() == {"a": (FEW, WELL), "a (2)": (FEW, None)}


@pytest.mark.parametrize(
    "text",
    [
        "post.log10_resistivity_in(1900, 2200) > 10",
        "post.log10_resistivity(2000) < 10",
        "500 < post.resistivity_in(1900, 2200, 'max')",
        "post.interface_count > 5",
    ],
)
def test_a_condition_outside_the_prior_is_called_so(post, text):
    with pytest.warns(ct.CsemtkWarning, match="outside the prior") as caught:
        post.where(text)
    assert "too rare" not in str(caught[0].message)


def test_resistivity_in_ohm_metres_and_in_words(post):
    np.testing.assert_allclose(post.resistivity([2050]), 10 ** post.log10_resistivity([2050]))
    case = post.where(post.resistivity_in(1900, 2200, "max") > 10)
    assert len(case) == (post.log10_resistivity_in(1900, 2200, "max") > 1).sum()
    words = "the max resistivity from 1,900 to 2,200 m is above 10 ohm-m"
    assert condition_in_words(case.condition) == words


def test_there_is_one_median_even_in_the_gap_between_two_ladders(post, monkeypatch):
    tau, ladder = post.tau(1000, 3000).values, post.rms.ladder.values
    keep = np.zeros(len(post), bool)
    for own, part in ((0, slice(40)), (1, slice(-40, None))):
        keep[np.flatnonzero(ladder == own)[np.argsort(tau[ladder == own])[part]]] = True
    split, median = internals(post).narrowed(keep), np.median(tau[keep])
    assert median not in tau
    with pytest.warns(ct.CsemtkWarning, match="ladders disagree"):
        assert split.tau_quantiles(1000, 3000, 0.5).item() == pytest.approx(median)
    text = internals(split).spread(split.tau(1000, 3000), ",.0f")
    assert text.startswith(f"{median:,.0f} ") and "the ladders disagree" in text
    exact = split.resistivity_quantiles()
    monkeypatch.setattr(resistivity, "_EXACT_VALUES", 0)
    np.testing.assert_allclose(split.resistivity_quantiles(), exact, atol=1e-3)


def test_ladders_that_sample_alike_agree():
    values, ladder = np.random.default_rng(0).normal(size=(400, 2)), np.arange(400) % 4
    values[ladder == 0, 1] += 3
    assert agreement(values, ladder).disagree.tolist() == [False, True]
    mass, edges = np.array([[0.5, 0, 0, 0.5]]), np.array([0, 0.01, 1, 9.99, 10])
    assert binned_quantiles(mass, edges, np.array([0.5]), 100).item() == pytest.approx(5)


@pytest.mark.parametrize("text", ["~" * 2000 + "post.rms", "post.rms" + " + 1" * 5000, "(" * 999])
def test_a_deeply_nested_condition_gets_a_clear_error(post, text):
    with pytest.raises(ct.InputError, match="nested"):
        post.where(text)


def test_deeply_nested_files_get_a_clear_error(post, tmp_path):
    (file := tmp_path / "deep.json").write_text("[" * 100_000)
    with pytest.raises(ct.InputError, match="nested too deeply"):
        post.load_scenarios(file)
    (file := tmp_path / "deep.toml").write_text("a = " + "[" * 5000)
    with pytest.raises(ct.InputError, match="nested too deeply"):
        load(file)
    long = post.where("~" * 500 + "(post.rms > 0)")
    assert post.compare({"long": long}).probability.long == 1


@pytest.mark.parametrize("statistic", ["mean()", "mean('sample')", "max(dim='sample') / 2"])
def test_a_threshold_from_the_ensemble_has_no_prior_probability(small_run, statistic):
    case = ct.open(small_run).where(f"post.tau(1500, 2500) > post.tau(1500, 2500).{statistic}")
    assert 0 < case.probability < 1
    assert np.isnan(case.prior_probability)
