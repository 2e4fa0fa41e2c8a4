"""The one place where files are opened and bytes become text."""

import codecs
import io
import os
import re
import unicodedata
import zipfile
from pathlib import Path

from csemtk._limits import MAX_ROWS
from csemtk.errors import InputError

MAX_BYTES = 400 * MAX_ROWS

# The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp850", "mac_roman"]


def read_text(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """Read a text file in any usual encoding, with every line ending in a line feed alone."""
    return decode(read_bytes(path), str(path), encoding)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a whole file, with an error of ours for whatever can go wrong."""
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file.")
        size = file.stat().st_size
        if size > MAX_BYTES:
            raise InputError(
                f"{path} holds {size:,} bytes; the limit is {MAX_BYTES:,}. Split the file."
            )
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"The path {str(path)!r} cannot be read: {error}.") from None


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
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name}, line {line}: found a NUL byte. The file is damaged, or is not text."
        )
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
    if size > MAX_BYTES:
        raise InputError(f"{name} unpacks to {size:,} bytes; the limit is {MAX_BYTES:,}. Split it.")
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
