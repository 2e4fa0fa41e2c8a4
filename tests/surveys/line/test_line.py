"""The common-midpoint line: its geometry, and its incremental likelihood."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import csemtk as ct
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint
from tests import harness, small_line
from tests.small_line import PRIOR, SEA

MODEL = ct.LayeredModel([2000, 2100], [1, 50, 2], [3, 50, 2])
NOISES = {
    "known": ct.Noise(),
    "integrated": ct.Noise(scale="integrated", per="quantity"),
    "student": ct.Noise("student", scale="sampled"),
    "correlated": ct.Noise(correlation=1500),
}


def test_a_uniform_section_gives_the_prediction_of_a_sounding():
    layout = {"components": ["Ex", "Ez", "By"], "receivers": [0, 700, 3000], "bearing": 20}
    rows = ct.geometry([-3000, 1000], 0.5, source_depth=950, receiver_depth=999, **layout)
    expected, line = ct.CSEM(rows, SEA).predict(MODEL), ct.CSEMLine(rows, SEA)
    cells = ct.VoronoiModel([500] * 3, [1950, 2050, 2150], [1, 50, 2], [3, 50, 2], scale=7)
    for model in (MODEL, cells, lambda _: MODEL):
        np.testing.assert_allclose(line.predict(model), expected, rtol=1e-7)


def test_each_column_has_its_own_water_and_keeps_the_instruments_heights():
    rows = small_line.rows()
    predicted = small_line.line(rows).predict(small_line.truth)
    # These pairs stand on level ground: on the shelf, across the slope, and below it.
    for x, offset, floor in ((0, 2000, 1000), (3000, 4000, 1200), (6000, 4000, 1200)):
        own = ((rows.receiver_x == x) & (rows.offset == offset)).values
        flat = ct.geometry(-offset, 0.5, source_depth=floor - 50, receiver_depth=floor)
        expected = ct.CSEM(flat, ct.Sea(floor, 0.3)).predict(small_line.truth(x + offset / 2))
        np.testing.assert_allclose(predicted[own], expected, rtol=1e-7)
    with pytest.warns(ct.CsemtkWarning, match="through the receivers"):
        guessed = ct.CSEMLine(rows, SEA)
    assert guessed.bathymetry.at([0, 4500, 9000]).tolist() == [1000, 1100, 1200]


def test_instruments_that_follow_a_slope_are_levelled_with_it():
    flat = ct.geometry(-2000, 0.5, source_depth=1050, receiver_depth=1100, components=["Ex", "Ez"])
    sloping, angle = flat.copy(deep=True), np.degrees(np.arctan(0.1))
    sloping["receiver_z"][:], sloping["source_z"][:] = 1000, 1150
    sloping["receiver_dip"][:] = sloping["source_dip"][:] = angle
    line = ct.CSEMLine(sloping, SEA, bathymetry=([-1000, 3000], [900, 1300]))
    expected = ct.CSEM(flat, ct.Sea(1100, 0.3)).predict(MODEL)
    np.testing.assert_allclose(line.predict(MODEL), expected, rtol=1e-6)


def test_distance_runs_with_the_tow_from_the_first_receiver():
    rows = ct.geometry(-1000, 1, source_depth=950, receiver_depth=1000, receivers=[300, 2300])
    assert np.unique(ct.CSEMLine(rows, SEA).midpoint).tolist() == [500, 2500]
    rows["source_azimuth"][:] = 180
    assert np.unique(ct.CSEMLine(rows, SEA).midpoint).tolist() == [-500, 1500]


def test_what_cannot_be_a_line_is_refused(tmp_path):
    survey, rows = small_line.survey(), small_line.rows()
    for words, arguments in {
        "below the seafloor": {"bathymetry": 900},
        "one length": {"bathymetry": ([0, 1], [1000])},
        "DataArray along distance": {"bathymetry": xr.DataArray([1000.0, 1100.0])},
        "must be numbers": {"bathymetry": "depth.prfl"},
        "must increase": {"bathymetry": ([1, 0], [1000, 1200])},
        "bin_width": {"bin_width": 0},
    }.items():
        with pytest.raises(ct.InputError, match=words):
            small_line.line(rows, **arguments)
    for words, prior in {
        "ct.Voronoi": ct.Layers((1300, 3000), 2),
        "holds no midpoint": ct.Voronoi((0, 25), (1000, 3000), 3),
        "ends above the seafloor": ct.Voronoi((0, 9000), (0, 1100), 3),
    }.items():
        with pytest.raises(ct.InputError, match=words):
            ct.invert(survey, prior, tmp_path / "never.zarr")
    assert not list(tmp_path.iterdir())


def run(problem, **settings):
    return sample(problem, replace(make_settings(seed=0, **settings), round_steps=500))[0]


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
def test_the_incremental_likelihood_equals_one_from_scratch(noise):
    survey = small_line.survey(relative=0.3, noise=NOISES[noise])
    problem = Joint(survey, PRIOR).problem()
    found = run(problem, steps=22_000, burn_in=2000, thin=100, ladders=1, temperatures=1)
    table = np.column_stack([found[v.name].reshape(200, -1) for v in problem.layout.variables])
    assert len(np.unique(found["log_likelihood"])) > 150

    fresh = np.full((200, problem.layout.size), np.nan)
    fresh[:, problem.layout.stored] = table
    assert (
        harness.log_likelihoods(problem, fresh).tolist() == found["log_likelihood"].ravel().tolist()
    )
    for state, squares in zip(table[::40], found["chi_squared_0"].ravel()[::40], strict=True):
        residual = (survey.predict(PRIOR._model(state)) - survey.data.value) / survey.data.error
        assert squares == pytest.approx(float((residual**2).sum()), rel=2e-3)


@pytest.mark.slow
def test_screened_chains_match_importance_sampling_of_the_prior():
    """The data are weak enough for draws from the prior, and still turn many proposals down."""
    prior = ct.Voronoi((0, 10_000), (1000, 3000), (1, 3), (-0.5, 1), scale=5)
    problem, rng = Joint(small_line.survey(relative=1.5), prior).problem(), np.random.default_rng(0)
    draws = np.array([problem.draw(rng) for _ in range(40_000)])
    log_likelihood = harness.log_likelihoods(problem, draws)
    weight = special.softmax(log_likelihood)
    size = 1 / np.sum(weight**2)
    assert 400 < size < 8000
    found = run(problem, steps=60_000, thin=20, ladders=12, temperatures=1)
    for name, drawn in {"log_likelihood": log_likelihood, "cell_count": draws[:, 0]}.items():
        chains, expected = found[name].mean(axis=(0, 2)), weight @ drawn
        error = np.hypot(stats.sem(chains), np.sqrt(weight**2 @ (drawn - expected) ** 2))
        assert abs(chains.mean() - expected) < 3.5 * error < 0.25, name


@pytest.mark.slow
def test_a_resumed_line_equals_one_that_was_never_stopped(line_run, tmp_path, on_cluster):
    small_line.invert(tmp_path / "half.zarr", steps=1700, **on_cluster)
    resumed, whole = ct.resume(tmp_path / "half.zarr", 3000, **on_cluster), ct.open(line_run)
    xr.testing.assert_identical(resumed.to_xarray(), whole.to_xarray())


@pytest.mark.slow
def test_burn_in_strands_fewer_chains_with_the_rescue():
    problem, stranded = Joint(small_line.survey(relative=0.03), PRIOR).problem(), []
    settings = {"steps": 20_100, "burn_in": 20_000, "ladders": 6, "temperatures": [1] * 4}
    for gap in (problem.stranded, np.inf):
        found = run(replace(problem, stranded=gap), chains_per_actor=4, **settings)
        last = found["log_likelihood"][-1]
        stranded.append((last.max(axis=1, keepdims=True) - last > 100).mean())
    assert stranded[0] < 0.15 < 0.3 < stranded[1]
