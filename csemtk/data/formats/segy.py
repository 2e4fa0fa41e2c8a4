"""A seismic line in depth from SEG-Y, to be drawn over a section.

Before revision 2 the standard has no field that tells depth from time, and it never gives depth
a unit. So the textual header decides, and what it leaves open is refused.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk._extras import import_extra
from csemtk.data.parsing.text import read_head
from csemtk.data.table import FOOT
from csemtk.errors import InputError, warn

_MOST_TRACES = 2000  # about three for each column of pixels in a section
_MOST_SAMPLES = 2**16  # of a trace: what the header's 16 bits can count
_LEAST_THOUSANDTHS = 500  # of a metre or foot: no line in depth is sampled more finely
_MOST_WHOLE = 50  # metres or feet: none is sampled more coarsely
_WINDING = 5.0  # a path through the traces that is so many times their extent is no line

_TEXT_BYTES = 3200  # of the textual header
_CARD = 80  # characters in each of its lines
_FORMAT_CODE = slice(3224, 3226)  # the bytes that state the type of the samples
_FEET = 2  # the binary header's measurement system
_ANGLES = (2, 3, 4)  # coordinate units: seconds of arc, degrees, and both with minutes
_SCALARS = (0, 1, 10, 100, 1000, 10_000)  # the sizes of a header's scalar; 0 means 1

_METRES, _FT = r"(?:m|met(?:re|er)s?)\b", r"(?:ft|feet|foot)\b"
_NO_STATEMENT = re.compile(r"bytes?\W*\d|(time\W+(or\W+)?depth|depth\W+(or\W+)?time)(?!\W+conv)")
_AXIS = r"(?:domain|axis|vertical(?: units?| scale)?|z units?)\W+(?:is\W+)?"
_IS_DEPTH = re.compile(rf"\bdepth\W+domain|{_AXIS}depth|^c? ?\d*\W*depth\W+(min|range)", re.M)
_IS_TIME = re.compile(
    rf"\btime\W+(domain|min\b|range)|{_AXIS}(time|twt|two.way)|(stretch|convert|scal)\w* "
    r"(back )?(in)?to (time|twt)"
)
_HINTS_AT_DEPTH = re.compile(
    rf"\b(k?psdm|presdm)|\b(in|to) depth|\bdepth\W+(migrat|conver|section|stack|imag|sampl|step|"
    rf"interval|below sea|(in )?({_METRES}|{_FT}))"
)
_HINTS_AT_TIME = re.compile(r"\b(twt|two.way|time migrat|in time|k?pstm)|(?<![a-z])(m?secs?|ms)\b")
_OTHER_DEPTH = re.compile(
    r"(water|sea ?(bed|floor)|source|shot|gun|array|cable|streamer|receiver|tow|datum|common)"
    r"\W+depths?"
)
_STEP = re.compile(
    r"(?:sampl\w*\W+(?:every|interval|rate|step|increment)|depth\W+(?:step|interval|increment)|"
    rf"\bdz)\W*(?:of |is )?(\d+(?:\.\d+)?) ?(?:({_METRES})|{_FT})"
)
_DEPTH_UNIT = re.compile(
    rf"(?:depths?|vertical|\bz)\W+(?:(?:units?|in|is|are|domain)\W+)*(?:({_METRES})|{_FT})"
)
_MAP_IN_METRES = re.compile(rf"(coord|\bx\W{{0,5}}y\b|easting|horizontal)[^\n]*?\b{_METRES}")


def read_seismic(path: Any, *, depth_step: float | None = None) -> xr.DataArray:
    """Read a seismic line in depth from SEG-Y, as an overlay for a section.

    Parameters
    ----------
    path : path
        A stacked 2-D line in either byte order, with depths from sea level. Its traces must have
        CDP or source coordinates, in the coordinate system of the CSEM data. Feet become metres.
    depth_step : float, optional
        Between samples, m. By default it comes from the file's sample interval, provided that the
        textual header says that the line is in depth.

    Returns
    -------
    xarray.DataArray
        Along ``trace`` and ``depth``, with ``easting`` and ``northing`` in m. Of a long line,
        2,000 evenly spaced traces are kept.
    """
    if depth_step is not None:
        depth_step = check.number("depth_step", depth_step, positive=True)
    head = read_head(path)
    text = _statements(head[:_TEXT_BYTES])
    values, headers, interval, measured_in_feet = _traces(path, head)
    _check_domain(path, text, depth_step)
    unit = _depth_unit(text, measured_in_feet, interval, depth_step)
    step = depth_step or _stored_step(path, text, interval, unit)
    depth, values = _aligned(path, values, unit * _delays(path, headers), step)
    easting, northing = _positions(path, headers, text, measured_in_feet)
    coordinates = {
        "depth": ("depth", depth, {"units": "m"}),
        "easting": ("trace", easting, {"units": "m"}),
        "northing": ("trace", northing, {"units": "m"}),
    }
    return xr.DataArray(values, coordinates, ("trace", "depth"), "amplitude")


def _traces(path: Any, head: bytes) -> tuple[np.ndarray, dict[str, np.ndarray], int, bool]:
    """The samples, the trace headers by name, the sample interval, and whether lengths are feet."""
    segyio = import_extra("segyio", "export", "SEG-Y")
    # The code of the sample format is below 256, so its first byte is 0 in a big-endian file.
    endian = "little" if head[_FORMAT_CODE][:1].strip(b"\0") else "big"
    names = ["CDP_X", "CDP_Y", "SourceX", "SourceY", "SourceGroupScalar", "CoordinateUnits"]
    names += ["DelayRecordingTime", "ScalarTraceHeader", "TRACE_SAMPLE_INTERVAL"]
    try:
        with segyio.open(str(Path(path).expanduser()), ignore_geometry=True, endian=endian) as file:
            kept = slice(None, None, 1 + (file.tracecount - 1) // _MOST_TRACES)
            headers = {n: 1.0 * file.attributes(getattr(segyio.TraceField, n))[kept] for n in names}
            interval = file.bin[segyio.BinField.Interval] or headers["TRACE_SAMPLE_INTERVAL"][0]
            in_feet = file.bin[segyio.BinField.MeasurementSystem] == _FEET
            # A step of 40 m is stored as 40,000, which a signed 16-bit number wraps.
            return file.trace.raw[kept], headers, int(interval) % 2**16, in_feet
    except (OSError, RuntimeError, IndexError, ValueError) as error:
        raise InputError(f"{path} cannot be read as SEG-Y: {error}.") from None


def _statements(raw: bytes) -> str:
    """The textual header in lower case, without what says nothing of this line's vertical axis."""
    readings = (raw.decode(codec).lower() for codec in ("latin-1", "cp037"))
    text = max(readings, key=lambda each: len(re.findall("[a-z0-9 ]", each)))
    cards = (text[start : start + _CARD] for start in range(0, len(text), _CARD))
    said = "\n".join(card.strip() for card in cards if not _NO_STATEMENT.search(card))
    return _OTHER_DEPTH.sub("", said.replace("_", " "))


