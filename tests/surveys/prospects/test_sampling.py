"""The sampler of prospects, against its prior and against direct integration."""

import gc
import math

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import csemtk as ct
from benchmarks import prospect_calibration as calibration
from csemtk.earth.prospects.body import SIZE
from csemtk.earth.prospects.proposals import Optima
from csemtk.posterior.diagnostics.convergence import effective_size
from csemtk.sampling import serial
from csemtk.sampling.differentiable import CURVATURE, GRADIENT
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint
from csemtk.surveys.prospects.expansion import Expansion
from tests import harness
from tests import small as sounding
from tests import small_prospects as small

pytestmark = pytest.mark.slow
STRIP = {
    "at": 2500,
    "within": 500,
    "length": (2000, 4000),
    "width": math.inf,
    "depth": (1900, 2200),
}


def as_logs(data, error):
    """Amplitudes and phases, which are exactly linear in the background."""
    fields = data.value.values.copy().view(complex)
    value = np.column_stack([np.log10(np.abs(fields)), np.angle(fields, deg=True)]).ravel()
    return data.assign(
        quantity=("datum", np.tile(["log10_amplitude", "phase"], len(fields))),
        value=("datum", value),
        error=("datum", np.tile([error / np.log(10), np.degrees(error)], len(fields))),
    )


def prepared(survey, *prospects):
    joint = Joint(survey, ct.Prospects(list(prospects), small.BACKGROUND))
    problem = joint.problem()
    return problem, joint._probes[0]


@pytest.fixture(scope="module")
def doubtful():
    """A weak strip, of which the data leave doubt."""
    layout = ct.CSEM2D(small.rows(), small.SEA)
    weak = ct.Prospect("P", **STRIP, tau=250, chance=1)
    data = small.observed(layout, ct.Prospects(weak, small.BACKGROUND).draw(layout, seed=2))
    survey = ct.CSEM2D(as_logs(data, 0.08), small.SEA)
    return survey, *prepared(survey, ct.Prospect("P", **STRIP, tau=(100, 1500), chance=0.3))


@pytest.fixture(scope="module")
def guided():
    """Two finite prospects and two centres, under data too weak to stop any move."""
    survey = ct.CSEM2D(as_logs(small.data(), 1.5), small.SEA)
    sizes = {"length": (1500, 2500), "width": (1500, 2500), "within": 400}
    north = ct.Prospect("North", at=2500, depth=(2000, 2200), chance=0.7, **sizes)
    problem, prediction = prepared(
        survey, north, ct.Prospect("West", at=0, depth=2100, chance=0.2, **sizes)
    )
    fit = prediction.fit
    charged = fit.expansion.centres[0].state.copy()
    charged[fit.earth.parts.present] = 1, 0
    charged[:20] += 1
    other = fit._linearised(charged, lambda strips, coarse: coarse)
    fit.expansion = Expansion(
        fit.expansion.sheets, fit.earth.parts, [fit.expansion.centres[0], other]
    )
    return problem, fit


def statistics(problem, fit, states):
    parts = fit.earth.parts
    normal, present = states[:, parts.prospects].reshape(-1, 2, SIZE), states[:, parts.present]
    seen = states[:, parts.background] @ fit.expansion.centres[0].directions[:, -3:]
    found = {f"number {i}": np.where(present[:, 0], normal[:, 0, i], np.nan) for i in range(10)}
    found |= {f"background {i}": each for i, each in enumerate(seen.T)}
    return found | {
        "radius": (normal**2).sum(axis=(1, 2)),
        "all": (states[:, parts.background] ** 2).sum(axis=1),
    }


def evolved(problem, fit, names, steps):
    rng = np.random.default_rng(0)
    start, fresh = (np.array([problem.draw(rng) for _ in range(count)]) for count in (400, 4000))
    moves, problem.moves = problem.moves, [m for m in problem.moves if m.name.startswith(names)]
    try:
        end, accepted = harness.evolve(
            problem, start, steps, {"trajectory 0": 0.7, "trajectory 1": 0.7}
        )
    finally:
        problem.moves = moves
    counts = end[:, fit.earth.parts.present].sum(axis=0).astype(int)
    chances = [
        stats.binomtest(n, 400, p).pvalue for n, p in zip(counts, fit.earth.chances, strict=True)
    ]
    least, _ = harness.least_p_value(*(statistics(problem, fit, each) for each in (end, fresh)))
    return min(least, *chances), accepted


