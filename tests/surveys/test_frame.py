"""A run has one frame: the parts of a line, given as several surveys, are the whole line."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import csemtk as ct
from csemtk.posterior.domains.line import AlongLine
from csemtk.run import runfile
from csemtk.surveys.joint import Joint
from tests import small, small_line

SEA = ct.Sea(resistivity=0.3)
SLOPE = [-4000, 12_000], [920, 1240]
FIELD = ct.RandomField((-1000, 9000), (900, 2500), (-0.3, 1.5), lengths=(8000, 800))
BRIEF = {"steps": 200, "burn_in": 100, "thin": 10, "seed": 1, "ladders": 2, "temperatures": 1}


def line_data(bathymetry=SLOPE, turned_back=False):
    """An oblique line far from the origin, and the rows of its first half.

    The halves have midpoints in the same bins. The second may be towed the other way.
    """
    receivers = [0, 2300, 4100, 6000]
    rows = ct.geometry(
        [-3000, 2000], 0.25, source_depth=950, receiver_depth=1000, receivers=receivers
    )
    data = ct.CSEM(rows, small.SEA).simulate(small.TRUTH, relative=0.1, seed=0)
    first = data.receiver_x.values < 3000
    for end, height in (("source", 50), ("receiver", 0)):
        along = data[f"{end}_x"].values
        data[f"{end}_z"].values[:] = np.interp(along, *bathymetry) - height
        data[f"{end}_y"].values[:] = 5e5 + 0.6 * along
        data[f"{end}_x"].values[:] = 6.5e6 + 0.8 * along
        data[f"{end}_azimuth"].values[:] = np.degrees(np.arctan2(0.6, 0.8))
    if turned_back:
        data["source_azimuth"].values[~first] += 180
        data["value"].values[~first] *= -1
    return data, first


def whole_and_halves(kind, data, first, sea=SEA, **options):
    """The halves are in the order in which their own origins mislead most."""
    parts = data, data.isel(datum=~first), data.isel(datum=first)
    whole, *halves = (kind(part, sea, **options) for part in parts)
    return whole, halves


def log_likelihood(surveys, prior, model):
    residuals = [
        ((each.predict(model) - each.data.value) / each.data.error).values
        for each in Joint(surveys, prior).surveys
    ]
    return -np.sum(np.concatenate(residuals) ** 2) / 2


def dipping(distance):
    top = 1700 + 0.05 * np.clip(distance, -2000, 9000)
    return ct.LayeredModel([top, top + 100], [1, 30, 1])


@pytest.mark.parametrize("turned_back", [False, True])
@pytest.mark.parametrize("bathymetry", [([0], [1000]), SLOPE], ids=["level", "slope"])
def test_two_halves_of_a_midpoint_line_have_the_likelihood_of_the_whole(bathymetry, turned_back):
    data, first = line_data(bathymetry, turned_back)
    whole, halves = whole_and_halves(
        ct.CSEMLine, data, first, bathymetry=bathymetry, bin_width=3000
    )
    expected = log_likelihood(whole, FIELD, dipping)
    assert log_likelihood(halves, FIELD, dipping) == pytest.approx(expected, rel=1e-7)
    second = Joint(halves, FIELD).surveys[0]
    np.testing.assert_allclose(np.unique(second.midpoint.round(3)), [3100, 5000, 5600, 7500])
    assert halves[0].midpoint.min() < 0  # the user's own survey is left as it was


@pytest.mark.parametrize(
    ("bathymetry", "turned_back"),
    [(SLOPE, True), pytest.param(([0], [1000]), False, marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_two_halves_of_a_section_have_the_likelihood_of_the_whole(bathymetry, turned_back):
    data, first = line_data(bathymetry, turned_back)
    whole, halves = whole_and_halves(ct.CSEM2D, data, first, bathymetry=bathymetry)

    def residuals(surveys):
        return [
            (each._predict_unchecked(dipping) - each.data.value.values) / each.data.error.values
            for each in Joint(surveys, FIELD).surveys
        ]

    # Each survey has a mesh of its own, which is good to 0.5 % of a field: 0.05 of an error.
    (expected,), found = residuals(whole), np.concatenate(residuals(halves)[::-1])
    np.testing.assert_allclose(found, expected, atol=0.05)
    assert found @ found == pytest.approx(expected @ expected, rel=0.01)


def test_halves_share_the_seafloor_and_the_water_that_their_data_state():
    data, first = line_data()
    data["sea_depth"], data["source_sea_depth"] = data.receiver_z, data.source_z + 50
    data["sea_resistivity"] = "datum", np.where(first, 0.28, 0.32)
    whole, halves = whole_and_halves(ct.CSEMLine, data, first, sea=None)
    expected = log_likelihood(whole, FIELD, dipping)
    assert log_likelihood(halves, FIELD, dipping) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("kind", [ct.CSEMLine, ct.CSEM2D])
def test_a_bathymetry_that_does_not_fit_the_line_of_the_run_is_refused(kind):
    data, first = line_data()
    second = kind(data.isel(datum=~first), SEA, bathymetry=SLOPE)
    for use in (lambda: Joint(second, FIELD), lambda: second.predict(dipping)):
        with pytest.raises(ct.InputError, match="below the seafloor"):
            use()


def test_surveys_in_different_systems_or_on_different_lines_are_not_joined_silently():
    data, first = line_data(([0], [1000]))
    one, other = data.isel(datum=first), data.isel(datum=~first)

    def joint(kind, *tables):
        return Joint([kind(table, small.SEA) for table in tables], FIELD)

    with pytest.raises(ct.InputError, match="different systems: EPSG:32631; EPSG:32632"):
        joint(ct.CSEMLine, one.assign_attrs(epsg="32631"), other.assign_attrs(epsg="32632"))
    beside = one.assign({f"{end}_y": one[f"{end}_y"] + 4000 for end in ("source", "receiver")})
    with pytest.raises(ct.InputError, match="The tow is no line"):
        joint(ct.CSEM2D, one, beside)


@pytest.mark.slow
def test_a_store_keeps_the_frame_and_resumes_in_it(tmp_path, on_cluster):
    data, first = line_data(turned_back=True)
    whole, halves = whole_and_halves(ct.CSEMLine, data, first, bathymetry=SLOPE, bin_width=3000)
    ct.invert(halves, small_line.PRIOR, tmp_path / "run", **BRIEF, **on_cluster)
    post = ct.resume(tmp_path / "run", 220, **on_cluster)
    model = post.model(0)
    found = np.concatenate([each.predict(model) for each in post.surveys[::-1]])
    np.testing.assert_allclose(found, whole.predict(model), rtol=1e-6)
    misfit = (found - data.value.values) / data.error.values
    assert post.rms[0] == pytest.approx(np.sqrt(np.mean(misfit**2)), rel=0.01)
    assert not any("shifted" in text for text in post.diagnostics().cautions)
    assert "Sea(resistivity=0.3); bathymetry 920 to 1,240 m" in post.summary()


def test_an_earlier_run_whose_surveys_were_shifted_gains_a_caution(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "store/frozen/halves.zip", tmp_path)
    post = ct.open(tmp_path)
    assert "shifted against each other by up to 5,000 m" in post.diagnostics().cautions[0]
    np.testing.assert_allclose([each.midpoint.min() for each in post.surveys], 1000)


def test_a_run_file_cuts_a_horizon_on_the_map_along_the_line_of_all_its_surveys(tmp_path):
    data, first = line_data(([0], [1000]))
    ct.write(data.isel(datum=~first), tmp_path / "second.csv")
    ct.write(data.isel(datum=first), tmp_path / "first.csv")
    corners = [(east, north) for east in (-9000, 9000) for north in (-9000, 9000)]
    points = (f"{5e5 + east} {6.5e6 + north} {2000 + east / 20}" for east, north in corners)
    (horizon := tmp_path / "top.xyz").write_text("\n".join(points))
    survey = '[[survey]]\nkind = "CSEMLine"\nsea = { depth = 1000, resistivity = 0.3 }\nfile = '
    (tmp_path / "run.toml").write_text(
        f"""
        {survey}"second.csv"
        {survey}"first.csv"
        [prior]
        kind = "RandomField"
        distance = [0, 8000]
        depth = [1000, 3000]
        horizons = ["top.xyz"]
        [invert]
        store = "run.zarr"
        """
    )
    (cut,) = runfile.load(tmp_path / "run.toml").prior.horizons
    np.testing.assert_allclose(cut.at([0, 5000]), [2000, 2000 + 0.6 * 5000 / 20], atol=0.1)
    with pytest.raises(ct.InputError, match="this is a surface on the map"):
        ct.RandomField((0, 8000), (1000, 3000), horizons=[ct.read_model(horizon)])


@pytest.mark.parametrize("order", [1, -1])
def test_a_section_lies_midway_between_surveys_that_run_side_by_side(order):
    rows = ct.geometry([2000, 3000], 0.25, source_depth=950, receiver_depth=1000)
    data = ct.CSEM(rows, small.SEA).simulate(small.TRUTH, relative=0.1, seed=0)
    beside = data.assign(source_y=data.source_y + 400, receiver_y=data.receiver_y + 400)
    lines = [ct.CSEMLine(each, small.SEA) for each in (data, beside)[::order]]
    archive = SimpleNamespace(surveys=Joint(lines, FIELD).surveys)
    track = AlongLine(archive, FIELD.distance, FIELD.depth[1]).track
    _, y = track.frame.from_map(*track.on_map(np.array([0.0, 1000.0]))).T
    np.testing.assert_allclose(y, 200)
