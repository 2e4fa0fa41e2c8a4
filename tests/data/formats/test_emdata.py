import numpy as np
import pytest

import csemtk as ct
from csemtk.data.checks import check_table
from tests.data.samples import EMDATA, assert_same_table, replaced, save

VERSION_1 = """\
Format: EMData_1.2
Dipole Length: 200
# Integ Pts: 5
# Transmitters: 1
0 0 950 10 2
#Freq: 1
0.10000D+01
nRx: 2
1000 0 999 15 1 2
2000 0 999 0 0 0
# Data: 4
RealEx 1 1 1 1d-12 1d-14
ImEx 1 1 1 2d-12 1d-14
phsBy 1 1 2 30 2
RhoZxy 1 0 2 1.5 0.1
"""


def test_every_column_of_version_2(tmp_path):
    data = ct.read(save(tmp_path, EMDATA, "any.dat"))
    check_table(data)
    assert data.component.values.tolist() == [
        "Ey",
        "Ey",
        "Zyx",
        "Zyx",
        "Ey",
        "Ey",
        "Eh",
        "Eh",
        "Bz",
    ]
    assert data.quantity.values.tolist() == [
        *("real", "imag", "apparent_resistivity", "phase", "log10_amplitude", "phase"),
        *("ellipse_max", "ellipse_min", "amplitude"),
    ]
    assert data.value.values.tolist() == [3e-13, -4e-13, 2.5, 41, -13.5, 184, 2e-13, 5e-14, 7e-19]
    first = {name: data[name].values[0] for name in data}
    assert first == {
        **dict(value=3e-13, error=1e-14, frequency=0.25, component="Ey", quantity="real"),
        **dict(source="TX1", source_type="electric", source_x=0, source_y=-3000, source_z=950),
        **dict(source_azimuth=90, source_dip=1.5, source_length=250, reciprocal=False),
        **dict(receiver="North", receiver_x=0, receiver_y=0, receiver_z=999, offset=3000),
        **dict(receiver_azimuth=5, receiver_dip=-2, receiver_roll=3, receiver_length=8),
    }
    mt = data.isel(datum=2)
    assert (mt.source_type, mt.offset, mt.source_z, mt.frequency) == ("natural", 0, 997, 0.01)
    assert data.source_type[-1] == "magnetic"


def test_lead_conjugates_csem_but_not_mt(tmp_path):
    lag = ct.read(save(tmp_path, EMDATA))
    lead = ct.read(save(tmp_path, replaced(EMDATA, ": lag", ": LEAD")))
    assert (lead.value / lag.value).values.tolist() == [1, -1, 1, 1, 1, -1, 1, 1, 1]
    with pytest.raises(ct.InputError, match="states the phase convention 'lead'"):
        ct.read(tmp_path / "site.emdata", phase_convention="lag")


def test_reciprocity_marks_csem_rows_and_keeps_their_values(tmp_path):
    data = ct.read(save(tmp_path, replaced(EMDATA, "Used:", "Used: Yes")))
    assert (data.reciprocal == (data.source_type != "natural")).all()
    assert data.value[-1] == 7e-19


@pytest.mark.parametrize(
    ("version", "source", "receiver", "length", "name"),
    [
        ("2.0", "edipole", "", 0, "1"),
        ("2.1", "edipole 7", "007", 0, "007"),
        ("2.2", "50 EDipole 7", "8 12", 50, "12"),
        ("2.3", "50 0 edipole", "8 0", 50, "1"),
    ],
)
def test_columns_follow_the_version(tmp_path, version, source, receiver, length, name):
    text = f"""Format: EMData_{version}\n# Data: 1\n21 1 1 1 1e-12 1e-13\n# CSEM Frequencies: 1\n1
    # Transmitters: 1\n0 0 950 90 0 {source}\n# CSEM Receivers: 1\n0 900 999 1 2 3 {receiver}\n"""
    row = ct.read(save(tmp_path, text)).isel(datum=0)
    assert (row.source_length, row.receiver, row.receiver_roll) == (length, name, 3)


def test_version_1_with_named_types_and_a_shared_length(tmp_path):
    data = ct.read(save(tmp_path, VERSION_1))
    assert data.component.values.tolist() == ["Ex", "Ex", "By", "Zxy"]
    assert data.source_length.values.tolist() == [200, 200, 200, 0]
    assert data.value.values.tolist() == [1e-12, 2e-12, 30, 1.5]


def test_version_1_0_takes_angles_from_their_own_blocks(tmp_path):
    text = VERSION_1.replace("_1.2", "_1.0").replace(" 15 1 2", "").replace("999 0 0 0", "999")
    text += "# Receiver Orientations: 1\n2 40 5 6\n# Solve Orientations: 1\n1\n"
    with pytest.warns(ct.CsemtkWarning, match="receivers 1 are"):
        data = ct.read(save(tmp_path, text))
    np.testing.assert_array_equal(data.receiver_azimuth, [np.nan, np.nan, 40, 40])


def test_one_unknown_angle_makes_all_three_unknown(tmp_path):
    with pytest.warns(ct.CsemtkWarning, match=r"receivers 1 are given as unknown \('\?'\)"):
        data = ct.read(save(tmp_path, replaced(VERSION_1, "15 1 2", "15 ? 2")))
    assert np.isnan(data.receiver_roll[0])
    with pytest.raises(ct.InputError, match="orientation of the receivers 1 is unknown"):
        check_table(data)
    check_table(data.isel(datum=data.receiver == "2"))


