"""Frequencies, sources and receivers of a user's table."""

import numpy as np
import pandas as pd

from csemtk.data.formats.tabular.fields import FieldLookup
from csemtk.data.options import listing
from csemtk.data.table import OPTIONAL_COLUMNS
from csemtk.errors import InputError, warn

_ENDS = ("source", "receiver")
_SOURCE_TYPES = {word: word for word in ("electric", "magnetic", "natural")}
_SOURCE_TYPES |= {"edipole": "electric", "bdipole": "magnetic"}
_TRUTH = {"true": "true", "yes": "true", "1": "true", "false": "false", "no": "false", "0": "false"}


def has_coordinates(fields: FieldLookup) -> bool:
    """Whether the table places its sources and receivers, rather than giving offsets alone."""
    parts = ("x", "y", "easting", "northing")
    return any(fields.heading(f"{end}_{part}") for end in _ENDS for part in parts)


def read_geometry(fields: FieldLookup) -> dict[str, np.ndarray]:
    """The columns that do not depend on the quantity, for each row of the file."""
    columns = {"frequency": _frequency(fields)}
    columns |= _coordinates(fields) if has_coordinates(fields) else _from_offsets(fields)
    columns |= {f"{end}_z": fields.need(f"{end}_z") for end in _ENDS}
    for role in ("source_azimuth", "source_dip", "source_length", "receiver_length"):
        if heading := fields.heading(role):
            columns[role] = fields.need(role)
            if role.endswith("length"):
                fields.refuse(heading, columns[role] < 0, "Give 0 or more.")
    unknown = np.zeros(fields.size, bool)
    for role in ("receiver_azimuth", "receiver_dip", "receiver_roll", *OPTIONAL_COLUMNS):
        if fields.heading(role):
            columns[role] = fields.need(role, gaps=True)
            unknown |= np.isnan(columns[role]) & role.startswith("receiver")
    for end in _ENDS:
        columns[end] = fields.need(end) if fields.heading(end) else _numbered(columns, end)
    if unknown.any():
        warn(
            f"{fields.sheet.name}: angles of the receivers {listing(columns['receiver'][unknown])} "
            "are unknown and read as NaN. Set them, or select other receivers."
        )
    if fields.heading("source_type"):
        columns["source_type"] = fields.choice("source_type", _SOURCE_TYPES)
    if fields.heading("reciprocal"):
        columns["reciprocal"] = fields.choice("reciprocal", _TRUTH) == "true"
    # A table of one number a row is our own layout, whose units and axes are fixed.
    if not fields.heading("value"):
        _check_plausible(fields, columns)
    return columns


def _frequency(fields: FieldLookup) -> np.ndarray:
    role = "period" if fields.heading("period") and not fields.heading("frequency") else "frequency"
    values = fields.need(role)
    if heading := fields.heading(role):
        fields.refuse(heading, values <= 0, "It must be positive.")
    return 1 / values if role == "period" else values


def _from_offsets(fields: FieldLookup) -> dict[str, np.ndarray]:
    """The receiver at the origin and a tow along +x, so that in-tow offsets are negative."""
    if not fields.heading("offset"):
        raise fields.missing(
            "offsets or positions", "Add offset, or source_x, source_y, receiver_x and receiver_y."
        )
    zeros = np.zeros(fields.size)
    columns = dict.fromkeys(("source_y", "receiver_x", "receiver_y"), zeros)
    return columns | {"source_x": fields.need("offset")}


def _coordinates(fields: FieldLookup) -> dict[str, np.ndarray]:
    def given(*parts: str) -> bool:
        return any(fields.heading(f"{end}_{part}") for end in _ENDS for part in parts)

    if given("x", "y") and given("easting", "northing"):
        raise InputError(
            f"{fields.sheet.name} gives both x or y and easting or northing. Keep one kind; "
            "columns={heading: 'ignore'} leaves a column out."
        )
    names = {"x": "northing", "y": "easting"} if given("easting", "northing") else {}
    columns = {}
    for axis in "xy":
        part = names.get(axis, axis)
        for end in _ENDS:
            needed = given(part) or bool(names)
            columns[f"{end}_{axis}"] = (
                fields.need(f"{end}_{part}") if needed else np.zeros(fields.size)
            )
    if (columns["source_y"] != columns["receiver_y"]).any():
        for end in _ENDS:
            if not fields.heading(f"{end}_azimuth"):
                raise fields.missing(
                    f"{end}_azimuth, which is needed since the line does not run along x (north)",
                    f"Add the column, or pass constants={{'{end}_azimuth': degrees}}.",
                )
    if heading := fields.heading("offset"):
        stated = np.abs(fields.values(heading))
        fields.refuse(
            heading,
            np.abs(stated - _offset(columns)) > 1 + 0.01 * stated,
            "That is not the horizontal distance between the positions. Check the units, or "
            f"leave it out with columns={{{heading.text!r}: 'ignore'}}.",
        )
    return columns


def _offset(columns: dict[str, np.ndarray]) -> np.ndarray:
    return np.hypot(*(columns[f"source_{axis}"] - columns[f"receiver_{axis}"] for axis in "xy"))


def _numbered(columns: dict[str, np.ndarray], end: str) -> np.ndarray:
    """Names for instruments that have none: 1, 2, ... by position."""
    frame = pd.DataFrame({axis: columns[f"{end}_{axis}"] for axis in "xyz"})
    number = frame.groupby(list("xyz"), sort=False).ngroup().to_numpy()
    return np.array([str(index + 1) for index in range(number.max() + 1)])[number]


def _check_plausible(fields: FieldLookup, columns: dict[str, np.ndarray]) -> None:
    """Catch kilometres taken for metres, heights for depths, and east for north."""
    largest = _offset(columns).max()
    for heading in fields.headings:
        end, _, part = heading.role.partition("_")
        horizontal = end in _ENDS and part in ("x", "y", "easting", "northing")
        if (horizontal or heading.role == "offset") and 0 < largest < 50:
            fields.require_unit(heading, f"no offset exceeds {largest:g}", ("m", "km"))
        if end in _ENDS and part == "z":
            depth = columns[heading.role]
            fields.refuse(heading, depth < 0, "Give depths below sea level, positive down.")
            if 0 < columns["receiver_z"].max() < 6 and depth.any():
                fields.require_unit(heading, f"no depth exceeds {depth.max():g}", ("m", "km"))
    x, y = np.median(columns["receiver_x"]), np.median(columns["receiver_y"])
    if fields.heading("receiver_x") and 1e5 < x < 9e5 and 1e6 < y < 1e7:
        warn(
            f"{fields.sheet.name}: x and y look like UTM easting and northing, but azimuths are "
            "taken from x towards y, with z down. If yours run clockwise from north, name the "
            "columns source_easting, source_northing, receiver_easting and receiver_northing."
        )
