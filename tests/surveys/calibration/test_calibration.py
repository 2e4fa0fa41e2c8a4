"""Errors of the instruments: their physics, their moves, and the posteriors that they give."""

import numpy as np
import pytest
from scipy import stats

import csemtk as ct
from csemtk.data.table import make_table
from csemtk.sampling.differentiable import CURVATURE, GRADIENT
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration.centring import bind_calibration
from csemtk.surveys.calibration.fit import recorded
from csemtk.surveys.joint import Joint
from csemtk.surveys.noise.binding import bind_noise
from tests import harness, small, small_line

ERRORS = {"gain": 0.1, "clock": 0.05, "heading": 15}
GAIN, CLOCK, HEADING = 1.1, 0.04, 15.0
FIELD = ct.RandomField((0, 10_000), (1000, 2000), lengths=(12_000, 1200))


def miscalibrated(make, rows, model, relative=0.03, heading=HEADING):
    """By turning the receivers in the table, which is not how the sampler does it."""
    turned = make(rows.assign(receiver_azimuth=rows.receiver_azimuth + heading))
    data = turned.simulate(model, relative=relative, seed=1)
    factor = GAIN * np.exp(2j * np.pi * data.frequency.values[::2] * CLOCK)
    value = (data.value.values.view(complex) * factor).view(float)
    return rows.assign(value=("datum", value), error=GAIN * data.error)


def sounding(noise, truth=small.TRUTH, **options):
    layout = {"source_depth": 950, "receiver_depth": 1000, "components": ["Ex", "Ey"]}
    rows = ct.geometry([1000, 2000, 3000, 4500, 6000], [0.25, 1], **layout)
    data = miscalibrated(lambda table: ct.CSEM(table, small.SEA), rows, truth, **options)
    return ct.CSEM(data, small.SEA, noise=noise)


def line(noise, **options):
    rows = small_line.rows(components=["Ex", "Ey"])
    rows = rows.isel(datum=rows.receiver_x <= 2000)
    data = miscalibrated(small_line.line, rows, ct.LayeredModel([], [1]), **options)
    return small_line.line(data, noise=noise)


def site(noise, shift=2.0):
    frequency = np.repeat(np.geomspace(1e-3, 1, 8), 2)
    rows = make_table(
        value=np.nan, error=np.nan, frequency=frequency, component="Zxy", source_type="natural",
        quantity=["log10_apparent_resistivity", "phase"] * 8, source_z=1000.0, receiver_x=0.0,
        receiver_z=1000.0,
    )  # fmt: skip
    data = ct.MT(rows).simulate(ct.LayeredModel([], [3]), relative=0.02, seed=0)
    data["value"] = data.value + np.log10(shift) * (data.quantity != "phase")
    return ct.MT(data, noise=noise)


def covers(samples, truth):
    low, high = np.quantile(samples, [0.002, 0.998])
    return low < truth < high


@pytest.mark.parametrize("reciprocal", [False, True])
@pytest.mark.parametrize("tilt", [0.0, 12.0])
def test_the_response_is_that_of_a_turned_receiver(reciprocal, tilt):
    layout = {"source_depth": 950, "receiver_depth": 990, "bearing": 25}
    kinds = {"components": ["Ex", "Ey", "Ez", "Bx"], "quantities": ["real", "imag"]}
    rows = ct.geometry([1500, 4000], 0.5, **layout, **kinds)
    role = "source" if reciprocal else "receiver"
    rows["reciprocal"][:], rows[f"{role}_dip"][:], rows[f"{role}_azimuth"][:] = (
        reciprocal,
        tilt,
        160,
    )
    rows["receiver_roll"][:] = -tilt
    data = ct.CSEM(rows, small.SEA).simulate(small.TRUTH, seed=0)
    survey = ct.CSEM(data, small.SEA, noise=ct.Noise(**ERRORS))
    basis, response = survey._basis
    count = len(survey._instruments.names)
    errors = np.tile([np.log(GAIN), CLOCK], (count, 1))
    ours = recorded(
        response, basis._predict(small.TRUTH), np.full(count, 70.0), errors, len(data.value)
    )
    rows[f"{role}_azimuth"][:] += 70
    expected = ct.CSEM(rows, small.SEA).predict(small.TRUTH).values.view(complex)
    np.testing.assert_allclose(
        ours.view(complex), expected * GAIN * np.exp(1j * np.pi * CLOCK), 1e-8
    )


def test_bad_priors_are_refused():
    for words, make in {
        "fraction": lambda: ct.Noise(gain=10),
        "standard deviation": lambda: ct.Noise(clock={"1": -1}),
        "whole periods": lambda: sounding(ct.Noise(clock=20)),
        "no static_shift": lambda: sounding(ct.Noise(static_shift=0.1)),
        "no gain": lambda: site(ct.Noise(gain=0.1)),
    }.items():
        with pytest.raises(ct.InputError, match=words):
            make()
    with pytest.warns(ct.CsemtkWarning, match="names the receivers 'R9'"):
        sounding(ct.Noise(gain={"R9": 0.1}))._warn_of_setup(small.PRIOR)


