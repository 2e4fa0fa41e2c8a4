"""Strips against the finite elements of `CSEM2D`."""

from functools import cache

import numpy as np
import pytest

import csemtk as ct
from tests import oracle
from tests.physics.sheet import bodies

pytestmark = pytest.mark.slow

START, STOP, BURIAL = -2100, 1900, 1100
STRIPS = {
    "20 m": (20, [5000]),
    "100 m": (100, [5000]),
    "300 m": (300, [15_000]),
    "varying": (50, [1500, 3000, 6000, 9000]),
}
"""The thickness, and tau in parts of equal length."""


def table():
    ends = [(0, y, "Ey") for y in (-1000, 1000, 2500, 4000)]
    ends += [(0, 2500, "Bx"), (1200, 2000, "Ey"), (1200, 2000, "Ex")]
    rows = [
        {"frequency": frequency, "source_y": source, "source_z": 950.0, "source_azimuth": 90.0}
        | {"receiver_x": x, "receiver_y": y, "receiver_z": 1000.0, "component": component}
        for frequency in (0.25, 0.75)
        for source in (-3000, -1800)
        for x, y, component in ends
    ]
    return oracle.table(rows).assign_attrs(format="emdata")  # whose line is its y


@cache
def by_elements(name):
    thickness, taus = STRIPS[name]
    parts = [bodies.with_layer(1000 + BURIAL, thickness, tau) for tau in taus]

    def model(y):
        part = int(len(taus) * (y - START) // (STOP - START))
        return parts[part] if 0 <= part < len(taus) else bodies.LAYERS

    return oracle.as_complex(ct.CSEM2D(table(), bodies.SEA, 1000.0)._predict_unchecked(model))


def gap(name, step):
    (thickness, taus), (pairs, field) = STRIPS[name], bodies.pairs_of(table())
    body = bodies.strip(START, STOP), BURIAL, thickness, 1.0
    solver, sheets = bodies.solver_and_sheets(pairs, [body], step, True)
    # A node's 1 / tau is the mean over its cell.
    y = step * (solver.windows[0].nodes[:, 1:] + np.linspace(-0.49, 0.49, 50))
    part = np.clip(len(taus) * (y - START) // (STOP - START), 0, len(taus) - 1).astype(int)
    sheet = sheets[0]._replace(tau=1 / np.mean(1 / np.take(taus, part), axis=1))
    primary, theirs = solver.primary()[field], by_elements(name)
    assert np.abs(theirs / primary - 1).max() > 0.5
    return np.abs((primary + solver.scattered({0: sheet}).fields[field]) / theirs - 1).max()


@pytest.mark.parametrize("step", [250, 375])
@pytest.mark.parametrize("name", STRIPS)
def test_a_strip_has_the_fields_of_finite_elements(name, step):
    assert gap(name, step) < 0.03
