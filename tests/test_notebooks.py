"""Every notebook runs from top to bottom, with its runs cut short."""

import json
import re
from pathlib import Path

import pytest

import csemtk as ct

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def test_notebooks_are_kept_without_outputs():
    cells = [cell for path in NOTEBOOKS for cell in json.loads(path.read_bytes())["cells"]]
    assert len(NOTEBOOKS) >= 8
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, monkeypatch, request):
    nbclient = pytest.importorskip("nbclient", reason="needs the dev extra")
    import nbformat

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    if "gateway" in path.name:
        monkeypatch.setenv("DASK_GATEWAY__ADDRESS", request.getfixturevalue("gateway").address)
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if "target_ess=200, target_r_hat=1.02" in cell.source:  # a step may be a whole trajectory
            short = "steps=44, burn_in=8, thin=1, ladders=2"
            cell.source = cell.source.replace("target_ess=200, target_r_hat=1.02", short)
            continue
        cell.source = re.sub(r"\bsteps=[\d_]+", "steps=2000", cell.source)
        cell.source = re.sub(r"\bburn_in=[\d_]+", "burn_in=1000", cell.source)
        cell.source = re.sub(r"\bthin=[\d_]+", "thin=5", cell.source)
    resources = {"metadata": {"path": tmp_path}}
    nbclient.NotebookClient(notebook, timeout=400, resources=resources).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "application/vnd.holoviews_exec.v0+json" in str(outputs)
    # A plot that fails to display does not fail its cell, nor does a thread of ours.
    assert not [output for output in outputs if output.output_type == "error"]
    printed = "".join(output.get("text", "") for output in outputs)
    assert f'File "{Path(ct.__file__).parent}' not in printed, printed
