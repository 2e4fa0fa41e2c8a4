"""EMData and EMResp files, the formats of Occam1DCSEM (1.x) and MARE2DEM (2.x)."""

import re

import numpy as np
import xarray as xr

from csemtk.data.formats.emdata.codes import (
    CODE_OF_NAME,
    DC_CODES,
    FIELD_UNIT_CODES,
    MEANING_OF_CODE,
)
from csemtk.data.formats.emdata.sections import (
    Sections,
    indices,
    read_frequencies,
    read_origin,
    read_receivers,
    read_transmitters,
    split_sections,
)
from csemtk.data.options import ReadOptions, is_lead, listing, usable_errors
from csemtk.data.parsing.keyed import Block
from csemtk.data.parsing.numerals import check_last_number
from csemtk.data.table import make_table
from csemtk.errors import InputError, warn

NamedArrays = dict[str, np.ndarray]

_NO_NUMBER = re.compile(r"\*+|[+-]?(?:infinity|inf|nan)", re.IGNORECASE)
_TWO_COLUMNS = 20  # characters: a run of asterisks this long has filled more than one column


def read_emdata(text: str, name: str, options: ReadOptions) -> xr.Dataset:
    """The table of an EMData or EMResp file."""
    file = split_sections(text, name)
    block, numbers = _data_rows(file)
    is_mt = numbers[:, 0] > 100
    parts = [
        (rows, geometry(file, _subset(block, rows), numbers[rows]))
        for rows, geometry in ((~is_mt, _csem_geometry), (is_mt, _mt_geometry))
        if rows.any()
    ]
    columns = parts[0][1]
    if len(parts) == 2:
        order = np.argsort(np.argsort(is_mt, kind="stable"))
        columns = {key: np.concatenate([part[key] for _, part in parts])[order] for key in columns}

    codes, inverse = np.unique(numbers[:, 0], return_inverse=True)
    components, quantities = zip(*(MEANING_OF_CODE[int(code)] for code in codes), strict=True)
    columns["component"] = np.array(components)[inverse]
    columns["quantity"] = np.array(quantities)[inverse]

    odd = np.isin(quantities, ("imag", "phase"))[inverse] & ~is_mt
    stated = file.choice("phase", ("lag", "lead"))
    # Occam1DCSEM's responses follow their data file's convention, but do not repeat it.
    unstated = file.has_responses and file.version < "2.0" and odd.any()
    lead = is_lead(name, stated, options, None if unstated else "lag")
    sign = np.where(odd & lead, -1.0, 1.0)
    columns["value"] = sign * numbers[:, 4]
    # A forward run needs no errors, so its responses come with whatever the data file had.
    lenient = options._replace(require_errors=options.require_errors and not file.has_responses)
    columns["error"] = usable_errors(numbers[:, 5], block.place, lenient)
    if file.has_responses:
        residual = np.where(np.isnan(columns["error"]), np.nan, numbers[:, 7])
        columns["response"], columns["residual"] = sign * numbers[:, 6], sign * residual
        if lost := np.isnan(numbers[:, [4, 6]]).any(axis=1).sum():
            warn(f"{name}: in {lost:,} rows the datum or the response is no number, and is NaN.")
    columns["reciprocal"] = ~is_mt & (file.choice("reciprocity", ("yes", "no")) == "yes")

    unknown = np.isnan(columns["receiver_azimuth"])
    if unknown.any():
        warn(
            f"{name}: the angles of the receivers {listing(columns['receiver'][unknown])} are "
            "given as unknown ('?') and read as NaN. Estimate their headings with "
            "ct.Noise(heading=...), set receiver_azimuth, receiver_dip and receiver_roll, or "
            "select other receivers."
        )
    table = make_table(**columns)
    table.attrs["format"] = f"{'EMResp' if file.has_responses else 'EMData'}_{file.version}"
    if origin := read_origin(file):
        table.attrs["utm_origin"] = origin
    return table


