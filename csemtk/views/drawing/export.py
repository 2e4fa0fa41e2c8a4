"""Figures for a paper: PNG, PDF or SVG through Matplotlib, with no browser."""

import math
from pathlib import Path
from typing import Any

import holoviews as hv

from csemtk import _checks as check
from csemtk._extras import how_to_install
from csemtk.errors import InputError
from csemtk.views.drawing import powers
from csemtk.views.drawing.cautions import Stamp

try:
    import holoviews.plotting.mpl
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.transforms import ScaledTranslation
except ImportError:
    raise InputError(f"Saving a figure needs Matplotlib. {how_to_install('figures')}") from None

# From a panel's size on screen to its size on paper: a section then fits a page's width.
_PIXELS_PER_INCH = 130
# Inches around each panel, for its labels and its colour bar.
_MARGIN_INCHES = 1.0
# Sizes in points, as journals print them. Type 42 keeps the text of a PDF editable.
_FONT: Any = {"font.size": 8, "axes.titlesize": 9, "pdf.fonttype": 42}
_RENAMED = {"line_width": "linewidth", "line_dash": "linestyle", "line_color": "edgecolor"}
_RENAMED |= {"text_align": "horizontalalignment", "text_color": "color", "angle": "rotation"}
_MARKERS = {"square": "s", "diamond": "d", "circle": "o", "triangle": "^", "inverted_triangle": "v"}


def for_matplotlib(element: Any) -> Any:
    """Give one element those of its Bokeh options that Matplotlib has too."""
    given = {
        key: value
        for group in ("plot", "style")
        for key, value in hv.Store.lookup_options("bokeh", element, group).kwargs.items()
    }
    options = {_RENAMED.get(key, key): value for key, value in given.items()}
    if isinstance(element, hv.Points | hv.Scatter):
        options["s"] = options.pop("size", 4) ** 2 / 3
        options["marker"] = _MARKERS.get(shape := options.get("marker", "circle"), shape)
        if options.get("fill_alpha") == 0 and shape != "x":
            options |= {"edgecolor": options.pop("color"), "facecolors": "none"}
        elif shape == "x":
            options["marker"] = "X"
    if isinstance(element, hv.Labels):
        options["size"] = 6
    if isinstance(element, hv.Rectangles | hv.Histogram | hv.Area):
        options["facecolor"] = options.pop("color", None)
    if isinstance(element, hv.QuadMesh):
        options.pop("edgecolor", None)
    if "frame_width" in given and "frame_height" in given:
        options["aspect"] = given["frame_width"] / given["frame_height"]
    groups = hv.Store.options(backend="matplotlib")[type(element).__name__].groups
    known = {key for group in groups.values() for key in group.allowed_keywords.values}
    known -= {"legend_opts", "hooks", "backend_opts", "legend_position", "fontsize"}
    kept = {key: value for key, value in options.items() if key in known and value is not None}
    return element.opts(backend="matplotlib", clone=True, **kept)