def test_the_move_recovers_the_prior():
    noise = ct.Noise(gain=0.1, heading={"1": 10, "2": "unknown", "3": 60})
    survey, problem = line(noise), Problem()
    density = bind_noise(survey.noise, survey.data, survey._series, Problem(), 0)
    bind_calibration(survey._instruments, survey._basis[1], density, problem, 0)
    problem.moves[0] = problem.moves[0]._replace(weight=1.0)
    rng = np.random.default_rng(0)
    start = np.array([problem.draw(rng) for _ in range(3000)])
    end, accepted = harness.evolve(problem, start, 300)
    laws = [stats.norm()] * 6 + [stats.norm(0, 10), stats.uniform(-180, 360), stats.norm(0, 60)]
    for i, law in enumerate(laws):
        assert stats.kstest(end[:, i], law.cdf).pvalue > harness.LEAST_P_VALUE
        assert np.mean(end[:, i] != start[:, i]) > 0.9
    assert accepted[0] > 0.3


def half_space(survey, **settings):
    prior = ct.Layers((1010, 3000), 0, (-1, 2))
    settings = {"steps": 30_000, "burn_in": 3000, "thin": 5, "ladders": 1} | settings
    found = small.serially(survey, prior, temperatures=1, **settings)
    name = next(name for name in found if "resistivity" in name)
    return found[name].ravel(), found


@pytest.mark.slow
def test_a_static_shift_against_its_closed_form():
    """Over a half-space the data give log10 (shift x resistivity), and the prior the rest."""
    survey = site(ct.Noise(static_shift=0.2))
    rows = survey.data.isel(datum=survey.data.quantity != "phase")
    found, samples = half_space(survey)
    assert found.mean() == pytest.approx(float(rows.value.mean()), abs=0.015)
    assert found.std() == pytest.approx(np.hypot(0.2, rows.error.values[0] / 8**0.5), rel=0.05)
    assert np.corrcoef(found[1:], found[:-1])[0, 1] < 0.5
    assert covers(found, np.log10(3))
    assert covers(np.exp(samples["instrument_error_0"][..., 0]), 2)
    assert not covers(half_space(site(None))[0], np.log10(3))


