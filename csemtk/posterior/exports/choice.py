"""``export``: check the request, choose the format by the file's ending, and overwrite nothing."""

import os
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

from csemtk import _checks as check
from csemtk.errors import InputError
from csemtk.posterior.axes import DIRECTIONS, check_tau_window, quantile_levels
from csemtk.posterior.contract import Internals, internals
from csemtk.posterior.exports import mare2dem, tables
from csemtk.posterior.exports.exported import Exported
from csemtk.posterior.offers import LINE_EXPORTS
from csemtk.posterior.resistivity.expected import EXPECTED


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
    inner = internals(result)
    # A format that it lacks is still known by its ending, so that the refusal can say why.
    formats = LINE_EXPORTS | dict(inner.offers.exports)
    kind = check.choice("The file's ending", file.suffix.lower(), list(formats))
    content = formats[kind].content
    for each in [file, *([mare2dem.poly_of(file)] if kind == ".resistivity" else [])]:
        if each.exists() or not each.parent.is_dir():
            raise InputError(f"{each} must be a new file in a folder that exists.")
    _check_request(inner, kind, content, statistic, tau, where)
    level = _level(inner.offers.statistic if statistic is None else statistic)
    source = Exported.of(result, check.choice("direction", direction, DIRECTIONS), crs)
    if kind == ".geojson" and not source.frame.crs:
        raise InputError(
            "GeoJSON is in longitude and latitude, but the data state no coordinate system. Name "
            "theirs, as in crs='EPSG:32631' or --crs EPSG:32631; or write .csv."
        )
    if given is not None:
        source = source._replace(result=result.given(given))
    module, name = formats[kind].writer.split(".")
    write = getattr(import_module(f"csemtk.posterior.exports.{module}"), name)
    with tempfile.TemporaryDirectory(prefix=".csemtk-", dir=file.parent) as folder:
        draft = Path(folder) / file.name
        if content == "section":
            write(source, level, draft)
        elif content == "table":
            write(source, tables.table_of(source, tau, where), draft)
        else:
            write(source, draft)
        for made in Path(folder).iterdir():
            made.rename(file.with_name(made.name))


def _level(statistic: str | float) -> str | float:
    if isinstance(statistic, str):
        check.choice("statistic, unless it is a quantile,", statistic, ("median", "mean", EXPECTED))
        return 0.5 if statistic == "median" else statistic
    return float(quantile_levels(check.number("statistic", statistic))[0])


def _check_request(
    inner: Internals, kind: str, content: str, statistic: Any, tau: Any, where: Any
) -> None:
    if content == "table" and tau is None and where is None:
        raise InputError(
            f"A {kind} file lists tau or a probability. Give tau=(top, bottom) or where=; on the "
            "command line, --tau TOP BOTTOM or --where."
        )
    if content != "table" and (tau is not None or where is not None):
        raise InputError(f"tau and where are for .csv and .geojson, not for {kind}.")
    if content != "section" and statistic is not None:
        raise InputError(f"statistic is for a section in .sgy or .resistivity, not for {kind}.")
    check_tau_window(tau)
    if where is not None:
        check.instance("where", where, str, "a condition as text")
        if not inner.domain.is_soundings:
            raise InputError(
                f"where is for soundings, since a condition on {inner.domain.noun} names its own "
                f"{' and '.join(inner.domain.coordinates)}. Use post.compare for a table of such "
                "scenarios."
            )
    if kind not in (offered := inner.offers.exports):
        held = "the cube of a line" if content == "cube" else f"a {content}"
        instead = ".nc" if ".nc" in offered else " or ".join(offered)
        raise InputError(
            f"A {kind} file holds {held}, and this is {inner.domain.noun}. Write {instead}."
        )
