"""``read_model``: tell the format of a model or a log, and hand it to its reader."""

import os
import re
from pathlib import Path
from typing import Any

import xarray as xr

from csemtk._limits import MAX_POINTS
from csemtk.data.formats.models.bathymetry import is_bathymetry, read_bathymetry
from csemtk.data.formats.models.horizon import cut_along, is_xyz, read_horizon
from csemtk.data.formats.models.mare2dem import read_mare2dem, resistivity_file_of
from csemtk.data.formats.models.occam import read_occam_iteration, read_occam_model
from csemtk.data.formats.models.well_log import read_well_log
from csemtk.data.parsing.columns import top_of
from csemtk.data.parsing.keyed import stated_format
from csemtk.data.parsing.numerals import is_finite
from csemtk.data.parsing.text import head_text, read_head, read_text, tidy
from csemtk.errors import InputError


def read_model(
    path: str | os.PathLike[str],
    *,
    distance: float | None = None,
    curve: str | None = None,
    reference_height: float | None = None,
    along: Any = None,
) -> xr.Dataset:
    """Read another program's resistivity model, a well log, a horizon or a bathymetry.

    Parameters
    ----------
    path : path
        An Occam1DCSEM model or iteration file, a MARE2DEM ``.resistivity`` or ``.poly`` file,
        a bathymetry (two columns: distance and depth below sea level, in m), a horizon on the map
        (three columns: easting, northing and depth), or a LAS log. The files that it names must
        lie beside it.
    distance : float, optional
        MARE2DEM only. Return the layers below this position along the profile (y), in m.
    curve : str, optional
        LAS only. The resistivity curve; by default the only one, or the only deep-reading one.
    reference_height : float, optional
        LAS only. Height of the log's zero depth (the drill floor) above sea level, in m.
    along : survey, table, or a list of them, optional
        A horizon on the map only. Cut it along the line of a run of these, for a prior, a window
        of tau or a bathymetry. It must be in their coordinate system.

    Returns
    -------
    xarray.Dataset
        ``resistivity`` in ohm m, with depths in m. Layers come along ``layer`` with ``top``,
        ``bottom`` and ``vertical_resistivity``; a log along ``depth``; a section along
        ``region``, with the outlines as ``distance``, ``depth`` and ``vertex_region``.
        A bathymetry is ``sea_depth`` along ``distance``. A horizon is ``depth`` along ``point``,
        with ``easting`` and ``northing``; once it is cut, along ``distance``.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {repr(path)[:60]}. Give the path of a file.")
    for name, value in {"distance": distance, "reference_height": reference_height}.items():
        if value is not None and not is_finite(value):
            raise InputError(f"{name}={value!r} must be one number, in m.")
    if curve is not None and not isinstance(curve, str):
        raise InputError(f"curve={curve!r} must be the name of a curve.")
    file = Path(path).expanduser()
    head = tidy(head_text(read_head(path)))
    if file.suffix.lower() == ".poly":
        file = resistivity_file_of(file)
        head = tidy(head_text(read_head(file)))
    is_log = re.search(r"^[ \t]*~V", head, re.IGNORECASE | re.MULTILINE)
    has_points = not is_log and not stated_format(head)
    text = tidy(read_text(file, most_lines=MAX_POINTS) if has_points else read_text(file))
    stated, top = stated_format(text) or "", top_of(text[: len(head)])
    unused: dict[str, Any]
    if is_log:
        kind, unused = "LAS", {"distance": distance}
        model = read_well_log(text, file, curve, reference_height)
    elif stated.startswith("mare2dem"):
        kind, unused = "MARE2DEM", {}
        model = read_mare2dem(text, file, distance)
    elif stated.startswith(("occam", "resistivity1d")):
        kind, unused = "Occam1DCSEM", {"distance": distance}
        model = (read_occam_iteration if "iter" in stated else read_occam_model)(text, file)
    elif file.suffix.lower() == ".prfl" or (not stated and is_bathymetry(top)):
        kind, unused = "bathymetry", {"distance": distance}
        model = read_bathymetry(text, top, file)
    elif not stated and is_xyz(top):
        kind, unused = "horizon", {"distance": distance}
        model = read_horizon(text, top, file)
        model = model if along is None else cut_along(model, along, file)
    else:
        raise InputError(
            f"{file} is not an Occam1DCSEM or MARE2DEM model, nor a LAS log, nor a bathymetry "
            "of two columns, nor a horizon of three. For data, use read."
        )
    log_options = {} if kind == "LAS" else {"curve": curve, "reference_height": reference_height}
    unused |= {} if kind == "horizon" else {"along": along}
    for name, given in (unused | log_options).items():
        if given is not None:
            raise InputError(f"{name} does not apply to {file}, which is {kind}. Leave it out.")
    return model.assign_attrs(format=kind)
