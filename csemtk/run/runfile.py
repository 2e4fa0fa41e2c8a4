"""Run files: TOML whose tables are the arguments of the Python functions."""

import difflib
import inspect
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from pydantic import BaseModel, ConfigDict, ValidationError

import csemtk as ct
from csemtk import _checks as check
from csemtk.data.text import decode, read_bytes, tidy, unicode_encoding
from csemtk.earth.prior import Prior
from csemtk.errors import InputError

Table = dict[str, Any]
_UNQUOTED = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[^\x00-\x7f]""")
_PRIORS = ("Layers", "Voronoi", "RandomField")
_PREPARATIONS = ("select_receiver", "bin_offsets", "cut_noisy", "floor_errors")


class _Survey(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    kind: Literal["CSEM", "CSEMLine", "CSEM2D", "MT"] = "CSEM"
    file: str | list[str]
    read: Table = {}
    select: Table = {}
    select_receiver: Table | None = None
    cut_noisy: Table | None = None
    bin_offsets: Table | None = None
    floor_errors: Table | None = None
    sea: Table | None = None
    noise: Table | None = None
    bathymetry: str | float | None = None
    bin_width: float | None = None


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    survey: list[_Survey]
    prior: Table
    invert: Table


class RunFile(NamedTuple):
    surveys: list[Any]
    prior: Prior
    options: Table
    """For `invert`."""


def load(path: Path) -> RunFile:
    """Paths in the file are relative to its folder."""
    raw = read_bytes(path)
    # Text pasted from a page has no-break spaces and true minus signs. Quoted names stay.
    text = _UNQUOTED.sub(lambda found: found[1] or tidy(found[0]), decode(raw, str(path)))
    try:
        tables = tomllib.loads(text)
        if unicode_encoding(raw) is None and not repr(tables).isascii():
            raise InputError("its accented names are in an unknown code page. Save it as UTF-8.")
        if isinstance(tables.get("survey"), dict):
            tables["survey"] = [tables["survey"]]
        spec = _File.model_validate(tables)
        options = dict(spec.invert)
        _check_keys("invert", ct.invert, options, taken={"survey", "prior", "client", "background"})
        if isinstance(options["store"], str) and "://" not in options["store"]:
            options["store"] = path.parent / Path(options["store"]).expanduser()
        prior = _prior(dict(spec.prior), {each.kind for each in spec.survey}, path.parent)
        return RunFile([_survey(each, path.parent) for each in spec.survey], prior, options)
    except tomllib.TOMLDecodeError as error:
        hint = " Write paths with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    except ValidationError as error:
        words = {"extra_forbidden": "is not a known key", "missing": "is missing"}
        faults = (
            ".".join(part for part in fault["loc"] if isinstance(part, str))
            + f" {words.get(fault['type'], 'is wrong: ' + fault['msg'].lower())}"
            for fault in error.errors()
        )
        raise InputError(f"{path}: {'; '.join(faults)}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _prior(arguments: Table, surveys: set[Any], folder: Path) -> Prior:
    """Without ``kind``, it is the one that the surveys go with."""
    line = "Voronoi" if "CSEMLine" in surveys else "Layers"
    usual = "RandomField" if "CSEM2D" in surveys else line
    if "cells" in arguments and usual != "Voronoi":
        raise InputError('A prior of cells needs kind = "CSEMLine" in [survey].')
    kind = check.choice("[prior] kind", arguments.pop("kind", usual), _PRIORS)
    if kind == "RandomField" and isinstance(arguments.get("horizons"), list):
        arguments["horizons"] = [
            ct.read_model(folder / Path(each).expanduser()) if isinstance(each, str) else each
            for each in arguments["horizons"]
        ]
    return _call("prior", getattr(ct, kind), arguments)


def _survey(spec: _Survey, folder: Path) -> Any:
    files = [folder / Path(name).expanduser() for name in np.atleast_1d(spec.file).tolist()]
    data = _call("survey.read", ct.read, spec.read, files if len(files) > 1 else files[0])
    for column, wanted in spec.select.items():
        data = _select(data, column, wanted)
    for name in _PREPARATIONS:
        if (arguments := getattr(spec, name)) is not None:
            data = _call(f"survey.{name}", getattr(ct, name), arguments, data)
    sea = None if spec.sea is None else _call("survey.sea", ct.Sea, spec.sea)
    noise = None if spec.noise is None else _call("survey.noise", ct.Noise, spec.noise)
    options = spec.model_dump(include={"bathymetry", "bin_width"}, exclude_none=True)
    if isinstance(spec.bathymetry, str):
        options["bathymetry"] = ct.read_model(folder / Path(spec.bathymetry).expanduser())
    return _call("survey", getattr(ct, spec.kind), options | {"sea": sea, "noise": noise}, data)


def _select(data: xr.Dataset, column: str, wanted: Any) -> xr.Dataset:
    """A value or a list of values to keep, or ``{min = ..., max = ...}``."""
    where = f"[survey.select] {column}"
    if column not in data:
        raise InputError(f"{where} is no column of the data: {', '.join(map(str, data))}.")
    values = data[column].values
    try:
        if isinstance(wanted, dict):
            if wanted.keys() - {"min", "max"}:
                raise ValueError
            keep = (values >= wanted.get("min", -np.inf)) & (values <= wanted.get("max", np.inf))
        else:
            listed = np.atleast_1d(np.array(wanted, float if values.dtype.kind == "f" else str))
            if values.dtype.kind == "f":
                matches = np.isclose(values[:, None], listed, rtol=1e-3, atol=0)
            else:
                matches = np.char.lower(values.astype(str))[:, None] == np.char.lower(listed)
            if absent := listed[~matches.any(axis=0)].tolist():
                raise InputError(f"{where}: no row has {absent}. A range is {{min = 1, max = 2}}.")
            keep = matches.any(axis=1)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"{where} must be values or {{min = ..., max = ...}}; got {wanted}."
        ) from None
    if not keep.any():
        raise InputError(f"{where} = {wanted} leaves no row.")
    return data.isel(datum=keep)


def _check_keys(section: str, function: Callable, arguments: Table, taken: set[str]) -> None:
    known = {n: p for n, p in inspect.signature(function).parameters.items() if n not in taken}
    for key in arguments.keys() - known.keys():
        similar = difflib.get_close_matches(key.lower(), known, 1)
        hint = f"Did you mean {similar[0]}?" if similar else f"It takes {', '.join(known)}."
        raise InputError(f"[{section}] has no key {key!r}. {hint}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise InputError(f"[{section}] needs the key {name}.")


def _call(section: str, function: Callable, arguments: Table, *leading: Any) -> Any:
    taken = list(inspect.signature(function).parameters)[: len(leading)]
    _check_keys(section, function, arguments, set(taken))
    try:
        return function(*leading, **arguments)
    except InputError as error:
        raise InputError(f"[{section}] {error}") from None