@pytest.mark.parametrize(
    ("names", "steps"),
    [(("trajectory 0",), 1), (("birth", "exchange"), 3), (("mirror", "slide", "background"), 4)],
)
def test_with_the_data_off_the_prior_is_recovered(guided, names, steps):
    least, accepted = evolved(*guided, names, steps)
    assert least > harness.LEAST_P_VALUE
    assert (accepted > 0.05).all()


def test_that_check_notices_a_wrong_ratio(guided, monkeypatch):
    right = Optima.log_over_prior
    monkeypatch.setattr(Optima, "log_over_prior", lambda *arguments: right(*arguments) - 1)
    assert evolved(*guided, ("birth",), 2)[0] < harness.LEAST_P_VALUE


def test_the_chance_and_tau_are_those_of_direct_integration(doubtful):
    survey, problem, prediction = doubtful
    parts, rng = prediction.fit.earth.parts, np.random.default_rng(0)
    barren = np.zeros(parts.present.stop)

    def weighted(state):
        return (prediction(state) - survey.data.value.values) / survey.data.error.values

    steps = 1e-3 * np.eye(len(barren))[parts.background]
    jacobian = np.array([weighted(step) - weighted(barren) for step in steps]) / 1e-3
    marginal = stats.multivariate_normal(cov=np.eye(jacobian.shape[1]) + jacobian.T @ jacobian)
    states = np.tile(barren, (3000, 1))
    states[:, parts.prospects], states[:, parts.present] = rng.standard_normal((3000, SIZE)), 1
    logs = marginal.logpdf([weighted(state) for state in states]) - marginal.logpdf(
        weighted(barren)
    )
    expected = special.expit(special.logit(0.3) + special.logsumexp(logs) - np.log(len(logs)))
    assert 0.1 < expected < 0.9

    settings = make_settings(steps=2400, burn_in=160, seed=1, ladders=1, usual=problem.usual)
    samples, _ = serial.sample(problem, settings)
    present = samples["present"][..., 0]
    error = np.sqrt(expected * (1 - expected) / effective_size(present))
    assert error < 0.04
    assert present.mean() == pytest.approx(expected, abs=3 * error)
    tau = samples["prospect_normal"][..., 0, 7][present > 0]
    assert tau.mean() == pytest.approx(
        special.softmax(logs) @ states[:, parts.prospects][:, 7], abs=0.2
    )


@pytest.mark.parametrize(
    "noise",
    [
        ct.Noise("student", scale="sampled", correlation=1500),
        ct.Noise(gain=0.1, clock=0.01, heading=10),
    ],
)
def test_other_noise_has_right_gradients_and_still_mixes(noise):
    data = small.data()
    halves = [data.isel(datum=part) for part in (data.receiver_x < 2000, data.receiver_x >= 2000)]
    surveys = [
        ct.CSEM2D(halves[0], small.SEA, noise=noise),
        ct.CSEM2D(halves[1], small.SEA, noise=ct.Noise(scale="integrated")),
    ]
    problem, prediction = prepared(surveys, ct.Prospect("P", **STRIP, chance=1))
    fit, rng = prediction.fit, np.random.default_rng(0)
    state, direction = problem.first_state(rng), rng.standard_normal(SIZE)
    held, values = fit.hold(state, 0.7), []
    for step in (1e-3, -1e-3):
        moved = state.copy()
        fit.earth.parts.normal(moved)[0] += step * direction
        values.append(held.local(moved, 0, 0).misfit)
    gradient = held.local(state, 0, GRADIENT).gradient
    # That of imperfect receivers leaves out a determinant, which hardly changes.
    assert gradient @ direction == pytest.approx(
        -np.diff(values)[0] / 2e-3, rel=0.05 if noise.gain else 2e-3
    )
    np.testing.assert_allclose(held.local(state, 0, CURVATURE).gradient, gradient, atol=1e-3)

    settings = make_settings(steps=400, burn_in=120, seed=1, ladders=1, usual=problem.usual)
    samples, [end] = serial.sample(problem, settings)
    tried, accepted = end.tallies.move_tally[0, :2].T
    assert (accepted > 0.3 * tried).all()
    assert (
        np.sqrt((samples["chi_squared_0"] + samples["chi_squared_1"]).mean() / data.sizes["datum"])
        < 1.4
    )


