"""Set-ups that must be modelled as the user means them, or warned of before a run."""

import warnings
from pathlib import Path

import empymod
import numpy as np
import pytest

import csemtk as ct
from csemtk._records import rebuild, record
from csemtk.errors import collecting
from csemtk.surveys.joint import Joint
from tests import oracle, small, small_line

CASES = Path(__file__).parents[1] / "cases"
LAYERS = ct.Layers((1010, 5000), (1, 5), (-1, 3))


def cautions(survey, prior):
    with warnings.catch_warnings(), collecting() as found:
        warnings.simplefilter("ignore")
        survey._warn_of_setup(Joint(survey, prior).prior)
    return " ".join(found)


def test_the_normalisation_of_a_receiver_function():
    data = ct.read_receiver_function(CASES / "rf_unit_area.txt")
    settings = {"ray_parameter": 6.5e-5, "gaussian_width": 1}
    peak = ct.ReceiverFunction(data, **settings)
    area = ct.ReceiverFunction(data, **settings, normalisation="unit_area")
    prior, truth = ct.Crust((0, 60_000), (1, 5), (2000, 5000)), ct.CrustModel([35e3], [3600, 4500])
    assert "normalisation" in cautions(peak, prior)
    assert not cautions(area, prior)
    assert (area.predict(truth) - data.value).std() < 0.01
    np.testing.assert_allclose(area.predict(truth), peak.predict(truth) / np.pi**0.5, atol=1e-12)
    assert rebuild(record(area), data=data).normalisation == "unit_area"


@pytest.mark.parametrize("width", [1.0, 2.5, 5.0])
@pytest.mark.parametrize("made", ["unit_peak", "unit_area"])
def test_either_wrong_normalisation_is_noticed(width, made):
    settings = {"ray_parameter": 6e-5, "gaussian_width": width}
    layout = ct.ReceiverFunction(
        {"time": np.arange(-5, 20) / width}, **settings, normalisation=made
    )
    data = layout.simulate(ct.CrustModel([35e3], [3400, 4500]), error=0.005, seed=0)
    for stated in ("unit_peak", "unit_area"):
        survey = ct.ReceiverFunction(data, **settings, normalisation=stated)
        found = cautions(survey, ct.Crust((0, 60_000), (1, 5), (2000, 5000)))
        assert ("normalisation" in found) == (stated != made)


def test_a_streamer_is_not_the_seafloor():
    data = ct.read(CASES / "towed_streamer.csv")
    line = ct.CSEMLine(data, ct.Sea(300, 0.3))
    assert line.bathymetry.depth == (300,)
    assert (((line.predict(ct.LayeredModel([], [1])) - data.value) / data.error) ** 2).mean() < 1e-3
    assert not cautions(line, ct.Voronoi((0, 6000), (300, 2000), (2, 5)))
    with pytest.raises(ct.InputError, match="towed"):
        ct.CSEMLine(data.assign(sea_resistivity=0 * data.value + 0.3))


def test_a_line_says_where_it_puts_the_seafloor():
    data = small_line.survey().data
    with pytest.warns(ct.CsemtkWarning, match="through the receivers"):
        guessed = ct.CSEMLine(data, small.SEA)
    assert "through the receivers" in cautions(guessed, small_line.PRIOR)
    deeper = ct.CSEMLine(data, ct.Sea(1500, 0.3))
    assert deeper.bathymetry.depth == (1500,)
    assert "mid-water" in cautions(deeper, small_line.PRIOR)


def test_pooled_receivers_are_named():
    pooled = ct.CSEM(small.data(receivers=[0, 5000]), small.SEA)
    assert "receivers 1, 2, which lie up to 5 km apart" in cautions(pooled, small.PRIOR)
    assert not cautions(ct.CSEM(small.data(receivers=[0, 200]), small.SEA), small.PRIOR)


