"""Run files: TOML whose tables are the arguments of the Python functions."""

import difflib
import hashlib
import inspect
import json
import re
import tomllib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from pydantic import BaseModel, ConfigDict, ValidationError

import csemtk as ct
from csemtk import _checks as check
from csemtk.data.line import real_positions, states
from csemtk.data.options import listing
from csemtk.data.parsing.text import decode, read_bytes, tidy, unicode_encoding
from csemtk.data.preparation.selection import receiver_names
from csemtk.earth.prior import Prior
from csemtk.errors import InputError
from csemtk.run.receivers import sounding_names
from csemtk.surveys.csem.levelling import under_bathymetry
from csemtk.surveys.frame import in_one_frame
from csemtk.surveys.joint import Joint

Table = dict[str, Any]
_UNQUOTED = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[^\x00-\x7f]""")
_PRIORS = ("Layers", "Voronoi", "RandomField", "Prospects")
_PREPARATIONS = ("select_receiver", "bin_offsets", "cut_noisy", "floor_errors")
_DATA_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF", b"PK\x03\x04")
_DATA_ENDINGS = (".nc", ".emdata", ".resp", ".csv", ".tsv", ".xlsx", ".zip", ".csemx")
_SEAFLOOR = re.compile(r"\s*seafloor\s*(?:\+\s*(\d+\.?\d*)\s*)?")


class _Survey(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    kind: Literal["CSEM", "CSEMLine", "CSEM2D", "MT"] = "CSEM"
    file: str | list[str]
    read: Table = {}
    exclude: list[str | int] = []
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
    surveys: Any
    """A list of them; or, with ``each_receiver``, the table of data."""
    prior: Any
    options: Table
    """For `invert`, or for `invert_receivers`."""

    def run(self, **options: Any) -> Any:
        invert = ct.invert_receivers if isinstance(self.surveys, xr.Dataset) else ct.invert
        return invert(self.surveys, self.prior, **self.options | options)


def load(path: Path) -> RunFile:
    """Paths in the file are relative to its folder."""
    raw = b"" if path.is_dir() else read_bytes(path)
    if path.is_dir() or path.suffix.lower() in _DATA_ENDINGS or raw.startswith(_DATA_MARKS):
        raise InputError(
            f"{path} is {'a folder' if path.is_dir() else 'a data file'}, but invert takes a run "
            f"file in TOML, which names the data and the prior. To write one: csemtk explore {path}"
        )
    return from_bytes(raw, path)


def from_bytes(raw: bytes, path: Path) -> RunFile:
    # Text pasted from a page has no-break spaces and true minus signs. Quoted names stay.
    text = _UNQUOTED.sub(lambda found: found[1] or tidy(found[0]), decode(raw, str(path)))
    try:
        tables = tomllib.loads(text)
        if unicode_encoding(raw) is None and not repr(tables).isascii():
            raise InputError("its accented names are in an unknown code page. Save it as UTF-8.")
        if isinstance(tables.get("survey"), dict):
            tables["survey"] = [tables["survey"]]
        spec = _File.model_validate(tables)
        return _assemble(spec, path.parent)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a run file.") from None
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


def _assemble(spec: _File, folder: Path) -> RunFile:
    options = dict(spec.invert)
    kinds = {each.kind for each in spec.survey}
    many, each_side = (
        check.flag(f"[invert] {key}", options.pop(key, False))
        for key in ("each_receiver", "each_side")
    )
    taken = {"survey", "prior", "client", "background"}
    _check_keys("invert", ct.invert, options, taken, ("each_receiver", "each_side"))
    if isinstance(options["store"], str) and "://" not in options["store"]:
        options["store"] = folder / Path(options["store"]).expanduser()
    if each_side and not many:
        raise InputError("[invert] each_side needs each_receiver = true.")
    prior_under = partial(_prior, spec.prior, kinds, folder)
    prior_under(0.0)  # its faults show before the data are read
    if not many:
        tables = [_table(each, folder) for each in spec.survey]
        surveys = [
            _survey(each, data, _profile(each.bathymetry, folder, tables))
            for each, data in zip(spec.survey, tables, strict=True)
        ]
        seafloor = in_one_frame(surveys)[0]._seafloor
        return RunFile(surveys, prior_under(seafloor, tables), options)
    if len(spec.survey) > 1 or kinds != {"CSEM"}:
        raise InputError('[invert] each_receiver takes one [survey], of kind = "CSEM".')
    table = spec.survey[0]
    data = _table(table, folder)
    if table.bathymetry is not None:  # its distances are along the whole line
        data = under_bathymetry(data, _profile(table.bathymetry, folder, [data]))
        options["bathymetry"] = "data"
    names = sounding_names(data, each_side)
    faults = []
    for name in dict.fromkeys(names):  # a fault of one receiver is its own; of all, the file's
        try:
            rows = data.isel(datum=names == name)
            survey = _survey(table, rows, options.get("bathymetry"))
            Joint(survey, prior_under(survey._seafloor))
        except InputError as error:
            faults.append(error)
        else:
            options |= {"sea": table.sea and partial(_sea, table.sea), "noise": survey.noise}
            return RunFile(
                data, lambda one: prior_under(one._seafloor), options | {"each_side": each_side}
            )
    raise faults[0]


def _prior(
    given: Table, surveys: set[Any], folder: Path, seafloor: Any, tables: Sequence[xr.Dataset] = ()
) -> Prior:
    """Without ``kind``, it is the one that the surveys go with."""
    arguments = dict(given)
    line = "Voronoi" if "CSEMLine" in surveys else "Layers"
    usual = "RandomField" if "CSEM2D" in surveys else line
    if "cells" in arguments and usual != "Voronoi":
        raise InputError('A prior of cells needs kind = "CSEMLine" in [survey].')
    usual = "Prospects" if "prospects" in arguments else usual
    kind = check.choice("[prior] kind", arguments.pop("kind", usual), _PRIORS)
    if kind != "Prospects":
        return _earth("prior", kind, arguments, folder, seafloor, tables)
    if "CSEM2D" not in surveys:
        raise InputError('A prior of prospects needs kind = "CSEM2D" in [survey].')
    _check_keys("prior", ct.Prospects, arguments, {"line"})
    listed = arguments["prospects"]
    listed = [listed] if isinstance(listed, dict) else listed
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InputError("Give each prospect a table [[prior.prospects]], with its name and depth.")
    arguments["prospects"] = [_prospect(n, each, folder, tables) for n, each in enumerate(listed)]
    if "background" in arguments:
        check.instance("[prior] background", arguments["background"], dict, "a table")
        field = dict(arguments["background"])
        kind = check.choice(
            "[prior.background] kind", field.pop("kind", "RandomField"), ["RandomField"]
        )
        arguments["background"] = _earth("prior.background", kind, field, folder, seafloor, tables)
    return _call("prior", ct.Prospects, arguments)


def _prospect(index: int, given: Table, folder: Path, tables: Sequence[xr.Dataset]) -> Any:
    arguments = dict(given)
    if isinstance(outline := arguments.get("outline"), str):
        arguments["outline"] = folder / Path(outline).expanduser()
    if "horizon" in arguments:
        arguments["horizon"] = _profile(arguments["horizon"], folder, tables)
    return _call(f"prior.prospects, number {index + 1}", ct.Prospect, arguments)


def _earth(
    section: str,
    kind: str,
    arguments: Table,
    folder: Path,
    seafloor: Any,
    tables: Sequence[xr.Dataset],
) -> Prior:
    """A prior whose depths may name the seafloor, and whose horizons may be files."""
    if isinstance(depth := arguments.get("depth"), list):
        arguments["depth"] = [_depth(section, each, seafloor) for each in depth]
    if kind == "RandomField" and isinstance(arguments.get("horizons"), list):
        horizons = [_profile(each, folder, tables) for each in arguments["horizons"]]
        # Until the line is known, the rest of the prior is checked with level horizons.
        uncut = any(each is None for each in horizons)
        arguments["horizons"] = [0.0] * len(horizons) if uncut else horizons
    return _call(section, getattr(ct, kind), arguments)


def _depth(section: str, value: Any, seafloor: Any) -> Any:
    """A number, or "seafloor + 5". On a line, the seafloor is its shallowest point."""
    if not isinstance(value, str):
        return value
    if not (found := _SEAFLOOR.fullmatch(value)) or seafloor is None:
        raise InputError(
            f'[{section}] depth takes numbers or, under a sea, "seafloor" or "seafloor + 5"; '
            f"got {value!r}."
        )
    return float(np.min(getattr(seafloor, "depth", seafloor))) + float(found[1] or 0)


def _sea(given: Table, rows: xr.Dataset) -> Any:
    """``depth = "receiver"`` is the water depth that the rows state, or else the receiver's own."""
    if given.get("depth") == "receiver":
        depths = (
            rows.sea_depth.values if states(rows, "sea_depth") else real_positions(rows)[1][:, 2]
        )
        given = given | {"depth": float(depths.max())}
    return _call("survey.sea", ct.Sea, given)


