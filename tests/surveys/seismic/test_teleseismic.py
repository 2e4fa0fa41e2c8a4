import numpy as np
import pandas as pd
import pytest
import xarray as xr

import csemtk as ct
from benchmarks.crusts import RAY_PARAMETER, SIX_LAYERS, dipping_profile, six_layer
from csemtk._records import rebuild, record
from csemtk.surveys.joint import Joint

TIME = np.linspace(-5, 20, 126)
ROUGH = {"time": TIME, "value": np.random.default_rng(0).normal(0, 0.02, 126)}


def single(data=ROUGH, **settings):
    return ct.ReceiverFunction(data, **{"ray_parameter": RAY_PARAMETER} | settings)


def profile(distances=(0, 1000), controls=(0, 1000), last=ROUGH):
    traces = [single(each).data for each in [ROUGH] * (len(distances) - 1) + [last]]
    placed = [trace.assign(distance=x) for trace, x in zip(traces, distances, strict=True)]
    data = xr.concat(placed, "datum", data_vars="all")
    return ct.ReceiverProfile(data, controls, 1, ray_parameter=RAY_PARAMETER)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: single(ray_parameter=0.06), "in s/m"),
        (lambda: single(water_level=2), "from 0 to 1"),
        (lambda: single(vp_vs=0.58), "above 1.155"),
        (lambda: single(period=20), "exceed the 25 s"),
        (lambda: single({"time": 1.6e9 + TIME}), "seconds from the direct P"),
        (lambda: single({"time": TIME**3}), "equal steps"),
        (lambda: single({"time": TIME, "value": [1, 2]}), "126 times"),
        (lambda: single(np.zeros((126, 2))), "column time"),
        (lambda: single().predict(ct.LayeredModel([], [1])), "CrustModel"),
        (lambda: single(ray_parameter=2e-4).predict(SIX_LAYERS), "P cannot cross"),
        (lambda: Joint(single(), ct.Crust(vs=(2000, 9000))), "P cannot cross"),
        (lambda: Joint(single(), ct.Crust(depth=(0, 60))), "not km"),
        (lambda: Joint(single(), ct.Layers((1, 100), 2)), "made by ct.Crust"),
        (lambda: Joint(single({"time": TIME}), ct.Crust()), "value nan"),
        (lambda: Joint(single(noise=ct.Noise()), ct.Crust()), "no errors"),
        (lambda: ct.ReceiverProfile(ROUGH, [0], 1, ray_parameter=6e-5), "column distance"),
        (lambda: profile(last=ROUGH | {"time": TIME + 1}), "trace at 1000 m"),
        (lambda: profile().prior(thickness=(0, 60_000)), "least thickness"),
        (lambda: profile().prior(thickness=(1, 60)), "not km"),
        (lambda: profile().predict([SIX_LAYERS] * 2), "2 crusts with 1 interfaces"),
        (lambda: Joint(profile(), ct.Parameters([(0, 1)])), "bounds on 6 parameters"),
        (lambda: Joint(p := profile(controls=(0, 1000, 5000)), p.prior()), "control at 5000 m"),
    ],
)
def test_bad_input_is_refused_before_any_work(make, message):
    with pytest.raises(ct.InputError, match=message):
        make()


def test_times_that_count_from_the_first_sample_are_queried():
    with pytest.warns(ct.CsemtkWarning, match="Time 0 must be the direct P"):
        Joint(single(ROUGH | {"time": TIME + 5}), ct.Crust())


def test_filtered_noise_is_queried_until_it_is_thinned():
    survey, prior, truth = six_layer()
    Joint(survey, prior)
    pulse = np.exp(-((2.5 * np.arange(-50, 51) / 25) ** 2))
    noise = np.convolve(np.random.default_rng(0).normal(0, 0.003, 726), pulse, "valid")
    data = survey.data.assign(value=(survey.predict(truth) + noise).round(5))
    with pytest.warns(ct.CsemtkWarning, match="one sample in 10 "):
        Joint(single(data), prior)
    Joint(single(data.isel(datum=slice(None, None, 10))), prior)


def test_simulated_noise_has_the_stated_level_and_correlation():
    survey, _, truth = dipping_profile()
    noise = (survey.data.value - survey.predict(truth)).values.reshape(18, -1)
    assert noise.std() == pytest.approx(0.01, rel=0.05)
    assert (noise[:, 1:] * noise[:, :-1]).mean() / noise.var() == pytest.approx(1 / np.e, abs=0.05)


def test_a_receiver_sees_the_interpolated_crust_beneath_it():
    survey = profile(distances=(-500, 250, 4000))
    ends = [ct.CrustModel([20_000], [3000, 4000]), ct.CrustModel([40_000], [3400, 4800])]
    beneath = [ends[0], ct.CrustModel([25_000], [3100, 4200]), ends[1]]
    expected = np.concatenate([single().predict(crust) for crust in beneath])
    np.testing.assert_allclose(survey.predict(ends), expected, atol=1e-12)
    np.testing.assert_allclose(
        survey.predict([2e4, 3000, 4000, 4e4, 3400, 4800]), expected, atol=1e-12
    )


def test_surveys_and_priors_are_rebuilt_from_their_records():
    survey = single(pd.DataFrame(ROUGH), gaussian_width=1, water_level=0.5, vp_vs=1.8, period=90)
    again = rebuild(record(survey), data=survey.data)
    xr.testing.assert_identical(again.predict(SIX_LAYERS), survey.predict(SIX_LAYERS))
    line, prior = profile(), ct.Crust((100, 40_000), (2, 7), (2500, 4800))
    assert repr(rebuild(record(line), data=line.data)) == repr(line)
    assert repr(rebuild(record(prior))) == repr(prior)


@pytest.mark.slow
@pytest.mark.parametrize("example", [six_layer, dipping_profile])
def test_the_sampler_predicts_what_the_survey_does(example):
    joint = Joint(*example()[:2])
    problem, rng = joint.problem(), np.random.default_rng(0)
    states = np.array([problem.draw(rng) for _ in range(5)])
    assert joint.audit(states)["forward_error"] < 1e-8