@pytest.mark.slow
@pytest.mark.parametrize("noise", [{}, {"distribution": "cauchy"}, {"scale": "integrated"}])
def test_a_sounding_against_quadrature(noise):
    truth = ct.LayeredModel([], [2])
    survey = sounding(ct.Noise(**ERRORS, **noise), truth)
    found, samples = half_space(survey, steps=60_000)
    errors = samples["instrument_error_0"].reshape(-1, 2)
    ours = [found, errors[:, 0], errors[:, 1], samples["instrument_heading_0"].ravel()]
    axes = [each.mean() + each.std() * np.linspace(-6, 6, 25) for each in ours]
    data = survey.data
    ex = data.isel(datum=data.component == "Ex")
    exact = ct.CSEM(ex, small.SEA)
    inline = np.array([exact._predict(ct.LayeredModel([], [10**x])).view(complex) for x in axes[0]])
    _, gain, clock, turn = np.meshgrid(*axes, indexing="ij", sparse=True)
    log_density = -((gain / 0.1) ** 2 + (clock / 0.05) ** 2 + (turn / 15) ** 2) / 2
    total = 0
    for name, share in {"Ex": np.cos(np.radians(turn)), "Ey": -np.sin(np.radians(turn))}.items():
        rows = data.isel(datum=data.component == name)
        for i, observed in enumerate(rows.value.values.view(complex)):
            factor = share * np.exp(gain + 2j * np.pi * rows.frequency.values[2 * i] * clock)
            gap = (inline[:, i, None, None, None] * factor - observed) / rows.error.values[2 * i]
            for part in (gap.real, gap.imag):
                total = total + (np.log1p(part**2) if "distribution" in noise else part**2 / 2)
    log_density = log_density - (len(data.value) / 2 * np.log(total) if "scale" in noise else total)
    weight = np.exp(log_density - log_density.max())
    for i, (axis, sampled) in enumerate(zip(axes, ours, strict=True)):
        marginal = weight.sum(axis=tuple({0, 1, 2, 3} - {i}))
        mean = np.average(axis, weights=marginal)
        spread = np.average((axis - mean) ** 2, weights=marginal) ** 0.5
        print(f"{mean:.4f} +- {spread:.4f}; sampled {sampled.mean():.4f} +- {sampled.std():.4f}")
        assert sampled.mean() == pytest.approx(mean, abs=0.15 * spread)
        assert sampled.std() == pytest.approx(spread, rel=0.1)
    assert all(map(covers, ours, [np.log10(2), np.log(GAIN), CLOCK, HEADING]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A quarter of the Ey data")
def test_without_priors_the_truth_is_missed():
    assert not covers(half_space(sounding(None, ct.LayeredModel([], [2])))[0], np.log10(2))


@pytest.mark.slow
def test_an_unknown_heading_through_a_store(tmp_path, on_cluster):
    data = sounding(None, heading=170).data
    data["receiver_azimuth"][:] = np.nan
    with pytest.raises(ct.InputError, match=r"Noise\(heading="):
        ct.CSEM(data, small.SEA)
    survey = ct.CSEM(data, small.SEA, noise=ct.Noise(**ERRORS))
    ct.invert(survey, small.PRIOR, tmp_path, **small.SETTINGS, **on_cluster)
    post = ct.resume(tmp_path, 6000, **on_cluster)
    errors = post.instrument_errors()
    print(post.diagnostics(), errors.mean("sample"), errors.std("sample"))
    assert covers(errors.heading % 360, 170)
    assert covers(errors.gain, GAIN)
    assert covers(errors.clock, CLOCK)
    assert errors.heading.std() < 0.5
    assert float((((post.predictions(10) - data.value) / data.error) ** 2).mean()) < 1.5
    assert post._archive.run.commit.notes["forward_error"] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cells", "field"])
def test_a_line(kind):
    voronoi = ct.Voronoi((0, 10_000), (1000, 3000), (2, 4), (-0.5, 1.5))
    prior, steps = (voronoi, 12_000) if kind == "cells" else (FIELD, 120)
    settings = {"steps": steps, "burn_in": steps // 3, "thin": steps // 120, "ladders": 1}
    settings["temperatures"] = 3 if kind == "cells" else 1
    found = small.serially(line(ct.Noise(**ERRORS)), prior, **settings)
    cold = {name: values[len(values) // 2 :, 0, 0] for name, values in found.items()}
    errors, headings = cold["instrument_error_0"], cold["instrument_heading_0"]
    print(errors.mean(0), errors.std(0), headings.mean(0), headings.std(0))
    assert cold["chi_squared_0"].mean() < 1.5 * 24
    for values, truth in (
        (errors[..., 0], np.log(GAIN)),
        (errors[..., 1], CLOCK),
        (headings, HEADING),
    ):
        assert (abs(values.mean(axis=0) - truth) < 3.5 * values.std(axis=0)).all()
    assert headings.std(axis=0).max() < 1


@pytest.mark.slow
def test_the_gradient_over_cells_has_the_errors_integrated_out():
    problem = Joint(
        line(ct.Noise(**ERRORS | {"heading": "unknown"}), heading=-130), FIELD
    ).problem()
    rng, (fit,) = np.random.default_rng(0), problem.differentiable
    state, size = problem.first_state(rng), fit.prediction.cells.size
    state[:size] = problem.prepared["most_probable"]
    at = fit._sampled.heading_at
    np.testing.assert_allclose(state[at : at + 3], -130, atol=3)
    state[:size] += 0.05 * rng.standard_normal(size)
    gradient, local = fit.local(state, GRADIENT, None).gradient, fit.local(state, CURVATURE, None)
    step = np.r_[1e-2 * gradient / np.linalg.norm(gradient), np.zeros(len(state) - size)]
    ahead, behind = (fit.local(state + sign * step, 0, None) for sign in (1, -1))
    assert (ahead.misfit - behind.misfit) / 2 == pytest.approx(gradient @ step[:size], rel=0.05)
    change = (ahead.residual - behind.residual) / 2
    assert np.linalg.norm(change - local.rows @ step[:size]) < 0.1 * np.linalg.norm(change)


@pytest.mark.slow
def test_a_section_records_what_its_turned_receivers_would():
    layout = {"source_depth": 950, "receiver_depth": 1000, "components": ["Ex", "Ey"]}
    rows = ct.geometry([2000, 3000], 0.25, **layout)
    model = ct.LayeredModel([], [1])
    data = miscalibrated(lambda table: ct.CSEM(table, small.SEA), rows, model, relative=0.001)
    survey = ct.CSEM2D(data.assign(error=30 * data.error), small.SEA, noise=ct.Noise(**ERRORS))
    prior = ct.RandomField((-3000, 0), (1000, 2000), lengths=(6000, 1200), median=0)
    joint = Joint(survey, prior)
    survey._warn_of_setup(joint.prior)
    problem = joint.problem()
    state = problem.first_state(np.random.default_rng(0))
    state[: len(joint.prepared["most_probable"])] = joint.prepared["most_probable"]
    (fit,) = problem.differentiable
    assert state[fit._sampled.heading_at] == pytest.approx(HEADING, abs=1)
    assert np.sum(fit.local(state, 0, None).residual[:8] ** 2) < 2
    assert np.isfinite(harness.log_likelihoods(problem, state[None])).all()
    assert joint.audit(state[None])["mesh_error"] < 0.3
