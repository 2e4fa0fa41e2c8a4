"""One HTML file of text and plots. It loads nothing from the network."""

from html import escape
from pathlib import Path
from typing import Any

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources

from csemtk.errors import InputError
from csemtk.views.drawing import style

# Its own rendering would add links to the scripts of every extension that was ever imported.
_BOKEH = Resources("inline", components=["bokeh", "bokeh-gl"])
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<title>csemtk: {name}</title>
<link rel="icon" href="data:,">
<style>
body {{ font-family: sans-serif; max-width: 1500px; margin: 2em auto; padding: 0 1em; color: #222 }}
.row {{ display: flex; gap: 8px; margin: 8px 0 }}
.row > div {{ min-width: 0 }}
</style>
{libraries}
</head>
<body>
<h1>{title}</h1>
{body}
{script}
</body>
</html>
"""


class Document:
    """Making one checks its path, so that a bad one costs no work."""

    def __init__(self, path: Any, title: str, name: str) -> None:
        self._path = Path(path).expanduser()
        self._title = title
        self._name = name
        if self._path.exists():
            raise InputError(f"{path} already exists, and nothing is overwritten. Name a new file.")
        if not self._path.parent.is_dir():
            raise InputError(f"{path} must be a new file in a folder that exists.")
        self._parts: list[str | int] = []
        self._figures: list[Any] = []

    def heading(self, text: str, level: int = 2) -> None:
        self.html(f"<h{level}>{escape(text)}</h{level}>")

    def text(self, text: str) -> None:
        self.html(f"<p>{escape(text)}</p>")

    def html(self, markup: str) -> None:
        self._parts.append(markup)

    def plot(self, plot: Any) -> None:
        for row in style.rows_of(plot):
            self.html('<div class="row">')
            for panel in row:
                self.html(f'<div style="flex:{style.share_of(panel)} 1 0">')
                self._parts += [len(self._figures), "</div>"]
                self._figures.append(hv.render(style.fluid(panel), backend="bokeh"))
            self.html("</div>")

    def write(self) -> None:
        script, divisions = components(self._figures) if self._figures else ("", ())
        page = _PAGE.format(
            name=escape(self._name),
            title=escape(self._title),
            libraries="".join(f"<script>{code}</script>" for code in _BOKEH.js_raw),
            body="\n".join(p if isinstance(p, str) else divisions[p] for p in self._parts),
            script=script,
        )
        with self._path.open("x", encoding="utf-8") as file:
            file.write(page)