def test_two_prospects_in_one_place_share_its_chance():
    twins = [ct.Prospect(name, **STRIP, chance=0.02) for name in ("First", "Second")]
    problem, _ = prepared(small.survey(), *twins)
    settings = make_settings(steps=1200, burn_in=180, seed=1, ladders=1, usual=problem.usual)
    present = serial.sample(problem, settings)[0]["present"].reshape(-1, 2)
    assert present.any(axis=1).all()
    assert np.abs(np.diff(present[:, 0])).sum() > 5
    np.testing.assert_allclose(present.mean(axis=0), 0.5, atol=0.3)


def test_receivers_off_the_line_narrow_the_area():
    inline = small.rows()
    beside = inline.assign(receiver_y=inline.receiver_y + 2000, receiver="beside" + inline.receiver)
    beside["offset"] = np.hypot(beside.offset, 2000)
    deviations = []
    for rows in (inline, xr.concat([inline, beside], "datum")):
        layout = ct.CSEM2D(rows, small.SEA)
        truth = ct.Prospects(small.TRUE, small.BACKGROUND).draw(layout, seed=2)
        survey = ct.CSEM2D(small.observed(layout, truth), small.SEA)
        fit = prepared(survey, small.NORTH)[1].fit
        (best, *_), (factor, *_) = fit.optima(0)
        draws = (
            best + np.linalg.solve(factor, np.random.default_rng(0).standard_normal((SIZE, 400))).T
        )
        shapes = fit.prior._bodies[0].shapes(draws)
        deviations.append(np.log(shapes.area()).std())
    assert deviations[1] < 0.8 * deviations[0]
    true_area = truth._bodies[0].shapes(truth._normal).area()
    assert fit.prior._bodies[0].shapes(best[None]).area() == pytest.approx(true_area, rel=0.15)


def test_data_that_say_nothing_leave_the_prior():
    data = small.data()
    survey = ct.CSEM2D(data.assign(error=1e8 * data.error), small.SEA)
    problem, _ = prepared(survey, ct.Prospect("P", **STRIP, chance=0.3))
    settings = make_settings(steps=1600, burn_in=80, seed=1, ladders=1, usual=problem.usual)
    samples, _ = serial.sample(problem, settings)
    assert samples["present"].mean() == pytest.approx(0.3, abs=0.1)
    for name in ("normal", "prospect_normal"):
        assert samples[name].std() == pytest.approx(1, abs=0.04)


def test_a_reservoir_is_found_where_full_steps_overshoot():
    """Its background is far from the median. The search also frees each round's solver."""
    line = calibration.layout()
    prior = line._completed(ct.Prospects(ct.Prospect("P", **calibration.PROSPECT)), [line])
    truth = prior.draw(line, 92)
    truth._present[:] = True
    joint = Joint(calibration.observe(line, truth, 10_092), prior)
    gc.disable()
    try:
        joint.problem()
        solvers = sum(type(each).__name__ == "_CellBand" for each in gc.get_objects())
    finally:
        gc.enable()
    assert joint.prepared["log_bayes_factor"] > 3
    assert solvers <= 6


def test_a_stopped_run_resumes_to_the_same_samples(doubtful, tmp_path, on_cluster):
    prior = ct.Prospects(ct.Prospect("P", **STRIP, tau=(100, 1500)), small.BACKGROUND)
    options = {"burn_in": 24, "thin": 2, "seed": 2, "ladders": 2, **on_cluster}
    whole = ct.invert(doubtful[0], prior, tmp_path / "whole", steps=120, **options)
    ct.invert(doubtful[0], prior, tmp_path / "parts", steps=50, **options)
    ct.resume(tmp_path / "parts", 120, **on_cluster)
    sounding.assert_same(*(sounding.contents(tmp_path / name) for name in ("whole", "parts")))
    assert 0 < whole.chance.item() < 1
    predicted = whole.predictions(len(whole))
    residual = (predicted - doubtful[0].data.value) / doubtful[0].data.error
    np.testing.assert_allclose(np.sqrt((residual**2).mean("datum")), whole.rms, rtol=1e-6)