def _check_domain(path: Any, text: str, depth_step: float | None) -> None:
    is_depth, is_time = _IS_DEPTH.search(text), _IS_TIME.search(text)
    if not is_depth and not is_time:
        is_depth, is_time = _HINTS_AT_DEPTH.search(text), _HINTS_AT_TIME.search(text)
    if is_time and not is_depth:
        said = f"{path} is in two-way time, by the words {is_time[0]!r} of its textual header."
        if depth_step is None:
            raise InputError(f"{said} Convert it to depth. If it is in depth, give depth_step.")
        warn(f"{said} It is drawn as if in depth, since depth_step is given.")
    elif depth_step is None and (is_time or not is_depth):
        raise InputError(
            f"{path} does not say clearly that it is in depth. A line in time must be converted "
            "first. If it is in depth, give the step between samples in m: depth_step."
        )


def _depth_unit(text: str, in_feet: bool, interval: int, depth_step: float | None) -> float:
    """The file's unit of depth, in m. The caller's step tells it, or the text, or the binary."""
    for unit in (1.0, FOOT):
        if depth_step and np.isclose([interval / 1000, interval], depth_step / unit, 1e-3).any():
            return unit
    if said := _DEPTH_UNIT.search(text):
        return 1.0 if said[1] else FOOT
    if said := _STEP.search(text):
        return 1.0 if said[2] else FOOT
    return FOOT if in_feet else 1.0