def _draw(panel: Any, figure: Figure, axis: Any) -> None:
    """HoloViews draws the marks. Its own legends and colour bars would upset the layout."""
    bars = [
        (given.get("clabel", ""), element.vdims[0])
        for element in panel.traverse(lambda each: each, [hv.Element])
        if (given := element.opts.get(backend="bokeh").kwargs).get("colorbar")
    ]
    parts = [for_matplotlib(each) for each in panel.traverse(lambda each: each, [hv.Element])]
    for part in parts:
        if isinstance(part, hv.Image | hv.QuadMesh | hv.Points | hv.Path):
            part.opts(backend="matplotlib", colorbar=False)
    whole = hv.Overlay(parts)
    declared = panel.opts.get(backend="bokeh").kwargs
    if isinstance(panel, hv.Overlay | hv.NdOverlay):
        whole = whole.opts(backend="bokeh", **declared)
    whole = for_matplotlib(whole).opts(backend="matplotlib", show_legend=False, show_frame=True)
    hv.plotting.mpl.MPLRenderer.instance().get_plot(whole, fig=figure, axis=axis)
    axis.set_aspect("equal" if declared.get("data_aspect") else "auto")
    if declared.get("data_aspect"):
        axis.xaxis.set_major_formatter("{x:.0f}")
        axis.yaxis.set_major_formatter("{x:.0f}")
    if bars:
        coloured = next(m for m in [*axis.images, *axis.collections] if m.get_array() is not None)
        bar = figure.colorbar(coloured, ax=axis, label=bars[0][0], aspect=30, pad=0.02)
        if powers.is_log(bars[0][1]) and (ticks := powers.ticks(*coloured.get_clim())):
            bar.set_ticks([place for place, _ in ticks], labels=[label for _, label in ticks])
    for stamp in (hook for hook in declared.get("hooks", ()) if isinstance(hook, Stamp)):
        figure.suptitle(stamp.text, color="#c62828", fontsize=8, wrap=True)
    keys = {}
    for part in (each for each in parts if each.label and declared.get("show_legend", True)):
        style = part.opts.get(backend="matplotlib").kwargs
        look = {"color": part.opts.get(backend="bokeh").kwargs.get("color", "black")}
        if "s" in style:
            look |= {"marker": style["marker"], "linestyle": "", "mec": style.get("edgecolor")}
            look["mfc"] = style.get("facecolors")
        (keys[part.label],) = axis.plot([], [], **{"linestyle": style.get("linestyle")} | look)
    if keys:
        below = axis.transAxes + ScaledTranslation(0, -0.4, figure.dpi_scale_trans)
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        across = declared.get("legend_cols") or max(1, declared.get("frame_width", 400) // 100)
        axis.legend(keys.values(), keys.keys(), ncols=across, frameon=False, fontsize=7, **where)


def save_figure(plot: Any, path: Any, *, dpi: float = 200) -> None:
    """Write a plot to a new PNG, PDF or SVG file. It needs Matplotlib, and no browser.

    Parameters
    ----------
    plot : holoviews object
        Such as ``post.plot.resistivity()``. Its cautions are written above it.
    path : path
        A new file, whose ending chooses the format.
    dpi : float
        Dots per inch of a PNG, and of the images within a PDF or SVG.

    Returns
    -------
    None
    """
    file = Path(path).expanduser()
    dpi = check.number("dpi", dpi, positive=True)
    check.instance("plot", plot, hv.core.Dimensioned, "a plot such as post.plot.resistivity()")
    kind = check.choice("The file's ending", file.suffix.lower(), (".png", ".pdf", ".svg"))
    if file.exists() or not file.parent.is_dir():
        raise InputError(f"{file} must be a new file in a folder that exists.")
    frames = [plot]
    columns = 1
    if isinstance(plot, hv.Layout | hv.NdLayout):
        frames = list(plot.values())
        columns = plot.shape[1]
    rows = math.ceil(len(frames) / columns)
    sizes = [f.opts.get(backend="bokeh").kwargs for f in frames]
    widths = [size.get("frame_width", 400) / _PIXELS_PER_INCH for size in sizes[:columns]]
    heights = [size.get("frame_height", 300) / _PIXELS_PER_INCH for size in sizes[::columns]]
    inches = sum(widths) + _MARGIN_INCHES * columns, sum(heights) + 1.1 * _MARGIN_INCHES * rows
    with rc_context(_FONT):
        figure = Figure(layout="constrained")
        grid = figure.add_gridspec(rows, columns, width_ratios=widths, height_ratios=heights)
        for i, panel in enumerate(frames):
            _draw(panel, figure, figure.add_subplot(grid[divmod(i, columns)]))
        figure.set_size_inches(*inches)
        figure.savefig(file, dpi=dpi, format=kind[1:])
