"""A user's table as a data table: one complex field a row, or one real number a row."""

import re

import numpy as np
import xarray as xr

from csemtk.data.checks import check_columns
from csemtk.data.formats.tabular.cells import Worksheet
from csemtk.data.formats.tabular.fields import FIELD_KINDS, FieldLookup, Measure
from csemtk.data.formats.tabular.geometry import has_coordinates, read_geometry
from csemtk.data.formats.tabular.headings import QUANTITY_ROLES, UNITS, Heading
from csemtk.data.formats.tabular.mt import is_mt, mt_geometry, mt_measures, without_mt_columns
from csemtk.data.formats.tabular.totals import is_unlabelled_total
from csemtk.data.options import ReadOptions, is_lead, listing, usable_errors
from csemtk.data.parsing.numerals import check_row_count
from csemtk.data.table import FIELD_COMPONENTS, MT_COMPONENTS, MU0, QUANTITIES_OF, make_table
from csemtk.errors import InputError, warn

OFFSET_TABLE = "table of offsets"

_FIELD_COMPONENTS = {name.lower(): name for name in (*FIELD_COMPONENTS, "Hx", "Hy", "Hz")}
_ALL_COMPONENTS = _FIELD_COMPONENTS | {name.lower(): name for name in QUANTITIES_OF}
_QUANTITIES = {name: name for names in QUANTITIES_OF.values() for name in names}
_GAP_MARKS = (-999, -999.25, -9999, -99999, 9999, 99999)  # what programs write for no datum
_GAP_ADVICE = "If it marks a gap, leave the cell empty."


