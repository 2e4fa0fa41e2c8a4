"""Find the header and the rows of a table in delimited text, a workbook or a DataFrame."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from csemtk.data.formats.tabular.cells import (
    HEADER_SEARCH,
    Numbers,
    Row,
    Worksheet,
    gather,
    header_score,
    headings_of,
    is_headerless,
    numeric_cells,
    unknown_headings,
)
from csemtk.data.formats.tabular.headings import TEXT_ROLES
from csemtk.data.formats.tabular.totals import labelled_totals
from csemtk.data.options import ReadOptions, UnknownFormatError, listing
from csemtk.data.parsing.numerals import check_last_number, check_row_count
from csemtk.data.parsing.text import tidy
from csemtk.errors import InputError

NEEDS_APOSTROPHE = re.compile(r"'*[=+\-@\t\r#!%]")
"""Text that a spreadsheet would take for a formula, or our reader for a comment."""

_BLANKS = " "


def text_sheet(text: str, name: str, options: ReadOptions) -> Worksheet:
    """The table in text whose cells are separated by tabs, semicolons, commas, bars or blanks."""
    check_row_count(text.count("\n") - HEADER_SEARCH, name)
    top = [match[0] for match in islice(_lines(text), HEADER_SEARCH)]
    candidates = []
    for separator in ("\t", ";", ",", "|", _BLANKS):
        rows = [_split(line, separator) for line in top]
        headers = [_split_header(line, separator, rows[i + 1 :]) for i, line in enumerate(top)]
        score, index = _find_header(headers, rows, options)
        # Blanks also cut up the headings and titles of a delimited file, so they come last.
        candidates.append(((score > 0 and separator != _BLANKS, score), index, separator, headers))
    (_, score), index, separator, headers = max(candidates, key=lambda found: found[0])
    if not score:
        raise _no_table(name, next((line.strip() for line in top if line.strip()), ""))
    above = [(number + 1, _split(line, separator)) for number, line in enumerate(top[:index])]
    header, first = _header_and_start(headers, index, options)
    body = _text_rows(text, name, separator, first)
    sheet = gather(name, f"{name}, line", above, header, body, options)
    for position, (heading, values) in enumerate(sheet.columns):
        if heading.role in ("source", "receiver") and np.char.startswith(values, "'").any():
            names = [word[1:] if _is_escaped(word) else word for word in values.tolist()]
            sheet.columns[position] = (heading, np.array(names))
        is_last = heading.text == header[-1].strip() and not text[-1].isspace()
        if is_last and values.dtype.kind == "f":
            check_last_number(values, sheet.place(-1))
    return sheet


def workbook_sheet(raw: bytes, name: str, options: ReadOptions) -> Worksheet:
    """The table in an xlsx workbook. Formulas count with the values last saved."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return _only_table(book.worksheets, name, options)
    except InputError:
        raise
    except Exception as error:  # zip, XML and openpyxl each have errors of their own
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again.") from None


def frame_sheet(frame: pd.DataFrame, options: ReadOptions) -> Worksheet:
    """The table in a DataFrame. Named levels of its index count as columns."""
    name = "the DataFrame"
    check_row_count(len(frame), name)
    if levels := [level for level in frame.index.names if level and level not in frame.columns]:
        frame = frame.reset_index(levels)
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    if is_headerless(options):
        given = list(options.columns or ())
        if len(given) != len(header):
            raise InputError(f"columns lists {len(given)} names, but {name} has {len(header)}.")
        header = given
    lines = np.flatnonzero(frame.notna().any(axis=1))
    words = [frame.index.to_series()] if frame.index.dtype.kind == "O" else []
    words += [series for _, series in frame.items() if series.dtype.kind == "O"]
    labels = list(
        zip(*(map(str, each.iloc[lines].astype(object).fillna("")) for each in words), strict=True)
    )
    lines = np.delete(lines, sorted(labelled_totals(labels, lines.tolist(), f"{name}, row")))
    if not lines.size:
        raise InputError(f"{name} has no rows of data.")
    headings, prefix = headings_of(header, name, options), f"{name}, row"
    numbers, columns = Numbers(prefix), []
    for index, heading in enumerate(headings):
        if heading is None or heading.role == "ignore":
            continue
        series = frame.iloc[lines, index]
        if heading.role not in TEXT_ROLES and series.dtype.kind in "fiu":
            values = series.to_numpy(dtype=float, na_value=np.nan)
            if not np.isinf(values).any():
                columns.append((heading, values))
                continue
        cells = [_cell_text(value) for value in series.astype(object).where(series.notna(), None)]
        columns.append((heading, numbers.column(heading, cells, lines)))
    numbers.check_marks()
    return Worksheet(name, prefix, columns, lines, unknown_headings(header, headings))


