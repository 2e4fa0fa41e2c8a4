"""Each file is read back without the code that wrote it."""

import json
import re
import struct
import warnings

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from click.testing import CliRunner

import csemtk as ct
from csemtk._cli import main
from tests import small, small_survey

pytestmark = pytest.mark.slow
THICK, WELL = "post.tau(1500, 2500) > 3000", "post.has_interface(1200, 2800)"


@pytest.fixture(scope="module")
def many(tmp_path_factory, on_cluster):
    return small_survey.invert(tmp_path_factory.mktemp("runs") / "many.zarr", **on_cluster)


def on_map(x):
    return 450_000 + x / 2, 6_500_000 + x * np.sqrt(3) / 2


def test_each_side_stands_at_its_midpoint_with_its_cautions(many):
    chances, shift = many.map(THICK), np.mean([1000, 1500, 2000, 3000, 4000, 5000]) / 2
    own = chances.sel(receiver=["RX3 in-tow", "RX3 out-tow"])
    np.testing.assert_allclose(own.x, [3000 - shift, 3000 + shift])
    np.testing.assert_allclose([own.easting, own.northing], on_map(own.x))
    assert ["neighbours" in text for text in chances.caution.values] == [
        name.startswith("RX3") for name in chances.receiver.values
    ]
    for name, caution in zip(chances.receiver.values, chances.caution.values, strict=True):
        assert ("poor fit" in caution) == (many[name].rms.median() > 1.5)
        assert ("not converged" in caution) != many[name].diagnostics().converged
    assert many.plot.map(THICK).Points.I.vdims[0].label == "Probability"
    assert "POOR FIT" in repr(many) and "POOR FIT" in many.summary()
    assert "1.4 km from the receiver, on the in-tow side" in many["RX3 in-tow"].summary()
    for plot in (many.plot.map(THICK), many.plot.section("median"), many.plot.tau(1500, 2500)):
        labels = {each.label for each in plot}
        assert {"Not converged", "Poor fit", "Unlike its neighbours"} <= labels


def test_csv_and_geojson(many, tmp_path):
    options = {"tau": (1500, 2500), "where": THICK, "given": WELL}
    many.export(tmp_path / "map.csv", **options)
    many.export(tmp_path / "map.geojson", **options)
    table, supposed = pd.read_csv(tmp_path / "map.csv"), many.given(WELL)
    chances = supposed.map(THICK)
    assert table.receiver.tolist() == chances.receiver.values.tolist()
    np.testing.assert_allclose(table.probability, chances)
    np.testing.assert_allclose(table.tau_q50_ohm_m2, supposed.map("post.tau(1500, 2500)"))
    np.testing.assert_allclose([table.easting_m, table.northing_m], on_map(chances.x))
    assert table.cautions.str.contains("NOT CONVERGED").all()
    text = (tmp_path / "map.geojson").read_text()
    degrees = shapely.get_coordinates(shapely.from_geojson(text)).T
    np.testing.assert_allclose(pyproj.Proj("EPSG:32631")(*degrees), on_map(chances.x), atol=0.01)
    features = json.loads(text)["features"]
    np.testing.assert_allclose([each["properties"]["probability"] for each in features], chances)


def test_segy_by_its_bytes_and_as_an_overlay(many, tmp_path):
    many.export(file := tmp_path / "section.sgy")
    raw = file.read_bytes()
    (step,), (count,), (extended,) = (struct.unpack_from(">h", raw, n) for n in (3216, 3220, 3504))
    start, depth = 3600 + 3200 * extended, step / 1000 * np.arange(count)
    layout = {"names": ["scalar", "east", "north", "values"], "offsets": [70, 180, 184, 240]}
    traces = np.frombuffer(
        raw, layout | {"formats": [">i2", ">i4", ">i4", f"{count}>f4"]}, -1, start
    )
    median = many.resistivity_quantiles(0.5, depth)[0]
    np.testing.assert_allclose(traces["values"], np.nan_to_num(10**median), rtol=1e-6)
    places = [traces[name] / -traces["scalar"] for name in ("east", "north")]
    np.testing.assert_allclose(places, on_map(median.x), atol=0.01, rtol=0)
    assert "CAUTION: " in raw[:3200].decode("cp037")
    assert "RX4 out-tow: NOT CONVERGED" in (raw[:3200] + raw[3600:start]).decode("cp037")
    line = ct.read_seismic(file, depth_step=step / 1000)
    overlays = {"Seismic": line, "Top": ([0, 4000], [2000, 2100])}
    ct.save_figure(many.plot.section(overlays=overlays), tmp_path / "section.png", dpi=40)
    with pytest.raises(ct.InputError, match="does not run along this line"):
        many.plot.section(overlays={"Far": line.assign_coords(easting=line.easting + 1e5)})


