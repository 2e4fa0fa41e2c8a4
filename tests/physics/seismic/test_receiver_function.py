import numpy as np
import pytest

import csemtk as ct
from benchmarks.crusts import RAY_PARAMETER, SIX_LAYERS
from csemtk.physics.seismic.elastic import power_bound
from csemtk.physics.seismic.receiver_function import receiver_function
from tests import elastic_oracle

TIME = np.linspace(-5, 20, 626)


def trace(model, time=TIME, ray_parameter=RAY_PARAMETER, period=40, **settings):
    survey = ct.ReceiverFunction(
        {"time": time}, ray_parameter=ray_parameter, period=period, **settings
    )
    return survey.predict(model).values


def rough_crusts(count):
    rng = np.random.default_rng(0)
    for layers in rng.integers(1, 12, count):
        depths = np.sort(rng.uniform(0, 60_000, layers - 1))
        yield ct.CrustModel(depths, rng.uniform(1500, 5000, layers))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"water_level": 0.0, "gaussian_width": 1.0},
        {"water_level": 0.01, "vp_vs": 1.9, "ray_parameter": 4e-5},
        {"water_level": 0.1, "gaussian_width": 6.0},
    ],
)
def test_it_solves_the_equations_of_motion(settings):
    settings = {"ray_parameter": RAY_PARAMETER} | settings
    for model in (SIX_LAYERS, *rough_crusts(10)):
        exact = elastic_oracle.receiver_function(model, **settings)
        assert np.abs(trace(model, **settings) - exact).max() < 1e-5 * np.abs(exact).max()


def test_a_half_space_gives_one_pulse_of_the_apparent_angle():
    height = np.tan(2 * np.arcsin(RAY_PARAMETER * 3500))
    pulse = height * np.exp(-((2.5 * TIME) ** 2))
    np.testing.assert_allclose(trace(ct.CrustModel([], [3500])), pulse, atol=1e-6)


def test_the_moho_converts_and_echoes_at_the_times_of_its_rays():
    s, p = (30_000 * np.sqrt(v**-2.0 - RAY_PARAMETER**2) for v in (3600, 3600 * 1.73))
    values = trace(ct.CrustModel([30_000], [3600, 4500]))
    for arrival, sign in ((s - p, 1), (s + p, 1), (2 * s, -1)):
        near = np.abs(TIME - arrival) < 1
        assert TIME[near][(sign * values[near]).argmax()] == pytest.approx(arrival, abs=0.03)


def test_coarse_samples_are_samples_of_the_same_trace():
    np.testing.assert_allclose(
        trace(SIX_LAYERS, TIME[3::16]), trace(SIX_LAYERS)[3::16], rtol=0, atol=1e-12
    )


def test_a_longer_period_takes_the_echoes_out_of_the_time_before_p():
    model = ct.CrustModel([70_000], [3500, 4600])
    assert np.abs(trace(model)[TIME < -2]).max() > 0.02
    assert np.abs(trace(model, period=320)[TIME < -2]).max() < 1e-5


def test_no_frequency_exceeds_the_bound_on_the_power():
    for model in rough_crusts(10):
        survey = ct.ReceiverFunction({"time": TIME}, ray_parameter=RAY_PARAMETER, water_level=1)
        column, layers = survey._column(len(model.vs)), len(model.vs)
        column.thickness[:-1], column.vs[:] = np.diff(model.interfaces, prepend=0), model.vs
        receiver_function(survey._plan, column, layers, np.empty(len(TIME)))
        power = survey._plan.spectra[2, : survey._plan.searched]
        assert power.min() > 0
        assert power.max() <= power_bound(column, layers)


@pytest.mark.slow
def test_it_agrees_with_pyrf96():
    from benchmarks.receiver_function import gap, peer_call, prior_draws

    assert gap(trace(SIX_LAYERS), peer_call(SIX_LAYERS)()[1]) < 1e-4
    for model in prior_draws(50):
        ours, peer = trace(model), peer_call(model)()[1]
        if gap(ours, peer) >= 1e-4:  # it works in single precision, and a few draws ring
            exact = elastic_oracle.receiver_function(model, RAY_PARAMETER)
            assert gap(ours, exact) < gap(peer, exact) / 20 < 1e-4
    settings = {"gaussian_width": 1.5, "water_level": 0.3}
    peer = peer_call(SIX_LAYERS, gauss_a=1.5, water_c=0.3)()[1]
    assert gap(trace(SIX_LAYERS, **settings), peer) < 1e-4
