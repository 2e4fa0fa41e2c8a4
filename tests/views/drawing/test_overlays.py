"""Horizons on the map, drawn over sections and columns."""

from types import SimpleNamespace

import numpy as np
import pytest

import csemtk as ct
from csemtk.data.geography import MapFrame
from csemtk.data.line import Line
from csemtk.posterior.places import Track
from csemtk.views.drawing import overlays as over
from tests.data.samples import CASES

EASTWARD = Track(MapFrame(6_500_000, 500_000, 90), Line(np.array([1.0, 0.0]), 0.0), 0.0)
REACH = np.array([0.0, 9000.0])


@pytest.mark.parametrize("name", ["horizon_grid.txt", "horizon_scattered.xyz"])
def test_a_surface_is_cut_along_a_section_and_ends_where_it_does(name):
    cut = over.placed("Top", ct.read_model(CASES / name), EASTWARD)
    kilometres, depth = over.outline("Top", cut, "red", REACH).array().T
    np.testing.assert_allclose(np.interp([1, 5, 8], kilometres, depth), [2100, 2500, np.nan])
    columns = [over.column_of(cut, distance) for distance in (1000, 8000)]
    np.testing.assert_allclose(columns, [2100, np.nan])


def test_a_surface_elsewhere_is_refused():
    horizon = ct.read_model(CASES / "horizon_grid.txt")
    with pytest.raises(ct.InputError, match="and not this line"):
        over.placed("Top", horizon, EASTWARD._replace(across=5000.0))
    with pytest.raises(ct.InputError, match="beyond its ends"):
        over.outline("Top", over.placed("Top", horizon, EASTWARD), "red", REACH + 20_000)


def test_one_sounding_takes_the_depth_under_its_midpoint():
    from csemtk.views.dashboard.overlays import check_overlay

    data = ct.geometry([2000], [0.25], source_depth=950, receiver_depth=1000)
    survey = SimpleNamespace(data=data.assign_attrs(utm_origin="31 N 6500000 502000 90"))
    subject = SimpleNamespace(
        many=None, distance=None, x=None, result=SimpleNamespace(surveys=[survey])
    )
    horizon = ct.read_model(CASES / "horizon_grid.txt")
    assert check_overlay(subject, "Top", horizon) == pytest.approx(2100)


def test_a_surface_given_at_the_start_shows_on_a_column(line_run):
    from csemtk.posterior.contract import internals
    from csemtk.views.dashboard.app import _subject_of

    post = ct.open(line_run)
    [east], [north] = internals(post).domain.track.on_map(np.array([3000.0]))
    easting, northing = east + np.array([-9e3, 9e3, -9e3, 9e3]), north + np.repeat([-9e3, 9e3], 2)
    horizon = ct.read_model(CASES / "horizon_scattered.xyz").isel(point=slice(4))
    horizon = horizon.assign_coords(easting=("point", easting), northing=("point", northing))
    horizon["depth"].values[:] = 2100.0
    assert _subject_of(post, {"Top": horizon}).column_overlays == {"Top": pytest.approx(2100)}
    plots = post.plot
    assert plots._under(plots._place(3000), "Top", horizon) == pytest.approx(2100)
