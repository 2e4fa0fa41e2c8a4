"""A receiver function as a table: time, amplitude and, if it is known, the error."""

import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk._limits import MAX_TRACE_BYTES
from csemtk.data.formats.others import other_binary
from csemtk.data.formats.sac import Trace, is_sac, read_sac
from csemtk.data.parsing.columns import split_numbers
from csemtk.data.parsing.numerals import check_last_number, check_row_count, need_number, to_number
from csemtk.data.parsing.text import check_size, decode, read_bytes, tidy
from csemtk.errors import InputError, warn

_ATTRIBUTES = {
    "time": {"units": "s", "long_name": "time after the direct P"},
    "value": {"units": "1", "long_name": "radial receiver function"},
    "error": {"units": "1"},
    "distance": {"units": "m", "long_name": "distance along the profile"},
    "gaussian_width": {"units": "1/s", "long_name": "Gaussian width that the file states"},
    "ray_parameter": {"units": "s/m", "long_name": "ray parameter that the file states"},
}
_COLUMNS = ("time", "value", "error")
JITTER = 0.05  # of a step: room for times that were rounded when they were written
_USUAL_WIDTHS = (0.3, 12.0)  # 1/s: a USER0 outside these is something else
_USUAL_RAY_PARAMETERS = (0.01, 0.2)  # s/km: teleseismic P has 0.04 to 0.08
_NOT_RADIAL = re.compile(r"(\w\w|rf\W)?[TZLNE12]|tang.*|tran?s.*|vert.*|north|east|sh", re.I)
_COMMENT = re.compile(r"[#%!>].*|//.*")
_STARTS_AS_NUMBER = re.compile(r"[+-]?[.,]?\d")


def read_receiver_function(
    path: str | os.PathLike[str], *, encoding: str | None = None
) -> xr.Dataset:
    """Read a receiver function from a SAC file, or from a text table of time and amplitude.

    In a table, time is in s from the direct P, in equal steps, and a third column is the error of
    each amplitude. Blanks, tabs, commas, semicolons or bars may separate the columns. Titles and
    headings above the table, comments and decimal commas are understood.

    Parameters
    ----------
    path : path
        The file. In SAC the direct P is at the arrival A if that is set, and otherwise at time 0.
    encoding : str, optional
        The code page of a text file that is not Unicode, such as ``"cp1251"``.

    Returns
    -------
    xarray.Dataset
        ``time`` (s after the direct P), ``value`` and perhaps ``error``, along ``datum``. A SAC
        file of Computer Programs in Seismology adds ``gaussian_width`` and ``ray_parameter`` (s/m).
    """
    check.instance("path", path, (str, os.PathLike), "the path of a text or SAC file")
    check_size(path, MAX_TRACE_BYTES, "a receiver function")
    raw = read_bytes(path)
    if is_sac(raw):
        return _from_sac(raw, str(path))
    if what := other_binary(raw, str(path)):
        raise InputError(
            f"{path} is {what.partition('. ')[0].partition(', ')[0]}. Save it as SAC or as text."
        )
    text = tidy(decode(raw, str(path), encoding))
    check_row_count(text.count("\n"), str(path))
    places: list[str] = []
    rows: list[list[float]] = []
    heading: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells, place = split_numbers(_COMMENT.sub("", line)), f"{path}, line {number}"
        if not rows and not _is_row(cells):
            heading = split_numbers(line.lstrip("#%!>/ ")) or heading
        elif cells:
            _check_width(cells, len(rows[0]) if rows else len(cells), place)
            rows.append(
                [need_number(c, place, f"the {n}") for c, n in zip(cells, _COLUMNS, strict=False)]
            )
            places.append(place)
    if not rows:
        raise InputError(f"{path} holds no rows of numbers. It needs two columns: time and value.")
    table = np.array(rows).T
    _check_heading(heading, len(table), str(path))
    if not text[-1].isspace():
        check_last_number(table[-1], places[-1])
    time_step(table[0], places.__getitem__)
    if len(table) == 3 and (table[2] <= 0).any():
        row = int(np.argmax(table[2] <= 0))
        raise InputError(
            f"{places[row]}: the third column is the error, and must be positive; got "
            f"{table[2, row]:g}. If it is something else, such as the transverse, remove it."
        )
    return as_table(dict(zip(_COLUMNS, table, strict=False)))


