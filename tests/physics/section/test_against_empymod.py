"""The 2.5-D fields of `predict` against empymod, on an earth that both can model."""

import numpy as np

import csemtk as ct
from tests import oracle

SEA = ct.Sea(1000, 0.3)
RESERVOIR = ct.LayeredModel([1800, 1900], [1, 50, 1], [2, 50, 1])


def row(component, along, aside):
    return {
        "frequency": 0.25,
        "component": component,
        "source_type": "electric",
        "source_x": 0.0,
        "source_y": 0.0,
        "source_z": 950.0,
        "source_azimuth": 0.0,
        "source_dip": 0.0,
        "source_length": 0.0,
        "receiver_x": along,
        "receiver_y": aside,
        "receiver_z": 1000.0,
        "receiver_azimuth": 0.0,
        "receiver_dip": 0.0,
        "receiver_length": 0.0,
    }


def test_fields_over_an_anisotropic_earth_with_a_thin_resistor_are_within_half_a_percent():
    rows = [row(name, along, 0.0) for name in ("Ex", "Ez", "By") for along in (2000.0, 4000.0)]
    rows += [row(name, 3000.0, aside) for name in ("Ey", "Bz") for aside in (-400.0, 400.0)]
    line = ct.CSEM2D(oracle.table(rows), SEA, SEA.seafloor)
    found = oracle.as_complex(line.predict(RESERVOIR))
    exact = np.array([oracle.field(each, SEA, RESERVOIR) for each in rows])
    np.testing.assert_allclose(found, exact, rtol=0.005)
