"""A table as the text of an EMData file, version 2.2 or 1.2."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import check_table, is_reciprocal, refuse_rows, words
from csemtk.data.formats.emdata.codes import CODE_OF_MEANING
from csemtk.data.options import listing
from csemtk.data.table import COLUMNS, TEXT_COLUMNS
from csemtk.errors import warn

_SOURCE = {
    "X": "source_x",
    "Y": "source_y",
    "Z": "source_z",
    "Azimuth": "source_azimuth",
    "Dip": "source_dip",
}
_RECEIVER = {
    "X": "receiver_x",
    "Y": "receiver_y",
    "Z": "receiver_z",
    "Theta": "receiver_azimuth",
    "Alpha": "receiver_dip",
    "Beta": "receiver_roll",
}
_CODES_OF_VERSION_1 = [*range(1, 7), *range(11, 17), *range(21, 27), *range(31, 37)]
_CODES_OF_VERSION_1 += [*range(41, 45), *range(103, 107), *range(113, 117)]


def emdata_text(data: xr.Dataset, version: str) -> str:
    """The whole file, with its data rows in the order of the table."""
    check_table(data)
    frame = pd.DataFrame(
        {name: words(data, name) if name in TEXT_COLUMNS else data[name].values for name in COLUMNS}
    )
    meanings = zip(frame["component"], frame["quantity"], strict=True)
    code = np.array([CODE_OF_MEANING.get(meaning, 0) for meaning in meanings])
    refuse_rows(data, "quantity", code == 0, "one that EMData has a code for", "Write CSV.")
    index = np.zeros((len(frame), 3), int)
    lines = [f"Format: EMData_{version}", "Phase Convention: lag"]
    lines += (_version_2 if version == "2.2" else _version_1)(data, frame, code, index)
    lines += [f"# Data: {len(frame)}", "! Type Freq# Tx# Rx# Data StdErr"]
    rows = zip(code.tolist(), index.tolist(), frame["value"], frame["error"], strict=True)
    lines += [f"{c:4d} {f:5d} {t:6d} {r:6d} {v!r:>24} {e!r:>23}" for c, (f, t, r), v, e in rows]
    return "\n".join(lines) + "\n"


def _version_2(
    data: xr.Dataset, frame: pd.DataFrame, code: np.ndarray, index: np.ndarray
) -> list[str]:
    is_mt, reciprocal = code > 100, is_reciprocal(data)
    swapped = reciprocal[~is_mt].any()
    wanted, advice = "the same in all CSEM rows of a file", "Write two files."
    refuse_rows(data, "reciprocal", ~is_mt & (reciprocal != swapped), wanted, advice)
    origin = " ".join(str(data.attrs.get("utm_origin", "0 N 0.0 0.0 0.0")).split())
    lines = [
        f"UTM of x,y origin (UTM zone, N, E, 2D strike): {origin}",
        f"Reciprocity Used: {'yes' if swapped else 'no'}",
    ]
    frame = frame.assign(
        source=_plain_names(frame["source"]),
        receiver=_plain_names(frame["receiver"]),
        source_type=np.where(frame["source_type"] == "magnetic", "bdipole", "edipole"),
        static=0,
    )
    receiver = _RECEIVER | {"Length": "receiver_length"}
    source = _SOURCE | {"Length": "source_length", "Type": "source_type", "Name": "source"}
    blocks = [
        ("CSEM Frequencies", ~is_mt, 0, {"Hz": "frequency"}),
        ("Transmitters", ~is_mt, 1, source),
        ("CSEM Receivers", ~is_mt, 2, receiver | {"Name": "receiver"}),
        ("MT Frequencies", is_mt, 0, {"Hz": "frequency"}),
        ("MT Receivers", is_mt, 2, receiver | {"SolveStatic": "static", "Name": "receiver"}),
    ]
    for key, rows, column, headings in blocks:
        if rows.any():
            index[rows, column] = _add_block(lines, key, frame[rows], headings)
    number = dict(zip(frame["receiver"][is_mt], index[is_mt, 2], strict=True))
    remote = is_mt & (frame["source"] != frame["receiver"]).to_numpy()
    index[is_mt, 1] = index[is_mt, 2]
    index[remote, 1] = [number.get(name, 0) for name in frame["source"][remote]]
    advice = "Keep a row of the site that supplies the magnetic field, or write CSV."
    refuse_rows(data, "source", index[:, 1] == 0, "an MT receiver of the table", advice)
    return lines


def _version_1(
    data: xr.Dataset, frame: pd.DataFrame, code: np.ndarray, index: np.ndarray
) -> list[str]:
    is_mt = code > 100
    length = data.source_length.values
    common = length[is_mt.argmin()]
    mixed = is_reciprocal(data) & (frame["component"].str[0] == "B").to_numpy()
    for name, bad, wanted in [
        ("quantity", ~np.isin(code, _CODES_OF_VERSION_1), "one with a code"),
        ("source_type", words(data, "source_type") == "magnetic", "electric"),
        ("source_length", ~is_mt & ~np.isclose(length, common), "the same for all sources"),
        ("receiver_length", data.receiver_length.values != 0, "0"),
        ("reciprocal", mixed, "False for magnetic fields"),
    ]:
        refuse_rows(data, name, bad, f"{wanted} in EMData_1.2", "Write EMData_2.2.")
    lines = [f"Dipole Length: {common:.12g}"]
    if is_mt.all():
        lines += ["# Transmitters: 1", "0 0 0 0 0"]
    else:
        index[~is_mt, 1] = _add_block(lines, "Transmitters", frame[~is_mt], _SOURCE)
    index[:, 0] = _add_block(lines, "Frequencies", frame, {"Hz": "frequency"})
    index[:, 2] = _add_block(lines, "Receivers", frame, _RECEIVER)
    return lines


def _add_block(
    lines: list[str], key: str, frame: pd.DataFrame, headings: dict[str, str]
) -> np.ndarray:
    """List each distinct entry once, and return the number of each row's entry, from 1."""
    columns = list(headings.values())
    distinct = frame[columns].drop_duplicates()
    lines += [f"# {key}: {len(distinct)}", "! " + " ".join(headings)]
    # Twelve digits keep a line within the 180 characters that the Fortran programs read.
    lines += [
        " ".join(cell if isinstance(cell, str) else f"{cell:.12g}" for cell in row)
        for row in distinct.itertuples(index=False)
    ]
    return frame.groupby(columns, sort=False).ngroup().to_numpy() + 1


def _plain_names(names: pd.Series) -> pd.Series:
    """Names that Fortran reads as one field, and that stay distinct."""
    plain: dict[str, str] = {}
    taken = set(names.unique())
    for name in names.unique():
        new = stem = re.sub(r"[\s!%:,;/*'\"]", "_", name)[:32] or "_"
        count = 1
        while new != name and new in taken:
            count += 1
            new = f"{stem}_{count}"
        plain[name] = new
        taken.add(new)
    if changed := [f"{old!r} as {new}" for old, new in plain.items() if old != new]:
        warn(f"EMData takes only short names without blanks or signs: wrote {listing(changed, 3)}.")
    return names.map(plain)