def read_sheet(sheet: Worksheet, options: ReadOptions) -> xr.Dataset:
    """The data table of a sheet: row by row, whatever the order of its columns."""
    sheet, natural = _without_last_totals(sheet), is_mt(sheet)
    sheet = sheet if natural else without_mt_columns(sheet)
    fields = FieldLookup(sheet, options)
    wide = mt_measures if natural else _wide
    measures = [_long(fields)] if fields.heading("value") else wide(fields)
    geometry = mt_geometry(fields) if natural else read_geometry(fields)
    check_row_count(fields.size * len(measures), sheet.name)
    component, quantity, value, error = (
        np.stack(parts, axis=1).ravel() for parts in zip(*measures, strict=True)
    )
    present = ~np.isnan(value)
    if not present.any():
        raise InputError(f"{sheet.name}: every cell that should hold a datum is empty.")
    rows = np.flatnonzero(present) // len(measures)
    if not present.all():
        place = sheet.place(int(present.argmin()) // len(measures))
        warn(f"{place}: a datum is empty. Left out {(~present).sum():,} of {present.size:,}.")
        component, quantity, value, error = (
            column[present] for column in (component, quantity, value, error)
        )
    if rows.size != fields.size or len(measures) > 1:
        geometry = {name: column[rows] for name, column in geometry.items()}
    error = usable_errors(error, lambda row: sheet.place(rows[row]), options)
    _check_inline(fields, component)

    odd = np.isin(quantity, ("imag", "phase")) & ~np.isin(component, MT_COMPONENTS)
    if odd.any() and is_lead(sheet.name, _stated_convention(fields), options, None):
        value = np.where(odd, -value, value)
        for name in geometry.keys() & {"response", "residual"}:
            geometry[name] = np.where(odd, -geometry[name], geometry[name])
    is_h = np.char.startswith(component, "H")
    if is_h.any():
        scale = np.where(is_h & np.isin(quantity, ("real", "imag", "amplitude")), MU0, 1.0)
        value = value * scale + np.log10(MU0) * (is_h & (quantity == "log10_amplitude"))
        error = error * scale
        component = np.where(is_h, np.char.replace(component, "H", "B"), component)

    table = make_table(component=component, quantity=quantity, value=value, error=error, **geometry)
    try:
        check_columns(table)
    except InputError as problem:
        raise InputError(f"{sheet.name}: {problem}") from None
    if sheet.unknown:
        warn(
            f"{sheet.name}: the columns {listing(map(repr, sheet.unknown))} are not recognised, "
            "and not used. Say what they are, or columns={heading: 'ignore'}."
        )
    table.attrs["format"] = "table" if has_coordinates(fields) else OFFSET_TABLE
    return table


def _without_last_totals(sheet: Worksheet) -> Worksheet:
    """Drop the last rows if they are totals: there may be one of sums and one of means."""
    for count in (2, 1):
        numbers = [values for _, values in sheet.columns if values.dtype.kind == "f"]
        stop = len(sheet.lines) - count
        last = range(stop, stop + count)
        if stop > 1 and all(
            is_unlabelled_total([np.r_[c[:stop], c[i]] for c in numbers]) for i in last
        ):
            for row in last:
                warn(
                    f"{sheet.place(row)}: left out this row, a total or an average of those above."
                )
            columns = [(heading, values[:stop]) for heading, values in sheet.columns]
            return sheet._replace(columns=columns, lines=sheet.lines[:stop])
    return sheet


def _long(fields: FieldLookup) -> Measure:
    for heading in fields.headings:
        if heading.role in QUANTITY_ROLES or heading.role.endswith("_error"):
            raise InputError(
                f"{fields.sheet.name} has both 'value' and {heading.text!r}. Give value, error "
                "and quantity, or a column for each quantity."
            )
        if heading.role == "error" and heading.unit:
            raise InputError(
                f"{fields.sheet.name}: beside 'value', {heading.text!r} must be in the unit of "
                "that value. Convert it, and remove the unit from the heading."
            )
    has_errors = fields.heading("error") is not None
    return Measure(
        fields.choice("component", _ALL_COMPONENTS),
        fields.choice("quantity", _QUANTITIES),
        fields.need("value", gaps=True),
        fields.need("error", gaps=True) if has_errors else np.full(fields.size, np.nan),
    )


def _wide(fields: FieldLookup) -> list[Measure]:
    headings = [heading for heading in fields.headings if heading.role in QUANTITY_ROLES]
    if not headings:
        raise fields.missing("data", "Add amplitude and phase, or real and imag.")
    # In "Ex amplitude, phase" the second column belongs to the only component that is named.
    named = {heading.component for heading in headings} - {""}
    if len(named) > 1 and not all(heading.component for heading in headings):
        raise InputError(
            f"{fields.sheet.name} holds several components ({listing(sorted(named))}). "
            "Name the component in the heading of every datum, as in 'Ex phase'."
        )
    groups: dict[str, dict[str, Heading]] = {}
    for heading in headings:
        group = groups.setdefault(heading.component or min(named, default=""), {})
        roles = {*group, heading.role}
        polar = roles - {"real", "imag"}
        if heading.role in group or polar not in (roles, set()) or len(polar - {"phase"}) > 1:
            raise InputError(
                f"{fields.sheet.name}: {heading.text!r} repeats what "
                f"{listing(repr(other.text) for other in group.values())} already give, so data "
                "would count twice. Leave one form out with columns={heading: 'ignore'}."
            )
        group[heading.role] = heading
    measures = []
    for label, group in sorted(groups.items()):
        component = _component(fields, label, group)
        # The imaginary part has the unit of the real part, if only that states one.
        unit = max((other.unit for other in group.values() if other.role != "phase"), default="")
        for role in group.keys() - {"phase"}:
            group[role] = group[role]._replace(unit=group[role].unit or unit)
        values = {role: _values(fields, group[role]) for role in QUANTITY_ROLES if role in group}
        for role, value in values.items():
            error = _error(fields, role, label, group, values)
            measures.append(Measure(component, np.full(fields.size, role), value, error))
    return measures


def _component(fields: FieldLookup, label: str, group: dict[str, Heading]) -> np.ndarray:
    name = fields.sheet.name
    if fields.heading("component"):
        component = fields.choice("component", _FIELD_COMPONENTS)
        if label and (component != label).any():
            raise InputError(f"{name}: a heading names {label}, and the component column another.")
    else:
        others = set(re.findall(r"\b[EBH][xy]\b|\b[EB]z\b", fields.sheet.notes)) - {"Ex"}
        if not label and others:
            raise fields.missing(
                f"its component, and its title mentions {listing(sorted(others))}",
                "Pass constants={'component': ...}.",
            )
        component = np.full(fields.size, label or "Ex")
    for heading in group.values():
        kind = UNITS.get(heading.unit, ("",))[0]
        if kind in (*FIELD_KINDS, "Z") and not np.char.startswith(component, kind).all():
            raise InputError(
                f"{name}: {heading.text!r} is in a unit of {kind}, but the component is "
                f"{listing(np.unique(component))}. Correct the unit, or state the component in a "
                "column or with constants={'component': ...}."
            )
    return component


def _values(fields: FieldLookup, heading: Heading) -> np.ndarray:
    values = fields.values(heading)
    if heading.role == "phase":
        fields.refuse(heading, np.isin(values, _GAP_MARKS) | (abs(values) > 1e5), _GAP_ADVICE)
        largest = np.abs(np.nan_to_num(values)).max()
        if 0 < largest < 20:
            fields.require_unit(heading, f"no phase exceeds {largest:g}", ("deg", "rad"))
        return values
    if heading.role == "amplitude":
        problem = "An amplitude is positive; name a logarithm 'log10_amplitude'."
        fields.refuse(heading, values <= 0, f"{problem} {_GAP_ADVICE}")
    wild = (values > 0) | (values < -50) if heading.role == "log10_amplitude" else abs(values) >= 1
    problem = "No field in SI units, divided by the source's moment, has that size."
    fields.refuse(heading, wild, f"{problem} Check the unit. {_GAP_ADVICE}")
    return values


def _error(
    fields: FieldLookup,
    role: str,
    label: str,
    group: dict[str, Heading],
    values: dict[str, np.ndarray],
) -> np.ndarray:
    """The error of one quantity: from its own column, or else from that of the whole field."""
    choices = [f"{role}_error", "error", "relative_error"]
    choices += ["amplitude_error", "log10_amplitude_error"] * (role == "phase")
    choices += ["amplitude_error"] if role == "log10_amplitude" else []
    found = (fields.heading(choice, owner) for choice in choices for owner in (label, ""))
    heading = next(filter(None, found), None)
    if heading is None:
        return np.full(fields.size, np.nan)
    if heading.role in ("phase_error", "log10_amplitude_error"):
        error = fields.values(heading, group[role] if heading.role == "phase_error" else None)
        return error if heading.role == f"{role}_error" else np.degrees(error * np.log(10))

    amplitude = np.full(fields.size, np.nan)
    if "real" in values and "imag" in values:
        amplitude = np.hypot(values["real"], values["imag"])
    elif "amplitude" in values or "log10_amplitude" in values:
        amplitude = (
            values["amplitude"] if "amplitude" in values else 10 ** values["log10_amplitude"]
        )
    if heading.role == "relative_error" or UNITS.get(heading.unit, ("",))[0] == "percent":
        relative = fields.values(heading)
        if (relative >= 1).sum() > np.isfinite(relative).sum() / 2:
            fields.require_unit(heading, "most of it is 1 or more", ("%", "fraction"))
        absolute = relative * amplitude
    else:
        field = next((other for other in group.values() if other.role != "phase"), None)
        absolute = fields.values(heading, field)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            relative = absolute / amplitude
        if field is None or (relative > 1e3).sum() > np.isfinite(relative).sum() / 2:
            raise InputError(
                f"{fields.sheet.name}: {heading.text!r} does not fit the size of the field, so it "
                "is not in the field's unit. Name it 'error (%)', 'relative_error', "
                f"'log10_amplitude_error' or 'phase_error', with columns={{{heading.text!r}: ...}}."
            )
    if role == "phase":
        return np.degrees(relative)
    return relative / np.log(10) if role == "log10_amplitude" else absolute


def _check_inline(fields: FieldLookup, component: np.ndarray) -> None:
    """Without azimuths the layout is inline, where the other components vanish or lack a sign."""
    if fields.heading("source_azimuth") or fields.heading("receiver_azimuth"):
        return
    doubtful = ("Ey", "Bx", "Hx", "Bz", "Hz", *(() if has_coordinates(fields) else ("Ez",)))
    found = component[np.isin(component, doubtful)]
    if found.size:
        raise fields.missing(
            f"azimuths, which {listing(np.unique(found))} need",
            "Without them the source and the receiver's x axis point along the line. If your "
            "inline field is Ey, pass constants={'receiver_azimuth': -90}; otherwise give "
            "source_azimuth and receiver_azimuth.",
        )


def _stated_convention(fields: FieldLookup) -> str | None:
    stated = {heading.convention for heading in fields.headings} - {""}
    pattern = r"phase[ _]*convention\W*(lag|lead)\b"
    stated |= set(re.findall(pattern, fields.sheet.notes.lower()))
    if fields.heading("phase_convention"):
        stated |= set(np.unique(fields.choice("phase_convention", {"lag": "lag", "lead": "lead"})))
    if len(stated) > 1:
        raise InputError(f"{fields.sheet.name} states both lag and lead. Use one throughout.")
    return str(stated.pop()) if stated else None
