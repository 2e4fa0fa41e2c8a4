"""The tables of several files as one survey."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.formats.tabular.read import OFFSET_TABLE
from csemtk.data.options import listing
from csemtk.data.parsing.numerals import check_row_count, to_number
from csemtk.data.table import COLUMNS, OPTIONAL_COLUMNS, make_table
from csemtk.errors import InputError


def combine(names: list[str], tables: list[xr.Dataset]) -> xr.Dataset:
    """Join tables in order. Optional columns are NaN for the files that lack them."""
    if len(tables) == 1:
        return tables[0]
    sizes = [table.sizes["datum"] for table in tables]
    check_row_count(sum(sizes), listing(names, 3))
    frame = _common_frame(names, tables)
    file = np.repeat(np.arange(len(tables)), sizes)
    columns = {
        key: np.concatenate(
            [
                table[key].values if key in table else np.full(size, np.nan)
                for table, size in zip(tables, sizes, strict=True)
            ]
        )
        for key in COLUMNS | OPTIONAL_COLUMNS
        if any(key in table for table in tables)
    }
    _refuse_copies(names, columns, file)
    stems = [Path(name).stem for name in names]
    if len(set(stems)) < len(stems):
        stems = [f"{stem}-{number + 1}" for number, stem in enumerate(stems)]
    placed = np.array([table.attrs["format"] != OFFSET_TABLE for table in tables])
    for end in ("source", "receiver"):
        clash = _clashes(columns, end, file, placed[file])
        if clash.any():
            prefixed = np.char.add(np.char.add(stems, "/")[file], columns[end])
            columns[end] = np.where(clash, prefixed, columns[end])
    table = make_table(**columns)
    # `place_sites` has put the first EDI site at x = y = 0.
    if all("latitude" in each.attrs for each in tables):
        frame = {key: tables[0].attrs[key] for key in ("latitude", "longitude")}
    table.attrs = frame | {"format": listing(table.attrs["format"] for table in tables)}
    return table


def _common_frame(names: list[str], tables: list[xr.Dataset]) -> dict[str, str]:
    """The map origin or projection that the files state; they may not state different ones."""
    frames: dict[tuple[float | str, ...], tuple[str, str, str]] = {}
    for name, table in zip(names, tables, strict=True):
        for key in table.attrs.keys() & {"utm_origin", "epsg"}:
            numbers = [(to_number(word), word) for word in table.attrs[key].split()]
            if any(number for number, _ in numbers):  # all zeros is a placeholder
                frame = tuple(word if number is None else number for number, word in numbers)
                frames.setdefault(frame, (name, key, table.attrs[key]))
    if len(frames) > 1:
        stated = "; ".join(f"{name} has {key} {value}" for name, key, value in frames.values())
        raise InputError(
            f"The files have different coordinate systems: {stated}. Read them one by one, or "
            "bring them into one system."
        )
    return {key: value for _, key, value in frames.values()}


def _refuse_copies(names: list[str], columns: dict[str, np.ndarray], file: np.ndarray) -> None:
    """A data file beside its response file or its backup would count every datum twice."""
    keys: dict[str, Any] = {key: columns[key] for key in ("component", "quantity")}
    for axis in "xy":
        keys[axis] = np.round(columns[f"receiver_{axis}"] - columns[f"source_{axis}"], -1)
    for key in ("value", "frequency"):  # to the digits that a response file keeps
        mantissa, keys[f"{key} exponent"] = np.frexp(columns[key])
        keys[key] = np.round(mantissa, 3)
    keys["x0"], keys["y0"] = (
        np.round(columns["receiver_x"], -1),
        np.round(columns["receiver_y"], -1),
    )
    frame = pd.DataFrame(keys).assign(file=file)
    first = frame.groupby(list(keys), sort=False)["file"].transform("min").to_numpy()
    copied, sizes = (first != file) & (columns["value"] != 0), np.bincount(file)
    pairs, counts = np.unique(np.stack([first[copied], file[copied]]), axis=1, return_counts=True)
    for (original, copy), count in zip(pairs.T, counts, strict=True):
        if count > min(sizes[original], sizes[copy]) / 2:
            raise InputError(
                f"{names[copy]} repeats {count:,} rows of {names[original]}, which would count "
                "twice. Pass a list that names only one of the two."
            )


def _clashes(
    columns: dict[str, np.ndarray], end: str, file: np.ndarray, placed: np.ndarray
) -> np.ndarray:
    """The rows whose instrument shares its name with a different one in another file."""
    name = columns[end]
    frame = pd.DataFrame({axis: columns[f"{end}_{axis}"] for axis in "xy"})
    # A table of offsets puts every receiver at the origin, so only a given name can join two.
    frame["unjoined"] = np.where(~placed & np.char.isdigit(name), file, -1)
    frame["name"], frame["file"] = name, file
    frame["is_mt"] = columns["source_type"] == "natural"
    places = frame.groupby(["name", "is_mt", "file"]).transform("first")
    by_name = places.groupby([frame["name"], frame["is_mt"]])
    spread = by_name.transform("max") - by_name.transform("min")
    return ((np.hypot(spread["x"], spread["y"]) > 1) | (spread["unjoined"] > 0)).to_numpy()
