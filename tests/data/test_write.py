import csv

import numpy as np
import openpyxl
import pytest

import csemtk as ct
from tests.data.samples import EMDATA, assert_same_table, replaced, save, save_small_emgs


@pytest.fixture
def data(tmp_path):
    return ct.read(save(tmp_path, replaced(EMDATA, "Used:", "Used: yes"), "given"))


@pytest.mark.parametrize("name", ["a.emdata", "a.CSV", "a.xlsx"])
def test_round_trip(tmp_path, data, name):
    ct.write(data, tmp_path / name)
    assert_same_table(ct.read(tmp_path / name), data)


def test_csv_keeps_the_sea_and_every_bit(tmp_path):
    data = ct.read(save_small_emgs(tmp_path / "a.nc"))
    ct.write(data, tmp_path / "a.csv")
    assert ct.read(tmp_path / "a.csv").equals(data)


def test_version_1_for_occam(tmp_path, data):
    with pytest.raises(ct.InputError, match=r"log10_amplitude.*Write EMData_2\.2"):
        ct.write(data, tmp_path / "a.emdata", format="EMData_1.2")
    simple = data.isel(datum=[0, 1, 2, 3, 6])
    simple["receiver_length"][:] = 0
    ct.write(simple, tmp_path / "a.emdata", format="EMData_1.2")
    lost = ["source", "receiver", "reciprocal"]
    assert_same_table(ct.read(tmp_path / "a.emdata"), simple, ignore=lost)


def test_emdata_lines_suit_fortran(tmp_path, data):
    for name in data:
        if name.startswith(("source_", "receiver_")) and data[name].dtype.kind == "f":
            data[name] += 1e-5 / 3
    data["receiver"] = ("datum", [f"{'Rx 5% ' * 30}{name}" for name in data.receiver.values])
    with pytest.warns(ct.CsemtkWarning, match="short names"):
        ct.write(data.isel(datum=data.source_type != "natural"), tmp_path / "a.emdata")
    assert max(map(len, (tmp_path / "a.emdata").read_text().splitlines())) <= 180
    assert len(set(ct.read(tmp_path / "a.emdata").receiver.values)) == 2


def test_names_never_become_formulas(tmp_path, data):
    names = ["=1+1", "+A1", "-2", "@SUM(A1)", "'=x", "007", "a;=b", "#N/A", "Ø"]
    data["receiver"] = ("datum", np.array(names))
    for file in ("a.csv", "a.xlsx"):
        ct.write(data, tmp_path / file)
        assert ct.read(tmp_path / file).receiver.values.tolist() == names
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert not any(row["receiver"][0] in "=+-@" for row in csv.DictReader(file))
    page = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert {cell.data_type for row in page for cell in row if cell.value in names} == {"s"}


def test_nothing_is_overwritten_unasked(tmp_path, data):
    path = save(tmp_path, "mine", "a.csv")
    with pytest.raises(ct.InputError, match="overwrite=True"):
        ct.write(data, path)
    assert path.read_text() == "mine"
    ct.write(data, path, overwrite=True)
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["a.csv", "given"]
    assert_same_table(ct.read(path), data)


@pytest.mark.parametrize(("name", "message"), [("a.bin", "format="), ("no/a.csv", "cannot be")])
def test_bad_targets(tmp_path, data, name, message):
    with pytest.raises(ct.InputError, match=message):
        ct.write(data, tmp_path / name)
