"""SAC files: one evenly sampled trace, in binary of either byte order or as text."""

from typing import NamedTuple

import numpy as np

from csemtk.data.parsing.numerals import check_row_count
from csemtk.errors import InputError

UNDEFINED = -12345
_HEADER_BYTES, _FLOATS, _INTEGERS, _TEXT_LINES = 632, 70, 40, 30
_DELTA, _BEGIN, _ARRIVAL = 0, 5, 8
_VERSION, _SAMPLES, _KIND, _EVEN = 6, 9, 15, 35
_TIME_SERIES, _GENERAL = 1, 4


class Trace(NamedTuple):
    time: np.ndarray
    """From the file's reference time, s."""
    value: np.ndarray
    arrival: float | None
    """The header's A, on the same clock."""
    channel: str


def _byte_order(raw: bytes) -> str | None:
    at = 4 * (_FLOATS + _VERSION)
    versions = {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}
    return versions.get(raw[at : at + 4])


def is_sac(raw: bytes) -> bool:
    if _byte_order(raw):
        return True
    lines = [line.split() for line in raw[:4000].splitlines()[:22]]
    cards = len(lines) == 22 and all(len(line) == 5 for line in lines)
    return cards and lines[15][1] in (b"6", b"7") and b"-12345" in raw[:4000]


def read_sac(raw: bytes, name: str) -> Trace:
    try:
        floats, integers, channel, samples = _parts(raw)
    except (ValueError, IndexError):
        raise InputError(f"{name} is a damaged SAC file. Copy it again.") from None
    count = int(integers[_SAMPLES])
    check_row_count(count, name)
    if integers[_KIND] not in (_TIME_SERIES, _GENERAL, UNDEFINED) or integers[_EVEN] == 0:
        raise InputError(f"{name} is SAC, but no evenly sampled time series. Export it as one.")
    if not 0 <= count <= len(samples):
        raise InputError(
            f"{name} announces {count:,} samples, but holds {len(samples):,}. It is cut short."
        )
    # Through the shortest decimal, so that a step of 0.1 in single precision is 0.1.
    step, begin, arrival = (float(str(floats[i])) for i in (_DELTA, _BEGIN, _ARRIVAL))
    value = samples[:count].astype(float)
    if not (step > 0 and begin != UNDEFINED and np.isfinite([step, begin, *value]).all()):
        raise InputError(f"{name}: DELTA, B or a sample is undefined or not finite. Correct it.")
    time = begin + step * np.arange(count)
    return Trace(time, value, None if arrival == UNDEFINED else arrival, channel)


def _parts(raw: bytes) -> tuple[np.ndarray, np.ndarray, str, np.ndarray]:
    if order := _byte_order(raw):
        floats = np.frombuffer(raw, f"{order}f4", _FLOATS)
        integers = np.frombuffer(raw, f"{order}i4", _INTEGERS, 4 * _FLOATS)
        samples = np.frombuffer(raw, f"{order}f4", (len(raw) - _HEADER_BYTES) // 4, _HEADER_BYTES)
        channel = raw[600:608]
    else:
        lines = raw.splitlines()
        floats, integers, samples = (
            np.array(b" ".join(part).split(), float)
            for part in (lines[:14], lines[14:22], lines[_TEXT_LINES:])
        )
        channel = lines[28][16:24]
    return floats, integers, channel.decode("latin-1").strip("\0 "), samples