def test_obspy_and_segyio_read_a_file_with_many_cautions(many, tmp_path):
    import obspy
    import segyio

    many.export(file := tmp_path / "section.sgy")
    assert len(many.summary()) > 3200  # more than a header holds
    with segyio.open(file, ignore_geometry=True) as read:
        assert read.ext_headers == 0
        depth, values, text = read.samples, read.trace.raw[:], read.text[0].decode()
    median = many.resistivity_quantiles(0.5, depth)[0]
    np.testing.assert_allclose(values, np.nan_to_num(10**median), rtol=1e-6)
    np.testing.assert_array_equal([trace.data for trace in obspy.read(file)], values)
    assert text[-80:].rstrip() == "C40 END TEXTUAL HEADER"
    for words in ("UNLIKE ITS NEIGHBOURS", "WGS 84 is assumed", "cautions are in an export to .nc"):
        assert words in re.sub(r" *C[ \d]\d ", " ", text)


def test_netcdf(many, line_run, tmp_path):
    import netCDF4

    for name, result in {"line": ct.open(line_run), "many": many}.items():
        result.export(tmp_path / f"{name}.nc")
        with netCDF4.Dataset(tmp_path / f"{name}.nc") as file:
            cube = result.probability_cube()
            np.testing.assert_array_equal(file["probability"][:].filled(np.nan), cube)
            np.testing.assert_array_equal(file["distance"][:], cube.distance)
            assert (file.Conventions, file["depth"].positive) == ("CF-1.8", "down")
            assert "NOT CONVERGED" in file.cautions
            assert all(variable.long_name for variable in file.variables.values())
            assert file.history.endswith(f"exported by csemtk {ct.__version__}")
            if name == "line":
                np.testing.assert_allclose(file["northing"][:], cube.distance)
            else:
                np.testing.assert_allclose(
                    [file["easting"][:], file["northing"][:]], on_map(cube.x)
                )
                assert pyproj.CRS(file["crs"].crs_wkt).to_epsg() == 32631


def test_mare2dem_and_such_a_model_as_the_truth(line_run, tmp_path):
    post = ct.open(line_run)
    post.export(file := tmp_path / "line.0.resistivity")
    assert "NOT CONVERGED" in file.read_text()
    assert_heading_fits_the_table(file, ["Rho-z", "Rho-xy", "Param z", "Param xy"])
    for distance, floor in ((2083.33, 1000), (4583.33, 1116.67), (8083.33, 1200)):
        column = ct.read_model(file, distance=distance)
        assert column.resistivity.values[:2].tolist() == [1e13, 0.3]
        assert column.top[2] == pytest.approx(floor, abs=0.01)
        cells = column.isel(layer=slice(2, -1))
        for name, direction in (
            ("resistivity", "horizontal"),
            ("vertical_resistivity", "vertical"),
        ):
            depth = ((cells.top + cells.bottom) / 2).values
            median = post.resistivity_quantiles(0.5, depth, direction, distance=distance)[0]
            np.testing.assert_allclose(cells[name], 10**median, rtol=1e-4)
    true = post.plot.tau(0, 3000, truth=ct.read_model(file)).Curve.Truth
    cells = ct.read_model(file, distance=1000 * true["distance"][30]).isel(layer=slice(2, -1))
    tau = float((cells.vertical_resistivity * (cells.bottom - cells.top)).sum())
    assert 10 ** true["log10_tau"][30] == pytest.approx(tau)


