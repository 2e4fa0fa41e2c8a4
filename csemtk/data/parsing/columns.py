"""Columns of numbers under a few titles, with any separator and either decimal mark."""

import re
from typing import NamedTuple

import numpy as np

from csemtk.data.parsing.numerals import need_number, to_number
from csemtk.errors import InputError, warn

# A spreadsheet's #N/A or #DIV/0! is a damaged cell, and no comment.
_COMMENT = re.compile(r"(?:#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)|[!%]).*")
_NUMBERED_TITLE = re.compile(r"\s*\d+ +(?!infinity|null|none)[a-z]{4}", re.IGNORECASE)
_LIKE_A_NUMBER = re.compile(r"[#+\-.\d]|(nan|n/?a|inf|infinity|null|none)$", re.IGNORECASE)
_LINE = re.compile(r"^.*$", re.MULTILINE)
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.,])")
_OTHER_DECIMAL_COMMA = re.compile(r",(?:\d{1,2}|\d{4,})(?!\d)|(?:\d{4}|(?<!\d)0),\d")


class Top(NamedTuple):
    """What a file holds down to its first row of numbers."""

    titles: list[str]
    """The lines above that row that are not empty, comments included."""
    cells: list[str]
    """Those of the row. Empty if there is none."""
    line: int
    start: int
    """The row's position in the text."""

    @property
    def heading(self) -> str:
        """The last title, without its mark of a comment."""
        return next(filter(None, (title.strip("#!% \t") for title in self.titles[::-1])), "")


def split_numbers(line: str) -> list[str]:
    """A comma is a decimal mark where something else separates whole numbers."""
    line = re.sub(r'(?<![^\s,;|])"([+-]?\d+),(\d+)"', r"\1.\2", line)
    line = re.sub(r"[\"']", "", line).strip(" \t,;|")
    cells = re.split(r" *[;|\t] *\t*| +", line)
    if len(cells) > 1 and not any(c.startswith(",") or c.endswith(",") for c in cells):
        return [cell.replace(",", ".") for cell in cells]
    return re.split(r"\s*,\s*", line) if line else []


def _is_row(cells: list[str]) -> bool:
    """A row whose first cell is damaged must not pass for a title, and so be dropped unseen."""
    numbers = [to_number(cell) is not None for cell in cells]
    if len(cells) < 2 or numbers[0]:
        return any(numbers)
    return all(numbers[1:]) and (len(cells) > 2 or bool(_LIKE_A_NUMBER.match(cells[0])))


def top_of(text: str) -> Top:
    """Find the first row of numbers, and the titles above it."""
    titles: list[str] = []
    for number, line in enumerate(_LINE.finditer(text), 1):
        cells = split_numbers(_COMMENT.sub("", line[0]))
        if _is_row(cells) and not _NUMBERED_TITLE.match(line[0]):
            return Top(titles, cells, number, line.start())
        if line[0].strip(" \t,;|"):
            titles.append(line[0])
    return Top(titles, [], 0, len(text))


def column_names(heading: str, count: int) -> list[str]:
    """The headings of so many columns, or none if the line is a title."""
    names = re.split(r"\s*[,;|\t]\s*|\s{2,}", heading.replace('"', "").strip(" \t,;|"))
    names = names if len(names) > 1 else re.findall(r"\S+(?: [(\[]\w+[)\]])?", heading)
    return names if len(names) == count else []


def read_columns(text: str, name: str, top: Top, wanted: str) -> tuple[np.ndarray, np.ndarray]:
    """The numbers as (row, column), and the line of each row. The word NaN stays NaN.

    ``wanted`` says what a row holds, as in "a bathymetry has 2: distance and depth".
    """
    body = text[top.start :].rstrip()
    lines = body.split("\n")
    for separator in (None, ",", ";"):  # compiled code first: a horizon has millions of rows
        try:
            table = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            continue
        if table.shape == (len(lines), len(top.cells)) and not np.isinf(table).any():
            return table, top.line + np.arange(len(lines))
    table, numbers = np.empty((len(lines), len(top.cells))), list[int]()
    for number, line in enumerate(lines, top.line):
        if not (cells := split_numbers(_COMMENT.sub("", line))):
            continue
        place = f"{name}, line {number}"
        if len(cells) != len(top.cells):
            raise InputError(f"{place}: found {len(cells)} fields, but {wanted}. Correct the row.")
        table[len(numbers)] = [
            np.nan if cell.lower() == "nan" else need_number(cell, place, "a field")
            for cell in cells
        ]
        numbers.append(number)
    if (found := _THOUSANDS.search(body)) and not _OTHER_DECIMAL_COMMA.search(body):
        warn(f"{name}: the comma in {found[0]} is read as a decimal mark, not as one of thousands.")
    return table[: len(numbers)], np.array(numbers)
