"""An export stands where its data were measured, or says that it cannot."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest

import csemtk as ct
from csemtk.data.geography import frame_of
from tests import small

CASES = Path(__file__).parents[2] / "cases"
PRIOR = ct.Layers((1010, 3000), (0, 2))
BRIEF = {"steps": 200, "burn_in": 100, "ladders": 2, "temperatures": 1, "seed": 0}


@pytest.mark.parametrize(
    ("name", "kind", "metres", "degrees"),
    [
        ("zone_31N.emdata", ct.CSEM, (502_500, 6_500_000), (3.04307, 58.64029)),
        ("site_on_the_map.edi", ct.MT, (513_733, 6_707_123), (3.25, 60.5)),
    ],
)
def test_a_sounding_keeps_its_place(name, kind, metres, degrees, tmp_path, on_cluster):
    survey = kind(ct.read(CASES / name), small.SEA if kind is ct.CSEM else None)
    misfit = (survey.predict(ct.LayeredModel([], [2])) - survey.data.value) / survey.data.error
    assert np.abs(misfit).max() < 0.1
    post = ct.invert(survey, PRIOR, tmp_path / "run", **BRIEF, **on_cluster)
    for number, crs in enumerate([None, "EPSG:32631"]):
        post.export(table := tmp_path / f"{number}.csv", tau=(1500, 2500), crs=crs)
        post.export(points := tmp_path / f"{number}.geojson", tau=(1500, 2500), crs=crs)
        row = pd.read_csv(table).iloc[0]
        assert (row.easting_m, row.northing_m) == pytest.approx(metres, abs=1)
        assert row.crs == "EPSG:32631" and "no coordinate system" not in row.cautions
        point = json.loads(points.read_text())["features"][0]["geometry"]["coordinates"]
        assert point == pytest.approx(degrees, abs=1e-5)


def test_sites_in_degrees_are_projected_into_any_system_that_holds_them(tmp_path):
    text = (CASES / "site_on_the_map.edi").read_text()
    (tmp_path / "a.edi").write_text(text)
    other = text.replace("LAT=60.5", "LAT=60.9").replace("LONG=3.25", "LONG=4.5")
    (tmp_path / "b.edi").write_text(other.replace('"S"', '"T"'))
    data = ct.read(tmp_path)
    frame = frame_of(data).stating("EPSG:32632")
    x, y = data.receiver_x.values[[0, -1]], data.receiver_y.values[[0, -1]]
    expected = pyproj.Proj("EPSG:32632")([3.25, 4.5], [60.5, 60.9])
    np.testing.assert_allclose(frame.to_map(x, y), expected, rtol=0, atol=0.01)
    np.testing.assert_allclose(frame.from_map(*np.array(expected)).T, [x, y], atol=0.01)
    with pytest.raises(ct.InputError, match="outside the area of WGS 84 / UTM zone 35N"):
        frame.stating("EPSG:32635")


def at(easting, northing):
    rows = ct.geometry(1000, 1, source_depth=950, receiver_depth=1000, receivers=northing)
    return rows.assign(receiver_y=rows.receiver_y + easting, source_y=rows.source_y + easting)


@pytest.mark.parametrize(
    ("crs", "easting", "northing"),
    [
        ("EPSG:32631", 500_000, 6_500_000),
        ("EPSG:32631", 800_000, 6_500_000),  # two degrees into the next zone
        ("EPSG:25833", -32_000, 6_735_000),  # Bergen, in the zone that serves all of Norway
        ("EPSG:3832", 3_400_000, -1_000_000),  # its area crosses the date line
        ("EPSG:3413", 1000, 1000),  # its origin is the pole
    ],
)
def test_positions_in_or_near_the_area_of_use_are_taken(crs, easting, northing):
    frame = frame_of(at(easting, northing)).stating(crs)
    assert (frame.crs, frame.assumed) == (crs, "")


@pytest.mark.parametrize(
    ("easting", "northing", "words"),
    [
        (1_633_000, 6_500_000, "easting 1,633,000 m and northing 6,500,000 m lies 9.. km outside"),
        (6_500_000, 500_000, "km outside"),  # x and y exchanged
        (0, 2500, "km outside"),  # from an origin of the survey's own
        (500_000, 46_500_000, "is no place"),
    ],
)
def test_positions_far_from_the_area_of_use_are_not_put_on_the_map(easting, northing, words):
    data = at(easting, northing)
    with pytest.raises(ct.InputError, match=words):
        frame_of(data).stating("EPSG:32631")
    stated = frame_of(data.assign_attrs(utm_origin="31 N 0 0 0"))
    assert stated.crs == "" and "The data state EPSG:32631, but" in stated.assumed
