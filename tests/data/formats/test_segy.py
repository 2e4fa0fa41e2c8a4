"""SEG-Y lines in depth. Each case has 3 traces of 8 samples, 1,000 m apart."""

import struct

import numpy as np
import pytest

import csemtk as ct
from tests.data.samples import CASES

DEPTH = "VERTICAL AXIS: DEPTH IN METRES"


@pytest.fixture
def line(tmp_path):
    """A file with another text, and other 16-bit numbers at some bytes of its headers."""

    def make(*cards, fields=()):
        raw = bytearray((CASES / "ascii_header.sgy").read_bytes())
        text = "".join(f"C{n:2d} {card}".ljust(80) for n, card in enumerate(cards, 1))
        raw[:3200] = text.ljust(3200).encode("cp037")
        for byte, value in dict(fields).items():
            starts = [0] if byte > 3200 else [3600, 3872, 4144]
            for start, each in zip(starts, np.resize(value, len(starts)), strict=True):
                struct.pack_into(">H", raw, start + byte - 1, int(each) % 2**16)
        (tmp_path / "line.sgy").write_bytes(raw)
        return tmp_path / "line.sgy"

    return make


@pytest.mark.parametrize(
    ("name", "options", "start", "step"),
    [
        ("delay_scalar", {}, 1500, 4),
        ("step_in_metres", {}, 0, 5),
        ("delay_in_feet", {"depth_step": 3.048}, 1524, 3.048),
        ("delay_in_feet", {}, 1524, 3.048),
        ("ascii_header", {}, 0, 4),
        ("little_endian", {}, 0, 4),
    ],
)
def test_the_cases(name, options, start, step):
    seismic = ct.read_seismic(CASES / f"{name}.sgy", **options)
    np.testing.assert_allclose(seismic.depth, start + step * np.arange(8))
    assert seismic.easting.values.tolist() == [501_000, 502_000, 503_000]
    assert seismic.northing.values.tolist() == [6_500_000] * 3
    np.testing.assert_allclose(seismic.idxmax("depth"), start + 4 * step)


def test_the_case_in_time():
    with pytest.raises(ct.InputError, match="is in two-way time"):
        ct.read_seismic(CASES / "line_in_time.sgy")
    with pytest.warns(ct.CsemtkWarning, match="is in two-way time"):
        ct.read_seismic(CASES / "line_in_time.sgy", depth_step=4)


@pytest.mark.parametrize(
    "cards",
    [
        ["COMMON DEPTH POINT STACK"],
        ["DEPTH OF GUNS 6 M", "WATER DEPTH IN METRES"],
        ["PSDM STACK, STRETCHED TO TIME"],
        ["DEPTH MIGRATED", "SAMPLE RATE 4MS"],
        ["DEPTH DOMAIN", "DOMAIN: TIME"],
        ["DEPTH DOMAIN", "SAMPLE INTERVAL 10 M"],
    ],
)
def test_a_header_that_leaves_doubt_is_refused(line, cards):
    with pytest.raises(ct.InputError, match="depth_step"):
        ct.read_seismic(line(*cards))


@pytest.mark.parametrize(
    ("cards", "fields", "step"),
    [
        (["Depth min: 0 max: 28", "Trace start time/depth: bytes 109-110"], {}, 4),
        (["DEPTH DOMAIN", "RECORDED AT 2 MS"], {}, 4),
        (["KIRCHHOFF PSDM STACK"], {}, 4),
        ([DEPTH], {3217: 40_000}, 40),
        (["DEPTH IN FEET", "COORDINATES IN METRES"], {}, 4 * 0.3048),
    ],
)
def test_other_headers_in_depth(line, cards, fields, step):
    np.testing.assert_allclose(ct.read_seismic(line(*cards, fields=fields)).depth[1], step)


def test_a_small_interval_without_a_word_on_it(line):
    with pytest.warns(ct.CsemtkWarning, match="read as 5 m"):
        assert ct.read_seismic(line(DEPTH, fields={3217: 5})).depth[-1] == 35
    with pytest.raises(ct.InputError, match="in no clear unit"):
        ct.read_seismic(line(DEPTH, fields={3217: 125}))


def test_each_trace_starts_at_its_own_delay(line):
    seismic = ct.read_seismic(line(DEPTH, fields={109: [1008, 1000, 1100]}))
    assert seismic.idxmax("depth").values.tolist() == [1024, 1016, 1116]


def test_coordinates_in_feet_or_degrees(line):
    with pytest.warns(ct.CsemtkWarning, match="coordinates are converted"):
        seismic = ct.read_seismic(line("DEPTH DOMAIN", fields={3255: 2}))
    np.testing.assert_allclose([seismic.easting[0], seismic.depth[1]], [152_704.8, 1.2192])
    with pytest.raises(ct.InputError, match="longitude and latitude"):
        ct.read_seismic(line(DEPTH, fields={89: 2}))
