import numpy as np
import pytest
from scipy.integrate import solve_ivp

import csemtk as ct
from csemtk.data.table import make_table
from tests import oracle

FREQUENCIES = np.geomspace(1e-3, 1, 7)


def station(quantities, component="Zxy", depth=1000.0):
    return make_table(
        value=np.nan,
        error=np.nan,
        frequency=np.repeat(FREQUENCIES, len(quantities)),
        quantity=quantities * len(FREQUENCIES),
        component=component,
        source_type="natural",
        source_z=depth,
        receiver_x=0.0,
        receiver_z=depth,
    )


@pytest.mark.parametrize(("component", "sign"), [("Zxy", 1), ("Zyx", -1)])
def test_half_space(component, sign):
    quantities = ["apparent_resistivity", "log10_apparent_resistivity", "phase", "real", "imag"]
    ours = ct.MT(station(quantities, component)).predict(ct.LayeredModel([], [7], [70]))
    part = sign * np.sqrt(np.pi * FREQUENCIES * oracle.MU0 * 7)
    expected = np.column_stack(np.broadcast_arrays(7, np.log10(7), 45, part, part))
    np.testing.assert_allclose(ours.values.reshape(-1, 5), expected, rtol=1e-12)


def test_layers_against_empymod_with_a_distant_source():
    model, sea = ct.LayeredModel([1500, 1700, 4000], [1, 40, 2, 0.5]), ct.Sea(1000, 0.3)
    ours = oracle.as_complex(ct.MT(station(["real", "imag"], depth=980.0), sea).predict(model))
    row = oracle.random_row(np.random.default_rng(0), sea, 0) | {"source_type": "electric"}
    row |= dict.fromkeys([k for k in row if k.endswith(("azimuth", "dip", "roll", "_x", "_y"))], 0)
    row |= {"source_z": -1e8, "receiver_y": 1e7, "receiver_z": 980.0}
    expected = [
        oracle.field(row | {"frequency": f, "component": "Ex"}, sea, model)
        / oracle.field(row | {"frequency": f, "component": "By"}, sea, model)
        for f in FREQUENCIES
    ]
    np.testing.assert_allclose(ours, np.conj(expected) * oracle.MU0, rtol=1e-4)


def test_layers_against_the_riccati_equation():
    model = ct.LayeredModel([1500, 1700], [1, 40, 2])
    ours = oracle.as_complex(ct.MT(station(["real", "imag"])).predict(model))
    zeta = 2j * np.pi * FREQUENCIES * oracle.MU0
    z = np.sqrt(zeta * 2)
    for span, rho in (((1700, 1500), 40), ((1500, 1000), 1)):
        z = solve_ivp(lambda _, z, rho=rho: z * z / rho - zeta, span, z, rtol=1e-10, atol=0).y[
            :, -1
        ]
    np.testing.assert_allclose(ours, z, rtol=1e-7)


def test_each_survey_refuses_the_rows_of_the_other():
    with pytest.raises(ct.InputError, match=r"ct\.MT"):
        ct.CSEM(station(["phase"]), ct.Sea(1000, 0.3))
    with pytest.raises(ct.InputError, match="Zxy or Zyx"):
        ct.MT(ct.geometry(1000, 1, source_depth=1, receiver_depth=2))
    with pytest.raises(ct.InputError, match="seafloor at 900"):
        ct.MT(station(["phase"]), ct.Sea(900, 0.3))