def _table(spec: _Survey, folder: Path) -> xr.Dataset:
    """Read and prepared. Its ``history`` goes into the store, for the report."""
    files = [folder / Path(name).expanduser() for name in np.atleast_1d(spec.file).tolist()]
    data = _call("survey.read", ct.read, spec.read, files if len(files) > 1 else files[0])
    lines = [_fingerprint(file, folder) for each in files for file in _files_in(each)]
    lines.append(f"read {_said(spec.read)}: {data.sizes['datum']:,} rows")
    data, steps = prepare(data, spec.model_dump())
    return data.assign_attrs(history="\n".join(lines + steps))


def _files_in(path: Path) -> list[Path]:
    found = sorted(path.iterdir()) if path.is_dir() else [path]
    return [each for each in found if each.is_file() and not each.name.startswith((".", "~$"))]


def _fingerprint(file: Path, folder: Path) -> str:
    with file.open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()
    name = file.relative_to(folder) if file.is_relative_to(folder) else file
    return f"{name}: {file.stat().st_size:,} bytes, SHA-256 {digest}"


def _said(arguments: Any) -> str:
    return (
        json.dumps(arguments, ensure_ascii=False, default=str) if arguments else "with the defaults"
    )


def prepare(data: xr.Dataset, survey: Table) -> tuple[xr.Dataset, list[str]]:
    """The data after the steps of a ``[survey]`` table, and a line on each step."""
    steps = []

    def note(step: str, arguments: Any) -> None:
        steps.append(f"{step} {_said(arguments)}: {data.sizes['datum']:,} rows")

    if excluded := [str(name) for name in survey.get("exclude", ())]:
        names = receiver_names(data)
        if absent := set(excluded) - set(names):
            raise InputError(
                f"[survey] exclude: there is no receiver {listing(sorted(absent))}. Choose from "
                f"{listing(np.unique(names), 40)}."
            )
        if np.isin(names, excluded).all():
            raise InputError("[survey] exclude leaves no receiver.")
        data = data.isel(datum=~np.isin(names, excluded))
        note("exclude", excluded)
    for column, wanted in survey.get("select", {}).items():
        data = _select(data, column, wanted)
        note("select", {column: wanted})
    for name in _PREPARATIONS:
        if (arguments := survey.get(name)) is not None:
            data = _call(f"survey.{name}", getattr(ct, name), arguments, data)
            note(name, arguments)
    return data, steps


