import numpy as np
import pytest

import csemtk as ct
from csemtk.physics.layered.plan import modes_in
from csemtk.physics.layered.sea import TE, TM
from tests import oracle

MODEL = ct.LayeredModel([1500, 1600], [1, 50, 2], [3, 80, 2])


def fields(rows, sea, model):
    return oracle.as_complex(ct.CSEM(oracle.table(rows), sea).predict(model))


def test_dipole_on_a_half_space_has_its_closed_form():
    offsets, rho, frequency = np.array([30.0, 300.0, 1000.0, 3000.0, 15_000.0]), 0.5, 0.7
    table = ct.geometry(offsets, frequency, source_depth=0, receiver_depth=0, bearing=35)
    ours = ct.CSEM(table, ct.Sea(200, rho)).predict(ct.LayeredModel([], [rho]))
    x = np.sqrt(-2j * np.pi * frequency * oracle.MU0 / rho) * offsets
    angular = 3 * np.cos(np.radians(35)) ** 2 - 2
    expected = rho / (2 * np.pi * offsets**3) * (angular + (1 + x) * np.exp(-x))
    np.testing.assert_allclose(oracle.as_complex(ours), expected, rtol=1e-5)


def test_both_instruments_on_the_seafloor_at_rest():
    offsets = np.array([1.0, 100.0, 3000.0])
    table = ct.geometry(offsets, 1e-9, source_depth=1e6, receiver_depth=1e6)
    ours = ct.CSEM(table, ct.Sea(1e6, 0.3)).predict(ct.LayeredModel([], [2], [8]))
    expected = 1 / (np.pi * (1 / 0.3 + 1 / np.sqrt(2 * 8)) * offsets**3)
    np.testing.assert_allclose(ours[::2], expected, rtol=1e-6)


def test_wire_at_rest_is_two_electrodes_even_close_by():
    length, rho, x = 200.0, 0.3, np.array([0.0, 50.0, 99.0, 101.0, 400.0])
    table = ct.geometry(x, 1e-8, source_depth=499, receiver_depth=500, source_length=length)
    ours = ct.CSEM(table, ct.Sea(500, rho)).predict(ct.LayeredModel([], [rho]))
    expected = sum(
        sign * rho / (4 * np.pi * length) * gap / np.hypot(gap, height) ** 3
        for sign, gap in ((1, x - length / 2), (-1, x + length / 2))
        for height in (1.0, 999.0)  # the electrode, and its image in the surface
    )
    np.testing.assert_allclose(ours[::2], expected, rtol=1e-5)


@pytest.mark.parametrize("source", ["electric", "magnetic"])
@pytest.mark.parametrize("sensor", ["E", "B"])
def test_reciprocity_and_files_that_use_it(source, sensor):
    rng, sea = np.random.default_rng(1), ct.Sea([300, 700, 1000], [0.25, 0.33, 0.3])
    kinds = {"source_type": source, "component": sensor + "x", "receiver_roll": 0.0}
    rows = [oracle.random_row(rng, sea, r, 0.3) | kinds for r in (0, 40, 900, 4000)]
    swapped = [
        row
        | {
            f"{a}_{name}": row[f"{b}_{name}"]
            for a, b in (("source", "receiver"), ("receiver", "source"))
            for name in ("x", "y", "z", "azimuth", "dip")
        }
        | {"source_type": "electric" if sensor == "E" else "magnetic", "reciprocal": True}
        | {"component": "Ex" if source == "electric" else "Bx"}
        for row in rows
    ]
    np.testing.assert_allclose(fields(swapped, sea, MODEL), fields(rows, sea, MODEL), rtol=1e-7)


def test_cutting_the_sea_into_equal_layers_changes_nothing():
    rng, sea = np.random.default_rng(2), ct.Sea(1000, 0.3)
    rows = [oracle.random_row(rng, sea, r) for r in (0, 5, 100, 1000, 3000) for _ in range(4)]
    rows[5] |= {"source_type": "electric", "source_z": 500.0, "source_length": 100.0}
    layered = fields(rows, ct.Sea([200, 500, 950, 1000], [0.3] * 4), MODEL)
    assert oracle.relative_gap(layered, fields(rows, sea, MODEL), rows).max() < 1e-5


@pytest.mark.parametrize(("component", "modes"), [("Ez", (TM,)), ("Bz", (TE,)), ("Ex", (TE, TM))])
def test_only_the_modes_that_reach_the_data_are_computed(component, modes):
    table = ct.geometry(
        2000, 0.5, source_depth=950, receiver_depth=1000, components=component, bearing=30
    )
    survey = ct.CSEM(table, ct.Sea(1000, 0.3))
    assert modes_in(survey._sounding._transforms) == modes
    row = {name: table[name].values[0] for name in table}
    expected = oracle.field(row, survey.sea, MODEL)
    np.testing.assert_allclose(oracle.as_complex(survey.predict(MODEL)), [expected], rtol=1e-6)


def test_the_figures_of_the_format_sheet():
    quantities = ["log10_amplitude", "phase"]
    table = ct.geometry(
        1500, [0.25, 0.75], source_depth=2140, receiver_depth=2189.9, quantities=quantities
    )
    ours = ct.CSEM(table, ct.Sea(2190, 0.3)).predict(ct.LayeredModel([2890], [0.6, 4])).values
    np.testing.assert_allclose(ours[::2], [-11.14, -11.63], atol=0.005)
    np.testing.assert_allclose(ours[1::2], [88.5, 157.7], atol=0.05)


def test_ellipse_is_what_the_horizontal_field_traces():
    where = {"source_depth": 950, "receiver_depth": 1000, "bearing": 40}
    sea, ends = ct.Sea(1000, 0.3), ["ellipse_max", "ellipse_min"]
    parts = ct.CSEM(ct.geometry(3000, 0.5, components=["Ex", "Ey"], **where), sea).predict(MODEL)
    axes = ct.CSEM(ct.geometry(3000, 0.5, components="Eh", quantities=ends, **where), sea)
    traced = np.outer(np.exp(1j * np.linspace(0, np.pi, 20_000)), oracle.as_complex(parts)).real
    radius = np.linalg.norm(traced, axis=1)
    np.testing.assert_allclose(axes.predict(MODEL), [radius.max(), radius.min()], rtol=1e-4)
