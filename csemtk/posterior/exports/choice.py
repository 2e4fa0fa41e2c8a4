"""``export``: check the request, choose the format by the file's ending, and overwrite nothing."""

import os
import tempfile
from pathlib import Path
from typing import Any

from csemtk import _checks as check
from csemtk.errors import InputError
from csemtk.posterior.axes import DIRECTIONS, quantile_levels
from csemtk.posterior.exports import mare2dem, netcdf, segy, tables
from csemtk.posterior.exports.source import Source
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.kinds.soundings import Soundings

_SECTIONS = {".sgy": segy.write, ".segy": segy.write, ".resistivity": mare2dem.write}
_TABLES = {".csv": tables.write_csv, ".geojson": tables.write_geojson}


def export(
    result: Any,
    path: Any,
    statistic: str | float | None,
    tau: Any,
    where: str | None,
    given: str | None,
    direction: str,
    crs: str | None,
) -> None:
    check.instance("path", path, (str, os.PathLike), "the name of a new file")
    file = Path(path).expanduser()
    kind = check.choice("The file's ending", file.suffix.lower(), [*_SECTIONS, ".nc", *_TABLES])
    for each in [file, *([mare2dem.poly_of(file)] if kind == ".resistivity" else [])]:
        if each.exists() or not each.parent.is_dir():
            raise InputError(f"{each} must be a new file in a folder that exists.")
    _check_request(result, kind, statistic, tau, where)
    level = _level("median" if statistic is None else statistic)
    source = Source.of(result, check.choice("direction", direction, DIRECTIONS), crs)
    if kind == ".geojson" and not source.frame.crs:
        raise InputError(
            "GeoJSON is in longitude and latitude, but the data state no coordinate system. Name "
            "theirs, as in crs='EPSG:32631' or --crs EPSG:32631; or write .csv."
        )
    if given is not None:
        source = source._replace(result=result.given(given))
    with tempfile.TemporaryDirectory(prefix=".csemtk-", dir=file.parent) as folder:
        draft = Path(folder) / file.name
        if kind in _SECTIONS:
            _SECTIONS[kind](source, level, draft)
        elif kind in _TABLES:
            _TABLES[kind](source, tables.table_of(source, tau, where), draft)
        else:
            netcdf.write(source, draft)
        for made in Path(folder).iterdir():
            made.rename(file.with_name(made.name))


def _level(statistic: str | float) -> str | float:
    if isinstance(statistic, str):
        check.choice("statistic, unless it is a quantile,", statistic, ("median", "mean"))
        return 0.5 if statistic == "median" else statistic
    return float(quantile_levels(check.number("statistic", statistic))[0])


def _check_request(result: Any, kind: str, statistic: Any, tau: Any, where: Any) -> None:
    if kind in _TABLES and tau is None and where is None:
        raise InputError(
            f"A {kind} file lists tau or a probability. Give tau=(top, bottom) or where=; on the "
            "command line, --tau TOP BOTTOM or --where."
        )
    if kind not in _TABLES and (tau is not None or where is not None):
        raise InputError(f"tau and where are for .csv and .geojson, not for {kind}.")
    if kind not in _SECTIONS and statistic is not None:
        raise InputError(f"statistic is for a section in .sgy or .resistivity, not for {kind}.")
    if tau is not None and not (isinstance(tau, list | tuple) and len(tau) == 2):
        raise InputError(f"tau must be a pair (top, bottom) in m below sea level; got {tau!r}.")
    if where is not None:
        check.instance("where", where, str, "a condition as text")
        if isinstance(result, SectionPosterior):
            raise InputError(
                "where is for soundings, since a condition on a section names its own distance. "
                "Use post.compare for a table of such scenarios."
            )
    if kind in _SECTIONS and not isinstance(result, SectionPosterior | Soundings):
        raise InputError(f"A {kind} file holds a section, and this is one sounding. Write .nc.")
