import numpy as np
import pytest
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
