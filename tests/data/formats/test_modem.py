"""ModEM's CSEM data files."""

import numpy as np
import pytest

import csemtk as ct
from tests.data.samples import CASES, SAVED_AS, assert_same_table, save

TEXT = (CASES / "modem_csem.dat").read_text()


@pytest.fixture(scope="module")
def data():
    return ct.read(CASES / "modem_csem.dat")


def test_the_case_fits_its_seabed(data):
    assert data.component.values.tolist() == ["Ex"] * 4
    assert data.source.values.tolist() == ["1", "1", "2", "2"]
    predicted = ct.CSEM(data, ct.Sea(1000, 0.3)).predict(ct.LayeredModel([], [2]))
    np.testing.assert_allclose(data.value, predicted, rtol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace("+i", "-i").replace("-2.6", "2.6").replace("-2.4", "2.4"),
        TEXT.replace("4.0 1.0", "4.0 1e-6").replace("[V/m]", "[mV/km]"),
        TEXT.replace("> Ex_Field", "+ CSEM\n> Ex_Field"),
        SAVED_AS["UTF-16"](TEXT),
        SAVED_AS["CR LF"](TEXT.upper()),
    ],
)
def test_sign_unit_and_moment_are_converted(tmp_path, data, text):
    (path := tmp_path / "line.dat").write_bytes(text if isinstance(text, bytes) else text.encode())
    assert_same_table(ct.read(path), data)


def test_several_blocks(tmp_path):
    magnetic = TEXT.replace("Ex_", "By_").replace("[V/m]", "[nT]")
    both = ct.read(save(tmp_path, TEXT + magnetic, "line.dat"))
    assert both.component.values.tolist() == ["Ex"] * 4 + ["By"] * 4
    np.testing.assert_allclose(both.value[4:], 1e-9 * both.value[:4])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[V/m]", "[Ohm]", "line 5: the unit is"),
        ("4.0 1.0", "4.0 0.0", "line 9: the moment must be positive"),
        ("1.00E-13", "1.0E+13", "line 9: the error is missing"),
        ("Electric", "Loop", "line 9: the dipole must be"),
        (" 7.97E-15", "", "line 10: found 15 fields"),
        ("> Ex_Field", "> Exy_Field", "a ModEM file of rotated fields"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(ct.InputError, match=message):
        ct.read(save(tmp_path, TEXT.replace(old, new), "line.dat"))
