"""``read``: tell the format of a file from its content, and hand it to its reader."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from csemtk._limits import MAX_EDI_BYTES, MAX_FILE_BYTES
from csemtk.data.combine import combine
from csemtk.data.formats.bundles.read import read_bundle
from csemtk.data.formats.edi.blocks import is_edi
from csemtk.data.formats.edi.read import read_edi
from csemtk.data.formats.edi.sites import place_sites
from csemtk.data.formats.emdata.read import read_emdata
from csemtk.data.formats.emgs import HDF5, read_emgs
from csemtk.data.formats.modem import is_modem_csem, read_modem
from csemtk.data.formats.others import other_binary, other_text
from csemtk.data.formats.sac import is_sac
from csemtk.data.formats.tabular.read import read_sheet
from csemtk.data.formats.tabular.sheets import frame_sheet, text_sheet, workbook_sheet
from csemtk.data.options import ReadOptions, UnknownFormatError, listing
from csemtk.data.parsing.keyed import stated_format
from csemtk.data.parsing.numerals import check_row_count, is_finite
from csemtk.data.parsing.text import (
    archive_names,
    check_lines,
    check_size,
    decode,
    head_text,
    read_bytes,
    read_head,
    tidy,
    unicode_encoding,
)
from csemtk.errors import InputError, warn

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_DATA_SUFFIXES = (".emdata", ".edi", ".resp", ".nc", ".csv", ".tsv", ".xlsx", ".xls", ".gz", ".zip")


def read(
    path: Source | Sequence[Source],
    *,
    phase_convention: str | None = None,
    require_errors: bool = True,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    constants: Mapping[str, float | str] | None = None,
    sheet: str | None = None,
    sea_level: float | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read CSEM and MT data into a table with one real number a row, in the order of the file.

    The format is told from the content: EMData and EMResp, EMGS netCDF, csemx, ModEM's CSEM
    data, EDI, or a table of CSEM or MT data in delimited text, xlsx or a DataFrame.

    Parameters
    ----------
    path : path, pandas.DataFrame, or a list of them
        A file, a csemx bundle or a folder. Several files become one survey.
    phase_convention : {"lag", "lead"}, optional
        The convention of a file that does not state its own: ``"lag"`` is exp(-iwt), with phase
        growing with offset. Tables and EMResp_1.2 need it; EMData and EMGS default to lag.
        It does not apply to MT data.
    require_errors : bool
        If False, errors that are missing or not positive become NaN, for `floor_errors` to set.
        Response files are always read so.
    columns : dict or list, optional
        Tables only. What headings mean, as in ``{"R": "offset (km)", "QC": "ignore"}``; for a
        table without a header, a list with the meaning of each column.
    constants : dict, optional
        Tables only. Columns that the table lacks, as in ``{"source_z": 950, "receiver_z": 1000}``.
    sheet : str, optional
        The sheet of a workbook that holds several tables.
    sea_level : float, optional
        csemx only. Elevation of the sea surface in the bundle's vertical datum, in m.
    encoding : str, optional
        The code page of a text file that is not Unicode, such as ``"cp1251"``.

    Returns
    -------
    xarray.Dataset
        Along ``datum``, in SI units with z down from sea level, phases in degrees of lag, B in
        tesla, and fields per unit source moment.

    Examples
    --------
    >>> rows = ct.geometry([2000, 4000], [0.25], source_depth=950, receiver_depth=1000)
    >>> made = ct.CSEM(rows, ct.Sea(1000, 0.3)).simulate(ct.LayeredModel([], [1]), seed=0)
    >>> ct.write(made, "site.emdata")
    >>> ct.read("site.emdata").offset.values.tolist()
    [2000.0, 2000.0, 4000.0, 4000.0]
    """
    options = ReadOptions(
        phase_convention, require_errors, columns, constants, sheet, sea_level, encoding
    )
    _check_options(options)
    sources = list(path) if isinstance(path, list | tuple) else [path]
    if not sources:
        raise InputError("path is an empty list. Name at least one file.")
    names, tables = [], []
    for source in sources:
        for name, table in _read_source(source, options):
            names.append(name)
            tables.append(table)
    place_sites(names, tables)
    table = combine(names, tables)
    for option, kind in {"columns": "table", "constants": "table", "sea_level": "csemx"}.items():
        if getattr(options, option) not in (None, {}) and kind not in table.attrs["format"]:
            raise InputError(
                f"{option} applies only to a {kind} file, but {listing(names, 3)} is "
                f"{table.attrs['format']}. Leave it out, and edit the table that is returned."
            )
    return table


