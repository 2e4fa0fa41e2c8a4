"""Horizons on the map. The cases hold one plane."""

import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk.data.formats.overlays import read_overlay
from csemtk.earth.surface import Surface
from tests.data.samples import CASES, SAVED_AS, save

NAMES = "horizon_grid.txt", "horizon_scattered.xyz"
GRID = np.loadtxt(CASES / NAMES[0])


def assert_the_plane(horizon):
    depths = Surface.of(horizon).at([501_000, 505_000], 6_500_000)
    np.testing.assert_allclose(depths, [2100, 2500])


def rows(table):
    return "".join(" ".join(f"{value:.12g}" for value in row) + "\n" for row in table)


def line(origin="31 N 6500000 500000 90"):
    """A tow towards the east, from easting 501,000 to its receiver at 503,000, the distance 0."""
    data = ct.geometry([1000, 2000], [0.25], source_depth=950, receiver_depth=1000)
    moved = data.assign(source_x=data.source_x + 3000, receiver_x=data.receiver_x + 3000)
    return moved.assign_attrs(utm_origin=origin)


@pytest.mark.parametrize("read", [ct.read_model, read_overlay])
@pytest.mark.parametrize("name", NAMES)
def test_the_cases(name, read):
    assert_the_plane(read(CASES / name))


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", NAMES)
def test_a_surface_reads_the_same_however_it_is_saved(tmp_path, name, way):
    (path := tmp_path / "TOP.XYZ").write_bytes(
        SAVED_AS[way]("# Røt\n" + (CASES / name).read_text())
    )
    xr.testing.assert_equal(read_overlay(path), ct.read_model(CASES / name))
    xr.testing.assert_equal(ct.read_model(path), ct.read_model(CASES / name))


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_horizon_along_a_line_reads_the_same_however_it_is_saved(tmp_path, way):
    text = "Top Røt\nDistance (km)  Depth (m)\n0.5 2100.5\n0 2000\n"
    (path := tmp_path / "top.txt").write_bytes(SAVED_AS[way](text))
    assert read_overlay(path) == ([0, 500], [2000, 2100.5])


@pytest.mark.parametrize(
    ("heading", "table"),
    [
        ("Northing Easting Depth", GRID[:, [1, 0, 2]]),
        ("x (km), y (km), z (m)", GRID / [1000, 1000, 1]),
        ("X Y TVDSS_ft", GRID / [1, 1, 0.3048]),
        ("# Unit in depth: ft\n# 25 km line", GRID / [1, 1, 0.3048]),
        ("x y elevation", GRID * [1, 1, -1]),
        ("Inline Xline X Y Z", np.c_[GRID[:, :2] / 1000, GRID]),
        ("# converted from TWT\nx y depth", GRID[::-1]),
        ("2024 interpretation", np.r_[GRID, GRID[:2]]),
    ],
)
def test_headings_say_what_the_columns_are(tmp_path, heading, table):
    assert_the_plane(ct.read_model(save(tmp_path, f"{heading}\n{rows(table)}", "top.xyz")))


def test_negative_depths_are_elevations_with_a_warning(tmp_path):
    with pytest.warns(ct.CsemtkWarning, match="read as elevation"):
        assert_the_plane(ct.read_model(save(tmp_path, rows(GRID * [1, 1, -1]), "top.xyz")))


@pytest.mark.parametrize("null", [-999.25, -9999, 9999, 1e30, np.nan])
def test_marks_of_gaps_are_no_depths(tmp_path, null):
    table = GRID.copy()
    table[3, 2] = null
    with pytest.warns(ct.CsemtkWarning, match="1 of 12 points have no depth"):
        surface = Surface.of(ct.read_model(save(tmp_path, rows(table), "top.xyz")))
    np.testing.assert_allclose(surface.at([501_000, 505_900], 6_499_050), [2052.5, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x y TWT_ms\n" + rows(GRID), "must be in depth"),
        ("# two-way time\n" + rows(GRID), "must be in depth"),
        ("# in feet\n" + rows(GRID), "which columns"),
        (rows(GRID / [1e5, 1e5, 1]), "degrees"),
        (rows(GRID - [0, 0, 2200]), "run from -250 to 500"),
        (rows(GRID[:4]), "lie on one line"),
        (
            rows(np.r_[GRID, GRID[:1] + np.array([0, 0, 90])]),
            "lines 1 and 13: .* one depth at a place",
        ),
        (rows(GRID) + "1 2\n", "line 13: found 2 fields"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(ct.InputError, match=message):
        ct.read_model(save(tmp_path, text, "top.xyz"))


@pytest.mark.parametrize("name", NAMES)
def test_a_surface_is_cut_along_a_line_for_a_prior(name):
    horizon = ct.read_model(CASES / name, along=line())
    prior = ct.RandomField((-2000, 2000), (1000, 4000), horizons=[horizon])
    np.testing.assert_allclose(prior.horizons[0].at([-2000, 2000]), [2100, 2500])


def test_a_line_that_leaves_the_surface():
    with pytest.warns(ct.CsemtkWarning, match="no depth under 50 % of the line"):
        ct.read_model(CASES / NAMES[0], along=line("31 N 6500000 504000 90"))
    with pytest.raises(ct.InputError, match="and not the line"):
        ct.read_model(CASES / NAMES[0], along=line("31 N 6600000 500000 90"))


@pytest.mark.parametrize(
    "row", ["0,n/a", "0m,2000", "NA,2000", "#N/A,6499000,1950", "?,6499000,1950", "5e5,6499000"]
)
def test_a_damaged_first_row_is_no_title(tmp_path, row):
    rest = rows(GRID[:, 2 - row.count(",") :])
    with pytest.raises(ct.InputError, match="line 1: "):
        read_overlay(save(tmp_path, f"{row}\n{rest}", "top.csv"))
