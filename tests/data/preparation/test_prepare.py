import numpy as np
import pytest

import csemtk as ct
from csemtk.data.preparation.selection import receiver_names
from csemtk.data.table import make_table

COMMON = {"frequency": 1.0, "source_z": 950, "receiver_z": 999}


def tow(position, field, error, **columns):
    """Real and imaginary rows of a source towed along x past a receiver at the origin."""
    return make_table(
        quantity=np.tile(["real", "imag"], len(position)),
        value=np.column_stack([np.real(field), np.imag(field)]).ravel(),
        error=np.repeat(np.broadcast_to(error, len(position)), 2),
        source_x=np.repeat(position, 2),
        **COMMON | {"receiver_x": 0} | columns,
    )


def steep(offset):
    """Falls twentyfold and turns by 80 degrees across the bin from 500 to 1000 m."""
    offset = np.abs(offset)
    return 1e-2 * offset**-3.0 * np.exp((1j - 1) * offset / 350)


def complex_values(data):
    return data.value.values[::2] + 1j * data.value.values[1::2]


@pytest.mark.parametrize("heading", [90, 270])
def test_in_tow_is_the_same_with_the_roles_swapped(heading):
    y = np.array([-2000.0, -1000, 3000])
    rows = {"quantity": "amplitude", "value": [1, 2, 3], "error": 1, "receiver_x": 0} | COMMON
    direct = make_table(source_y=y, source_azimuth=heading, receiver="A", **rows)
    swapped = make_table(
        receiver_y=y,
        receiver_azimuth=heading - 90,
        component="Ey",
        source="A",
        reciprocal=True,
        **rows,
    )
    for data in (direct, swapped):
        assert receiver_names(data).tolist() == ["A"] * 3
        chosen = ct.select_receiver(data, "A", tow="in").value.values.tolist()
        assert chosen == ([1, 2] if heading == 90 else [3])


def test_an_empty_choice_is_explained():
    data = tow([1000], [1j], 1)
    assert ct.select_receiver(data, [1]).sizes["datum"] == 2
    with pytest.raises(ct.InputError, match=r"no receiver 'B'\. Choose from 1"):
        ct.select_receiver(data, "B")
    with pytest.raises(ct.InputError, match="no in-tow data"):
        ct.select_receiver(data, tow="in")
    with pytest.raises(ct.InputError, match="the best has 1"):
        ct.cut_noisy(data, 3)


def test_the_cut_keeps_both_parts_of_a_field():
    data = tow([-4000, 500, 1000, 2000, 3000, 4000], [4, 1, 50, 3j, 2, 4], 1)
    assert ct.cut_noisy(data, 3).source_x.values[1::2].tolist() == [-4000, 1000, 2000, 4000]
    assert ct.cut_noisy(data, 3, beyond=True).source_x.values[1::2].tolist() == [-4000, 1000, 2000]


def test_binning_does_not_bias_a_steep_field():
    position = np.random.default_rng(1).uniform(500, 4000, 200) * np.tile([-1, 1], 100)
    field = steep(position)
    binned = ct.bin_offsets(tow(position, field, 0.03 * abs(field)), 500)
    assert binned.sizes["datum"] == 2 * 14
    np.testing.assert_allclose(complex_values(binned), steep(binned.offset[::2]), rtol=3e-3)
    first = abs(position) < 1000
    assert abs(field[first].mean() / steep(abs(position[first]).mean()) - 1) > 0.3


@pytest.mark.parametrize("quantity", ["amplitude", "log10_amplitude"])
def test_binning_amplitudes_and_wrapped_phases(quantity):
    def table(offset):
        field = steep(offset)
        size = abs(field) if quantity == "amplitude" else np.log10(abs(field))
        value = np.column_stack([size, np.angle(field, deg=True)]).ravel()
        columns = {"source_x": np.repeat(offset, 2), "receiver_x": 0} | COMMON
        names = np.tile([quantity, "phase"], offset.size)
        return make_table(quantity=names, value=value, error=0.03 * abs(value), **columns)

    binned = ct.bin_offsets(table(np.arange(1000.0, 3000, 50)), 500)
    assert binned.sizes["datum"] == 8
    np.testing.assert_allclose(binned.value, table(binned.offset.values[::2]).value, rtol=1e-3)


@pytest.mark.parametrize("noise", [0.05, 2.0])
def test_binned_errors_are_honest(noise):
    offset, copies = np.tile(np.arange(2000.0, 2500, 50), 300), np.repeat(np.arange(300), 20)
    sigma = noise * abs(steep(2250))
    scatter = np.random.default_rng(2).normal(0, sigma, (offset.size, 2)) @ [1, 1j]
    binned = ct.bin_offsets(
        tow(offset, steep(offset) + scatter, sigma, frequency=1.0 + copies), 500
    )
    residual = (complex_values(binned) - steep(binned.offset.values[::2])) / binned.error.values[
        ::2
    ]
    assert abs(residual.mean()) < 0.2
    assert np.sqrt(np.mean(abs(residual) ** 2) / 2) == pytest.approx(1, abs=0.1)
    assert binned.error.median() < 0.6 * sigma


def test_tow_lines_stay_apart_and_sparse_bins_stay_as_they_are():
    x = np.tile(np.arange(2000.0, 2200, 40), 2)
    data = tow(x, steep(x), 1e-17, source_y=np.repeat([0, 1000], 10))
    assert ct.bin_offsets(data, 1000).source_y.values.tolist() == [0, 0, 1000, 1000]
    with pytest.warns(ct.CsemtkWarning, match="none was binned"):
        assert ct.bin_offsets(data, 100).equals(data)
