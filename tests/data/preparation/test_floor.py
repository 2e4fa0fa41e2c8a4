import numpy as np
import pytest

import csemtk as ct
from csemtk.data.amplitude import field_amplitude
from csemtk.data.table import MU0, make_table


def table(quantity, value, **columns):
    given = {"error": 1e-30, "frequency": 1.0, "source_z": 950, "receiver_z": 999}
    return make_table(quantity=quantity, value=value, **given | {"receiver_x": 2000} | columns)


@pytest.mark.parametrize("floor", [{"relative": 0.04}, {"absolute": 2e-13, "relative": 0.01}])
@pytest.mark.parametrize(
    ("component", "quantity", "value", "error"),
    [
        ("Ex", ["imag", "real"], [-4e-12, 3e-12], [2e-13, 2e-13]),
        ("Ex", ["amplitude", "phase"], [5e-12, 10], [2e-13, 2.29183]),
        ("Ex", ["phase", "log10_amplitude"], [10, np.log10(5e-12)], [2.29183, 0.0173718]),
        ("Eh", ["ellipse_min", "ellipse_max"], [1e-14, 5e-12], [2e-13, 2e-13]),
    ],
)
def test_four_percent_in_every_quantity(floor, component, quantity, value, error):
    data = table(quantity, value, component=component)
    np.testing.assert_allclose(ct.floor_errors(data, **floor).error, error, rtol=1e-5)
    assert (data.error == 1e-30).all()


def test_mt_floors_are_stated_for_the_impedance():
    quantity = ["apparent_resistivity", "log10_apparent_resistivity", "phase"]
    data = table(quantity, [10, 1, 45], component="Zxy", source_type="natural")
    impedance = np.sqrt(2 * np.pi * MU0 * 10)
    np.testing.assert_allclose(field_amplitude(data), impedance)
    for floor in ({"relative": 0.02}, {"absolute": 0.02 * impedance}):
        expected = [0.4, 0.0173718, 1.145916]
        np.testing.assert_allclose(ct.floor_errors(data, **floor).error, expected, rtol=1e-5)


def test_parts_pair_by_field_and_repeats_in_turn():
    quantity = ["real", "real", "imag", "imag", "real", "imag"]
    data = table(quantity, [3, 5, 12, 4, 8, 15], receiver_x=[1, 2, 2, 1, 1, 1])
    assert field_amplitude(data).tolist() == [5, 13, 13, 5, 17, 17]


def test_larger_errors_stay():
    assert ct.floor_errors(table("amplitude", 1.0, error=0.5), 0.03).error.item() == 0.5


def test_an_unknown_amplitude_matters_only_where_it_is_needed():
    assert ct.floor_errors(table("real", 1.0), absolute=0.1).error.item() == 0.1
    assert ct.floor_errors(table("phase", 1.0), relative=0.1).error.item() == np.degrees(0.1)
    for data, floor in [(table("real", 1.0), (0.1, 0)), (table("phase", 1.0), (0, 0.1))]:
        with pytest.raises(ct.InputError, match=r"row 0 .* needs the amplitude"):
            ct.floor_errors(data, *floor)


def test_one_absolute_floor_cannot_serve_two_units():
    data = table("amplitude", 1e-13, component=["Ex", "By", "Ey"], reciprocal=[False, False, True])
    data["source_type"] = ("datum", ["electric", "electric", "magnetic"])
    with pytest.raises(ct.InputError, match="different units"):
        ct.floor_errors(data, absolute=1e-15)
    floored = ct.floor_errors(data, absolute={"E": 1e-15, "B": 1e-18})
    assert floored.error.values.tolist() == [1e-15, 1e-18, 1e-18]


@pytest.mark.parametrize("relative", [3, -0.1, np.nan, "3%"])
def test_bad_floors(relative):
    with pytest.raises(ct.InputError, match="relative="):
        ct.floor_errors(table("amplitude", 1.0), relative)
