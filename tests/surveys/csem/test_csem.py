import numpy as np
import pytest
from scipy import stats

import csemtk as ct
from csemtk.surveys.joint import Joint
from tests import small

OFFSETS = np.linspace(1000, 9000, 9)


def edited(**columns):
    data = small.data()
    for name, value in columns.items():
        data[name][:] = value
    return data


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ct.CSEM(small.data(), ct.Sea(990, 0.3)), "receiver '1' .* below the seafloor"),
        (lambda: ct.CSEM(edited(source_z=-950), small.SEA), "above sea level"),
        (lambda: ct.CSEM(edited(error=0), small.SEA), "positive"),
        (lambda: ct.CSEM(small.data()), "do not state the sea"),
        (lambda: ct.CSEM(small.data(), 1000), r"ct\.Sea"),
        (lambda: ct.CSEM(edited(source_z=1000, source_length=3000), small.SEA), "touches"),
        (lambda: ct.CSEM(small.data(), small.SEA, noise=ct.Noise(scale="sampled", per="f")), "'f'"),
        (lambda: ct.CSEM(small.data(), small.SEA).predict(ct.LayeredModel([9], [1, 1])), "above"),
        (lambda: ct.CSEM(small.data().isel(datum=[0] * 200_001), small.SEA), "at most 200,000"),
        (lambda: Joint(ct.CSEM(small.data(), small.SEA), ct.Layers((0, 2000), 3)), "seafloor"),
        (lambda: Joint(ct.CSEM(small.data(), small.SEA), ct.Parameters([(0, 1)])), r"ct\.Layers"),
        (lambda: Joint(ct.CSEM(edited(value=np.nan), small.SEA), small.PRIOR), "simulate"),
        (
            lambda: Joint(
                [ct.CSEM(small.data(), ct.Sea(z, 0.3)) for z in (1000, 1001)], small.PRIOR
            ),
            "one seafloor",
        ),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(ct.InputError, match=message):
        make()


def test_a_sensor_that_pokes_into_the_seabed_is_lifted_with_a_warning():
    with pytest.warns(ct.CsemtkWarning, match="modelled 4 m away"):
        ct.CSEM(edited(component="Ez", receiver_length=8), small.SEA)


def test_predictions_follow_the_rows_and_the_turn_of_their_phases():
    data = small.data([0.25, 1], OFFSETS, quantities=["log10_amplitude", "phase"])
    data["value"] = data.value + 720 * (data.quantity == "phase")
    shuffled = data.isel(datum=np.random.default_rng(0).permutation(data.sizes["datum"]))
    residual = (ct.CSEM(shuffled, small.SEA).predict(small.TRUTH) - shuffled.value) / shuffled.error
    assert residual.dims == ("datum",)
    assert np.abs(residual).max() < 4


def test_synthetic_noise_has_the_stated_size_and_floor():
    rows = ct.geometry(np.linspace(500, 15_000, 300), 1, source_depth=950, receiver_depth=1000)
    survey = ct.CSEM(rows, small.SEA)
    data, exact = survey.simulate(small.TRUTH, floor=1e-15, seed=0), survey.predict(small.TRUTH)
    amplitude = np.repeat(np.hypot(exact[::2].values, exact[1::2].values), 2)
    np.testing.assert_allclose(data.error, np.hypot(0.05 * amplitude, 1e-15))
    assert stats.kstest(((data.value - exact) / data.error).values, "norm").pvalue > 0.01
    assert np.isnan(rows.value).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.assign(value=d.value.where(d.quantity == "real", -d.value)), "lag or lead"),
        (lambda d: d.assign(value=-d.value), "180 degrees"),
        (lambda d: d.assign(value=d.value * 1e5, error=d.error * 1e5), "times stronger"),
        (lambda d: d.assign(value=d.value * 1e-6, error=d.error * 1e-6), "times weaker"),
    ],
)
def test_data_that_look_wrong_get_a_warning(spoil, message):
    survey = ct.CSEM(spoil(small.data([0.25, 1], OFFSETS)), small.SEA)
    with pytest.warns(ct.CsemtkWarning, match=message):
        Joint(survey, small.PRIOR).problem()


@pytest.mark.parametrize("seed", range(8))
def test_sound_data_get_none_and_the_plan_is_far_within_their_errors(seed):
    rng = np.random.default_rng(seed)
    sea = ct.Sea(rng.choice([60, 300, 2000]), 0.3)
    prior = ct.Layers((sea.seafloor + 5, sea.seafloor + 3000), (0, 12), anisotropic=bool(seed % 2))
    rows = ct.geometry(
        OFFSETS, [0.1, 0.8], source_depth=sea.seafloor - 30, receiver_depth=sea.seafloor
    )
    state = np.full(80, np.nan)
    prior._draw_into(sea.seafloor, rng, state)
    data = ct.CSEM(rows, sea).simulate(prior._model(state), relative=0.02, floor=1e-16, seed=seed)
    joint = Joint(ct.CSEM(data, sea), prior)
    assert joint.problem().likelihoods[0].predictor.plan.lanes.size < 100
    assert joint.audit(state[None])["forward_error"] < 0.03


def test_a_reciprocal_row_gets_the_noise_floor_of_the_sensor_that_measured():
    sea, floor = ct.Sea(1000, 0.3), {"E": 1e-15, "B": 1e-18}
    rows = ct.geometry([2000, 4000], 0.25, source_depth=950, receiver_depth=1000)
    rows = rows.assign(
        reciprocal=("datum", np.full(rows.sizes["datum"], True)),
        source_type=("datum", np.full(rows.sizes["datum"], "magnetic")),
        source_azimuth=rows.source_azimuth + 90,
    )
    model = ct.LayeredModel([2000], [1, 10])
    data = ct.CSEM(rows, sea).simulate(model, relative=0, floor=floor, seed=0)
    assert set(data.component.values) == {"Ex"}
    np.testing.assert_allclose(data.error, floor["B"])
