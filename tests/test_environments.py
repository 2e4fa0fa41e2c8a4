"""Where people run it: a notebook, a read-only installation, and a second time."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import csemtk as ct
from csemtk.store.location import Location

PACKAGE = Path(ct.__file__).parent
RUN = "from tests import small; print(small.invert('s.zarr', workers=1), small.ct.__file__)"


def run_in(folder, first_on_path, **environment):
    path = os.pathsep.join([str(first_on_path), *sys.path])
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    folder.mkdir()
    return subprocess.check_output(
        [sys.executable, "-c", RUN],
        cwd=folder,
        env=usual | {"PYTHONPATH": path} | environment,
        text=True,
    )


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_read_only_installation_works_and_freshly_compiled_code_gives_the_same(
    tmp_path, small_run
):
    from tests import small

    copy = shutil.copytree(PACKAGE, tmp_path / "site/csemtk", ignore=lambda *_: ["__pycache__"])
    # Permissions do not bind root, but a file in the place of every cache folder does.
    for module in list(copy.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    before = files_in(copy)
    printed = run_in(tmp_path / "work", copy.parent, HOME=str(home), XDG_CACHE_HOME=str(home))
    assert str(copy) in printed
    assert files_in(copy) == before
    small.assert_same(small.contents(tmp_path / "work/s.zarr"), small.contents(small_run))


@pytest.mark.slow
@pytest.mark.alone
def test_a_second_run_compiles_nothing(tmp_path):
    run_in(tmp_path / "first", PACKAGE.parent)
    before = {path: time for path, time in files_in(PACKAGE).items() if path.suffix == ".nbc"}
    run_in(tmp_path / "second", PACKAGE.parent)
    assert any("advance" in path.name for path in before)
    assert before == {
        path: time for path, time in files_in(PACKAGE).items() if path.suffix == ".nbc"
    }


@pytest.mark.slow
def test_a_notebook_gets_a_bar_a_posterior_and_a_plot(tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason="needs the dev extra")
    from nbformat import v4

    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    cells = [
        "from tests import small\npost = small.invert('a.zarr')\npost",
        "post.plot.resistivity()",
        "run = small.invert('b.zarr', steps=10**8, background=True)",
        "small.wait_until(lambda: run.progress.step)\nrun",
        "run.stop()",
    ]
    notebook = v4.new_notebook(cells=[v4.new_code_cell(cell) for cell in cells])
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    first, plot, _, running, _ = (str(cell.outputs) for cell in notebook.cells)
    assert "4,000/4,000 steps" in first
    assert "LayeredPosterior" in first
    assert "Warning" not in first
    assert "Bokeh" in plot
    assert "running" in running
    assert Location(tmp_path / "b.zarr").attributes("commit")["step"] > 0


@pytest.mark.parametrize("outside", [False, True], ids=["alone", "beside the outside data"])
def test_in_ci_a_skip_fails_only_beside_the_outside_data(outside, tmp_path):
    (tests := tmp_path / "clone" / "tests").mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conftest.py"), tests)
    (tests / "test_one.py").write_text("def test_one(shared): pass")
    if outside:
        (tmp_path / "shared").mkdir()
    command, variables = [sys.executable, "-m", "pytest", "-ra"], os.environ | {"CI": "true"}
    variables["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    done = subprocess.run(command, cwd=tests, env=variables, capture_output=True, text=True)
    assert done.returncode == outside
    assert ("skipped in CI" if outside else "SKIPPED") in done.stdout
