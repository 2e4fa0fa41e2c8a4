"""SAC files: one evenly sampled trace, in binary of either byte order or as text."""

from typing import NamedTuple

import numpy as np

from csemtk.data.parsing.numerals import check_row_count
from csemtk.errors import InputError

UNDEFINED = -12345  # SAC's mark for a field that is not set
# The sizes of the header and of its two blocks of numbers, as SAC fixes them.
_HEADER_BYTES = 632
_FLOATS = 70
_INTEGERS = 40
_TEXT_LINES = 30  # of the header, in a file of text

# Positions among the header's floats, by SAC's names.
_DELTA = 0
_B = 5
_A = 8
_USER0 = 40
_USER4 = 44
# Among its integers.
_NVHDR = 6
_NPTS = 9
_IFTYPE = 15
_LEVEN = 35
# In its bytes of text.
_KEVNM = slice(8, 24)
_KUSER0 = slice(136, 144)
_KCMPNM = slice(160, 168)

_TIME_SERIES, _GENERAL = 1, 4  # values of IFTYPE


class Trace(NamedTuple):
    time: np.ndarray
    """From the file's reference time, s."""
    value: np.ndarray
    arrival: float | None
    """The header's A, on the same clock."""
    channel: str
    user0: float | None
    user4: float | None
    is_rftn: bool
    """Whether it is marked "Rftn", as by Computer Programs in Seismology. USER0 is then the
    Gaussian width, and USER4 the ray parameter in s/km."""


def _byte_order(raw: bytes) -> str | None:
    at = 4 * (_FLOATS + _NVHDR)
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
        floats, integers, labels, samples = _parts(raw)
    except (ValueError, IndexError):
        raise InputError(f"{name} is a damaged SAC file. Copy it again.") from None
    count = int(integers[_NPTS])
    check_row_count(count, name)
    if integers[_IFTYPE] not in (_TIME_SERIES, _GENERAL, UNDEFINED) or integers[_LEVEN] == 0:
        raise InputError(f"{name} is SAC, but no evenly sampled time series. Export it as one.")
    if not 0 <= count <= len(samples):
        raise InputError(
            f"{name} announces {count:,} samples, but holds {len(samples):,}. It is cut short."
        )

    def number(index: int) -> float | None:
        # Through the shortest decimal, so that a step of 0.1 in single precision is 0.1.
        value = float(str(floats[index]))
        return value if np.isfinite(value) and value != UNDEFINED else None

    def label(place: slice) -> str:
        return labels[place].partition(b"\0")[0].decode("latin-1").replace("-12345", "").strip()

    step, begin = number(_DELTA), number(_B)
    value = samples[:count].astype(float)
    if step is None or step <= 0 or begin is None or not np.isfinite(value).all():
        raise InputError(f"{name}: DELTA, B or a sample is undefined or not finite. Correct it.")
    return Trace(
        time=begin + step * np.arange(count),
        value=value,
        arrival=number(_A),
        channel=label(_KCMPNM),
        user0=number(_USER0),
        user4=number(_USER4),
        is_rftn="rftn" in (label(_KEVNM).lower(), label(_KUSER0).lower()),
    )


def _parts(raw: bytes) -> tuple[np.ndarray, np.ndarray, bytes, np.ndarray]:
    """The floats, the integers and the text of the header, and the samples."""
    if order := _byte_order(raw):
        floats = np.frombuffer(raw, f"{order}f4", _FLOATS)
        integers = np.frombuffer(raw, f"{order}i4", _INTEGERS, 4 * _FLOATS)
        samples = np.frombuffer(raw, f"{order}f4", (len(raw) - _HEADER_BYTES) // 4, _HEADER_BYTES)
        labels = raw[4 * (_FLOATS + _INTEGERS) : _HEADER_BYTES]
    else:
        lines = raw.splitlines()
        floats, integers, samples = (
            np.array(b" ".join(part).split(), float)
            for part in (lines[:14], lines[14:22], lines[_TEXT_LINES:])
        )
        labels = b"".join(line[:24].ljust(24) for line in lines[22:_TEXT_LINES])
    return floats, integers, labels, samples
