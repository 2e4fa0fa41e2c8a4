"""EDI files. Most cases hold a half-space of 2 ohm-m under 1,000 m of water."""

import numpy as np
import pytest

import csemtk as ct
from csemtk.data.formats.impedance import FIELD_UNIT
from tests.data.samples import CASES, SAVED_AS, assert_same_table


def case(name):
    return (CASES / f"{name}.edi").read_text()


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "site.edi"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ct.read(path, **options)

    return call


def assert_half_space(data, resistivity=2):
    expected = ct.MT(data).predict(ct.LayeredModel([], [resistivity]))
    np.testing.assert_allclose(data.value, expected, rtol=1e-4)


def off_diagonal(data):
    return data.isel(datum=data.component.isin(["Zxy", "Zyx"]))


def test_comments_without_a_leading_mark(read):
    data = read(case("bare_comments"))
    assert data.frequency.values.tolist() == [0.1, 0.1, 0.01, 0.01]
    assert_half_space(data)
    assert_same_table(read(case("bare_comments").replace("0.01\n", "0.01 ! Hz !\n")), data)


def test_blanks_in_the_seconds_of_an_angle(read):
    data = read(case("blank_in_seconds"))
    assert (data.longitude, data.latitude) == pytest.approx((3.25125, 60.5025), abs=1e-9)
    assert_half_space(data)


@pytest.mark.parametrize(
    ("position", "expected"),
    [
        ("LAT=60 30 9 LONG=3 15 4.5", (60.5025, 3.25125)),
        ("LAT=60:30:09 S\nLONG=3:15:04.5W", (-60.5025, -3.25125)),
        ("LAT = - 0:30:00\nLON = 356.75", (-0.5, -3.25)),
        ('ACQBY= LAT=60°30\'\nLONG="+3.25"', (60.5, 3.25)),
        ("LAT=0:00:00\nLONG=0\nREFLAT=60.5\nREFLONG=3.25", (60.5, 3.25)),
        ("LAT=0\nLONG=0", (None, None)),
    ],
)
def test_other_spellings_of_a_position(read, position, expected):
    attrs = read(case("site").replace("ELEV", f"{position}\nELEV")).attrs
    assert (attrs.get("latitude"), attrs.get("longitude")) == pytest.approx(expected)


def test_a_northing_is_no_latitude(read):
    with pytest.raises(ct.InputError, match="line 3: LAT is '6500000', which is no angle"):
        read(case("site").replace("ELEV", "LAT=6500000\nLONG=3\nELEV"))


def test_sites_beside_data_without_a_latitude_are_warned_of():
    with pytest.warns(ct.CsemtkWarning, match="no latitude ties them"):
        data = ct.read([CASES / "blank_in_seconds.edi", CASES / "gentle_slope.emdata"])
    assert "latitude" not in data.attrs


@pytest.mark.parametrize("word", ["INF", "Infinity", "1.#INF00e+000"])
@pytest.mark.parametrize("require_errors", [True, False])
def test_rows_of_infinite_variance_are_left_out(read, word, require_errors):
    with pytest.warns(ct.CsemtkWarning, match="left out 2 of 4 rows.*infinite error"):
        data = read(case("infinite_variance").replace("INF", word), require_errors=require_errors)
    assert data.frequency.values.tolist() == [0.1, 0.1]
    assert_half_space(data)


def test_a_bad_error_is_blamed_on_its_own_block(read):
    with pytest.raises(ct.InputError, match=r"line 12, >ZXY\.VAR at 0.01 Hz: the error is 0"):
        read(case("zero_variance"))
    with pytest.raises(ct.InputError, match=r"line 8, >ZXYR without >ZXY\.VAR"):
        read(case("zero_variance").partition(">ZXY.VAR")[0] + ">END\n")


