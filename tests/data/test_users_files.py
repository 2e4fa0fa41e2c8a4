"""Files in the shapes that users have them. `tests/cases` holds one of each kind."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import netcdf_file

import csemtk as ct
from tests.data.samples import assert_same_table, save_small_emgs

CASES = Path(__file__).parents[1] / "cases"
HALF_SPACE = ct.LayeredModel([], [2])


def case(name):
    return (CASES / name).read_text()


@pytest.fixture
def save(tmp_path):
    def write(content, name="file.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def assert_half_space(data):
    np.testing.assert_allclose(ct.MT(data).predict(HALF_SPACE), data.value, rtol=1e-4)


@pytest.mark.parametrize(
    "rows",
    [
        "Total,6,0.5,2.2e-12,130,6,1900,2000",
        "AVERAGE:,3,0.25,1.1e-12,65,3,950,1000",
        "A Total,,,2.2e-12,,,,",
        "Grand total,6",
        ",Mean,0.25,1.1e-12,65,3,950,1000",
        ",6,0.5,2.2e-12,130,6,1900,2000",
        ",3,0.25,1.1e-12,65,3,950,1000",
        "Sum,6,0.5,2.2e-12,130,6,1900,2000\nMax,4,0.25,2e-12,90,3,950,1000",
    ],
)
def test_totals_are_no_data(save, rows):
    text = case("totals_row.csv")
    with pytest.warns(ct.CsemtkWarning, match="line [45]: left out"):
        data = ct.read(save(text[: text.index("Total")] + rows + "\n"))
    assert data.value.values.tolist() == [2e-12, 40, 2e-13, 90]


def test_totals_in_a_frame_and_stations_that_sound_like_them(save):
    with pytest.warns(ct.CsemtkWarning, match="'Total'"):
        assert ct.read(pd.read_csv(CASES / "totals_row.csv")).sizes["datum"] == 4
    text = case("totals_row.csv").partition("Total")[0]
    for name in ("Max", "Total", "Summit"):
        assert ct.read(save(text.replace("A,", f"{name},"))).sizes["datum"] == 4


@pytest.mark.parametrize(
    "pair",
    ["Re{Ex},Im{Ex}", "Re[Ex],Im[Ex]", r"$\Re\{E_x\}$,$\Im\{E_x\}$", "\u211c{Ex},\u2111{Ex}"],
)
def test_headings_with_braces(save, pair):
    data = ct.read(save(case("brace_headings.csv").replace("Re{Ex},Im{Ex}", pair)))
    assert data.value.values.tolist() == [2e-12, 1e-12, 1e-14, 2e-13]
    assert set(data.component.values) == {"Ex"}


@pytest.mark.parametrize("word", [" -Infinity", " NaN", " ********", "********", " +Inf", " 0.0"])
def test_the_responses_of_a_forward_run(save, word):
    text = case("occam_forward.resp").replace(" -Infinity", word)
    data = ct.read(save(text), phase_convention="lag")
    assert data.response.values.tolist() == [1.5e-12, -1.2e-12]
    assert np.isnan([data.residual, data.error]).all()
    survey = ct.CSEM(data, ct.Sea(1000, 0.3))
    with pytest.raises(ct.InputError, match="Inverting needs"):
        ct.invert(survey, ct.Layers((1010, 2000), (1, 2)), "never.zarr")


@pytest.mark.parametrize(
    "text",
    [
        case("bathymetry.txt"),
        "Line 4\nDistance (km),Water depth (m)\n0,990.5\n1,1000\n2,1012.5\n",
        "depth;y\n990,5;0\n1000;1000\n1012,5;2000\n",
        "# y elevation\n0 -990.5\n1000 -1000\n2000 -1012.5\n",
    ],
)
def test_a_bathymetry_under_any_name(save, text):
    profile = ct.read_model(save(text, "floor.dat"))
    assert profile.sea_depth.values.tolist() == [990.5, 1000, 1012.5]
    assert profile.distance.values.tolist() == [0, 1000, 2000]


def test_other_pairs_of_columns_are_no_bathymetry(save):
    with pytest.raises(ct.InputError, match="nor a bathymetry"):
        ct.read_model(save("depth resistivity\n1000 1\n1100 2\n"))
    with pytest.raises(ct.InputError, match="negative"):
        ct.read_model(save("0 -1000\n100 -1010\n"))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<EM_TF>\n', "EMTF XML"),
        ("# data\n> Full_Impedance\n> exp(+i\\omega t)\n", "ModEM"),
        (">AZIMUTH = 0\nsite\n", "J-format"),
        ("$Survey.Type=NSAMT\n", "Zonge"),
        ("~Version\n", "LAS"),
        (b"MATLAB 5.0 MAT-file\0\0", "MATLAB"),
        (b"\xc3\x40\xf1\x40" + bytes(400), "SEG-Y"),
        (">HEAD\n>SPECTRA FREQ=1 //1\n1\n>END\n", "only spectra"),
    ],
)
def test_a_known_format_is_named(save, content, name):
    with pytest.raises(ct.InputError, match=name):
        ct.read(save(content))


@pytest.mark.parametrize(
    "text",
    [
        case("mt_table.csv"),
        case("mt_table.csv").replace("\n", "\n-,-,-,-,-,,-\n", 1),
        "Period (s);Rho_xy;Rho_xy_err (%);Phs_xy;Elevation\n100;2;5;45;-1000\n1000;2;5;45;-1000\n",
        "T (s),log10 rho TM,log10 rho TM err,Phase TM (rad),rx_depth\n"
        "100,0.30103,0.0217,0.785398,1000\n1000,0.30103,0.0217,0.785398,1000\n",
        "freq,Re Zxy (mV/km/nT),Im Zxy,error (%),rx_depth\n"
        "0.01,0.223607,0.223607,2.5,1000\n0.001,0.070711,0.070711,2.5,1000\n",
    ],
)
def test_a_table_of_mt_data(save, text):
    data = ct.read(save(text))
    assert data.frequency.values.tolist() == [0.01, 0.01, 0.001, 0.001]
    assert (data.receiver_z == 1000).all()
    assert_half_space(data)
    # Each gives the impedance 2.5 %.
    np.testing.assert_allclose(
        data.error, ct.floor_errors(data.assign(error=0 * data.error), 0.025).error, rtol=0.05
    )


def test_an_mt_table_says_what_it_assumes(save):
    text = "freq rho_yx rho_yx_err phase_yx phase_yx_err\n0.1 2 0.1 -135 1\n0.01 2 0.1 225 1\n"
    with pytest.warns(ct.CsemtkWarning) as caught:
        data = ct.read(save(text))
    assert ["180" in str(w.message) for w in caught] == [True, False]
    assert "no depth" in str(caught[1].message)
    assert_half_space(data)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text,
        lambda text: text.lower().replace("\n", "\r\n"),
        lambda text: text.replace(" //2", " ROT=NONE\n // 2").replace(">FREQ", ">!note!\n>FREQ"),
        lambda text: text.replace(">END", ">ZXXR //2\n1e32 0\n>ZXXI //2\n1e32 0\n>END"),
        lambda text: text.replace("ELEV=-1000", "ELEV=-3280.8399 UNITS=FT"),
        lambda text: text.replace(">=MT", ">INFO\nSIGNCONVENTION=exp(-i\\omega t)\n>=MT").replace(
            "I //2\n 0.70711 0.22361", "I //2\n-0.70711-0.22361"
        ),
    ],
)
def test_an_edi_file(save, edit):
    data = ct.read(save(edit(case("site.edi"))))
    assert data.component.values.tolist() == ["Zxy"] * 4
    np.testing.assert_allclose(data.receiver_z, 1000)
    np.testing.assert_allclose(data.error / data.value, 1e-3**0.5 / 0.70711, rtol=1e-4)
    assert_half_space(data)


def test_edi_resistivities_sites_and_damage(save):
    head = case("site.edi").partition(">ZXYR")[0]
    blocks = {"RHOYX": "2 2", "RHOYX.ERR": ".1 .1", "PHSYX": "45 45", "PHSYX.ERR": "1 1"}
    body = "".join(f">{key} //2\n{values}\n" for key, values in blocks.items()) + ">END\n"
    first = save(head.replace("ELEV", "LAT=-0:30:00 LONG=140\nELEV") + body, "a.edi")
    second = save(head.replace('"S"', '"T" LAT=-0.49 LONG=140.02') + body, "b.edi")
    data = ct.read([first, second])
    assert_half_space(data)
    assert data.receiver.values.tolist() == ["S"] * 4 + ["T"] * 4
    np.testing.assert_allclose([data.receiver_x[-1], data.receiver_y[-1]], [1112, 2224], rtol=1e-3)
    with pytest.raises(ct.InputError, match="line 9: >ZXYR holds 1 numbers"):
        ct.read(save(case("site.edi").replace(" 0.22361", "", 1)))


def sac(order, values, begin, arrival=-12345.0):
    floats, integers = [-12345.0] * 70, [-12345] * 40
    floats[0], floats[5], floats[8] = 0.1, begin, arrival
    integers[6], integers[9], integers[15], integers[35] = 6, len(values), 1, 1
    header = struct.pack(f"{order}70f40i", *floats, *integers) + b"-12345  " * 24
    return header + struct.pack(f"{order}{len(values)}f", *values)


@pytest.mark.parametrize(("order", "times"), [("<", (-0.1,)), (">", (-0.1,)), ("<", (24.9, 25))])
def test_a_receiver_function_as_sac(save, order, times):
    raw = sac(order, [0.125, 0.5, 0.25], *times)
    data = ct.read_receiver_function(save(raw))
    assert data.time.values.tolist() == [-0.1, 0, 0.1]
    assert data.value.values.tolist() == [0.125, 0.5, 0.25]
    with pytest.raises(ct.InputError, match="cut short"):
        ct.read_receiver_function(save(raw[:-4]))
    with pytest.raises(ct.InputError, match="read_receiver_function"):
        ct.read(save(raw))


def test_emgs_saved_again_as_netcdf_4(tmp_path):
    classic = save_small_emgs(tmp_path / "old.nc")
    with netcdf_file(classic, mmap=False) as old, h5py.File(tmp_path / "new.nc", "w") as new:
        new.attrs.update(old._attributes)
        new.attrs["recid"] = np.bytes_("Rx1")  # of fixed length, as the netCDF library writes text
        for key, variable in old.variables.items():
            new.create_dataset(key, data=variable.data).attrs.update(variable._attributes)
    assert_same_table(ct.read(tmp_path / "new.nc"), ct.read(classic))
    h5py.File(tmp_path / "other.h5", "w").close()
    with pytest.raises(ct.InputError, match="not in the EMGS layout"):
        ct.read(tmp_path / "other.h5")


@pytest.mark.parametrize("named", [True, False])
def test_a_towed_array_is_binned_by_midpoint(named):
    rng, shots = np.random.default_rng(0), np.arange(25, 2000, 50.0)
    source, channel = (grid.ravel() for grid in np.meshgrid(shots + 3000, [2000.0, 4000.0]))
    offset = channel + rng.normal(0, 3, channel.size)

    def field(midpoint, offset):
        return 1e-12 * np.exp((1j - 1) * offset / 1500 + midpoint / 3000)

    exact = field(source - offset / 2, offset)
    frame = {"source_x": source, "receiver_x": source - offset, "real": exact.real}
    frame |= {"imag": exact.imag} | ({"receiver": channel.astype(str)} if named else {})
    constants = {"source_z": 10, "receiver_z": 100, "frequency": 0.25, "error (%)": 3}
    data = ct.read(pd.DataFrame(frame), constants=constants, phase_convention="lag")
    binned = ct.bin_offsets(data, 500)
    assert binned.sizes["datum"] == 2 * 2 * 4
    expected = field((binned.source_x + binned.receiver_x) / 2, binned.offset).values[::2]
    np.testing.assert_allclose(binned.value.values.view(complex), expected, rtol=1e-4)
    np.testing.assert_allclose(binned.error[::2] / abs(expected), 0.045 / 10**0.5, rtol=0.1)