def _profile(given: Any, folder: Path, tables: Sequence[xr.Dataset]) -> Any:
    """A bathymetry or a horizon. The file of one on the map is cut along the line of the tables.

    Before there are any tables, such a file gives None.
    """
    if not isinstance(given, str):
        return given
    profile = ct.read_model(file := folder / Path(given).expanduser())
    if "easting" not in profile.coords:
        return profile
    return ct.read_model(file, along=tables) if tables else None


def _survey(spec: _Survey, data: xr.Dataset, bathymetry: Any) -> Any:
    sea = None if spec.sea is None else _sea(spec.sea, data)
    noise = None if spec.noise is None else _call("survey.noise", ct.Noise, spec.noise)
    options = spec.model_dump(include={"bin_width"}, exclude_none=True)
    if bathymetry is not None:
        options["bathymetry"] = bathymetry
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


def _check_keys(
    section: str,
    function: Callable,
    arguments: Table,
    taken: set[str],
    others: tuple[str, ...] = (),
) -> None:
    known = {n: p for n, p in inspect.signature(function).parameters.items() if n not in taken}
    for key in arguments.keys() - known.keys():
        similar = difflib.get_close_matches(key.lower(), [*known, *others], 1)
        hint = (
            f"Did you mean {similar[0]}?"
            if similar
            else f"It takes {', '.join([*known, *others])}."
        )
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