def test_the_checks_of_mt_data():
    data = ct.read(CASES / "mt_zyx_third_quadrant.csv")
    is_phase = data.quantity == "phase"
    assert "are 180 degrees off" in cautions(ct.MT(data), LAYERS)
    for phase, words in {-45: "other time convention", 135: "both", 0.785: "radians"}.items():
        assert words in cautions(
            ct.MT(data.assign(value=data.value.where(~is_phase, phase))), LAYERS
        )
    good = data.assign(value=data.value.where(~is_phase, 45))
    assert not cautions(ct.MT(good), LAYERS)
    assert "errors under" in cautions(ct.MT(good.assign(error=good.error / 50)), LAYERS)
    assert "one layer" in cautions(ct.MT(good), ct.Layers((2000, 5000), (1, 5)))
    assert "mid-water" in cautions(ct.MT(good, ct.Sea(1005.5, 0.3)), LAYERS)
    parts = ct.read(CASES / "site.edi")
    assert not cautions(ct.MT(parts), LAYERS)
    assert "180 degrees" in cautions(ct.MT(parts.assign(value=-parts.value)), LAYERS)
    unconverted = parts.assign(value=parts.value * 796, error=parts.error * 796)
    assert "mV/km/nT" in cautions(ct.MT(unconverted), LAYERS)


def test_an_instrument_just_into_the_seabed_is_on_it():
    site = ct.MT(ct.read(CASES / "mt_buried_10cm.emdata"), small.SEA)
    np.testing.assert_allclose(site.predict(ct.LayeredModel([], [2])), [np.log10(2), 45])
    data = small.data()
    sunk = ct.CSEM(data.assign(receiver_z=data.receiver_z + 0.1), small.SEA)
    np.testing.assert_array_equal(
        sunk.predict(small.TRUTH), ct.CSEM(data, small.SEA).predict(small.TRUTH)
    )


def test_a_sounding_on_a_slope():
    data = ct.read(CASES / "gentle_slope.emdata")
    with pytest.warns(ct.CsemtkWarning, match="follow a slope at 30 m"):
        survey = ct.CSEM(data, small.SEA)
    assert "keeps its height" in cautions(survey, small.PRIOR)
    level = ct.CSEM(data.assign(source_z=0 * data.source_z + 970), small.SEA).predict(small.TRUTH)
    given = ct.CSEM(data, small.SEA, bathymetry=([-2000, 2000], [945, 1055]))
    for each in (survey, given, rebuild(record(survey), data=survey.data)):
        np.testing.assert_allclose(each.predict(small.TRUTH), level, rtol=1e-10)
    with pytest.raises(ct.InputError, match="below the seafloor"):
        ct.CSEM(data, small.SEA, bathymetry="level")


def test_the_given_sea_beats_the_water_depth_of_a_file():
    data = small.data()
    data = data.assign(sea_depth=0 * data.value + 1200)
    survey = ct.CSEM(data, small.SEA)
    assert (survey._sounding.data.receiver_z == 1000).all()
    assert "the data state 1200 m" in cautions(survey, small.PRIOR)
    overruled = ct.CSEM(data, small.SEA, bathymetry="data")
    assert (rebuild(record(overruled), data=data)._sounding.data.receiver_z == 800).all()


def test_a_record_without_a_bathymetry_keeps_its_depths():
    data = small.data()
    sloping = data.assign(source_z=data.source_z - data.offset / 50)
    old = rebuild(record(ct.CSEM(data, small.SEA)), data=sloping)
    np.testing.assert_array_equal(old._sounding.data.source_z, sloping.source_z)
    with pytest.warns(ct.CsemtkWarning, match="slope at 50 m"):
        np.testing.assert_allclose(ct.CSEM(sloping, small.SEA)._sounding.data.source_z, 950)


