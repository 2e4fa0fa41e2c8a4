"""The syntax of Occam1DCSEM and MARE2DEM files: ``key: value`` lines and counted blocks."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csemtk.data.parsing.numerals import check_row_count, need_number, to_number
from csemtk.errors import InputError


class Block(NamedTuple):
    """Rows of a file, without comments, and the line on which each stands."""

    name: str
    rows: list[str]
    lines: np.ndarray

    def place(self, row: int) -> str:
        """File and line of a row, to start a message with."""
        return f"{self.name}, line {self.lines[row]}"

    def fields(self, row: int, headings: Sequence[str], *, more: bool = False) -> list[str]:
        """Split a row that must hold the named fields, and others only if ``more``."""
        fields = self.rows[row].split()
        if len(fields) < len(headings) or (len(fields) > len(headings) and not more):
            raise InputError(
                f"{self.place(row)}: found {len(fields)} fields where this format has "
                f"{len(headings)} ({' '.join(headings)}). Correct the row, or the Format line."
            )
        return fields

    def plain_numbers(self, width: int) -> np.ndarray | None:
        """The rows as an array if compiled code can read them all, else None."""
        if not self.rows:
            return np.empty((0, width))
        try:
            numbers = np.loadtxt(self.rows, comments=None, ndmin=2)
        except ValueError:
            return None
        fits = numbers.shape == (len(self.rows), width) and np.isfinite(numbers).all()
        return numbers if fits else None

    def numbers(self, headings: Sequence[str], *, more: bool = False) -> np.ndarray:
        """The rows as an array, with a column for each heading."""
        numbers = self.plain_numbers(len(headings))
        if numbers is None:
            numbers = np.empty((len(self.rows), len(headings)))
            for row in range(len(self.rows)):
                pairs = zip(self.fields(row, headings, more=more), headings, strict=False)
                place = self.place(row)
                numbers[row] = [need_number(field, place, heading) for field, heading in pairs]
        return numbers


class Cursor:
    """Walks through the lines of a file that hold more than blanks and comments."""

    def __init__(self, text: str, name: str, comment: str = "[!%].*") -> None:
        lines = [line.strip() for line in re.sub(comment, "", text).split("\n")]
        self.name = name
        self.ends_in_mid_line = bool(lines[-1]) and not text[-1].isspace()
        self._lines = np.flatnonzero(np.fromiter(map(bool, lines), bool, len(lines))) + 1
        self._rows = [line for line in lines if line]
        self._next = 0

    def __iter__(self) -> "Cursor":
        return self

    def __next__(self) -> str:
        if self._next == len(self._rows):
            raise StopIteration
        self._next += 1
        return self._rows[self._next - 1]

    @property
    def place(self) -> str:
        """File and line of the row last taken, to start a message with."""
        return f"{self.name}, line {self._lines[self._next - 1]}" if self._next else self.name

    @property
    def remaining(self) -> int:
        """How many rows have not been taken yet."""
        return len(self._rows) - self._next

    def count(self, value: str) -> int:
        """The count of rows that the current line announces."""
        if not re.fullmatch(r"\+?\d{1,30}", value, re.ASCII):
            raise InputError(
                f"{self.place}: the count of rows is {value[:40]!r}. Give a whole number."
            )
        check_row_count(int(value), self.place)
        return int(value)

    def block(self, count: int) -> Block:
        """Take the ``count`` rows that the current line announces."""
        start = self._next
        rows = self._rows[start : start + count]
        keys = (i for i, row in enumerate(rows) if ":" in row and not looks_like_numbers(row))
        found = next(keys, len(rows))
        if found < count:
            raise InputError(
                f"{self.place}: announces {count:,} rows, but {found:,} follow. "
                "The file is cut short, or the count is wrong."
            )
        self._next += count
        return Block(self.name, rows, self._lines[start : start + count])


def split_key(line: str) -> tuple[str, str]:
    """The key, in lower case and without blanks, and the value."""
    key, _, value = line.partition(":")
    return "".join(key.lower().split()), value.strip()


def looks_like_numbers(line: str) -> bool:
    """Whether a line is a row of a block, as opposed to a key or prose."""
    numeric = [to_number(field) is not None for field in line.partition(":")[0].split()]
    return bool(numeric) and (numeric[0] or sum(numeric) > len(numeric) / 2)


def stated_format(text: str) -> str | None:
    """The value of the ``Format`` line, in lower case."""
    pattern = r"^[^\S\n]*(?:format|version)[^\S\n]*:[^\S\n]*([^\s!%]+)"
    values = re.findall(pattern, text[:1_000_000], re.IGNORECASE | re.MULTILINE)
    known = ("emdata", "emresp", "mare2dem", "occam", "resistivity1d")
    return next((value.lower() for value in values if value.lower().startswith(known)), None)
