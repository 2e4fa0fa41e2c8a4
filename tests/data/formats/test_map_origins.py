"""Readers keep what puts a table on the map."""

from pathlib import Path

import pytest

import csemtk as ct
from csemtk.errors import CsemtkWarning

CASES = Path(__file__).parents[2] / "cases"
EMDATA = """Format: EMData_2.2
UTM of x,y origin (UTM zone, N, E, 2D strike): {}
# CSEM Frequencies: 1
0.25
# Transmitters: 1
3000 0 950 0 0 0 edipole A
# CSEM Receivers: 1
1000 0 1000 0 0 0 0 R
# Data: 1
1 1 1 1 2.0655e-12 1.00e-13
"""


@pytest.mark.parametrize(
    ("zone", "side"),
    [
        *((zone, "N") for zone in ("31 N", "31N", "31n", "31, N,", "Zone 31 north", "31V")),
        *((zone, "S") for zone in ("31S", "31 South", "31 K")),
    ],
)
def test_a_utm_zone_reads_the_same_in_any_spelling(tmp_path, zone, side):
    (tmp_path / "a.emdata").write_text(EMDATA.format(f"{zone} 6500000 500000 90"))
    assert ct.read(tmp_path / "a.emdata").attrs["utm_origin"] == f"31 {side} 6500000 500000 90"


def test_an_origin_that_cannot_be_read_is_warned_of(tmp_path):
    (tmp_path / "a.emdata").write_text(EMDATA.format("31 6500000 500000 90"))
    with pytest.warns(CsemtkWarning, match="line 2: the UTM origin .* cannot be read"):
        ct.read(tmp_path / "a.emdata")


def site(folder, name, position, scale="0.70711"):
    text = (CASES / "site.edi").read_text().replace("0.70711", scale).replace("0.22361", scale)
    (folder / f"{name}.edi").write_text(text.replace('DATAID="S"', f"DATAID={name}\n{position}"))


def test_several_sites_keep_the_position_of_the_first(tmp_path):
    site(tmp_path, "A", "LAT=60.5\nLONG=3.25")
    site(tmp_path, "B", "LAT=60.51\nLONG=3.25", "0.5")
    data = ct.read(tmp_path)
    assert (data.attrs["latitude"], data.attrs["longitude"]) == (60.5, 3.25)
    assert data.receiver_x.values[[0, -1]] == pytest.approx([0, 1112], abs=0.1)