@pytest.mark.parametrize("rho", [1.0, 100.0, 1e4])
def test_land_against_the_closed_form_of_a_half_space(rho):
    """Ward and Hohmann 1988, equation 4.159."""
    offset, frequency = np.array([100.0, 1000, 5000]), 2.0
    rows = ct.geometry(offset, frequency, source_depth=0, receiver_depth=0, bearing=30)
    ikr = (1j - 1) * offset * np.sqrt(np.pi * frequency * oracle.MU0 / rho)
    expected = rho / (2 * np.pi * offset**3) * (3 * 0.75 - 2 + (1 - ikr) * np.exp(ikr))
    for kind in (ct.CSEM, ct.CSEMLine):
        ours = kind(rows, ct.Sea(0)).predict(ct.LayeredModel([], [rho]))
        np.testing.assert_allclose(oracle.as_complex(ours), expected, rtol=2e-4)


@pytest.mark.parametrize(("component", "code"), [("Ex", 11), ("By", 51), ("Bz", 61)])
def test_layered_land_against_empymod(component, code):
    offset, model = np.array([500.0, 3000]), ct.LayeredModel([200, 300], [30, 500, 10])
    rows = ct.geometry(
        offset, 1, source_depth=0, receiver_depth=0, bearing=30, components=component
    )
    receivers = [offset * np.cos(np.pi / 6), offset / 2, 0.01]
    expected = empymod.dipole(
        [0, 0, 0.01], receivers, [0, 200, 300], [2e14, 30, 500, 10], 1, ab=code,
        epermH=np.zeros(4), epermV=np.zeros(4), xdirect=True, verb=0,
    )  # fmt: skip
    ours = oracle.as_complex(ct.CSEM(rows, ct.Sea(0)).predict(model))
    np.testing.assert_allclose(
        ours, np.conj(expected) * (oracle.MU0 if code > 11 else 1), rtol=2e-3
    )


def test_what_land_refuses_and_says():
    land, layout = ct.Sea(0), {"source_depth": 0, "receiver_depth": 0}
    rows = ct.geometry([1000, 2000], 1, **layout)
    assert rebuild(record(land)) == land
    with pytest.raises(ct.InputError, match="do not model land"):
        ct.CSEM2D(rows, land)
    with pytest.raises(ct.InputError, match="Ez on land"):
        ct.CSEM(ct.geometry(1000, 1, **layout, components="Ez"), land)
    with pytest.raises(ct.InputError, match="Without a sea"):
        ct.CSEM(small.data(), land)
    hill = ct.CSEM(rows.assign(receiver_z=rows.receiver_z - 80), land)
    data = hill.simulate(ct.LayeredModel([], [30]), seed=0)
    assert "80 m above" in cautions(ct.CSEM(data, land), ct.Layers((10, 1000), (1, 3)))


@pytest.mark.slow
def test_land_inverts(tmp_path, on_cluster):
    rows = ct.geometry([500, 1000, 2000, 4000], [1, 10], source_depth=0, receiver_depth=0)
    data = ct.CSEM(rows, ct.Sea(0)).simulate(ct.LayeredModel([300], [30, 300]), seed=0)
    prior = ct.Layers((10, 1500), (1, 4), (0, 3.5))
    post = ct.invert(ct.CSEM(data, ct.Sea(0)), prior, tmp_path, **small.SETTINGS, **on_cluster)
    assert post.rms.median() < 1.3
    assert post._archive.run.commit.notes["forward_error"] < 0.1
    assert "Sea(depth=0.0)" in repr(post.surveys[0])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The seafloor is not level")
def test_every_receiver_of_the_demo_is_a_sounding(shared, tmp_path, on_cluster):
    data = ct.read(shared / "mare2dem/DemoSynthCSEM.emdata")
    soundings = ct.invert_receivers(
        data.isel(datum=data.frequency == data.frequency.min()),
        lambda survey: ct.Layers((survey.sea.seafloor + 10, 5000), (1, 3)),
        tmp_path,
        sea=lambda rows: ct.Sea(float(rows.receiver_z.max()), 0.3),
        **{"steps": 300, "ladders": 1, "temperatures": 2, "seed": 0} | on_cluster,
    )
    assert (len(soundings), soundings.failures) == (26, {})