def _stored_step(path: Any, text: str, interval: int, unit: float) -> float:
    """In m. Most programs store thousandths of the unit, as they do microseconds; some do not."""
    advice = "Give the step between samples in m: depth_step."
    if said := _STEP.search(text):
        step = float(said[1]) * (1.0 if said[2] else FOOT)
        if not step or not np.isclose([interval / 1000, interval], step / unit, 1e-3).any():
            raise InputError(f"{path} says {said[0]!r}, but stores {interval}. {advice}")
        return step
    if unit == 1 and re.search(rf"\b{_FT}", text) and not _DEPTH_UNIT.search(text):
        raise InputError(f"{path} speaks of feet, but not of the unit of its depths. {advice}")
    if interval >= _LEAST_THOUSANDTHS:
        return unit * interval / 1000
    if not 0 < interval <= _MOST_WHOLE:
        raise InputError(
            f"{path} stores the sample interval {interval}, in no clear unit. {advice}"
        )
    warn(f"{path}: the sample interval {interval} is read as {unit * interval:g} m. {advice}")
    return unit * interval


def _factor(scalar: np.ndarray) -> np.ndarray:
    """A positive scalar multiplies, a negative one divides, and 0 is 1."""
    return np.where(scalar < 0, -1 / np.minimum(scalar, -1), np.maximum(scalar, 1))


def _delays(path: Any, headers: dict[str, np.ndarray]) -> np.ndarray:
    """The depth of each trace's first sample, in the file's unit."""
    delay, scalar = headers["DelayRecordingTime"], headers["ScalarTraceHeader"]
    is_scalar = np.isin(abs(scalar), _SCALARS)  # revision 0 left these bytes to the user
    if delay[~is_scalar].any():
        warn(f"{path}: bytes 215-216 hold no power of ten, so the first depth is not scaled.")
    return delay * _factor(np.where(is_scalar, scalar, 1))


def _aligned(
    path: Any, values: np.ndarray, starts: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """One axis of depth, and the traces on it, each moved by the nearest count of samples."""
    shifts, length = np.round((starts - starts.min()) / step), values.shape[1]
    if length + shifts.max() > _MOST_SAMPLES:
        raise InputError(
            f"{path}: its traces start from {starts.min():g} to {starts.max():g} m, and so span "
            f"over {_MOST_SAMPLES:,} samples. Check bytes 109-110 and depth_step."
        )
    if shifts.any():
        moved = np.zeros((len(values), length + int(shifts.max())), values.dtype)
        for row, trace, shift in zip(moved, values, shifts.astype(int), strict=True):
            row[shift : shift + length] = trace
        values = moved
    return starts.min() + step * np.arange(values.shape[1]), values


def _positions(path: Any, headers: dict[str, np.ndarray], text: str, in_feet: bool) -> np.ndarray:
    """Easting and northing, m."""
    if np.isin(headers["CoordinateUnits"], _ANGLES).any():
        raise InputError(
            f"{path} gives its positions as longitude and latitude (bytes 89-90). Export it in "
            "the map projection of the CSEM data."
        )
    places = np.array([headers["CDP_X"], headers["CDP_Y"]])
    if not places.any():
        places = np.array([headers["SourceX"], headers["SourceY"]])
    places = places * _factor(headers["SourceGroupScalar"])
    if in_feet and not _MAP_IN_METRES.search(text):
        warn(f"{path} states feet (bytes 3255-3256), so its coordinates are converted to m.")
        places = places * FOOT
    if np.hypot(*np.diff(places)).sum() > _WINDING * np.hypot(*np.ptp(places, axis=1)):
        warn(f"{path}: its traces do not follow one line. Of a volume or gathers, export a line.")
    return places