def _from_sac(raw: bytes, name: str) -> xr.Dataset:
    trace = read_sac(raw, name)
    time = trace.time - (trace.arrival or 0.0)
    time_step(time, lambda row: f"{name}, sample {row + 1}")
    if trace.arrival and trace.time[0] < 0:
        warn(
            f"{name}: the direct P is taken at the arrival A = {trace.arrival:g} s, though the "
            "trace also spans time 0. If it is at 0, add that to the times."
        )
    if _NOT_RADIAL.fullmatch(trace.channel):
        warn(f"{name} holds the channel {trace.channel}, but only the radial is modelled.")
    elif re.fullmatch(r"(?i)(\w\w)?Q", trace.channel):
        warn(f"{name} holds the channel {trace.channel}. Q lacks the direct P of the radial, R.")
    return as_table({"time": time.round(9), "value": trace.value} | _settings(trace, name))


def _settings(trace: Trace, name: str) -> dict[str, float]:
    """The Gaussian width and the ray parameter, where the header states them."""
    width, slowness = trace.user0 or 0.0, trace.user4 or 0.0
    is_width = _USUAL_WIDTHS[0] <= width <= _USUAL_WIDTHS[1]
    if not trace.is_rftn:
        if is_width:
            warn(
                f"{name}: USER0 is {width:g}. Some programs keep the Gaussian width there, but "
                "this file does not say so. If it is the width, pass it as gaussian_width."
            )
        return {}
    settings = {"gaussian_width": width} if width > 0 else {}
    if _USUAL_RAY_PARAMETERS[0] <= slowness <= _USUAL_RAY_PARAMETERS[1]:
        settings["ray_parameter"] = slowness / 1000
    return settings


def _is_row(cells: list[str]) -> bool:
    """A damaged first row must not pass for a title, nor a count or a date for a row."""
    if len(cells) < 2 or to_number(cells[0]) is None:
        return False
    return bool(_STARTS_AS_NUMBER.match(cells[1])) or not cells[0].isdigit()


def _check_width(cells: list[str], width: int, place: str) -> None:
    if len(cells) != width or width > len(_COLUMNS):
        wanted = f"the rows above have {width}" if len(cells) != width else "a row has 2 or 3"
        raise InputError(
            f"{place}: found {len(cells)} fields, but {wanted}: time, value and perhaps error. "
            "Correct the line, or start it with # to leave it out."
        )


def _check_heading(heading: list[str], width: int, name: str) -> None:
    """Refuse columns that say they are not what they would be taken for."""
    if re.search(r"(?i)\b(time|t)[ _(\[]+(ms|msec|milliseconds)\b", " ".join(heading)):
        raise InputError(f"{name} gives its times in milliseconds. Convert them to seconds.")
    if width == len(heading) == 3 and not re.search(r"(?i)err|sig|σ|std|sd|dev|unc", heading[2]):  # noqa: RUF001
        raise InputError(
            f"{name}: a third column is taken for the error, but it is headed {heading[2]!r}. "
            "Remove it, or head it 'error'."
        )


def time_step(time: np.ndarray, place: Callable[[int], str]) -> float:
    """The step of evenly spaced times. ``place`` names a row for an error."""
    if len(time) < 2:
        raise InputError(f"{place(0)} is the only sample. A receiver function needs many.")
    steps, usual = np.diff(time), np.median(np.diff(time))
    step = (time[-1] - time[0]) / len(steps)
    drifted = np.abs(time[1:] - time[0] - step * np.arange(1, len(time))) > JITTER * step
    for wrong in (steps <= 0, np.abs(steps - usual) > usual / 2, drifted):
        if wrong.any():
            row = int(wrong.argmax()) + 1
            raise InputError(
                f"{place(row)}: the time {time[row]:g} follows {time[row - 1]:g}. Times must rise "
                "in equal steps, and come first: give one trace, without gaps, with enough digits."
            )
    return float(step)


def as_table(data: Any) -> xr.Dataset:
    """A Dataset, a DataFrame or a dict as a table along ``datum``. Absent values are NaN."""
    if not hasattr(data, "keys") or "time" not in data:
        raise InputError(
            "data must have the column time, as from ct.read_receiver_function(path) or "
            "{'time': ..., 'value': ...}."
        )
    names = data.variables if isinstance(data, xr.Dataset) else data
    columns = {str(name): np.asarray(data[name]) for name in names if name != "datum"}
    rows = check.whole("The count of times", len(check.vector("time", columns["time"])), 1)
    table = xr.Dataset()
    for name, column in ({"time": columns["time"], "value": np.array(np.nan)} | columns).items():
        if np.shape(column) not in ((), (rows,)):
            raise InputError(
                f"There are {rows} times, but {name} has the shape {np.shape(column)}."
            )
        column = np.resize(column, rows)
        if name in _ATTRIBUTES:
            if column.dtype.kind not in "fiu":
                raise InputError(f"{name} must be real numbers; got the type {column.dtype}.")
            column = column.astype(float)
        table[name] = "datum", column, _ATTRIBUTES.get(name, {})
    return table
