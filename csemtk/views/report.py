"""One HTML file with a run's summary, plots and diagnostics. It loads nothing from the network."""

import html
from pathlib import Path
from typing import Any

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources

from csemtk.errors import InputError
from csemtk.posterior import viewing
from csemtk.posterior.base import Posterior
from csemtk.views.plots import before_samples, overview

# Its own rendering would add links to the scripts of every extension that was ever imported.
_BOKEH = Resources("inline", components=["bokeh", "bokeh-gl"])
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<title>csemtk: {name}</title>
<link rel="icon" href="data:,">
<style>
body {{ font-family: sans-serif; max-width: 1200px; margin: 2em auto; padding: 0 1em; color: #222 }}
pre {{ background: #f5f5f5; padding: 1em; overflow-x: auto }}
.verdict {{ padding: 0.8em 1em; border-left: 6px solid {colour}; background: {colour}18 }}
</style>
{libraries}
</head>
<body>
<h1>Inversion report</h1>
<p class="verdict">{verdict}</p>
<pre>{summary}</pre>
{figures}
<h2>Diagnostics</h2>
<pre>{diagnostics}</pre>
{script}
</body>
</html>
"""


def write_report(posterior: Posterior, path: Any, truth: Any) -> None:
    path, diagnostics = Path(path), posterior.diagnostics()
    if path.exists():
        raise InputError(f"{path} already exists, and nothing is overwritten. Name a new file.")
    if len(posterior):
        plots = overview(posterior, truth)
        plots["Ladders"] = posterior.plot.trace()
    else:
        plots = before_samples(posterior, truth)
    figures = {title: hv.render(plot, backend="bokeh") for title, plot in plots.items()}
    script, divisions = components(figures) if figures else ("", {})
    page = _PAGE.format(
        name=html.escape(viewing.store_name(posterior)),
        colour=viewing.verdict_colour(diagnostics),
        libraries="".join(f"<script>{code}</script>" for code in _BOKEH.js_raw),
        verdict=html.escape(diagnostics.verdict),
        summary=html.escape(posterior.summary()),
        figures="\n".join(f"<h2>{title}</h2>\n{div}" for title, div in divisions.items()),
        diagnostics=html.escape(repr(diagnostics)),
        script=script,
    )
    with path.open("x", encoding="utf-8") as file:
        file.write(page)
