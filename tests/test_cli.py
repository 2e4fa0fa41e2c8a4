import subprocess
import sys

import pytest
from click.testing import CliRunner

import csemtk as ct
from csemtk._cli import main
from csemtk.run.runfile import load
from tests import small
from tests.surveys.mt.test_mt import station

RUN = """
[survey]
file = "site.emdata"
select = { offset = { max = 7000 }, component = "ex" }
floor_errors = { relative = 0.06 }
sea = { depth = 1000, resistivity = 0.3 }

[prior]
depth = [1010, 3000]
interfaces = [1, 5]
log10_resistivity = { 1000 = [-1, 1], 1500 = [-1, 2.3] }

[invert]
store = "site.zarr"
steps = 2000
seed = 1
"""


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def folder(tmp_path):
    ct.write(small.data(), tmp_path / "site.emdata")
    (tmp_path / "run.toml").write_text(RUN)
    return tmp_path


def test_inspect_invert_resume_and_summary(folder):
    assert "Ex" in run("inspect", folder / "site.emdata").stdout
    assert "CSEM, 8 rows" in run("invert", folder / "run.toml").stdout
    again = run("invert", folder / "run.toml")
    assert again.exit_code == 1
    assert "already exists" in again.stderr
    assert (
        "3,000 steps" in run("resume", folder / "site.zarr", "--steps", 3000, "--workers", 1).stdout
    )
    assert (
        "RMS misfit" in run("summary", folder / "site.zarr", "--report", folder / "r.html").stdout
    )
    assert "Round trips" in run("summary", folder / "site.zarr", "--diagnostics").stdout
    assert (
        "must be a new file"
        in run("summary", folder / "site.zarr", "--report", folder / "r.html").stderr
    )


@pytest.mark.slow
def test_demo_writes_a_store_and_a_report_and_overwrites_neither(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "csemtk-demo").mkdir()
    assert "Interfaces" in run("demo", "--steps", 2000).stdout
    assert ct.open("csemtk-demo-2/demo.zarr").steps == 2000
    assert (tmp_path / "csemtk-demo-2/report.html").exists()
    assert "already exists" in run("demo", "csemtk-demo-2").stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps", "step", "Did you mean steps?"),
        ("steps = 2000", 'steps = "many"', "steps must be a whole number"),
        ('store = "site.zarr"', "", "needs the key store"),
        ("[prior]", "[priors]", "prior is missing"),
        ("floor_errors", "floor", "survey.floor is not a known key"),
        ("seed = 1", "seed = ", "not valid TOML"),
        ('"site.emdata"', '"C:\\data\\x"', "single quotes"),
        ("site.emdata", "absent.emdata", "absent.emdata"),
        ("depth = 1000", "depth = 990", "below the seafloor"),
        ("[1010, 3000]", "[10, 3000]", "above the seafloor"),
        ('"ex"', '"Bz"', "no row has"),
        ("[1010, 3000]", '["floor", 3000]', "seafloor + 5"),
        ("seed = 1", "each_side = true", "needs each_receiver"),
        ("seed = 1", "each_reciever = true", "Did you mean each_receiver?"),
        ("[survey]", '[survey]\nexclude = ["RX9"]', "no receiver RX9"),
        ("max = 7000", "most = 7000", "min = ..."),
        ("relative = 0.06", 'relative = "6 %"', "relative"),
    ],
)
def test_a_bad_run_file_gets_one_line_and_writes_nothing(folder, old, new, message):
    (folder / "run.toml").write_text(RUN.replace(old, new))
    result = run("invert", folder / "run.toml")
    assert result.exit_code == 1
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not (folder / "site.zarr").exists()


def test_a_data_file_is_not_called_a_damaged_run_file(folder):
    (folder / "receiver.nc").write_bytes(b"CDF\x01\0\0\0\0")
    for name in ("receiver.nc", "site.emdata"):
        assert "is a data file, but invert takes a run file" in run("invert", folder / name).stderr


def test_the_prior_and_the_sea_may_follow_each_seafloor(folder):
    text = RUN.replace("depth = 1000", 'depth = "receiver"').replace("1010", '"seafloor + 5"')
    (folder / "run.toml").write_text(text + "each_receiver = true")
    data, prior, options = load(folder / "run.toml")
    deeper = data.assign(receiver_z=data.receiver_z + 200)
    assert prior(ct.CSEM(deeper, options["sea"](deeper))).depth == (1205, 3000)
    assert "site.emdata: " in data.history and '{"relative": 0.06}: 8 rows' in data.history


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_run_files_as_windows_saves_them(folder, encoding):
    (folder / "run.toml").write_text(RUN, encoding=encoding, newline="\r\n")
    assert load(folder / "run.toml").options["steps"] == 2000


def test_pasted_blanks_are_read_and_a_guessed_path_is_refused(folder):
    pasted = RUN.replace(" = ", "\xa0=\xa0").replace("site.zarr", "c\xf4te\xa01")
    (folder / "run.toml").write_text(pasted, encoding="utf-8")
    assert load(folder / "run.toml").options["store"].name == "c\xf4te\xa01"
    (folder / "run.toml").write_text("# c\xf4te" + RUN, encoding="cp1252")
    assert load(folder / "run.toml").options["seed"] == 1
    (folder / "run.toml").write_text(pasted, encoding="cp1252")
    with pytest.raises(ct.InputError, match="Save it as UTF-8"):
        load(folder / "run.toml")


@pytest.mark.slow
def test_a_joint_run_file_pins_horizontal_resistivity_by_mt(folder, on_cluster):
    truth = ct.LayeredModel([], [2], [6])
    rows = ct.CSEM(small.data(components="Ez"), small.SEA).simulate(truth, seed=1)
    ct.write(rows, folder / "csem.csv")
    rows = ct.MT(station(["log10_apparent_resistivity", "phase"])).simulate(
        truth, relative=0.01, seed=1
    )
    ct.write(rows, folder / "mt.emdata")
    (folder / "run.toml").write_text(
        "[[survey]]\nfile = 'csem.csv'\nsea = {depth = 1000, resistivity = 0.3}\n"
        "[[survey]]\nkind = 'MT'\nfile = 'mt.emdata'\nnoise = {distribution = 'student'}\n"
        "[prior]\nanisotropic = true\n[invert]\nstore = 'joint'\nsteps = 3000\nseed = 1\n"
    )
    surveys, prior, options = load(folder / "run.toml")
    post = ct.invert(surveys, prior, **options, **on_cluster)
    for direction, value, share in (("horizontal", 2, 0.02), ("vertical", 6, 0.15)):
        found = 10 ** post.resistivity_quantiles([0.05, 0.95], 1500, direction).values
        assert found == pytest.approx(value, rel=share)


def test_help_loads_no_heavy_library():
    code = (
        "import sys, csemtk._cli; csemtk._cli.main(['--help'], standalone_mode=False); "
        "assert not {'numba', 'holoviews', 'xarray', 'distributed'} & set(sys.modules)"
    )
    assert "demo" in subprocess.check_output([sys.executable, "-c", code], text=True)
