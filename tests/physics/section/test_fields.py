"""The fine solver against the layered kernel and against physical laws."""

import numpy as np
import pytest

import csemtk as ct
from benchmarks import sections
from csemtk.physics.section import fine
from csemtk.physics.section.wavenumbers import Wavenumbers
from csemtk.surveys.section.earths import earth_of

SEA = ct.Sea(1000, 0.3)


@pytest.mark.parametrize(("aside", "step"), [(0.0, 0.42), (300.0, 0.3), (4000.0, 0.17)])
def test_wavenumbers_transform_a_point_source_in_a_whole_space(aside, step):
    from scipy.special import kv

    gamma, in_plane = (1 - 1j) / 1500, 800.0
    rule = Wavenumbers(4 * step**2 / 5000, step, round(8 / step))
    transform = kv(0, in_plane * np.sqrt(rule.k**2 + gamma**2))
    even, odd = rule.weights(np.full(2, aside), np.array([False, True]), np.zeros(2, bool))
    distance = np.hypot(in_plane, aside)
    exact = np.exp(-gamma * distance) / (2 * distance)
    assert even @ transform == pytest.approx(exact, rel=1e-3)
    derivative = exact * (gamma + 1 / distance) * aside / distance
    assert odd @ (rule.k * transform) == pytest.approx(derivative, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_flat_layers_agree_with_the_layered_kernel(seed):
    assert sections.gap_to_layered_kernel(seed).max() < 0.005


def on_one_mesh(rows, model, bathymetry=1000.0, degree=3):
    line = ct.CSEM2D(rows.assign_attrs(format="emdata"), SEA, bathymetry)
    found = fine.fields_at(fine.of_degree(degree), line._pairs, line._ocean, earth_of(model))
    return found[line._fields.readings.first[::2]]


@pytest.mark.slow
def test_reciprocity_holds_on_a_rough_model():
    rng = np.random.default_rng(0)
    rho = 10 ** rng.uniform(-0.3, 1.7, 25)
    nodes = rng.uniform(-1000, 5000, 25), rng.uniform(1000, 2500, 25)
    model = ct.VoronoiModel(*nodes, rho, 2 * rho, scale=3)
    floor = np.linspace(-1000, 5000, 13), rng.uniform(950, 1100, 13)
    ends = [
        {"x": 0.0, "y": 100.0, "z": 900.0, "azimuth": 70.0, "dip": 20.0},
        {"x": 400.0, "y": 3200.0, "z": 930.0, "azimuth": 200.0, "dip": -35.0},
    ]

    def field(source, receiver, kinds, components):
        places = {f"source_{k}": v for k, v in source.items()}
        places |= {f"receiver_{k}": v for k, v in receiver.items()}
        rows = sections.complex_rows(
            frequency=0.5, source_type=kinds, component=components, **places
        )
        return on_one_mesh(rows, model, floor)

    e, m = "electric", "magnetic"
    forth = field(*ends, [e, m, e], ["Ex", "Bx", "Bx"])
    back = field(*ends[::-1], [e, m, m], ["Ex", "Bx", "Ex"])
    # B of an electric source is E of a magnetic one over i omega.
    np.testing.assert_allclose(forth, back / [1, 1, 1j * np.pi], rtol=1e-6)


@pytest.mark.slow
def test_a_thin_dipping_resistor_keeps_its_tau():
    """In deep water, tilting the whole earth and its instruments changes nothing."""
    angle, offsets = np.radians(6), np.array([2000.0, 3000, 4000])
    cos, sin, tan = np.cos(angle), np.sin(angle), np.tan(angle)
    level = sections.complex_rows(
        frequency=0.5, component="Ey", source_z=4950.0, source_azimuth=90.0,
        receiver_x=0.0, receiver_y=offsets, receiver_z=5000.0,
    )  # fmt: skip
    flat = ct.LayeredModel([5800, 5810], [1, 300, 1])
    exact = sections.fields(ct.CSEM(level, ct.Sea(5000, 0.3)), flat)
    tilted = sections.complex_rows(
        frequency=0.5, component="Ex", source_y=50 * sin, source_z=5000 - 50 * cos,
        source_azimuth=90.0, source_dip=6.0, receiver_x=0.0, receiver_y=offsets * cos,
        receiver_z=5000 + offsets * sin, receiver_azimuth=90.0, receiver_dip=6.0,
    )  # fmt: skip
    ends = np.array([-15_000.0, 20_000])

    def dipping(y):
        top = 5000 + np.clip(y, *ends) * tan
        return ct.LayeredModel(top + np.array([800, 810]) / cos, flat.resistivity)

    found = on_one_mesh(tilted, dipping, (ends, 5000 + ends * tan), degree=4)
    np.testing.assert_allclose(found, exact, rtol=0.005)
