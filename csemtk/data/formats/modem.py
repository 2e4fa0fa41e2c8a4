"""The CSEM data files of ModEM: blocks of one field, each under six lines that start with ``>``.

Those lines hold the field, the sign of time, the unit, the azimuth of x, the origin, and the counts
of transmitters and receivers. A row holds the field of its own source moment.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.options import ReadOptions, is_lead, usable_errors
from csemtk.data.parsing.keyed import Block
from csemtk.data.parsing.numerals import check_last_number, check_row_count, to_number
from csemtk.data.table import make_table
from csemtk.errors import InputError, warn

_FIELD = re.compile(r"^[ \t]*>[ \t]*([EB][xyz])_Field\b", re.IGNORECASE | re.MULTILINE)
_HEADINGS = (
    *("Dipole", "Period", "Moment", "Azi", "Dip", "Tx_X", "Tx_Y", "Tx_Z"),
    *("Code", "X", "Y", "Z", "Component", "Real", "Imag", "Error"),
)
_WORDS = ("Dipole", "Code", "Component")
_SOURCE = {"_x": "Tx_X", "_y": "Tx_Y", "_z": "Tx_Z", "_azimuth": "Azi", "_dip": "Dip"}
_SOURCE_TYPES = ("electric", "magnetic")
_UNITS = {"E": {"[v/m]": 1.0, "[mv/km]": 1e-6}, "B": {"[t]": 1.0, "[nt]": 1e-9}}
_HEADER_LINES = 6  # of a block, as ModEM writes it
_NO_ERROR = 1e10  # ModEM marks a missing error with 1e13 or more; no field comes near


def is_modem_csem(text: str) -> bool:
    return _FIELD.search(text[:20_000]) is not None


def read_modem(text: str, name: str, options: ReadOptions) -> xr.Dataset:
    """A ``real`` and an ``imag`` row for each line, per unit source moment."""
    check_row_count(2 * text.count("\n"), name)
    blocks = list(_blocks(text, name))
    rows = pd.concat([_rows(header, block, options) for header, block in blocks])
    if rows.empty:
        raise InputError(f"{name} is a ModEM file without data. It is cut short.")
    if len({to_number(header.rows[3]) for header, _ in blocks}) > 1:
        raise InputError(f"{name}: its blocks differ in orientation. Give each its own file.")
    if not text[-1].isspace() and blocks[-1][1].rows:
        last = [to_number(row.split()[-1]) for row in blocks[-1][1].rows]
        check_last_number(np.array(last, float), blocks[-1][1].place(-1))
    source = rows.groupby(["Dipole", *_SOURCE.values()], sort=False).ngroup().to_numpy() + 1

    def twice(heading: str) -> np.ndarray:
        values = rows[heading].to_numpy()
        return np.repeat(values.astype(str) if heading in _WORDS else values, 2)

    lines = twice("line")
    table = make_table(
        value=rows[["Real", "Imag"]].to_numpy().ravel(),
        error=usable_errors(twice("Error"), lambda row: f"{name}, line {lines[row]}", options),
        frequency=1 / twice("Period"),
        component=twice("Component"),
        quantity=np.tile(["real", "imag"], len(rows)),
        source=np.repeat(source.astype(str), 2),
        source_type=twice("Dipole"),
        receiver=twice("Code"),
        **{f"source{suffix}": twice(heading) for suffix, heading in _SOURCE.items()},
        **{f"receiver_{axis.lower()}": twice(axis) for axis in "XYZ"},
    )
    table.attrs["format"] = "ModEM"
    return table


def _blocks(text: str, name: str) -> Iterator[tuple[Block, Block]]:
    """The header and the rows of each block."""
    found: list[tuple[dict[int, str], dict[int, str]]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith(">"):
            if not found or found[-1][1] or len(found[-1][0]) == _HEADER_LINES:
                found.append(({}, {}))
            found[-1][0][number] = line[1:].strip()
        elif found and line and line[0] not in "#+":  # + names the kind of transmitter
            found[-1][1][number] = line
    for parts in found:
        header, rows = (Block(name, [*part.values()], np.array([*part], int)) for part in parts)
        if len(header.rows) < _HEADER_LINES:
            raise InputError(
                f"{header.place(0)}: a ModEM block starts with {_HEADER_LINES} lines of '>', but "
                f"this has {len(header.rows)}. Copy the file again."
            )
        yield header, rows


def _rows(header: Block, block: Block, options: ReadOptions) -> pd.DataFrame:
    """The rows of a block under `_HEADINGS`, in SI units and lag, per unit moment."""
    kind, time, unit = (row.lower().replace(" ", "") for row in header.rows[:3])
    if not (field := _FIELD.match(f">{kind}")):
        raise InputError(
            f"{header.place(0)}: the ModEM block {header.rows[0][:40]!r} is not read, only those "
            "from Ex_Field to Bz_Field. Remove it; convert MT data to EDI."
        )
    component = field[1].capitalize()
    if unit not in (units := _UNITS[component[0]]):
        known = "[V/m] or [mV/km]" if component[0] == "E" else "[T] or [nT]"
        raise InputError(f"{header.place(2)}: the unit is {header.rows[2][:40]!r}. Use {known}.")
    if not time.startswith("exp("):
        raise InputError(f"{header.place(1)}: expected the sign of time, as in exp(+i\\omega t).")
    lead = is_lead(header.name, "lag" if "-" in time else "lead", options, None)

    fields = [block.fields(row, _HEADINGS) for row in range(len(block.rows))]
    words = pd.DataFrame(fields, columns=list(_HEADINGS), dtype=str)
    numeric = [heading for heading in _HEADINGS if heading not in _WORDS]
    numbers = block._replace(rows=[" ".join(row) for row in words[numeric].to_numpy()])
    rows = pd.DataFrame(numbers.numbers(numeric), columns=numeric)
    rows["Dipole"] = words["Dipole"].str.lower()
    faults = {
        "the dipole must be Electric or Magnetic": ~rows["Dipole"].isin(_SOURCE_TYPES),
        "the period must be positive": rows["Period"] <= 0,
        "the moment must be positive": rows["Moment"] <= 0,
        f"the component must be {component}_Field, as above its block": (
            words["Component"].str.lower().str.removesuffix("_field") != component.lower()
        ),
    }
    for complaint, bad in faults.items():
        for row in np.flatnonzero(bad)[:1]:
            raise InputError(f"{block.place(row)}: {complaint}. Correct the row.")
    rows["Error"] = rows["Error"].where(rows["Error"] < _NO_ERROR)
    for heading, sign in {"Real": 1, "Imag": -1 if lead else 1, "Error": 1}.items():
        rows[heading] *= sign * units[unit] / rows["Moment"]
    transmitters = len(rows.drop_duplicates(["Dipole", "Period", *_SOURCE.values()]))
    announced = to_number((header.rows[5].split() or ["0"])[0]) or 0
    if transmitters < announced:
        warn(
            f"{header.place(5)} announces {announced:g} transmitters, but the block holds "
            f"{transmitters}. The file may be cut short."
        )
    return rows.assign(Code=words["Code"], Component=component, line=block.lines)