def _no_table(name: str, first_line: str) -> InputError:
    return UnknownFormatError(
        f"{name} has no 'Format: EMData_...' line, and no header with known column names above "
        f"rows of numbers; it starts with {first_line[:80]!r}. If it is a table, say what its "
        "columns are: columns={'R': 'offset (km)', ...}, or a list if it has no header. "
        "For a bathymetry, a model or a well log, use ct.read_model."
    )


def _find_header(
    headers: Sequence[Sequence[str]], rows: Sequence[Sequence[str]], options: ReadOptions
) -> tuple[int, int]:
    """A score, 0 for none, and the index of the header; without a header, of the first data."""
    filled = [index for index, cells in enumerate(rows) if any(map(str.strip, cells))]
    if is_headerless(options):
        found = (
            i for i in filled if numeric_cells(rows[i]) > 1 and rows[i][0][:1] not in ("#", "!")
        )
        index = next(found, None)
        return (0, 0) if index is None else (numeric_cells(rows[index]), index)
    best = (0, 0)
    for order, index in enumerate(filled):
        below = [rows[later] for later in filled[order + 1 : order + 6]]
        score = header_score(headers[index], below, options)
        best = (score, index) if score > best[0] else best
    return best


def _header_and_start(
    headers: Sequence[Sequence[str]], index: int, options: ReadOptions
) -> tuple[Sequence[str], int]:
    if is_headerless(options):
        return list(options.columns or ()), index
    return headers[index], index + 1


def _lines(text: str) -> Iterator[re.Match[str]]:
    """Lines one by one: a list of them all would take several times the memory of the text."""
    return re.finditer(r"[^\n]*\n|[^\n]+", text)


def _split(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        if '"' not in line:
            return line.split()
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    return next(csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True), [])


def _split_header(line: str, separator: str, below: Sequence[Sequence[str]]) -> list[str]:
    line = re.sub(r"^\s*[#!%]+ *", "", line[:50_000])
    if separator != _BLANKS:
        return _split(line, separator)
    # A heading may hold single blanks if wider gaps part the columns, and a unit follows its name.
    wide = re.split(r"\s{2,}|\t", line.strip())
    if len(wide) == next((len(cells) for cells in below[:5] if numeric_cells(cells) > 1), 0):
        return [cell.strip('"') for cell in wide]
    cells = re.findall(r'"[^"]*"|\S+(?: +(?:\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]))?', line)
    return [cell.strip('"') for cell in cells]


def _text_rows(text: str, name: str, separator: str, first: int) -> Iterator[Row]:
    lines = (match[0] for match in islice(_lines(text), first, None))
    if separator == _BLANKS:
        yield from ((first + i + 1, _split(line, separator)) for i, line in enumerate(lines))
        return
    # Strictly, so that a quotation mark left open cannot swallow the rows after it.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield first + reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{name}, line {first + reader.line_num}: {error}. Check its quotation marks."
        ) from None


def _is_escaped(word: str) -> bool:
    return word.startswith("'") and NEEDS_APOSTROPHE.match(word) is not None


def _only_table(pages: Sequence[Any], name: str, options: ReadOptions) -> Worksheet:
    chosen = [page for page in pages if options.sheet in (None, page.title)]
    if not chosen:
        titles = listing(repr(page.title) for page in pages)
        raise InputError(f"{name} has no sheet {options.sheet!r}. Choose one of {titles}.")
    tables = {}
    for page in chosen:
        page.reset_dimensions()  # some programs state a size that is too small
        rows = enumerate(([_workbook_cell(cell) for cell in row] for row in page.rows), start=1)
        top = list(islice(rows, HEADER_SEARCH))
        cells = [row for _, row in top]
        score, index = _find_header(cells, cells, options)
        if score:
            tables[page.title] = (top, index, rows)
    if not tables:
        raise _no_table(name, f"sheet {chosen[0].title}")
    if len(tables) > 1:
        raise InputError(
            f"{name} has tables on the sheets {listing(map(repr, tables))}. Choose one with sheet=."
        )
    ((title, (top, index, rows)),) = tables.items()
    header, first = _header_and_start([row for _, row in top], index, options)
    # A workbook does not store the empty cells at the end of a row.
    body = ((n, row + [""] * (len(header) - len(row))) for n, row in chain(top[first:], rows))
    return gather(name, f"{name}, sheet {title!r}, row", top[:index], header, body, options)


def _workbook_cell(cell: Any) -> str:
    # A cell that shows 3% holds 0.03, which under the heading "error (%)" would be misread.
    shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in shown and isinstance(cell.value, int | float):
        return f"{100 * cell.value!r}%"
    return _cell_text(cell.value)


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else tidy(str(value))