def test_names_in_a_block_of_their_own(tmp_path):
    text = replaced(EMDATA, "# MT Freq", "CSEM Receiver Names:\nA\nB\n# MT Freq")
    assert set(ct.read(save(tmp_path, text)).receiver.values) == {"A", "B", "M1"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# Data: 9", "# Data: 10", "line 20: announces 10 rows, but 9 follow"),
        ("# Data: 9", "# Data: 8", "line 29: the row .* belongs to no block"),
        ("# Data: 9", "# Data: 1000000000", "line 20: 1,000,000,000 rows are more than the limit"),
        ("# Data: 9", "# Data: -1", "line 20: the count"),
        ("Frequencies: 2", "Frequencies: 3", "line 6: announces 3 rows, but 2 follow"),
        ("3 1 1 1 3", "3 1 1 3 3", "line 21: Rx# is 3, but the file lists 2"),
        ("3 1 1 1 3", "3 0 1 1 3", "line 21: Freq# is 0"),
        ("3 1 1 1 3", "3 1 1.5 1 3", "line 21: Tx# is 1.5"),
        ("3 1 1 1 3", "7 1 1 1 3", "line 21: the data type 7"),
        ("-13.5 0.02", "-13.5 0", "line 25: the error is 0.*require_errors=False"),
        ("-13.5 0.02", "-13.5", "line 25: found 5 fields"),
        ("-13.5", "*****", "line 25: Data is .* ran out of columns"),
        ("-13.5", "nan", "line 25: Data is 'nan'"),
        ("0.75", "0,75", "line 8: .*decimal point"),
        ("0.75", "0", "line 8: the frequency is 0"),
        ("_2.2", "_2.3", "line 11: field 8 is 'TX1'"),
        ("Convention: lag", "Convention = lead", "line 4: .* no EMData key"),
        ("_2.2", "_3.0", "emdata_3.0"),
        ("8 North", "8 0 North", "line 14: found 9 fields"),
        (": lag", ": late", "line 4: phase is 'late'"),
        ("Used:", "Used:\nPhase: lead", "line 6: .* second entry"),
        ("Used:", "Used:\nDipole Length: 5", "line 6: version 2.2 has a Length column"),
        ("Used:", "Used:\n# CSEM Time Offsets: 1\n0.1", "time-domain"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(ct.InputError, match=f"site.emdata.*{message}"):
        ct.read(save(tmp_path, replaced(EMDATA, old, new)))


def test_no_cut_changes_a_number_unnoticed(tmp_path):
    text = EMDATA[: EMDATA.index("# Data")] + "# Data: 2\n1 1 1 1 2.5e-13 1.5e-14\n"
    text += "2 1 1 1 2.5e-13 1.5e-14\n"
    for cut in range(len(text) - 50, len(text) - 1):
        with pytest.raises(ct.InputError):
            ct.read(save(tmp_path, text[:cut]))
    assert ct.read(save(tmp_path, text[:-1])).error[-1] == 1.5e-14


@pytest.mark.parametrize(
    ("old", "new", "message", "rows"),
    [
        ("35 2 2 1", "201 1 1 1", "left out 1 rows of DC", 8),
        ("0 0 M1", "0 1 M1", "SolveStatic .* M1", 9),
        ("Phase Convention", "Phase Convetion", "line 4: skipped", 9),
    ],
)
def test_what_is_not_used_is_reported(tmp_path, old, new, message, rows):
    with pytest.warns(ct.CsemtkWarning, match=message):
        assert ct.read(save(tmp_path, replaced(EMDATA, old, new))).sizes["datum"] == rows


def test_dummy_errors_can_be_read_and_then_set(tmp_path):
    data = ct.read(save(tmp_path, replaced(EMDATA, "184 2.5", "184 0")), require_errors=False)
    assert np.isnan(data.error[5])
    assert ct.floor_errors(data, 0.01).error[5] == pytest.approx(np.degrees(0.01))


def test_occam_responses_need_their_convention(tmp_path):
    head = VERSION_1[: VERSION_1.index("# Data")].replace("EMData", "EMResp")
    path = save(tmp_path, head + "# Data: 1\n22 1 1 1 30 2 26 2\n")
    with pytest.raises(ct.InputError, match="does not state its phase convention"):
        ct.read(path)
    row = ct.read(path, phase_convention="lead").isel(datum=0)
    assert (row.value, row.response, row.residual) == (-30, -26, -2)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text, "utf-8-sig"),
        (lambda text: text.replace("\n", "\r\n"), "utf-16"),
        (lambda text: text.replace("\n", "\r"), "utf-16-be"),
        (lambda text: text.replace("comment", "café at 4 °C") + "\x1a", "cp1252"),
        (lambda text: text.replace("comment", "Приёмник"), "cp1251"),
        (lambda text: "Survey of 2011: line 4\n\n" + text.replace("\n", " \n\n\t"), "utf-8"),
        (lambda text: text.replace("e-", "D-").replace("Data", "DATA").rstrip(), "utf-8"),
        (lambda text: text.replace(" ", "\u00a0").replace(" -", " \u2212"), "utf-8"),
    ],
)
def test_files_as_people_save_them(tmp_path, change, encoding):
    saved = save(tmp_path, change(EMDATA), "other.txt", encoding)
    assert_same_table(ct.read(saved), ct.read(save(tmp_path, EMDATA)))


def test_the_mare2dem_examples(shared):
    alone = ct.read(shared / "mare2dem/DemoSynthCSEM.emdata")
    joint = ct.read(shared / "mare2dem/DemoSynthCSEM_MT.emdata")
    assert (alone.sizes["datum"], joint.sizes["datum"]) == (1270, 2870)
    assert_same_table(joint.isel(datum=joint.source_type != "natural"), alone, ignore=["value"])

    fit = ct.read(shared / "mare2dem/Demo.11.resp")
    residual = (fit.value - fit.response) / fit.error
    np.testing.assert_allclose(np.linalg.norm(residual), np.linalg.norm(fit.residual), rtol=1e-5)
