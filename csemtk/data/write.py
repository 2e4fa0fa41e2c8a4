"""``write``: a table as EMData, CSV or xlsx."""

import csv
import io
import os
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import check_columns, is_reciprocal, words
from csemtk.data.formats.emdata.write import emdata_text
from csemtk.data.formats.tabular.sheets import NEEDS_APOSTROPHE
from csemtk.data.table import COLUMNS, OPTIONAL_COLUMNS, TEXT_COLUMNS
from csemtk.errors import InputError

_FORMATS = ("emdata_2.2", "emdata_1.2", "csv", "xlsx")
_FORMAT_OF_SUFFIX = {".emdata": "emdata_2.2", ".csv": "csv", ".xlsx": "xlsx"}
_WORKBOOK_ROWS = 1_048_575  # of data: Excel's limit, less the header


def write(
    data: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a table to a file that `read` and other programs take, in the lag convention.

    To write a prediction, pass ``data.assign(value=survey.predict(model))``.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`.
    path : path
        The file to create.
    format : {"EMData_2.2", "EMData_1.2", "csv", "xlsx"}, optional
        By default it follows the extension: ``.emdata`` (2.2, for MARE2DEM), ``.csv`` or
        ``.xlsx``. Occam1DCSEM needs ``"EMData_1.2"``.
    overwrite : bool
        Whether an existing file may be replaced.

    Returns
    -------
    None
    """
    check_columns(data)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {repr(path)[:60]}. Give the path of the file to create.")
    if not isinstance(overwrite, bool):
        raise InputError(f"overwrite={overwrite!r} must be True or False.")
    target = Path(path).expanduser()
    chosen = _FORMAT_OF_SUFFIX.get(target.suffix.lower()) if format is None else str(format).lower()
    if chosen not in _FORMATS:
        raise InputError(
            f"Cannot tell how to write {path} with format={format!r}. Name it .emdata, .csv or "
            ".xlsx, or pass format='EMData_2.2', 'EMData_1.2', 'csv' or 'xlsx'."
        )
    if chosen == "csv":
        content = _csv(_frame(data))
    elif chosen == "xlsx":
        content = _workbook(_frame(data))
    else:
        content = emdata_text(data, chosen.removeprefix("emdata_")).encode()
    _save(content, target, overwrite)


def _frame(data: xr.Dataset) -> pd.DataFrame:
    names = [*COLUMNS, "offset", *(name for name in OPTIONAL_COLUMNS if name in data)]
    columns = {n: words(data, n) if n in TEXT_COLUMNS else data[n].values for n in names}
    return pd.DataFrame(columns).assign(reciprocal=is_reciprocal(data), phase_convention="lag")


def _csv(frame: pd.DataFrame) -> bytes:
    for name in ("source", "receiver"):
        safe = {
            w: f"'{w}" if NEEDS_APOSTROPHE.match(w.lstrip(" ")) else w for w in frame[name].unique()
        }
        frame[name] = frame[name].map(safe)
    text = frame.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it is marked.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(frame) > _WORKBOOK_ROWS:
        raise InputError(
            f"data has {len(frame):,} rows, and a workbook holds {_WORKBOOK_ROWS:,}. Write CSV."
        )
    for name in {*frame["source"].unique(), *frame["receiver"].unique()}:
        if ILLEGAL_CHARACTERS_RE.search(name):
            raise InputError(
                f"The name {name!r} holds a control character. Rename it, or write CSV."
            )
    book = Workbook(write_only=True)
    page = book.create_sheet("data")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not np.isfinite(value) else value
        text = WriteOnlyCell(page, value)
        text.data_type = "s"  # openpyxl would make a formula of text that starts with =
        return text

    page.append(list(frame.columns))
    for row in frame.itertuples(index=False):
        page.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _save(content: bytes, target: Path, overwrite: bool) -> None:
    """Leave the whole new file or whatever was there before, never a part."""
    draft = target.with_name(f".{uuid.uuid4().hex}.part") if overwrite else target
    created = False
    try:
        with draft.open("xb") as file:
            created = True
            file.write(content)
        if overwrite:
            draft.replace(target)
    except FileExistsError:
        raise InputError(f"{target} exists. Choose another name, or pass overwrite=True.") from None
    except OSError as error:
        if created:
            draft.unlink(missing_ok=True)
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None
