"""Rows of cells, from text, a spreadsheet or a DataFrame, gathered into typed columns."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from csemtk.data.formats.tabular.headings import (
    CSEM_ROLES,
    TEXT_ROLES,
    UNITS,
    Heading,
    parse_heading,
    unit_spelling,
)
from csemtk.data.formats.tabular.totals import labelled_totals
from csemtk.data.options import ReadOptions, listing
from csemtk.data.parsing.numerals import check_row_count, to_number
from csemtk.errors import InputError

Row = tuple[int, Sequence[str]]
"""The number of a line and its cells."""

HEADER_SEARCH = 200
"""The header must stand within this many rows of the top."""

_CHUNK = 2_000  # rows parsed at a time, so that the whole file is never held as cells of text
_GAPS = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "none", "null", "-", "?"}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Worksheet(NamedTuple):
    """The recognised columns of a table. ``prefix`` and a line number make up a place."""

    name: str
    prefix: str
    columns: list[tuple[Heading, np.ndarray]]
    lines: np.ndarray
    unknown: list[str]
    notes: str = ""

    def place(self, row: int) -> str:
        """File and line of a row, to start a message with."""
        return f"{self.prefix} {self.lines[row]}"


def numeric_cells(cells: Iterable[str]) -> int:
    """How many of the cells are numbers, with a decimal point or a decimal comma."""
    return sum(to_number(cell.strip().replace(",", ".")) is not None for cell in cells)


def header_score(cells: Sequence[str], below: Sequence[Sequence[str]], options: ReadOptions) -> int:
    """How many cells are known headings, if numbers follow them; else 0."""
    if numeric_cells(cells) > len(cells) / 2 or not any(map(numeric_cells, below)):
        return 0
    renamed = (_renamed(cell, options) or cell for cell in cells[:200])
    score = sum(parse_heading(cell) is not None for cell in renamed)
    return score if score >= 2 else 0


def headings_of(
    cells: Sequence[str], name: str, options: ReadOptions, units: Sequence[str] = ()
) -> list[Heading | None]:
    """The meaning of each cell of the header, after the caller's renaming."""
    if isinstance(options.columns, Mapping):
        present = {_key(cell) for cell in cells}
        if absent := [old for old in options.columns if _key(old) not in present]:
            raise InputError(
                f"{name}: columns names {listing(map(repr, absent))}, but the headings are "
                f"{listing(map(repr, cells), 40)}. Write columns={{heading in the file: meaning}}."
            )
    headings = []
    for index, cell in enumerate(cells):
        new = cell if is_headerless(options) else _renamed(cell, options)
        heading = parse_heading(cell if new is None else new)
        if new is not None and heading is None:
            raise InputError(
                f"columns: {new!r} is not a known meaning. Use names such as 'offset (km)', "
                "'frequency', 'amplitude', 'phase (deg)', 'real', 'imag', 'error (%)' or 'ignore'."
            )
        if heading is not None:
            # A unit that the file states still holds after a renaming that gives none.
            bracket = re.search(r"[(\[].*[)\]]\s*$", cell)
            bracketed = unit_spelling(bracket[0]) if bracket else ""
            below = unit_spelling(units[index]).strip("-") if index < len(units) else ""
            unit = heading.unit or (bracketed if bracketed in UNITS else "") or below
            heading = heading._replace(text=cell.strip(), unit=unit)
        headings.append(heading)
    if any(heading and heading.role in CSEM_ROLES for heading in headings):
        return [None if heading and heading.is_mt else heading for heading in headings]
    return headings


def is_headerless(options: ReadOptions) -> bool:
    """Whether the caller has named the columns by their position."""
    return options.columns is not None and not isinstance(options.columns, Mapping)


def gather(
    name: str,
    prefix: str,
    above: Sequence[Row],
    header: Sequence[str],
    body: Iterator[Row],
    options: ReadOptions,
) -> Worksheet:
    """Read the rows below a header, a chunk at a time so that memory holds numbers, not text."""
    for line, cells in above:
        if numeric_cells(cells) >= max(2, len(header) - 2) and not _is_comment(cells):
            raise InputError(f"{prefix} {line}: these numbers stand above the header. Move them.")
    body = (row for row in body if any(map(str.strip, row[1])))
    chunk = list(islice(body, _CHUNK))
    units: Sequence[str] = ()
    if chunk and _is_units(chunk[0][1]):
        units = [cell.lstrip("#! ") for cell in chunk.pop(0)[1]]
    headings = headings_of(header, name, options, units)
    width = max((index + 1 for index, cell in enumerate(header) if cell.strip()), default=0)
    used = {i: head for i, head in enumerate(headings) if head and head.role != "ignore"}
    parts: dict[int, list[np.ndarray]] = {index: [] for index in used}
    first_is_numeric = 0 in used and used[0].role not in TEXT_ROLES
    numbers, lines, count = Numbers(prefix), [], 0
    while chunk:
        totals = labelled_totals([row[1] for row in chunk], [row[0] for row in chunk], prefix)
        chunk = [row for index, row in enumerate(chunk) if index not in totals]
        rows = [
            row
            for row in chunk
            if (len(row[1]) == width and not _is_comment(row[1]))
            or _is_data(row, width, first_is_numeric, prefix)
        ]
        count += len(rows)
        check_row_count(count, name)
        if rows:
            lines.append(np.array([line for line, _ in rows]))
            columns = list(zip(*(cells for _, cells in rows), strict=False))
            for index, heading in used.items():
                parts[index].append(numbers.column(heading, columns[index], lines[-1]))
        chunk = list(islice(body, _CHUNK))
    if not count:
        raise InputError(f"{name} has a header but no rows of data. Export it again.")
    numbers.check_marks()
    return Worksheet(
        name,
        prefix,
        [(heading, np.concatenate(parts.pop(index))) for index, heading in used.items()],
        np.concatenate(lines),
        unknown_headings(header, headings),
        "\n".join(" ".join(cells) for _, cells in above),
    )