def test_spectra_with_and_without_their_remote_reference(read):
    data = off_diagonal(read(case("spectra")))
    assert data.component.values.tolist() == ["Zxy", "Zxy", "Zyx", "Zyx"] * 2
    assert data.frequency.values.tolist() == [0.1] * 4 + [0.01] * 4
    assert_half_space(data)
    local = case("spectra").replace("HX X=9000", "HZ X=9000").replace("HY X=9000", "HZ X=9000")
    assert_half_space(off_diagonal(read(local)), 1.28)


def test_the_errors_from_spectra_are_the_scatter_of_their_estimates(read):
    rng, trials, windows = np.random.default_rng(0), 300, 100
    tensor = np.array([[0.3 - 0.1j, 2 + 1j], [-1 - 1.5j, 0.2j]])

    def noise(*shape):
        return rng.normal(size=(*shape, windows)) + 1j * rng.normal(size=(*shape, windows))

    field = np.array([[1, 0.5j], [0.3, 2]]) @ noise(trials, 2)
    channels = np.concatenate([field, noise(trials, 1), tensor @ field, field], axis=1)
    channels += 0.3 * noise(trials, 7)
    power = channels @ channels.conj().swapaxes(1, 2) / windows
    packed = np.tril(power.real) - np.triu(power.imag, 1)
    text = case("spectra").partition(">SPECTRA ")[0]
    for number, matrix in enumerate(packed, 1):
        text += f">SPECTRA FREQ={number} AVGT={windows} //49\n{' '.join(map(str, matrix.flat))}\n"
    data = read(text + ">END\n")
    z = (data.value.values / FIELD_UNIT).reshape(trials, 2, 2, 2) @ [1, 1j]
    np.testing.assert_allclose(z.mean(axis=0), tensor, atol=0.02)
    error = (data.error.values[::2] / FIELD_UNIT).reshape(trials, 2, 2)
    np.testing.assert_allclose(error.mean(axis=0), z.std(axis=0), rtol=0.1)


def test_spectra_of_skewed_sensors_are_warned_of(read):
    with pytest.warns(ct.CsemtkWarning, match="EX lies 180 degrees off"):
        read(case("spectra").replace("X=-5 Y=0 X2=5", "X=5 Y=0 X2=-5"))


def test_errors_in_log10(read):
    with pytest.warns(ct.CsemtkWarning, match=r"line 10, >RHOXY\.ERR is in log10"):
        data = read(case("log10_errors"))
    np.testing.assert_allclose(data.value[::2], 100)
    np.testing.assert_allclose(data.error[::2], [2, 4, 8], rtol=1e-4)
    linear = case("log10_errors").replace("0.008686 0.017372 0.034744", "2 4 8")
    assert read(linear).error.values[::2].tolist() == [2, 4, 8]
    with pytest.warns(ct.CsemtkWarning, match="looks like log10, or a fraction"):
        read(linear.replace("2 4 8", "0.02 0.04 0.08"))


def test_errors_in_log10_in_a_table(read):
    with pytest.warns(ct.CsemtkWarning, match="'rho_err' is in log10"):
        data = read("freq,rho,rho_err,phase,phase_err,receiver_z\n1,100,0.008686,45,0.573,0\n")
    np.testing.assert_allclose(data.error, [2, 0.573], rtol=1e-4)


def test_impedances_in_ohm_are_warned_of(read):
    text = case("site").replace(">END", ">RHOXY //2\n2 2\n>END")
    assert_half_space(read(text))
    with pytest.warns(ct.CsemtkWarning, match="not in ohm"):
        read(text.replace("0.70711 0.22361", "8.886e-4 2.810e-4"))


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", ["blank_in_seconds", "spectra"])
def test_a_file_reads_the_same_however_it_is_saved(read, name, way):
    text = case(name).replace('"S"', '"7"\nLOC="Nordsjøen"', 1)
    data, expected = read(SAVED_AS[way](text)), read(text)
    assert_same_table(data, expected)
    assert data.attrs == expected.attrs
    assert_half_space(off_diagonal(data))
