"""Receiver functions as SAC. The cases are of 35 km at 3,600 m/s over 4,500 m/s."""

import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from tests.data.samples import CASES

RADIAL = CASES / "rf_settings_in_header.sac"
SETTINGS = {"ray_parameter": 6.5e-5, "normalisation": "unit_area"}


def test_the_gaussian_width_comes_from_the_header():
    data = ct.read_receiver_function(RADIAL)
    survey = ct.ReceiverFunction(data, **SETTINGS)
    assert survey.gaussian_width == 1
    predicted = survey.predict(ct.CrustModel([35_000], [3600, 4500]))
    np.testing.assert_allclose(predicted, data.value, atol=0.002)
    plain = data.drop_vars(["gaussian_width", "ray_parameter"])
    assert ct.ReceiverFunction(plain, **SETTINGS).gaussian_width == 2.5


def test_settings_that_contradict_the_header_win_and_are_warned_of():
    data = ct.read_receiver_function(RADIAL)
    with pytest.warns(ct.CsemtkWarning, match=r"USER4 in SAC\): 0.065 s/km"):
        assert ct.ReceiverFunction(data, ray_parameter=5e-5).ray_parameter == 5e-5
    with pytest.warns(ct.CsemtkWarning, match=r"USER0 in SAC\): 1\. "):
        assert ct.ReceiverFunction(data, gaussian_width=2.5, **SETTINGS).gaussian_width == 2.5


def test_a_profile_warns_of_traces_with_other_settings():
    data = ct.read_receiver_function(RADIAL)
    traces = [data.assign(distance=0), data.assign(distance=9000, ray_parameter=7.5e-5)]
    with pytest.warns(ct.CsemtkWarning, match="0.065 to 0.075 s/km"):
        ct.ReceiverProfile(xr.concat(traces, "datum", data_vars="all"), [0], 1, **SETTINGS)


def test_user0_of_another_program_is_not_taken(tmp_path):
    (path := tmp_path / "a.sac").write_bytes(RADIAL.read_bytes().replace(b"Rftn", b"    "))
    with pytest.warns(ct.CsemtkWarning, match="USER0 is 1"):
        assert "gaussian_width" not in ct.read_receiver_function(path)


@pytest.mark.parametrize("channel", ["tangentl", "Transvrs", "RFT", "BHZ", "vertical", "HH2"])
def test_other_channels_than_the_radial_are_warned_of(tmp_path, channel):
    raw = (CASES / "rf_transverse.sac").read_bytes()
    (path := tmp_path / "a.sac").write_bytes(raw.replace(b"tangentl", channel.ljust(8).encode()))
    with pytest.warns(ct.CsemtkWarning, match=f"channel {channel}, but only the radial"):
        ct.read_receiver_function(path)


def big_endian(raw):
    numbers = np.frombuffer(raw, "<u4").astype(">u4").tobytes()
    return numbers[:440] + raw[440:632] + numbers[632:]


def as_text(raw):
    def cards(values, form):
        cells = [format(value, form) for value in values]
        return ["".join(cells[i : i + 5]) for i in range(0, len(cells), 5)]

    lines = cards(np.frombuffer(raw, "<f4", 70), "#15.7g")
    lines += cards(np.frombuffer(raw, "<i4", 40, 280), "10d")
    lines += [raw[i : i + 24].decode() for i in range(440, 632, 24)]
    return "\r\n".join(lines + cards(np.frombuffer(raw, "<f4", -1, 632), "#15.7g")).encode()


@pytest.mark.parametrize("form", [big_endian, as_text])
def test_either_byte_order_and_text_read_the_same(tmp_path, form):
    (path := tmp_path / "a.sac").write_bytes(form(RADIAL.read_bytes()))
    data, expected = ct.read_receiver_function(path), ct.read_receiver_function(RADIAL)
    assert data.time.values.tolist() == list(range(-5, 26))
    xr.testing.assert_allclose(data, expected, rtol=1e-6, atol=0)
