import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import csemtk as ct
from csemtk.data.formats.tabular.headings import parse_heading
from tests.data.samples import DEPTHS, MU0, TABLE, assert_same_table, replaced, save


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        return ct.read(save(tmp_path, text, "t.csv", saved_as), **{"constants": DEPTHS} | options)

    return read


def test_offsets_amplitudes_and_phases(read):
    data = read(TABLE)
    assert data.value.values.tolist() == [1.25e-11, 20.5, 1.5e-12, 40.25, 2.5e-13, 180.5]
    np.testing.assert_allclose(data.error[-2:], [1e-14, np.degrees(0.04)])
    assert data.offset.values[::2].tolist() == [1500, 2000, 3000]
    assert set(data.component.values) == {"Ex"}
    assert ct.select_receiver(data, "Rx Å", tow="in").offset.values.tolist() == [1500, 1500]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("offset_km", ("offset", "km", "")),
        ("Offset / km", ("offset", "km", "")),
        ("Range in m", ("offset", "m", "")),
        ("TxDepth [ft]", ("source_z", "ft", "")),
        ("x_rx", ("receiver_x", "", "")),
        ("Re(Ex)", ("real", "", "Ex")),
        ("|Hy| (1/m²)", ("amplitude", "1/m2", "Hy")),
        ("Amp (V/(A·m^2))", ("amplitude", "v/am2", "")),
        ("log10(amp)", ("log10_amplitude", "", "")),
        ("Ey_phase_err_rad", ("phase_error", "rad", "Ey")),
        ("Phase°", ("phase", "°", "")),
        ("err%", ("error", "%", "")),
        ("offset (miles)", ("offset", "miles", "")),
        ("depth", None),
        ("log_amp", None),
        ("amplitude_normalised", None),
    ],
)
def test_headings(text, expected):
    heading = parse_heading(text)
    assert (heading and (heading.role, heading.unit, heading.component)) == expected


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def with_units_row(text):
    return (
        "Offset,Frequency,Receiver,Amplitude,Phase lag,Error\nkm,Hz,,,deg,%"
        + text[text.index("\n") :]
    )


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (semicolons, "utf-8-sig"),
        (lambda text: text.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (lambda text: text.replace(",", " , ").replace("e-", "D-"), "utf-8"),
        (lambda text: text.replace(",", "   ").replace("Rx Å", '"Rx Å"'), "utf-8"),
        (lambda text: "Amplitude and phase by offset\nExported,2024\n\n# " + text, "utf-8"),
        (lambda text: text.replace("\n", ",\n\n,,,,,,\n") + "# end\n", "utf-8"),
        (lambda text: text.replace("Å", "A\u030a").replace("-1.5", "\u22121.5").rstrip(), "utf-8"),
        (lambda text: text.upper().replace("RX", "Rx"), "utf-8"),
        (with_units_row, "utf-8"),
        (lambda text: "\n".join(",".join(r.split(",")[::-1]) for r in text.split("\n")), "utf-8"),
    ],
)
def test_files_as_people_save_them(read, change, encoding):
    assert_same_table(read(change(TABLE), encoding), read(TABLE))


def test_a_guessed_code_page_is_reported_when_it_reaches_a_name(read):
    with pytest.warns(ct.CsemtkWarning, match="code page is a guess"):
        assert_same_table(read(TABLE, "cp1252"), read(TABLE))
    assert read(TABLE.replace("Å", "Ж"), "cp1251", encoding="cp1251").receiver[0] == "Rx Ж"


def test_a_dataframe_and_a_workbook(read, tmp_path):
    frame = pd.read_csv(io.StringIO(TABLE))
    assert_same_table(ct.read(frame.set_index("Offset (km)"), constants=DEPTHS), read(TABLE))

    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    page = book.create_sheet("Line 1")
    for row in [["Survey"], [], list(frame), *frame.values.tolist()]:
        page.append(row)
    page["F4"], page["F4"].number_format = 0.03, "0%"
    book.save(tmp_path / "t.xlsx")
    assert_same_table(ct.read(tmp_path / "t.xlsx", constants=DEPTHS), read(TABLE))

    book.copy_worksheet(page)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(ct.InputError, match="Choose one with sheet="):
        ct.read(tmp_path / "t.xlsx", constants=DEPTHS)
    assert_same_table(ct.read(tmp_path / "t.xlsx", constants=DEPTHS, sheet="Line 1"), read(TABLE))


def test_explicit_meanings(read):
    renamed = TABLE.replace("Offset", "R").replace("Amplitude", "A")
    assert_same_table(read(renamed, columns={"r (km)": "offset", "A": "amplitude"}), read(TABLE))
    header, body = TABLE.split("\n", 1)
    assert_same_table(read(body, columns=header.split(",")), read(TABLE))
    with pytest.raises(ct.InputError, match=r"not recognised: 'R \(km\)'"):
        read(TABLE.replace("Offset", "R"))


def test_coordinates_several_components_and_h(read):
    data = read(
        "Phase convention: lead\n"
        "freq tx_easting tx_northing rx_easting rx_northing tx_heading rx_heading "
        "Ex_re Ex_im Ex_err Hy_re Hy_im Hy_err\n"
        "1 500300 6000400 500000 6000000 37 30 3e-12 4e-12 1e-13 1e-9 2e-9 1e-10\n"
    )
    assert data.component.values.tolist() == ["Ex", "Ex", "By", "By"]
    np.testing.assert_allclose(data.value, [3e-12, -4e-12, MU0 * 1e-9, -MU0 * 2e-9])
    np.testing.assert_allclose(data.error, [1e-13, 1e-13, MU0 * 1e-10, MU0 * 1e-10])
    assert (data.source_x[0], data.source_y[0], data.offset[0]) == (6_000_400, 500_300, 500)


