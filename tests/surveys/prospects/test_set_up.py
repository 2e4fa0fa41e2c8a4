"""What prospects take from their survey, and what is refused before any long work."""

import json

import numpy as np
import pyproj
import pytest

import csemtk as ct
from csemtk.surveys.joint import Joint
from tests import small_prospects as small

SQUARE = np.array([[1000, -1000], [4000, -1000], [4000, 1500], [1000, 1500.0]])


def line(resistivity=1.0, **attributes):
    model = ct.LayeredModel([], [resistivity], [1.5 * resistivity])
    data = ct.CSEM(small.rows(), small.SEA).simulate(model, seed=0)
    return ct.CSEM2D(data.assign_attrs(attributes), small.SEA)


def completed(survey, **arguments):
    return Joint(survey, ct.Prospects(ct.Prospect("P", **{"depth": 2000} | arguments))).prior


def geojson(folder, vertices):
    polygon = {"type": "Polygon", "coordinates": [[*vertices.tolist(), vertices[0].tolist()]]}
    features = [{"type": "Feature", "properties": {}, "geometry": polygon}]
    (path := folder / "p.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return path


@pytest.mark.parametrize("resistivity", [0.7, 3.0])
def test_the_default_background_follows_the_survey(resistivity):
    background = completed(line(resistivity), depth=(3000, 4500)).background
    assert background.median == pytest.approx(np.log10(resistivity), abs=0.06)
    assert background.anisotropic
    assert background.distance[0] < -2000 and background.distance[1] > 8000
    assert background.depth[1] > 4500


def test_an_outline_is_read_in_degrees_in_metres_and_in_the_data_frame(tmp_path):
    survey = line(utm_origin="31 N 6500000 500000 0")
    on_map = SQUARE[:, ::-1] + [500_000, 6_500_000]
    degrees = np.transpose(
        pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(*on_map.T)
    )
    for vertices in (on_map, degrees):
        [prospect] = completed(survey, outline=geojson(tmp_path, vertices)).prospects
        np.testing.assert_allclose(prospect._outline, SQUARE, atol=0.01)
    with pytest.raises(ct.InputError, match="state no coordinate system"):
        completed(line(), outline=geojson(tmp_path, degrees))
    with pytest.warns(ct.CsemtkWarning, match="taken as their x and y"):
        [prospect] = completed(line(), outline=geojson(tmp_path, SQUARE)).prospects
    np.testing.assert_array_equal(prospect._outline, SQUARE)
    data = line().data
    for name, origin in (("x", 6_500_000), ("y", 500_000)):
        data = data.assign(
            {f"{end}_{name}": data[f"{end}_{name}"] + origin for end in ("source", "receiver")}
        )
    [prospect] = completed(ct.CSEM2D(data, small.SEA), outline=geojson(tmp_path, on_map)).prospects
    np.testing.assert_allclose(prospect._outline, on_map[:, ::-1], atol=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"depth": (900, 1400)}, "the seafloor lies at 1000 m"),
        ({"at": (6_500_000, 500_000)}, "out of reach of the instruments"),
        ({"at": 60_000}, "out of reach of the instruments"),
    ],
)
def test_a_misplaced_prospect_is_refused(arguments, words):
    with pytest.raises(ct.InputError, match=words):
        completed(line(), **arguments)


def test_too_many_nodes_are_refused(monkeypatch):
    monkeypatch.setattr("csemtk.surveys.prospects.sheets.MAX_SHEET_VALUES", 1000)
    with pytest.raises(ct.InputError, match=r"the limit is 1,000\. Bin the data"):
        completed(line())


def test_bounds_that_make_the_lattice_coarse_are_warned_of():
    survey = line()
    prior = completed(survey, at=2500, length=(500, 50_000), width=(200, 40_000))
    with pytest.warns(ct.CsemtkWarning, match="which is coarse for 'P'"):
        survey._warn_of_setup(prior)


def test_other_surveys_are_refused():
    survey = line()
    used = completed(survey)
    others = {
        "every survey must be a ct.CSEM2D": [survey, ct.LogLikelihood(lambda model: 0.0)],
        "needs a ct.CSEM2D": ct.CSEMLine(survey.data, small.SEA),
        "needs a prior that gives one layered column": ct.CSEM(survey.data, small.SEA),
    }
    for words, surveys in others.items():
        for prior in (small.PRIOR, used):
            with pytest.raises(ct.InputError, match=words):
                Joint(surveys, prior)
