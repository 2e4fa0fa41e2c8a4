import numpy as np
import pytest

import csemtk as ct
from tests.data.samples import DEPTHS, EMDATA, TABLE, replaced, save, save_small_emgs


def test_a_folder_is_one_survey_in_counting_order(tmp_path):
    for number in (10, 9):
        save_small_emgs(tmp_path / f"rx{number}.nc", recid=f"R{number}", x_r=500_000 + 99 * number)
    save(tmp_path, "Shot in May.", "README")
    save(tmp_path, "", ".hidden")
    with pytest.warns(ct.CsemtkWarning, match="skipped README, which"):
        data = ct.read(tmp_path)
    assert data.receiver.values.tolist() == ["R9"] * 24 + ["R10"] * 24
    assert len(set(data.source.values)) == 3


def test_a_damaged_file_in_a_folder_is_not_skipped(tmp_path):
    save_small_emgs(tmp_path / "a.nc")
    save(tmp_path, "", "b.nc")
    with pytest.raises(ct.InputError, match=r"b\.nc is empty"):
        ct.read(tmp_path)


def test_different_receivers_of_one_name_stay_apart(tmp_path):
    first = save_small_emgs(tmp_path / "a.nc")
    data = ct.read([first, save_small_emgs(tmp_path / "b.nc", x_r=501_000), save(tmp_path, EMDATA)])
    assert set(data.receiver.values) == {"a/Rx1", "b/Rx1", "North", "South", "M1"}
    assert np.isnan(data.sea_depth[-1])

    unnamed = TABLE.replace("Receiver", "Index")
    files = [save(tmp_path, unnamed, "c.csv"), save(tmp_path, unnamed.replace("0.", "1."), "d.csv")]
    assert set(ct.read(files, constants=DEPTHS).receiver.values) == {"c/1", "d/1"}


def test_copies_and_different_origins_are_refused(tmp_path):
    first = save(tmp_path, EMDATA)
    with pytest.raises(ct.InputError, match="repeats 9 rows"):
        ct.read([first, save(tmp_path, EMDATA, "copy")])
    with pytest.raises(ct.InputError, match="different coordinate systems"):
        ct.read([first, save(tmp_path, replaced(EMDATA, "500000 20", "500000 30"), "turned")])


def test_responses_beside_their_data_are_refused(shared):
    with pytest.raises(ct.InputError, match="count twice"):
        ct.read([shared / "mare2dem/DemoSynthCSEM.emdata", shared / "mare2dem/Demo.11.resp"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phase_convention": "-iwt"}, "'lag' or 'lead'"),
        ({"columns": "offset"}, "a dict from headings"),
        ({"constants": DEPTHS}, "constants applies only to a table"),
        ({"sea_level": 3}, "sea_level applies only to a csemx"),
    ],
)
def test_options_are_never_ignored(tmp_path, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.read(save(tmp_path, EMDATA), **options)


@pytest.mark.parametrize("path", ["absent.emdata", "", [], 3, "a\0b"])
def test_bad_paths(path):
    with pytest.raises(ct.InputError, match="path"):
        ct.read(path)
