import shutil
import sys

import numpy as np
import pytest

import csemtk as ct
from csemtk.data.checks import check_table
from tests.data.samples import assert_same_table, save_bundle

EAST, NORTH = 500_000, 6_000_000
WIRE = ("01", "E1", "wire", [(EAST - 2100, NORTH, -950), (EAST - 1900, NORTH, -950)])
SENSOR = ("007", "Ex", "wire", [(EAST - 5, NORTH, -1000), (EAST + 5, NORTH, -1000)])
DATUM = (0.5, 6e-9, 8e-9, 2e-10, 4e-10)


def bundle(tmp_path, tx=WIRE, rx=SENSOR, data=(DATUM,), **manifest):
    rows = [(*tx[:2], *rx[:2], *datum) for datum in data]
    return save_bundle(tmp_path / "a.csemx", [tx], [rx], rows, **manifest)


def sensor_axis(row):
    turn, tilt, roll = np.radians([row.receiver_azimuth, row.receiver_dip, row.receiver_roll])
    x = np.array([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
    level = np.array([-np.sin(turn), np.cos(turn), 0])
    y = np.cos(roll) * level + np.sin(roll) * np.cross(x, level)
    return {"x": x, "y": y, "z": np.cross(x, y)}[row.component.item()[1]]


def test_wires_are_divided_by_their_lengths(tmp_path):
    path = bundle(tmp_path, version="0.1", sign="+")
    data = ct.read(path)
    check_table(data)
    np.testing.assert_allclose([data.value, data.error], [[3e-12, -4e-12], [1e-13, 2e-13]])
    row = data.isel(datum=0)
    assert (row.source, row.source_y, row.source_z, row.offset) == ("01", EAST - 2000, 950, 2000)
    assert (row.source_azimuth, row.source_length, row.receiver_length) == (90, 200, 10)
    archive = shutil.make_archive(str(path), "zip", tmp_path, path.name)
    assert_same_table(ct.read(archive), data)


@pytest.mark.parametrize("label", ["Ex", "Ey", "Ez", "E1"])
def test_the_named_axis_lies_along_the_sensor(tmp_path, label):
    ends = [(EAST, NORTH, -1000), (EAST + 2, NORTH - 3, -994)]
    row = ct.read(bundle(tmp_path, rx=("7", label, "wire", ends))).isel(datum=0)
    assert row.component == label.replace("1", "x")
    np.testing.assert_allclose(sensor_axis(row), np.array([-3, 2, -6]) / 7)


def test_a_loop_gives_b_from_its_emf(tmp_path):
    clockwise_from_above = [(0, 0), (0, 2), (2, 2), (2, 0)]
    loop = ("7", "Bz", "loop", [(EAST + e, NORTH + n, -1000) for e, n in clockwise_from_above])
    data = ct.read(bundle(tmp_path, rx=loop))
    np.testing.assert_allclose(sensor_axis(data.isel(datum=0)), [0, 0, 1], atol=1e-12)
    scale = 200 * 4 * np.pi
    np.testing.assert_allclose(data.value * scale, [8e-9, -6e-9])
    np.testing.assert_allclose(data.error * scale, [4e-10, 2e-10])


def test_points_are_turned_from_true_to_grid_north(tmp_path):
    coil = ("1", "M", "point", [(EAST + 200_000, NORTH, -950)], 0, 0, 50)
    row = ct.read(bundle(tmp_path, tx=coil)).isel(datum=0)
    # At 54.1 degrees north and 3.06 degrees east of the central meridian.
    assert row.source_azimuth == pytest.approx(-3.06 * np.sin(np.radians(54.1)), abs=0.01)
    assert row.source_type == "magnetic"
    np.testing.assert_allclose(row.value, 6e-9 / 50 / 10)


def test_an_ellipsoid_is_not_taken_for_sea_level_in_silence(tmp_path):
    path = bundle(tmp_path, vertical=4979)
    with pytest.warns(ct.CsemtkWarning, match="sea_level="):
        ct.read(path)
    assert ct.read(path, sea_level=40).receiver_z[0] == 1040


def test_rows_left_out_are_counted(tmp_path):
    rows = [DATUM, (*DATUM, 0), (0, *DATUM[1:]), (1, *["NaN"] * 4)]
    with pytest.warns(ct.CsemtkWarning, match="3 of 4: 1 gaps, 1 marked use = 0, 1 at 0 Hz"):
        assert ct.read(bundle(tmp_path, data=rows)).sizes["datum"] == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": "0.3"}, "format.version is '0.3'"),
        ({"more": "field:\n  content: secondary\n"}, "field.content is 'secondary'"),
        ({"data": [(0.5, 1e-9, 1e-9, "NaN", "NaN")]}, "line 2: the error is missing"),
        ({"data": [(0.5, "x", 1e-9, 1e-9, 1e-9)]}, "data.csv, line 2: real is 'x'"),
        ({"tx": (*WIRE[:3], WIRE[3][:1])}, "'wire' with 1 vertices"),
        ({"tx": (*WIRE[:3], WIRE[3][:1] * 2)}, "no direction or no size"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(ct.InputError, match=message):
        ct.read(bundle(tmp_path, **changes))


def test_a_missing_extra_names_its_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "csemx", None)
    with pytest.raises(ct.InputError, match=r'pip install "\.\[csemx\]"'):
        ct.read(bundle(tmp_path))


def test_the_example_bundle(shared):
    with pytest.warns(ct.CsemtkWarning, match="1 marked use = 0"):
        data = ct.read(shared / "csemx/seafloor_vector.csemx", sea_level=0)
    check_table(data)
    assert data.sizes["datum"] == 46
    assert len(set(data.component.values)) == 6
