"""Other people's answers, drawn over ours: the truth, a well log, a deterministic result."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.earth.model import LayeredModel
from csemtk.errors import InputError
from csemtk.views.style import DEPTH, DISTANCE, RESISTIVITY, SERIES, TRUTH, curve, plain, styled

_LOG_POINTS = 2000


def named(truth: Any, overlays: Mapping[str, Any] | None) -> list[tuple[str, Any, str]]:
    """The label, the model and the colour of each."""
    if overlays is not None:
        check.instance("overlays", overlays, Mapping, "a dict from labels to models or logs")
    others = zip((overlays or {}).items(), cycle(SERIES[1:5]), strict=False)
    first = [] if truth is None else [("Truth", truth, TRUTH)]
    return first + [(str(label), model, colour) for (label, model), colour in others]


def column_of(model: Any, distance: float | None) -> Any:
    if callable(model) and distance is None:
        raise InputError("A model of a section needs a place: pass model(distance).")
    return model(distance) if callable(model) else model


def log10_values(model: LayeredModel, direction: str) -> np.ndarray:
    return np.log10(model.vertical_resistivity if direction == "vertical" else model.resistivity)


def staircase(
    faces: np.ndarray, values: np.ndarray, ends: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """(values, depths) of the corners of layers, between two depths."""
    faces = np.clip(faces, *ends)
    seen = np.diff(faces) > 0
    return np.repeat(values[seen], 2), np.column_stack([faces[:-1], faces[1:]])[seen].ravel()


def profile(label: str, model: Any, colour: str, direction: str, ends: tuple[float, float]) -> Any:
    """Resistivity against depth, of a `LayeredModel` or of what `read_model` gives."""
    if isinstance(model, LayeredModel):
        faces = np.array([-np.inf, *model.interfaces, np.inf])
        points = staircase(faces, log10_values(model, direction), ends)
    elif isinstance(model, xr.Dataset) and "top" in model and model.resistivity.ndim == 1:
        name = "vertical_resistivity" if direction == "vertical" else "resistivity"
        faces = np.append(model.top.values, model.bottom.values[-1])
        points = staircase(faces, np.log10(model[name].values), ends)
    elif isinstance(model, xr.Dataset) and "depth" in model.dims and "resistivity" in model:
        log = model.resistivity.sel(depth=slice(*ends))
        log = np.log10(log.where(log > 0))
        log = log.coarsen(depth=1 + log.size // _LOG_POINTS, boundary="trim").mean()
        points = log.values, log.depth.values
    else:
        raise InputError(
            f"{label!r} must be a ct.LayeredModel, or one column or log from ct.read_model. Of a "
            "section choose a column with read_model(..., distance=); of many sites, isel(site=)."
        )
    width = 1 if isinstance(model, xr.Dataset) and "depth" in model.dims else 2
    return curve(*points, (RESISTIVITY, DEPTH), label, color=colour, line_width=width)


def outline(label: str, model: Any, colour: str, distances: np.ndarray) -> Any:
    """The boundaries of a model in a section."""
    if isinstance(model, xr.Dataset) and "vertex_region" in model:
        corners = np.column_stack([model.distance / 1000, model.depth])
        rings = (corners[model.vertex_region.values == i] for i in np.unique(model.vertex_region))
        points = np.vstack([np.vstack([ring, ring[:1], [np.nan] * 2]) for ring in rings])
        return curve(
            points[:, 0], points[:, 1], (DISTANCE, DEPTH), label, color=colour, line_width=1
        )
    if not (callable(model) or isinstance(model, LayeredModel)):
        raise InputError(
            f"{label!r} must be a ct.VoronoiModel, a function from distance to a ct.LayeredModel, "
            "or a MARE2DEM section from ct.read_model."
        )
    fine = np.linspace(distances[0], distances[-1], 400)
    marks = [(x / 1000, z) for x in fine for z in column_of(model, x).interfaces]
    scatter = hv.Scatter(np.reshape(marks, (-1, 2)), DISTANCE, DEPTH, label=plain(label))
    return styled(scatter, color=colour, size=2.5)
