"""``read_model``: tell the format of a model or a log, and hand it to its reader."""

import os
import re
from pathlib import Path

import xarray as xr

from csemtk.data.formats.models.bathymetry import is_bathymetry, read_bathymetry
from csemtk.data.formats.models.mare2dem import read_mare2dem, resistivity_file_of
from csemtk.data.formats.models.occam import read_occam_iteration, read_occam_model
from csemtk.data.formats.models.well_log import read_well_log
from csemtk.data.parsing.keyed import stated_format
from csemtk.data.parsing.numerals import is_finite
from csemtk.data.parsing.text import read_text, tidy
from csemtk.errors import InputError


def read_model(
    path: str | os.PathLike[str],
    *,
    distance: float | None = None,
    curve: str | None = None,
    reference_height: float | None = None,
) -> xr.Dataset:
    """Read another program's resistivity model, or a well log, to compare with a posterior.

    Parameters
    ----------
    path : path
        An Occam1DCSEM model or iteration file, a MARE2DEM ``.resistivity`` or ``.poly`` file,
        a bathymetry (two columns: distance and depth below sea level, in m), or a LAS log. The
        files that it names must lie beside it.
    distance : float, optional
        MARE2DEM only. Return the layers below this position along the profile (y), in m.
    curve : str, optional
        LAS only. The resistivity curve; by default the only one, or the only deep-reading one.
    reference_height : float, optional
        LAS only. Height of the log's zero depth (the drill floor) above sea level, in m.

    Returns
    -------
    xarray.Dataset
        ``resistivity`` in ohm m, with depths in m. Layers come along ``layer`` with ``top``,
        ``bottom`` and ``vertical_resistivity``; a log along ``depth``; a section along
        ``region``, with the outlines as ``distance``, ``depth`` and ``vertex_region``.
        A bathymetry is ``sea_depth`` along ``distance``.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {repr(path)[:60]}. Give the path of a file.")
    for name, value in {"distance": distance, "reference_height": reference_height}.items():
        if value is not None and not is_finite(value):
            raise InputError(f"{name}={value!r} must be one number, in m.")
    if curve is not None and not isinstance(curve, str):
        raise InputError(f"curve={curve!r} must be the name of a curve.")
    file, text = Path(path).expanduser(), tidy(read_text(path))
    if file.suffix.lower() == ".poly":
        file = resistivity_file_of(file)
        text = tidy(read_text(file))
    stated = stated_format(text) or ""
    if re.search(r"^[ \t]*~V", text[:100_000], re.IGNORECASE | re.MULTILINE):
        kind, unused = "LAS", {"distance": distance}
        model = read_well_log(text, file, curve, reference_height)
    elif stated.startswith("mare2dem"):
        kind, unused = "MARE2DEM", {}
        model = read_mare2dem(text, file, distance)
    elif stated.startswith(("occam", "resistivity1d")):
        kind, unused = "Occam1DCSEM", {"distance": distance}
        model = (read_occam_iteration if "iter" in stated else read_occam_model)(text, file)
    elif file.suffix.lower() == ".prfl" or (not stated and is_bathymetry(text)):
        kind, unused = "bathymetry", {"distance": distance}
        model = read_bathymetry(text, file)
    else:
        raise InputError(
            f"{file} is not an Occam1DCSEM or MARE2DEM model, nor a LAS log, nor a bathymetry "
            "of two columns. For data, use read."
        )
    log_options = {} if kind == "LAS" else {"curve": curve, "reference_height": reference_height}
    for name, given in (unused | log_options).items():
        if given is not None:
            raise InputError(f"{name} does not apply to {file}, which is {kind}. Leave it out.")
    return model.assign_attrs(format=kind)
