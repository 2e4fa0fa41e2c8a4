"""A notebook as a page. Its plots become pictures, so that the site needs no server."""

import base64
import hashlib
import html
import shutil
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from csemtk._build import BUILD

_PICTURES = """
def _show_as_pictures():
    import base64, pathlib, tempfile
    import holoviews, panel
    import csemtk

    def picture(plot):
        with tempfile.TemporaryDirectory() as folder:
            csemtk.save_figure(plot, path := pathlib.Path(folder, "plot.png"), dpi=130)
            return {"image/png": base64.b64encode(path.read_bytes()).decode()}

    def dashboard(_):
        return {"text/markdown": "![The dashboard, which needs a kernel](../docs/dashboard.png)"}

    formatter = get_ipython().display_formatter.mimebundle_formatter
    formatter.for_type(holoviews.core.Dimensioned, picture)
    formatter.for_type(panel.viewable.Viewable, dashboard)

_show_as_pictures()
"""


def _executed(path: Path, kept: Path) -> Any:
    digest = hashlib.sha256(path.read_bytes() + (BUILD + _PICTURES).encode()).hexdigest()[:12]
    if (result := kept / f"{path.stem}-{digest}.ipynb").exists():
        return nbformat.read(result, 4)
    print(f"Running {path.name}", flush=True)
    notebook = nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(_PICTURES))
    with tempfile.TemporaryDirectory() as folder:
        scratch = nbformat.v4.new_code_cell(f"import tempfile; tempfile.tempdir = {folder!r}")
        notebook.cells.insert(0, scratch)
        NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    del notebook.cells[:2]
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if output.output_type == "error":  # a plot that fails to show does not fail its cell
            raise RuntimeError(f"{path.name}: {output.ename}: {output.evalue}")
    kept.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, result)
    return notebook


def _shown(output: Any, picture: Path) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        picture.write_bytes(base64.b64decode(data["image/png"]))
        return f"![The plot that this code draws]({picture.name})"
    if "text/markdown" in data:
        return str(data["text/markdown"])
    # The other displays load scripts, and the other stream holds progress bars.
    wanted = output.output_type == "execute_result" or output.get("name") == "stdout"
    text = data.get("text/plain") or output.get("text", "")
    return f'<pre class="result">{html.escape(text.rstrip())}</pre>' if wanted and text else ""


def write(path: Path, folder: Path, kept: Path | None) -> None:
    """With a folder to keep its results in, the notebook is run."""
    notebook = nbformat.read(path, 4) if kept is None else _executed(path, kept)
    folder.mkdir(exist_ok=True)
    shutil.copy(path, folder)
    parts = []
    for i, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown":
            parts.append(cell.source.replace(".ipynb)", ".md)"))
        else:
            parts.append(f"```python\n{cell.source}\n```")
        for j, output in enumerate(cell.get("outputs", ())):
            parts.append(_shown(output, folder / f"{path.stem}-{i}-{j}.png"))
    parts.append(f"[Download this notebook]({path.name})\n")
    (folder / f"{path.stem}.md").write_text("\n\n".join(filter(None, parts)), "utf-8")
