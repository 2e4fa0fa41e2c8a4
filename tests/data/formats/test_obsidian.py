import numpy as np
import pytest

import csemtk as ct

SETTINGS = """
[world]  # a comment
xRange = 0 1000
yRange = 0 2000
depthRange = 0 900
[boundaries]
offsets = zero.csv base.csv
times = zero.csv time.csv
useTimes = false
ctrlPointMasks = zero.csv mask.csv
ctrlPointMins = zero.csv min.csv
ctrlPointMaxs = zero.csv max.csv
uncoupledSDs = 1 30
coupledSDs = 0 40
types = normal normal
[rocks]
means = SandMeans.csv GneissMeans.csv
mins = low.csv low.csv
maxs = high.csv high.csv
covariances = cov.csv cov.csv
masks = free.csv free.csv
[simulation]
ctrlPoints =
[gravity]
enabled = true
sensorLocations = places.csv
sensorReadings = values.csv
gridResolution = 2 3 4
noiseAlpha = 2
noiseBeta = 0.5
[magnetism]
enabled = true
sensorLocations = places.csv
sensorReadings = values.csv
gridResolution = 2 3 4
magneticField = 0 0 5e4
noiseAlpha = 2
noiseBeta = 0.5
[contactpoint]
enabled = true
sensorLocations = holes.csv
sensorReadings = depths.csv
noiseAlpha = 1
noiseBeta = 1
[thermal]
enabled = false
sensorReadings = absent.csv
"""
COVARIANCE = np.diag([0.01, 0.25, *[1] * 7])
COVARIANCE[[0, 1], [1, 0]] = 0.03
FILES = {
    "a.obsidian": SETTINGS,
    "zero.csv": "0",
    "base.csv": "# north first\n100,200,\n\n300,400 # south",
    "time.csv": "0.1,0.2",
    "mask.csv": "1,1,0\n0,0,1",
    "min.csv": "-1,-2,-3\n-4,-5,-6",
    "max.csv": "90,90,90\n90,90,90",
    "SandMeans.csv": "\n".join(["2.2", "-4", *"111111", "2000"]),
    "GneissMeans.csv": "\n".join(["2.8", "-3", *"111111", "5000"]),
    "low.csv": "\n".join(["1", "-9", *"0000000"]),
    "high.csv": "9000\n" * 9,
    "free.csv": "1\n" * 9,
    "cov.csv": "\n".join(",".join(map(str, row)) for row in COVARIANCE),
    "places.csv": "10,20,-1\n30,40,-1",
    "values.csv": "1\n5",
    "holes.csv": "10,20,0,1\n30,40,1",
    "depths.csv": "0,310\n320",
}


@pytest.fixture
def read(tmp_path):
    def read(name="a.obsidian", old="", new=""):
        assert old in FILES[name]
        for each, text in (FILES | {name: FILES[name].replace(old, new, 1)}).items():
            (tmp_path / each).write_text(text)
        return ct.read_obsidian(tmp_path / "a.obsidian")

    return read


def test_a_project_is_read_in_si_with_north_last(read):
    (gravity, _, holes), world = read()
    sand = world.rocks[0]
    assert world.layers == ["Sand", "Gneiss"]
    assert sand.sd == pytest.approx({"density": 100, "log10_susceptibility": 0.5}, rel=1e-4)
    assert sand.correlation[0][2] == pytest.approx(0.6)
    assert 10 ** world.model().rocks.log10_susceptibility[0] == pytest.approx(4e-4 * np.pi)
    assert world.names[4:] == ["Gneiss top[2, 0]", "Gneiss top[0, 1]", "Gneiss top[1, 1]"]
    assert world.bounds[4:, 0].tolist() == [-6, -1, -2]
    top = world.model().top([0, 250, 500, 1000], [0, 1000])[1]
    np.testing.assert_allclose(top, [[300, 350, 400, 400], [100, 150, 200, 200]])
    assert gravity.data.error.values.tolist() == [1, 1]
    assert gravity.noise.degrees_of_freedom == 4
    assert holes.data.layer.values.tolist() == ["Sand", "Gneiss", "Gneiss"]
    assert holes.data.x.values.tolist() == [10, 10, 30]


def test_times_are_turned_to_depths_by_the_velocity_above(read):
    world = read(old="useTimes = false", new="useTimes = true")[1]
    np.testing.assert_allclose(world.model().top([0, 250, 900], 5)[1], [200, 300, 400])


MT = "[mtaniso]\nenabled = true\nignoreAniso = false\n[thermal]"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.obsidian", "enabled = false", "enabled = true", "line 46: .* no thermal sensor"),
        ("a.obsidian", "[thermal]\nenabled = false", "[seismic1d]\nenabled = 1", "seismic1d"),
        ("a.obsidian", "[thermal]", MT, "ignoreAniso must be true"),
        ("a.obsidian", "ctrlPoints =", "ctrlPoints = a b", "replace the readings"),
        ("a.obsidian", "enabled = true", "enabled = maybe", "true or false"),
        ("a.obsidian", "xRange = 0 1000", "", "world.xRange is missing"),
        ("a.obsidian", "xRange = 0 1000", "xRange 0 1000", "line 3: found"),
        ("a.obsidian", "yRange", "xRange", "a second time"),
        ("a.obsidian", "0 900", "50 900", "starts at 50"),
        ("a.obsidian", "1 30", "30", "has 1 entries, but needs 2"),
        ("a.obsidian", "normal normal", "normal bent", "'bent'"),
        ("a.obsidian", "noiseBeta = 1", "noiseBeta = 0", "noiseBeta must be positive"),
        ("a.obsidian", "base.csv", "gone.csv", "gone.csv: no such file"),
        ("base.csv", "300", "3OO", "base.csv, line 4"),
        ("base.csv", "300,", "", "has 1, not 2"),
        ("mask.csv", "1,1", "1,2", "0 and 1 only"),
        ("min.csv", "-1", "1", "boundary 2: bounds"),
        ("low.csv", "1", "2.5", "rocks of Sand: density"),
        ("cov.csv", "0.03", "0.04", "symmetric"),
        ("values.csv", "5", "5\n6", "needs 2"),
        ("values.csv", "5", "1", "all alike"),
        ("places.csv", "30", "3000", r"\[gravity\]: data.x"),
        ("holes.csv", "40,1", "40,2", "from 0 to 1"),
    ],
)
def test_what_cannot_be_used_is_named(read, name, old, new, message):
    with pytest.raises(ct.InputError, match=message):
        read(name, old, new)