def _check_options(options: ReadOptions) -> None:
    def all_text(items: Any) -> bool:
        return all(isinstance(item, str) for item in items)

    columns = options.columns
    wanted = {
        "phase_convention": (options.phase_convention in ("lag", "lead"), "'lag' or 'lead'"),
        "require_errors": (isinstance(options.require_errors, bool), "True or False"),
        "columns": (
            all_text([*columns, *columns.values()])
            if isinstance(columns, Mapping)
            else isinstance(columns, list | tuple) and len(columns) > 1 and all_text(columns),
            "a dict from headings to meanings, or a list of meanings",
        ),
        "constants": (isinstance(options.constants, Mapping), "a dict from columns to values"),
        "sheet": (isinstance(options.sheet, str), "the name of a sheet"),
        "sea_level": (is_finite(options.sea_level), "a number of metres"),
        "encoding": (isinstance(options.encoding, str), "a name such as 'cp1252'"),
    }
    for option, (fine, description) in wanted.items():
        if getattr(options, option) is not None and not fine:
            raise InputError(f"{option}={getattr(options, option)!r} must be {description}.")


def _read_source(source: Any, options: ReadOptions) -> list[tuple[str, xr.Dataset]]:
    if isinstance(source, pd.DataFrame):
        return [("DataFrame", read_sheet(frame_sheet(source, options), options))]
    if not isinstance(source, str | os.PathLike) or not str(source):
        raise InputError(
            f"path is {repr(source)[:60]}. Give a path, a pandas.DataFrame or a list of them."
        )
    path = Path(os.path.expanduser(source))
    if os.path.isdir(path) and not _is_bundle(path):
        return _read_folder(path, options)
    return [(str(source), _read_file(path, str(source), options))]


def _is_bundle(path: Path) -> bool:
    return os.path.isfile(path / "manifest.yaml") or path.suffix.lower() == ".csemx"


def _read_folder(folder: Path, options: ReadOptions) -> list[tuple[str, xr.Dataset]]:
    def in_counting_order(entry: Path) -> list[str]:
        return [
            part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", entry.name)
        ]

    try:
        entries = sorted(folder.iterdir(), key=in_counting_order)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    found: list[tuple[str, xr.Dataset]] = []
    skipped: list[str] = []
    rows = 0
    for entry in entries:
        if entry.name.startswith((".", "~$")):  # hidden files, and Excel's locks
            continue
        if entry.is_dir() and not _is_bundle(entry):
            skipped.append(entry.name)
            continue
        try:
            found.append((str(entry), _read_file(entry, str(entry), options)))
        except UnknownFormatError:
            if entry.suffix.lower() in _DATA_SUFFIXES:
                raise
            skipped.append(entry.name)
        else:
            rows += found[-1][1].sizes["datum"]
            check_row_count(rows, str(folder))
    if not found:
        raise InputError(f"{folder} holds no data files; subfolders are not searched.")
    if skipped:
        warn(f"{folder}: skipped {listing(skipped)}, which are not data files that can be read.")
    return found


def _read_file(path: Path, name: str, options: ReadOptions) -> xr.Dataset:
    if os.path.isdir(path):
        return read_bundle(path, name, options)
    head = read_head(name)
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", HDF5)):
        return read_emgs(read_bytes(name), name, options)
    if what := other_binary(head, name):
        raise UnknownFormatError(f"{name} is {what}")
    if is_sac(head):
        raise UnknownFormatError(f"{name} is a SAC file. Use read_receiver_function.")
    if head.startswith(b"PK\x03\x04"):
        raw = read_bytes(name)
        members = archive_names(raw, name)
        if any(member.startswith("xl/") for member in members):
            return read_sheet(workbook_sheet(raw, name, options), options)
        if any(member.endswith("manifest.yaml") for member in members):
            return read_bundle(path, name, options)
        raise UnknownFormatError(f"{name} is neither an xlsx workbook nor a csemx bundle.")
    if is_edi(head_text(head)):
        check_size(name, MAX_EDI_BYTES, "an EDI file")
    try:
        check_size(name, MAX_FILE_BYTES, "a file")
        check_lines(name)
        raw = read_bytes(name)
        text = tidy(decode(raw, name, options.encoding))
    except InputError as error:
        is_binary = b"\0" in head[:200] and not options.encoding
        raise (UnknownFormatError(str(error)) if is_binary else error) from None
    is_unicode = unicode_encoding(raw) is not None
    del raw
    table = _read_text(text, name, options)
    if not is_unicode and options.encoding is None:
        labels = np.unique(np.concatenate([table.source.values, table.receiver.values]))
        if guessed := [label for label in labels.tolist() if not label.isascii()]:
            warn(
                f"{name} is not Unicode, so its code page is a guess. If the names "
                f"{listing(guessed, 3)} look wrong, pass encoding=. Numbers are not affected."
            )
    return table


def _read_text(text: str, name: str, options: ReadOptions) -> xr.Dataset:
    if not text or text.isspace():
        raise UnknownFormatError(f"{name} is empty. Copy or export it again.")
    if is_edi(text):
        return read_edi(text, name, options)
    if is_modem_csem(text):
        return read_modem(text, name, options)
    if what := other_text(text):
        raise UnknownFormatError(f"{name} is {what}")
    stated = stated_format(text)
    if stated is None:
        return read_sheet(text_sheet(text, name, options), options)
    if not stated.startswith(("emdata", "emresp")):
        raise UnknownFormatError(f"{name} holds a model ({stated}), not data. Use read_model.")
    return read_emdata(text, name, options)
