import math

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import csemtk as ct
from tests import small

ROWS = ct.geometry([2000, 4000, 6000], [0.25, 1], source_depth=950, receiver_depth=1000)
BACKGROUND = ct.LayeredModel([], [1])
KNOWN = {"background_factor": 1, "depth_error": 0}


def reservoir(tau):
    return ct.LayeredModel([2000, 2100], [1, 1 + tau / 100, 1])


def test_with_a_known_background_it_is_the_plain_misfit():
    survey = ct.CSEM(ROWS, small.SEA)
    error = survey.simulate(reservoir(2000), floor=1e-15, seed=0).error

    def chi(tau):
        gap = survey.predict(reservoir(2000)) - survey.predict(reservoir(tau))
        return float(np.linalg.norm(gap / error))

    study = ct.feasibility(survey, reservoir(2000), BACKGROUND, **KNOWN)
    assert (study.tau, study.significance) == pytest.approx((2000, chi(0)))
    ends = [optimize.brentq(lambda t: chi(t) - 1.645, *pair) for pair in ((0, 2000), (2000, 9000))]
    assert study.tau_interval == pytest.approx(ends, rel=0.003)
    unsure = ct.feasibility(survey, reservoir(2000), BACKGROUND)
    assert 3 < unsure.significance < study.significance
    assert unsure.tau_interval[0] < ends[0] and unsure.tau_interval[1] > ends[1]


def test_a_faint_target_is_not_detected_and_swapped_models_are_refused():
    survey = ct.CSEM(ROWS, small.SEA)
    study = ct.feasibility(survey, reservoir(20), BACKGROUND)
    assert not study.detected and study.tau_interval[0] == 0
    assert "NOT DETECTED" in repr(study)
    with pytest.raises(ct.InputError, match="nowhere more resistive"):
        ct.feasibility(survey, BACKGROUND, reservoir(2000))


@pytest.mark.slow
def test_in_two_and_a_half_dimensions_a_narrow_target_shows_less(tmp_path):
    rows = ROWS.isel(datum=ROWS.frequency == 0.25)
    flat = ct.feasibility(ct.CSEM(rows, small.SEA), reservoir(2000), BACKGROUND)
    line = ct.CSEM2D(rows, small.SEA)
    wide = ct.feasibility(line, reservoir(2000), BACKGROUND)
    assert wide.significance == pytest.approx(flat.significance, rel=0.05)
    assert wide.tau_interval == pytest.approx(flat.tau_interval, rel=0.05)
    narrow = ct.feasibility(line, lambda x: reservoir(2000 * (-3500 < x < -2000)), BACKGROUND)
    assert 0 < narrow.significance < wide.significance / 2
    ct.save_figure(narrow.plot(), tmp_path / "study.png", dpi=60)


def prospect(**given):
    return ct.Prospect("North", **{"depth": 2050, "thickness": 100, "tau": 2000} | given)


LOW = ROWS.isel(datum=ROWS.frequency == 0.25)


@pytest.mark.slow
def test_a_very_wide_prospect_is_a_layer():
    broadside = LOW.assign(source_x=LOW.source_y, source_y=LOW.source_x)
    survey = ct.CSEM(xr.concat([LOW, broadside], "datum"), small.SEA)
    background = ct.LayeredModel([1500, 3000], [1, 1.5, 3], [1.5, 3, 4])
    layer = ct.LayeredModel([1500, 2000, 2100, 3000], [1, 1.5, 21.5, 1.5, 3], [1.5, 3, 23, 3, 4])
    flat = ct.feasibility(survey, layer, background)
    wide = ct.feasibility(survey, prospect(length=20_000, width=20_000), background)
    assert (wide.tau, wide.share_detected) == (pytest.approx(flat.tau), None)
    assert wide.significance == pytest.approx(flat.significance, rel=0.03)
    assert wide.tau_interval == pytest.approx(flat.tau_interval, rel=0.03)
    assert wide.anomaly.values == pytest.approx(flat.anomaly.values, abs=0.3)


def test_a_narrow_prospect_shows_less_than_a_two_dimensional_one():
    survey = ct.CSEM(LOW, small.SEA)
    endless, narrow, aside = (
        ct.feasibility(survey, prospect(length=5000, width=width, at=(-3000, y)), BACKGROUND)
        for width, y in ((math.inf, 0), (1500, 0), (1500, 3000))
    )
    assert 0 < 2 * aside.significance < narrow.significance < endless.significance / 2


@pytest.mark.slow
def test_a_prospect_turns_with_the_layout_and_a_section_agrees():
    body = {"length": 5000, "width": 2000}
    along_x = ct.feasibility(ct.CSEM(LOW, small.SEA), prospect(at=(-3000, 500), **body), BACKGROUND)
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    angles = {name: LOW[name] + 30 for name in LOW.data_vars if name.endswith("azimuth")}
    turned = LOW.assign(source_x=cos * LOW.source_x, source_y=sin * LOW.source_x, **angles)
    there = prospect(at=(-3000 * cos - 500 * sin, -3000 * sin + 500 * cos), azimuth=30, **body)
    for kind, tolerance in ((ct.CSEM, 0.01), (ct.CSEM2D, 0.05)):
        study = ct.feasibility(kind(turned, small.SEA), there, BACKGROUND)
        assert study.significance == pytest.approx(along_x.significance, rel=tolerance)


@pytest.mark.slow
def test_the_share_of_draws_is_that_above_the_faintest_tau_that_is_detected(tmp_path):
    survey = ct.CSEM(LOW, small.SEA)
    body = {"at": (-3000, 0), "within": 0, "length": 5000, "width": 3000}
    study = ct.feasibility(survey, prospect(tau=(30, 30_000), **body), BACKGROUND)
    faintest = 30 * 1000 ** (1 - study.share_detected)
    weaker, stronger = (
        ct.feasibility(survey, prospect(tau=faintest * factor, **body), BACKGROUND)
        for factor in (0.5, 2)
    )
    assert stronger.detected and not weaker.detected
    assert f"{study.share_detected:.0%} would be" in " ".join(repr(study).split())
    ct.save_figure(study.plot(), tmp_path / "study.png", dpi=60)


def test_a_prospect_that_cannot_be_studied_is_refused():
    survey = ct.CSEM(LOW, small.SEA)
    land = ct.CSEM(ct.geometry([2000], 1, source_depth=0, receiver_depth=0), ct.Sea(0))
    for where, target, message in (
        (survey, prospect(depth=900), "seafloor lies at 1000"),
        (survey, prospect(at=(500_000, 0)), "out of reach"),
        (survey, ct.Prospects(prospect()), "one ct.Prospect at a time"),
        (land, prospect(), "needs a sea"),
    ):
        with pytest.raises(ct.InputError, match=message):
            ct.feasibility(where, target, BACKGROUND)
    with pytest.raises(ct.InputError, match="background"):
        ct.feasibility(survey, prospect(), prospect())
    with pytest.warns(ct.CsemtkWarning, match="nodes lie 1333 m apart"):
        ct.feasibility(survey, prospect(length=40_000, width=40_000), BACKGROUND)
