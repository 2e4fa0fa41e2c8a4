"""The settings file of a project, and the CSV files that it names."""

import os
from pathlib import Path

import numpy as np

from csemtk.data.parsing.numerals import need_number
from csemtk.data.parsing.text import read_text
from csemtk.errors import InputError

_FLAGS = {"true": True, "yes": True, "on": True, "1": True}
_FLAGS |= {"false": False, "no": False, "off": False, "0": False}


def _lines(path: Path) -> list[tuple[str, str]]:
    """The place and the text of each line that holds more than a comment."""
    lines = enumerate((line.partition("#")[0].strip() for line in read_text(path).split("\n")), 1)
    return [(f"{path}, line {number}", line) for number, line in lines if line]


def read_rows(path: Path) -> list[np.ndarray]:
    """The rows of a CSV file, which may differ in length."""
    rows = (
        [need_number(field.strip(), place, "a field") for field in line.split(",") if field.strip()]
        for place, line in _lines(path)
    )
    return [np.array(row) for row in rows if row]


def read_matrix(path: Path, shape: tuple[int | None, int | None] = (None, None)) -> np.ndarray:
    rows = read_rows(path)
    if not rows:
        raise InputError(f"{path} holds no numbers.")
    for number, row in enumerate(rows, 1):
        if len(row) != (width := shape[1] or len(rows[0])):
            raise InputError(f"{path}: row {number} of its numbers has {len(row)}, not {width}.")
    if shape[0] not in (None, len(rows)):
        raise InputError(f"{path} has {len(rows)} rows of numbers, but needs {shape[0]}.")
    return np.array(rows)


class ObsidianProject:
    """A ``.obsidian`` file. Keys are written ``section.key``."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, section = Path(path).expanduser(), ""
        self._entries: dict[str, tuple[str, list[str]]] = {}
        for place, line in _lines(self.path):
            if line.startswith("[") and line.endswith("]"):
                section = line[1:-1].strip()
                continue
            key, equals, value = (part.strip() for part in line.partition("="))
            if not equals or not section:
                raise InputError(
                    f"{place}: found {line[:40]!r}, where an Obsidian project has a [section] or, "
                    "under one, key = value."
                )
            if f"{section}.{key}" in self._entries:
                raise InputError(f"{place}: {section}.{key} is set a second time. Remove one.")
            self._entries[f"{section}.{key}"] = place, value.split()

    def has(self, key: str) -> bool:
        return key in self._entries and bool(self._entries[key][1])

    def place(self, key: str) -> str:
        return self._entries[key][0] if key in self._entries else str(self.path)

    def error(self, key: str, complaint: str) -> InputError:
        return InputError(f"{self.place(key)}: {key} {complaint}")

    def words(self, key: str, count: int | None = None) -> list[str]:
        if not self.has(key):
            raise self.error(key, "is missing or empty. Set it.")
        words = self._entries[key][1]
        if count not in (None, len(words)):
            raise self.error(key, f"has {len(words)} entries, but needs {count}.")
        return words

    def numbers(self, key: str, count: int) -> list[float]:
        return [need_number(word, self.place(key), key) for word in self.words(key, count)]

    def files(self, key: str, count: int | None = None) -> list[Path]:
        return [self.path.parent / name for name in self.words(key, count)]

    def flag(self, key: str) -> bool:
        """False where it is not set."""
        word = self.words(key, 1)[0] if self.has(key) else "false"
        if word.lower() not in _FLAGS:
            raise self.error(key, f"is {word!r}, but must be true or false.")
        return _FLAGS[word.lower()]