@pytest.mark.parametrize("spacing", [1000, 1370])
def test_mare2dem_of_soundings_on_a_slope(spacing, tmp_path, on_cluster):
    """The sides of neighbours interleave. At the smaller spacing some share a midpoint."""
    places, slope = spacing * np.arange(3), ([-4000, 8000], [800, 1400])
    offsets = [-2500, -1500, 1500, 2500]
    rows = ct.geometry(offsets, 0.5, source_depth=950, receiver_depth=1000, receivers=places)
    data = ct.CSEM(rows, small.SEA).simulate(small.TRUTH, seed=0)
    data["receiver_z"][:] = np.interp(data.receiver_x, *slope)
    data["source_z"][:] = np.interp(data.source_x, *slope) - 50
    options = {"steps": 100, "burn_in": 50, "ladders": 2, "temperatures": 1, "seed": 0}
    options |= {"sea": ct.Sea(resistivity=0.3), "bathymetry": slope, "each_side": True}
    prior = ct.Layers((1400, 3000), (1, 3))
    with warnings.catch_warnings(action="ignore", category=ct.CsemtkWarning):
        many = ct.invert_receivers(data, prior, tmp_path / "run", **options, **on_cluster)
    many.export(file := tmp_path / "slope.0.resistivity")

    for distance in np.linspace(-2400, places[-1] + 2400, 9):
        floor = ct.read_model(file, distance=distance).top[2]
        assert floor == pytest.approx(np.interp(distance, *slope), abs=1)
    for post in many.values():
        survey = post.surveys[0]
        floor = ct.read_model(file, distance=float(survey.data.receiver_x[0]) + 1).top[2]
        assert floor == pytest.approx(survey.sea.seafloor, abs=5)
    model = ct.read_model(file)
    cells = model.distance.to_pandas().groupby(model.vertex_region.values)
    assert (cells.max() - cells.min()).min() > 500
    assert ("left out, as each lies where another does" in file.read_text()) == (spacing == 1000)
    assert_heading_fits_the_table(file, ["Rho", "Param", "Lower", "Upper", "Prej", "Weight"])


def assert_heading_fits_the_table(file, names):
    heading, *rows = file.read_text().partition("!#")[2].splitlines()
    found = re.split(r"\s{2,}", heading.strip())
    assert found[: len(names)] == names
    assert {len(row.split()) for row in rows} == {1 + len(found)}
    assert max(map(len, [heading, *rows])) < 180  # MARE2DEM reads no more of a line


def test_names_stay_text(tmp_path, on_cluster):
    data = small.data().assign(receiver=lambda rows: rows.receiver.str.replace("1", "=<i>1"))
    options = small_survey.SETTINGS | on_cluster
    many = ct.invert_receivers(data, small.PRIOR, tmp_path / "s", sea=small.SEA, **options)
    many.export(tmp_path / "tau.csv", tau=(1500, 2500))
    assert pd.read_csv(tmp_path / "tau.csv").receiver.tolist() == ["'=<i>1"]
    many.report(tmp_path / "r.html", scenarios={"<i>2": THICK})
    page = (tmp_path / "r.html").read_text()
    assert "Scenario: &lt;i&gt;2" in page and "<i>1" not in page and "<i>2" not in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["old.csv", "--tau", "1500", "2500"], "must be a new file"),
        (["a.doc"], "ending"),
        (["a.csv"], "--tau TOP BOTTOM"),
        (["a.csv", "--tau", "2500", "1500"], "low < high"),
        (["a.sgy"], "one sounding"),
        (["a.geojson", "--tau", "1500", "2500"], "no coordinate system"),
        (["a.nc", "--crs", "EPSG:4326"], "in metres"),
    ],
)
def test_a_bad_export_is_refused_and_leaves_nothing(
    small_run, tmp_path, monkeypatch, arguments, words
):
    monkeypatch.chdir(tmp_path)
    (old := tmp_path / "old.csv").write_text("mine")
    result = CliRunner().invoke(
        main, ["export", str(small_run), *arguments], catch_exceptions=False
    )
    assert result.exit_code == 1 and words in result.stderr
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "mine"
