"""What each of the solver's constants costs: the change of the fields when it is made stricter."""

from functools import cache

import numpy as np
import pytest

from csemtk.physics.sheet import incident, lattice, tables
from tests import oracle
from tests.physics.sheet import bodies

STRICTER = {
    "_SYMBOL_SAMPLES": (lattice, 120, 1e-4),
    "_KERNEL_REACH": (lattice, 40_000.0, 1e-3),
    "_STRIKE_STEP": (lattice, 0.15, 1e-3),
    "_STRIKE_EXTINCTION": (lattice, 9.0, 1e-3),
    "_STRIKE_PHASE": (lattice, 0.7, 1e-3),
    "_STRIKE_REACH": (lattice, 24_000.0, 1e-3),
    "_DEPTH_STEP": (tables, 0.02, 1e-3),
    "_THICKNESSES": (tables, 8, 1e-3),
    "_BASIS_ERROR": (tables, 1e-5, 1e-3),
    "_RADII_IN_A_SCALE": (tables, 10.0, 1e-3),
    "_FARTHEST": (tables, 40_000.0, 1e-3),
    "_HEIGHT_STEP": (incident, 1e-3, 2e-3),
    "_POINTS_OF_A_WIRE": (incident, 15.0, 1e-3),
}
"""The module, the stricter value, and the change that is allowed."""


def fields():
    """Of a thick strip, from wires on the line to receivers on it and beside it."""
    source = {"source_y": -2500.0, "source_z": 950.24, "source_azimuth": 90.0, "component": "Ey"}
    rows = [
        source
        | {"frequency": frequency, "source_length": 300.0}
        | {"receiver_x": x, "receiver_y": y, "receiver_z": 1000.0}
        for frequency in (0.05, 1.0)
        for x, y in ((0, 0), (0, 2000), (0, 5000), (1500, 3000))
    ]
    body = bodies.strip(-3000, 3000), 900, 300, 8000
    return bodies.total_fields(bodies.pairs_of(oracle.table(rows))[0], [body], 350, True)


usual = cache(fields)


def change(name):
    before, (module, value, _) = usual(), STRICTER[name]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, name, value)
        return np.abs(fields() / before - 1).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", STRICTER)
def test_a_stricter_constant_hardly_changes_the_fields(name):
    assert change(name) < STRICTER[name][2]