def unknown_headings(header: Sequence[str], headings: Sequence[Heading | None]) -> list[str]:
    """The cells of the header that say something we do not understand."""
    pairs = zip(header, headings, strict=True)
    return [cell.strip() for cell, heading in pairs if heading is None and cell.strip()]


class Numbers:
    """Converts columns, and keeps the evidence for which decimal mark the table uses."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._point = self._comma = ""
        self._comma_is_decimal = False

    def column(self, heading: Heading, cells: Sequence[str], lines: np.ndarray) -> np.ndarray:
        """The cells of a column as text or as numbers, with NaN for gaps."""
        if heading.role in TEXT_ROLES:
            return self._words(heading, cells, lines)
        joined, original = "\0".join(cells), cells
        if "." in joined and not self._point:
            self._point = self._example(".", cells, lines)
        if "," in joined:
            self._comma = self._comma or self._example(",", cells, lines)
            self._comma_is_decimal = self._comma_is_decimal or any(
                "," in cell and not _THOUSANDS.fullmatch(cell.strip()) for cell in cells
            )
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = np.array(cells, dtype=float)
            if "_" not in joined and not np.isinf(values).any():
                return values
        except ValueError:
            pass
        return np.array(
            [self._number(heading, *cell) for cell in zip(cells, original, lines, strict=True)]
        )

    def check_marks(self) -> None:
        """Refuse a table in which a comma or a point might separate thousands."""
        if self._comma and self._point:
            raise InputError(
                f"{self._comma} has a comma, and {self._point} a point. Use one decimal mark "
                "throughout, and no thousands separators."
            )
        if self._comma and not self._comma_is_decimal:
            raise InputError(
                f"{self._comma} may hold a decimal comma or a thousands separator. "
                "Write the numbers with a decimal point, and no thousands separators."
            )

    def _example(self, mark: str, cells: Sequence[str], lines: np.ndarray) -> str:
        row = next(row for row, cell in enumerate(cells) if mark in cell)
        return f"{self._prefix} {lines[row]}: {cells[row].strip()[:40]!r}"

    def _words(self, heading: Heading, cells: Sequence[str], lines: np.ndarray) -> np.ndarray:
        if max(map(len, cells)) > 200:  # every row of the column would take this much memory
            line = lines[np.argmax([len(cell) for cell in cells])]
            raise InputError(
                f"{self._prefix} {line}: {heading.text} is over 200 characters long. "
                "Shorten it, or close its quotation mark."
            )
        return np.array([cell.strip() for cell in cells], dtype=str)

    def _number(self, heading: Heading, cell: str, original: str, line: int) -> float:
        cell, scale = cell.strip(), 1.0
        if cell.lower() in _GAPS:
            return np.nan
        kind, factor = UNITS.get(heading.unit, ("", 1.0))
        if cell.endswith("%") and (kind == "percent" or heading.role == "relative_error"):
            cell, scale = cell[:-1].strip(), 0.01 / factor
        number = to_number(cell)
        if number is None:
            raise InputError(
                f"{self._prefix} {line}: {heading.text} is {original.strip()[:40]!r}, which is not "
                "a finite number. Write plain numbers, with units in the heading and no "
                "thousands separators."
            )
        return number * scale


def _key(heading: str) -> str:
    return " ".join(heading.lower().split())


def _renamed(cell: str, options: ReadOptions) -> str | None:
    if not isinstance(options.columns, Mapping):
        return None
    return next((new for old, new in options.columns.items() if _key(old) == _key(cell)), None)


def _is_units(cells: Sequence[str]) -> bool:
    known = any(unit_spelling(cell.lstrip("#! ")) in UNITS for cell in cells)
    dashes = not "".join(cells).strip("- ")
    return dashes or (known and not numeric_cells(cells))


def _is_comment(cells: Sequence[str]) -> bool:
    return bool(cells) and cells[0].lstrip().startswith(("#", "!", "%", "```"))


def _is_data(row: Row, width: int, first_is_numeric: bool, prefix: str) -> bool:
    """Sort out a row that starts like a comment, or has an unusual number of cells."""
    line, cells = row
    fits = len(cells) >= width and not any(map(str.strip, cells[width:]))
    spreadsheet_error = re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#+)", cells[0].strip())
    if _is_comment(cells) and not (fits and spreadsheet_error):
        if fits and not first_is_numeric and numeric_cells(cells[1:]) > 1:
            raise InputError(
                f"{prefix} {line}: {cells[0][:40]!r} may be a name, or the start of a comment. "
                "Remove the first character, or the row."
            )
        return False
    if not fits:
        raise InputError(
            f"{prefix} {line}: found {len(cells)} cells under {width} headings. The row is cut "
            "short, is not data, or has a separator inside a cell; correct or remove it."
        )
    return True