@pytest.mark.parametrize(
    ("header", "row", "values", "errors"),
    [
        (
            "amp,phase (rad),amp_err,phase_err",
            "1e-12,1,1e-13,0.1",
            (1e-12, 57.29578),
            (1e-13, 5.729578),
        ),
        ("amp,phase,noise", "1e-12,45,1e-13", (1e-12, 45), (1e-13, 5.729578)),
        ("log10 amp,phase,rel_err", "-12,45,0.04", (-12, 45), (0.01737178, 2.291831)),
        ("log10 amp,phase,log10 amp err", "-12,45,0.01737178", (-12, 45), (0.01737178, 2.291831)),
        ("re,im,relative error", "3e-12,4e-12,10%", (3e-12, 4e-12), (5e-13, 5e-13)),
        ("By re (nT/Am),By im,std", "3e-6,4e-6,1e-7", (3e-15, 4e-15), (1e-16, 1e-16)),
    ],
)
def test_kinds_of_error(read, header, row, values, errors):
    data = read(f"offset,freq,{header}\n2000,1,{row}\n", phase_convention="lag")
    np.testing.assert_allclose([data.value, data.error], [values, errors], rtol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Phase lag", "Phase", "does not state its phase convention"),
        (" (km)", "", "no offset exceeds 3"),
        ("(km)", "(miles)", "unit 'miles'"),
        ("Error (%)", "Error", "does not fit the size of the field"),
        ("Error (%)", "Relative error", "most of it is 1 or more"),
        ("Error (%)", "Index", "line 2: the error is missing"),
        ("Amplitude", "Amplitude (V/m)", "divided by the source's moment"),
        ("Amplitude", "Amplitude (T/Am)", "unit of B, but the component is Ex"),
        ("Amplitude", "Ey amplitude", "azimuths, which Ey need"),
        ("Offset", "Hy against offset\nOffset", "title mentions Hy"),
        ("Error (%)", "Real", "count twice"),
        ("Error (%)", "Freq", "both give frequency"),
        ("1.5e-12", "-999", "line 3: Amplitude is -999"),
        ("40.25", "-999.25", "line 3: .* marks a gap"),
        ("40.25", "#DIV/0!", "line 3: .* is '#DIV/0!'"),
        ("40.25", "inf", "line 3: .* not a finite number"),
        ("40.25", "40,25", "line 3: found 7 cells under 6 headings"),
        ("\n2,", '\n"2,000",', "line 3: '2,000' has a comma, and"),
        ("\n2,", "\n#N/A,", "line 3: Offset .* is empty"),
        ("\n2,", '\n"2,', "quotation marks"),
        ("180.5,4\n", "18", "line 4: found 5 cells"),
        ("0.75", "0", "line 4: Frequency .* positive"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(read, old, new, message):
    with pytest.raises(ct.InputError, match=f"t.csv.*{message}"):
        read(replaced(TABLE, old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("offset,freq,phase,phase_err\n2000,1,2.5,0.1\n", r"'phase \(deg\)' or 'phase \(rad\)'"),
        ("offset;freq;amp;err\n2,500;1;1e-12;1e-13\n", "decimal comma or a thousands separator"),
        ("tx_x,tx_y,rx_x,rx_y,f,amp,err\n0,0,0,900,1,1e-12,1e-13\n", "source_azimuth"),
        ("tx_x,rx_x,offset,f,amp,err\n0,900,2000,1,1e-12,1e-13\n", "not the horizontal distance"),
        ("offset,f,amp,err\n900,1,1e-12,1e-13\n990,1,1e-12,1e-1", "looks cut short"),
        ("1000 0.25 1e-12 20\n", "or a list if it has no header"),
        ("", "is empty"),
    ],
)
def test_more_refusals(read, text, message):
    with pytest.raises(ct.InputError, match=message):
        read(text, phase_convention="lag")


def test_depths_must_be_given_and_point_down(read):
    with pytest.raises(ct.InputError, match="does not give source_z"):
        read(TABLE, constants={})
    with pytest.raises(ct.InputError, match="positive down"):
        read(TABLE, constants={"source_z": -950, "receiver_z": -1000})


def test_gaps_and_unknown_columns_are_reported(read):
    with pytest.warns(ct.CsemtkWarning, match="line 3: a datum is empty. Left out 1 of 6"):
        assert read(replaced(TABLE, "40.25", "")).sizes["datum"] == 5
    with pytest.warns(ct.CsemtkWarning, match="'Boat' are not recognised"):
        read(replaced(TABLE, "Receiver", "Boat"))
    assert read(replaced(TABLE, "Receiver", "Boat"), columns={"Boat": "ignore"}).receiver[0] == "1"


def test_too_many_rows_are_refused_before_any_is_parsed(read, monkeypatch):
    monkeypatch.setattr("csemtk.data.parsing.numerals.MAX_ROWS", 100)
    with pytest.raises(ct.InputError, match="more than the limit of 100"):
        read("not a table\n" * 1000)
