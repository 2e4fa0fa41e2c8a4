"""Other people's answers, drawn over ours: the truth, a well log, a deterministic result."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.geography import frame_of
from csemtk.earth.model import LayeredModel
from csemtk.earth.profile import as_profile
from csemtk.earth.surface import Surface, is_surface
from csemtk.errors import InputError, warn
from csemtk.posterior.places import Track, midpoint_of
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.resistivity.model_files import columns_of_file
from csemtk.views.drawing.style import (
    DEPTH,
    DISTANCE,
    RESISTIVITY,
    SERIES,
    TRUTH,
    curve,
    plain,
    styled,
)

_LOG_POINTS = 2000  # a few for each row of pixels
_SEISMIC_TRACES = 700  # about one for each column of pixels in a section
_SEISMIC_SAMPLES = 900  # about two for each row of pixels
_FARTHEST_OFF_LINE = 2000.0  # m: about how far to the side a CSEM line senses
_INK = [f"#000000{round(alpha):02x}" for alpha in np.linspace(0, 170, 32)]
_WELL_SHARE = 0.02
"""How far a decade of a log swings, as a share of the line: readable, yet hiding little."""


def named(truth: Any, overlays: Mapping[str, Any] | None) -> list[tuple[str, Any, str]]:
    """The label, the model and the colour of the truth and of each overlay."""
    if overlays is not None:
        check.instance(
            "overlays", overlays, Mapping, "a dict from labels to models, logs or horizons"
        )
    others = zip((overlays or {}).items(), cycle(SERIES[1:5]), strict=False)
    first = [] if truth is None else [("Truth", truth, TRUTH)]
    return first + [(str(label), model, colour) for (label, model), colour in others]


def _is_section(model: Any) -> bool:
    return isinstance(model, xr.Dataset) and "vertex_region" in model


def _is_log(model: Any) -> bool:
    return isinstance(model, xr.Dataset) and "depth" in model.dims and "resistivity" in model


def is_seismic(model: Any) -> bool:
    return isinstance(model, xr.DataArray) and model.ndim == 2 and "depth" in model.dims


def _is_horizon(model: Any) -> bool:
    along = isinstance(model, xr.DataArray | xr.Dataset) and tuple(model.dims) == ("distance",)
    return along or isinstance(model, int | float | tuple | list)


def _horizon_points(label: str, horizon: Any) -> tuple[np.ndarray, np.ndarray]:
    """Its distances and depths. The depth of one that was cut from a surface is NaN in its gaps."""
    if isinstance(horizon, xr.DataArray) and horizon.isnull().any():
        return horizon.distance.values, horizon.values
    distance, depth = as_profile(label, horizon)
    return np.array(distance), np.array(depth)


def column_of(model: Any, distance: float | None) -> Any:
    """What a model or a horizon is at one place. Anything else stays as it is."""
    varies = (
        callable(model) or _is_section(model) or (_is_horizon(model) and not np.isscalar(model))
    )
    if varies and distance is None:
        raise InputError(
            "A section or a horizon needs a place, and a sounding has none. Pass model(distance), "
            "read_model(..., distance=), or one depth."
        )
    if _is_section(model):
        return columns_of_file(model, np.array([distance]))[0]
    if _is_horizon(model):
        return float(np.interp(distance or 0.0, *_horizon_points("A horizon", model)))
    return model(distance) if callable(model) else model


def columns_of(truth: Any, distances: np.ndarray) -> list[LayeredModel]:
    if isinstance(truth, xr.Dataset):
        return columns_of_file(truth, distances)
    columns = [truth(float(x)) if callable(truth) else truth for x in distances]
    kinds = "a ct.LayeredModel, a function from distance to one, or a model from ct.read_model"
    check.instance("truth", columns[0], LayeredModel, kinds)
    return columns


def under(seafloor: float, model: LayeredModel, direction: str) -> Columns:
    """A model without what lies above the seafloor, such as the air and the sea of MARE2DEM."""
    first = np.searchsorted(model.interfaces, seafloor, "right")
    return Columns(
        seafloor, model.interfaces[None, first:], log10_values(model, direction)[None, first:]
    )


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
    if is_surface(model):
        warn(f"{label!r} is not drawn on this column. Cut it first: read_model(..., along=survey).")
        model = np.nan
    if isinstance(model, float):
        look = {"color": colour, "line_dash": "dashed", "line_width": 1.5}
        return curve([-9, 9], [model] * 2, (RESISTIVITY, DEPTH), label, **look)
    if isinstance(model, LayeredModel):
        faces = np.array([-np.inf, *model.interfaces, np.inf])
        points = staircase(faces, log10_values(model, direction), ends)
    elif isinstance(model, xr.Dataset) and "top" in model and model.resistivity.ndim == 1:
        name = "vertical_resistivity" if direction == "vertical" else "resistivity"
        faces = np.append(model.top.values, model.bottom.values[-1])
        points = staircase(faces, np.log10(model[name].values), ends)
    elif _is_log(model):
        points = _log(model.sel(depth=slice(*ends)))
        if "distance" in model.coords:
            label += f", at {float(model.distance) / 1000:g} km"
    else:
        raise InputError(
            f"{label!r} must be a ct.LayeredModel, or one column or log from ct.read_model. Of a "
            "section choose a column with read_model(..., distance=); of many sites, isel(site=)."
        )
    width = 1 if isinstance(model, xr.Dataset) and "depth" in model.dims else 2
    return curve(*points, (RESISTIVITY, DEPTH), label, color=colour, line_width=width)


def _log(model: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    log = np.log10(model.resistivity.where(model.resistivity > 0))
    log = log.coarsen(depth=1 + log.size // _LOG_POINTS, boundary="trim").mean()  # type: ignore[attr-defined]
    return log.values, log.depth.values


def placed(label: str, model: Any, track: Track) -> Any:
    """A seismic line or a surface along the distance of a section. Others stay as they are."""
    if is_surface(model):
        return _cut(label, model, track)
    if not is_seismic(model) or "distance" in model.dims:
        return model
    distance, off = track.locate(model.easting.values, model.northing.values)
    if len(np.unique(distance[near := off <= _FARTHEST_OFF_LINE].round())) < 2:
        raise InputError(
            f"{label!r} does not run along this line: its traces lie {off.min():,.0f} to "
            f"{off.max():,.0f} m off it. Both must be in one coordinate system."
        )
    located = model.assign_coords(distance=("trace", distance)).isel(trace=near)
    return located.swap_dims(trace="distance").drop_duplicates("distance").sortby("distance")


def _cut(label: str, horizon: xr.Dataset, track: Track) -> xr.DataArray:
    distance, _ = track.locate(horizon.easting.values, horizon.northing.values)
    ends, surface = np.array([distance.min(), distance.max()]), Surface.of(horizon)
    depth = surface.cut(ends, *track.on_map(ends))
    if depth.isnull().all():
        (east,), (north,) = track.on_map(np.zeros(1))
        raise InputError(
            f"{label!r} covers {surface.extent()}, and not this line, whose distance 0 is at "
            f"{east:,.0f} and {north:,.0f} m. Both must be in one coordinate system."
        )
    # Beyond its ends a horizon along the line is level, but a surface is unknown.
    return depth.reindex(distance=np.r_[ends[0] - 1, depth.distance, ends[1] + 1])


def position_of(sounding: Any) -> tuple[float, float]:
    """The easting and the northing of what a sounding senses, m."""
    tables = (getattr(survey, "data", None) for survey in sounding.surveys)
    data = next((table for table in tables if table is not None and "source_type" in table), None)
    if data is None:
        raise InputError("A horizon on the map needs a position, and these data have none.")
    easting, northing = frame_of(data).to_map(*midpoint_of(data))
    return float(easting), float(northing)


def depth_under(label: str, horizon: xr.Dataset, easting: float, northing: float) -> float:
    """The depth of a surface under one sounding, m."""
    surface = Surface.of(horizon)
    if np.isnan(depth := float(surface.at(easting, northing))):
        raise InputError(
            f"{label!r} covers {surface.extent()}, and has no depth under this sounding, at "
            f"{easting:,.0f} and {northing:,.0f} m. Both must be in one coordinate system."
        )
    return depth


def _seismic(line: xr.DataArray, reach: np.ndarray) -> hv.Image:
    """Draw the peaks in ink, through which the colours show. Gaps in the line stay empty."""
    x = np.linspace(reach[0], reach[-1], _SEISMIC_TRACES)
    gap = 2 * np.median(np.diff(line.distance))
    line = line.clip(min=0).reindex(distance=x, method="nearest", tolerance=gap).fillna(0)
    line = line.coarsen(depth=1 + line.sizes["depth"] // _SEISMIC_SAMPLES, boundary="trim").mean()  # type: ignore[attr-defined]
    peaks = line.transpose("depth", "distance").values
    image = hv.Image((x / 1000, line.depth.values, peaks), [DISTANCE, DEPTH], "seismic")
    strong = float(np.quantile(peaks[peaks > 0], 0.97)) if peaks.any() else 1.0
    return styled(image, cmap=_INK, clim=(0, strong))


def outline(label: str, model: Any, colour: str, distances: np.ndarray) -> Any:
    """The boundaries of a model in a section; or a horizon, a well or a seismic line."""
    if is_seismic(model):
        return _seismic(model, distances)
    if _is_horizon(model):
        x, depth = _horizon_points(label, model)
        on_section = (distances[0] <= x) & (x <= distances[-1])
        if np.isnan(depth).any() and np.isnan(depth[on_section]).all():
            raise InputError(f"{label!r} has no depth under this section: it lies beyond its ends.")
        x, depth = (x, depth) if len(x) > 1 else (distances, depth + 0 * distances)
        return curve(x / 1000, depth, (DISTANCE, DEPTH), label, color=colour, line_width=2)
    if _is_log(model):
        if "distance" not in model.coords:
            raise InputError(f"The well {label!r} needs a place: log.assign_coords(distance=...).")
        (values, depth), at = _log(model), float(model.distance)
        wiggle = at + (values - np.nanmedian(values)) * _WELL_SHARE * np.ptp(distances)
        x, depth = np.r_[at, at, np.nan, wiggle], np.r_[0, depth.max(), np.nan, depth]
        return curve(x / 1000, depth, (DISTANCE, DEPTH), label, color=colour, line_width=1.5)
    if isinstance(model, xr.Dataset) and "top" in model:
        model = columns_of_file(model, np.zeros(1))[0]
    if _is_section(model):
        corners = np.column_stack([model.distance / 1000, model.depth])
        rings = (corners[model.vertex_region.values == i] for i in np.unique(model.vertex_region))
        points = np.vstack([np.vstack([ring, ring[:1], [np.nan] * 2]) for ring in rings])
        return curve(
            points[:, 0], points[:, 1], (DISTANCE, DEPTH), label, color=colour, line_width=1
        )
    if not (callable(model) or isinstance(model, LayeredModel)):
        raise InputError(
            f"{label!r} must be a ct.VoronoiModel, a function from distance to a ct.LayeredModel, "
            "a model or a log from ct.read_model, a horizon, or a line from ct.read_seismic."
        )
    fine = np.linspace(distances[0], distances[-1], 400)
    marks = [(x / 1000, z) for x in fine for z in column_of(model, x).interfaces]
    scatter = hv.Scatter(np.reshape(marks, (-1, 2)), DISTANCE, DEPTH, label=plain(label))
    return styled(scatter, color=colour, size=2.5)
