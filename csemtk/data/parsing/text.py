"""The one place where files are opened and bytes become text."""

import codecs
import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from csemtk._limits import MAX_FILE_BYTES, MAX_LINES, MAX_MODEL_BYTES
from csemtk.errors import InputError

_HEAD_BYTES = 100_000  # enough to tell every format, also in UTF-32
_CHUNK_BYTES = 2**24  # a text file is scanned in pieces of this size before it is read whole

# The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp850", "mac_roman"]


def read_text(path: str | os.PathLike[str], *, most_lines: int = MAX_LINES) -> str:
    """Read a model, a log or a horizon in any usual encoding. Lines end in a line feed alone."""
    check_size(path, MAX_MODEL_BYTES, "a model, a log or a horizon")
    check_lines(path, most_lines)
    return decode(read_bytes(path), str(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a whole file."""
    check_size(path, MAX_FILE_BYTES, "a file")
    with _opened(path) as file:
        return file.read()


def read_head(path: str | os.PathLike[str]) -> bytes:
    """The start of a file, from which its format is told before the rest is read."""
    with _opened(path) as file:
        return file.read(_HEAD_BYTES)


def head_text(head: bytes) -> str:
    """The start of a file as text that is good enough to tell its format."""
    text = head.decode(unicode_encoding(head) or "latin-1", "replace")
    return text.replace("\ufeff", "").replace("\r", "\n")


def check_size(path: str | os.PathLike[str], most: int, kind: str) -> None:
    """Refuse a file of more than ``most`` bytes without reading it."""
    if (size := _size(path)) > most:
        raise InputError(
            f"{path} holds {size:,} bytes; the limit for {kind} is {most:,}. Check that it is the "
            "right file, or split or thin it."
        )


def check_lines(path: str | os.PathLike[str], most: int = MAX_LINES) -> None:
    """Refuse a large text file that has too many lines or is no text, in little memory."""
    if _size(path) <= _CHUNK_BYTES:
        return
    is_wide = (unicode_encoding(read_head(path)) or "").startswith(("utf-16", "utf-32"))
    no_text = bytes(8 if is_wide else 1)
    with _opened(path) as file:
        lines = 0
        while chunk := file.read(_CHUNK_BYTES):
            text, found, _ = chunk.partition(no_text)
            lines += text.count(b"\n") or text.count(b"\r")
            if lines > most:
                raise InputError(
                    f"{path} has more lines than the limit of {most:,}. Split or thin it."
                )
            if found:
                raise _no_text(str(path), lines + 1)


def _size(path: str | os.PathLike[str]) -> int:
    with _explaining(path):
        return Path(path).expanduser().stat().st_size


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    with _explaining(path):
        if (location := Path(path).expanduser()).is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file.")
        with location.open("rb") as file:
            yield file


@contextmanager
def _explaining(path: str | os.PathLike[str]) -> Iterator[None]:
    """Give an error of ours for whatever can go wrong with a file."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Split it.") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"The path {str(path)!r} cannot be read: {error}.") from None


def _no_text(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line}: found a NUL byte. The file is damaged, or is not text."
    )


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Decode the bytes of the file ``name``. What the bytes prove overrules ``encoding``."""
    codec = unicode_encoding(raw) or encoding or _likely_code_page(raw)
    try:
        text = raw.decode(codec)
    except LookupError:
        raise InputError(f"encoding={encoding!r} is unknown. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {codec} ({error}). It is damaged or in another encoding; "
            "save it again as UTF-8."
        ) from None
    if "\0" in text:
        raise _no_text(name, text.count("\n", 0, text.index("\0")) + 1)
    # DOS programs end a file with Ctrl-Z; files joined by hand carry marks in the middle.
    text = text.rstrip("\x1a").replace("\ufeff", "")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def tidy(text: str) -> str:
    """Give one spelling to what looks alike: composed accents, plain blanks and minus signs."""
    if text.isascii():
        return text
    text = re.sub("[\u00a0\u2007\u2009\u202f]", " ", unicodedata.normalize("NFC", text))
    return text.replace("\N{MINUS SIGN}", "-")


def archive_names(raw: bytes, name: str) -> list[str]:
    """The members of a zip archive, which is refused if it would unpack beyond the limit."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name} is a damaged zip archive ({error}). Copy it again.") from None
    size = sum(member.file_size for member in members)
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} unpacks to {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. Split it."
        )
    return [member.filename for member in members]


def unicode_encoding(raw: bytes) -> str | None:
    """The Unicode encoding that the bytes are in, or None for a legacy code page."""
    for mark, codec in _MARKS:
        if raw.startswith(mark):
            return codec
    # Without a mark, UTF-16 shows as a zero in every other byte of its digits and Latin letters.
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.isascii() or raw.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likely_code_page(raw: bytes) -> str:
    """All candidates agree on ASCII, so the choice can change a name but never a number."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:200])
    # Accents and degree signs stand alone among ASCII; other scripts come in runs. A detector
    # has too little to go on in the first case.
    candidates = ["cp1252", "cp850"]
    if re.search(rb"[\x80-\xff]{3}", sample):
        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        candidates = ([best.encoding] if best else []) + candidates
    for codec in candidates:
        try:
            raw.decode(codec)
        except UnicodeDecodeError:
            continue
        return codec
    return "latin-1"
