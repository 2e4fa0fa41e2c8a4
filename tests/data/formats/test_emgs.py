import numpy as np
import pytest

import csemtk as ct
from csemtk.data.checks import check_table
from tests.data.samples import MU0, save_small_emgs


def test_axes_units_and_sea(tmp_path):
    data = ct.read(save_small_emgs(tmp_path / "a.nc", z_r=1000.4))
    check_table(data)
    assert data.component.values[:4].tolist() == ["Ex", "By", "Ex", "By"]
    assert data.quantity.values[:4].tolist() == ["real", "real", "imag", "imag"]
    np.testing.assert_allclose(data.value[:4], np.array([1, 2 * MU0, 2, 2 * MU0]) * 1e-13, 1e-6)
    np.testing.assert_allclose(data.error[:4], np.array([1, MU0, 1, MU0]) * 1e-15, 1e-6)
    row = data.isel(datum=-1)
    assert (row.source_x, row.source_y, row.offset) == (6_001_600, 501_200, 2000)
    assert (row.source_azimuth, row.receiver_azimuth, row.source_length) == (37, 30, 200)
    assert (row.frequency, row.receiver_z, row.sea_depth) == (0.3, 1000.4, 1000.4)
    assert (row.sea_resistivity, row.source_sea_depth) == (0.25, 1001)


def test_a_gap_takes_both_parts_of_its_field(tmp_path):
    field, mask = np.full((2, 3, 2), 1e-13 + 1e-13j), np.ones((12, 2))
    field[0, 0, 0], mask[11, 1] = -1 + 1e-13j, 0
    with pytest.warns(ct.CsemtkWarning, match="left out 4 of 24 rows"):
        data = ct.read(save_small_emgs(tmp_path / "a.nc", field=field, mask=mask))
    assert data.sizes["datum"] == 20
    assert (data.value > 0).all()


def test_a_tilt_is_not_guessed(tmp_path):
    with pytest.warns(ct.CsemtkWarning, match="tilted"):
        data = ct.read(save_small_emgs(tmp_path / "a.nc", psi=4))
    with pytest.raises(ct.InputError, match="orientation of the receivers Rx1"):
        check_table(data)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": "Ex"}, "does not fit 2 frequencies"),
        ({"channels": "Ex Q"}, "emf_fieldtype"),
        ({"freqs": [1, 2, 3]}, "does not fit 3 frequencies"),
        ({"z_r": "deep"}, "z_r is missing or not a number"),
        ({"domain": "time"}, "frequency domain"),
        ({"noise": np.zeros((2, 3, 2))}, "emf_noise of Ex at sample 0: the error is 0"),
    ],
)
def test_other_layouts_are_refused(tmp_path, changes, message):
    with pytest.raises(ct.InputError, match=message):
        ct.read(save_small_emgs(tmp_path / "a.nc", **changes))


def test_field_data_lag_more_with_offset(shared):
    data = ct.read(shared / "emgs/01Rx013a.nc")
    check_table(data)
    data = ct.select_receiver(data, "01Rx013a", tow="out")
    near = (data.component == "Ex") & (data.frequency < 0.2) & (abs(data.offset - 2000) < 1000)
    real, imag = data.value.values[near].reshape(-1, 2).T
    assert np.diff(np.unwrap(np.arctan2(imag, real))).sum() > 0.1