def _data_rows(file: Sections) -> tuple[Block, np.ndarray]:
    block = file.block("data")
    if not block.rows:
        raise InputError(f"{file.name} has no '# Data' rows. It is cut short, or holds no data.")
    headings = ["Type", "Freq#", "Tx#", "Rx#", "Data", "StdErr"]
    headings += ["Response", "Residual"] * file.has_responses
    numbers = block.plain_numbers(len(headings))
    if numbers is None:
        block = block._replace(rows=[_with_code(row) for row in block.rows])
        numbers = _responses(block, headings) if file.has_responses else block.numbers(headings)
    if file.ends_in_mid_row:
        # Phases and logarithms have errors near 1, so compare only rows in the field's unit.
        linear = np.isin(numbers[:, 0], FIELD_UNIT_CODES)
        if linear[-1]:
            check_last_number(numbers[linear, -1], block.place(-1))
    for row in np.flatnonzero(~np.isin(numbers[:, 0], [*MEANING_OF_CODE, *DC_CODES]))[:1]:
        raise InputError(
            f"{block.place(row)}: the data type {numbers[row, 0]:g} is not an EMData code. "
            "Correct it, or remove the row."
        )
    is_dc = np.isin(numbers[:, 0], DC_CODES)
    if is_dc.all():
        raise InputError(f"{file.name} holds only DC resistivity data, which are not read.")
    if is_dc.any():
        warn(f"{file.name}: left out {is_dc.sum():,} rows of DC resistivity, which is not read.")
        block, numbers = _subset(block, ~is_dc), numbers[~is_dc]
    return block, numbers


def _responses(block: Block, headings: list[str]) -> np.ndarray:
    """Like `Block.numbers`, with NaN for what Fortran prints when it has no number to print."""
    rows, gaps = [], np.zeros((len(block.rows), len(headings)), bool)
    for index, row in enumerate(block.rows):
        fields = _NO_NUMBER.sub(" * ", row).split()
        if len(fields) < len(headings) and fields.count("*") == 1:  # full columns run together
            at, width = fields.index("*"), len(max(re.findall(r"\*+", row), key=len, default=""))
            fields[at:at] = ["*"] * (len(headings) - len(fields)) * (width >= _TWO_COLUMNS)
        for column in range(4, min(len(fields), len(headings))):
            if fields[column] == "*":
                fields[column], gaps[index, column] = "0", True
        rows.append(" ".join(fields))
    return np.where(gaps, np.nan, block._replace(rows=rows).numbers(headings))


def _with_code(row: str) -> str:
    word = row.split(maxsplit=1)[0]
    return f"{CODE_OF_NAME.get(word.lower(), word)}{row[len(word) :]}"


def _subset(block: Block, rows: np.ndarray) -> Block:
    """The line numbers of some rows, whose text is no longer needed."""
    return Block(block.name, [], block.lines[rows])


def _look_up(
    listed: NamedArrays, numbers: np.ndarray, heading: str, what: str, at: Block
) -> NamedArrays:
    rows = indices(numbers, len(next(iter(listed.values()))), heading, what, at)
    return {key: values[rows] for key, values in listed.items()}


def _csem_geometry(file: Sections, block: Block, numbers: np.ndarray) -> NamedArrays:
    frequencies = {"frequency": read_frequencies(file.block("frequencies"))}
    return (
        _look_up(frequencies, numbers[:, 1], "Freq#", "frequencies", block)
        | _look_up(read_transmitters(file), numbers[:, 2], "Tx#", "transmitters", block)
        | _look_up(read_receivers(file, "receivers"), numbers[:, 3], "Rx#", "receivers", block)
    )


def _mt_geometry(file: Sections, block: Block, numbers: np.ndarray) -> NamedArrays:
    prefix = "MT " if file.version >= "2.0" else ""
    frequencies = {"frequency": read_frequencies(file.block(f"{prefix}frequencies"))}
    receivers = read_receivers(file, f"{prefix}receivers")
    columns = _look_up(frequencies, numbers[:, 1], "Freq#", f"{prefix}frequencies", block)
    columns |= _look_up(receivers, numbers[:, 3], "Rx#", f"{prefix}receivers", block)
    columns |= {f"source_{axis}": columns[f"receiver_{axis}"] for axis in "xyz"}
    columns |= {f"source_{key}": np.zeros(len(numbers)) for key in ("azimuth", "dip", "length")}
    columns["source_type"] = np.full(len(numbers), "natural")
    columns["source"] = columns["receiver"]
    if prefix:
        magnetic = np.where(numbers[:, 2] == 0, numbers[:, 3], numbers[:, 2])
        columns["source"] = _look_up(receivers, magnetic, "Tx#", "MT receivers", block)["receiver"]
        if remote := np.count_nonzero(magnetic != numbers[:, 3]):
            warn(
                f"{file.name}: {remote:,} MT rows take their magnetic field from another "
                "receiver, which the column `source` names. They are modelled as if both fields "
                "were measured at one place; select them away if the two sites differ."
            )
    return columns
