"""A user's table of MT data: apparent resistivities and phases, or impedances."""

import numpy as np
import pandas as pd

from csemtk.data.formats.impedance import linear_resistivity_errors, yx_in_first_quadrant
from csemtk.data.formats.tabular.cells import Worksheet
from csemtk.data.formats.tabular.fields import FieldLookup, Measure
from csemtk.data.formats.tabular.headings import CSEM_ROLES, RESISTIVITY_ROLES, UNITS, Heading
from csemtk.errors import InputError, warn

COMPONENTS = {
    f"{z}{axes}": f"Z{axes}" for axes in ("xy", "yx", "xx", "yy", "det") for z in ("z", "")
}
COMPONENTS |= {"te": "Zxy", "tm": "Zyx"}
_ROLES = (*RESISTIVITY_ROLES, "phase", "real", "imag")


def is_mt(sheet: Worksheet) -> bool:
    """Whether a table has no source, and names resistivities or impedances."""
    if any(heading.role in CSEM_ROLES for heading, _ in sheet.columns):
        return False
    return any(
        heading.role in RESISTIVITY_ROLES
        or heading.component.startswith("Z")
        or (heading.role == "component" and values[0].lower() in COMPONENTS)
        for heading, values in sheet.columns
    )


def without_mt_columns(sheet: Worksheet) -> Worksheet:
    """In a table of CSEM data, the headings of MT are not recognised."""
    foreign = [h for h, _ in sheet.columns if h.is_mt]
    return sheet._replace(
        columns=[column for column in sheet.columns if column[0] not in foreign],
        unknown=sheet.unknown + [heading.text for heading in foreign],
    )


def mt_measures(fields: FieldLookup) -> list[Measure]:
    headings = [heading for heading in fields.headings if heading.role in _ROLES]
    if not headings:
        raise fields.missing("data", "Add apparent_resistivity and phase.")
    named = {heading.component for heading in headings} - {""}
    if named and not all(h.component for h in headings) and len(named) > 1:
        raise InputError(
            f"{fields.sheet.name} holds several components. Name the component in the heading of "
            "every datum, as in 'rho_xy' and 'phase_xy'."
        )
    groups: dict[str, dict[str, Heading]] = {}
    for heading in headings:
        groups.setdefault(heading.component or min(named, default=""), {})[heading.role] = heading
    measures = []
    for label, group in sorted(groups.items()):
        polar = group.keys() - {"real", "imag"}
        if polar not in (group.keys(), set()) or len(polar - {"phase"}) > 1:
            raise InputError(
                f"{fields.sheet.name}: {' and '.join(repr(h.text) for h in group.values())} say "
                "the same twice. Leave one form out with columns={heading: 'ignore'}."
            )
        component = np.full(fields.size, label or "Zxy")
        if fields.heading("component"):
            component = fields.choice("component", COMPONENTS)
            if label and (component != label).any():
                raise InputError(f"{fields.sheet.name}: a heading names {label}, a row another.")
        values = {role: _values(fields, group, role, component) for role in _ROLES if role in group}
        for role, value in values.items():
            error = _error(fields, role, label, group, values)
            measures.append(Measure(component, np.full(fields.size, role), value, error))
    return measures


def _values(
    fields: FieldLookup, group: dict[str, Heading], role: str, component: np.ndarray
) -> np.ndarray:
    heading, gap = group[role], "If it marks a gap, leave the cell empty."
    if role in ("real", "imag"):
        stated = max(group.values(), key=lambda other: other.unit)
        if UNITS.get(stated.unit, ("",))[0] != "Z":
            fields.require_unit(
                heading._replace(unit=""), "impedances have two", ("ohm", "mV/km/nT")
            )
        return fields.values(heading, stated)
    values = fields.values(heading).copy()
    if role == "apparent_resistivity":
        fields.refuse(heading, (values <= 0) | (values > 1e9), f"It must be positive. {gap}")
    elif role == "log10_apparent_resistivity":
        fields.refuse(heading, abs(values) > 9, f"No logarithm of one has that size. {gap}")
    else:
        fields.refuse(heading, abs(values) > 360, gap)
        if 0 < (largest := np.abs(np.nan_to_num(values)).max()) < 2 * np.pi:
            fields.require_unit(heading, f"no phase exceeds {largest:g}", ("deg", "rad"))
        yx = component == "Zyx"
        values[yx] = yx_in_first_quadrant(values[yx], fields.sheet.name)
    return values


def _error(
    fields: FieldLookup,
    role: str,
    label: str,
    group: dict[str, Heading],
    values: dict[str, np.ndarray],
) -> np.ndarray:
    """From its own column; or else from that of the resistivity, which goes with Z squared."""
    cartesian = role in ("real", "imag")
    choices = [f"{role}_error", *(() if cartesian else (f"{r}_error" for r in RESISTIVITY_ROLES))]
    found = (fields.heading(choice, owner) for choice in choices for owner in (label, ""))
    heading = next(filter(None, found), None)
    if heading is None:
        shared = (
            fields.heading(r, owner) for r in ("error", "relative_error") for owner in (label, "")
        )
        if (heading := next(filter(None, shared), None)) is None:
            return np.full(fields.size, np.nan)
        if not cartesian:
            raise InputError(
                f"{fields.sheet.name}: {heading.text!r} does not say what it is the error of. Name "
                "it 'apparent_resistivity_error' or 'phase_error', in the file or with columns=."
            )
    relative = heading.role == "relative_error" or UNITS.get(heading.unit, ("",))[0] == "percent"
    if cartesian:
        if relative:
            return fields.values(heading) * np.hypot(values.get("real", 0), values.get("imag", 0))
        return fields.values(heading, max(group.values(), key=lambda other: other.unit))
    if heading.role == "phase_error":
        return fields.values(heading, group[role])
    share = fields.values(heading)
    rho = values.get("apparent_resistivity", 10 ** values.get("log10_apparent_resistivity", np.nan))
    if heading.role.startswith("log10"):
        share = share * np.log(10)
    elif not relative:
        if role == "apparent_resistivity" and not heading.unit:
            has_phase_errors = "phase" in group and any(
                fields.heading("phase_error", owner) for owner in (label, "")
            )
            phase_error = (
                _error(fields, "phase", label, group, values)
                if has_phase_errors
                else share * np.nan
            )
            place = f"{fields.sheet.name}: {heading.text!r}"
            share = linear_resistivity_errors(np.asarray(rho), share, phase_error, place)
        share = share / rho
    if role == "phase":
        return np.degrees(share / 2)
    return share * rho if role == "apparent_resistivity" else share / np.log(10)


def mt_geometry(fields: FieldLookup) -> dict[str, np.ndarray]:
    """The columns that do not depend on the quantity, for each row of the file."""
    role = next((r for r in ("frequency", "period", "mt_period") if fields.heading(r)), "frequency")
    values = fields.need(role)
    if heading := fields.heading(role):
        fields.refuse(heading, values <= 0, "It must be positive.")
    columns = {"frequency": values if role == "frequency" else 1 / values}
    signs = {"receiver_z": 1, "mt_elevation": -1, "sea_depth": 1}
    if role := next(filter(fields.heading, signs), ""):
        columns["receiver_z"] = signs[role] * fields.need(role) + 0.0
    else:
        columns["receiver_z"] = np.zeros(fields.size)
        warn(
            f"{fields.sheet.name} gives no depth or elevation, so the site is put at z = 0. For "
            "one on the seafloor, pass constants={'receiver_z': depth}."
        )
    for axis, other in (("x", "northing"), ("y", "easting")):
        role = next(filter(fields.heading, (f"receiver_{axis}", f"receiver_{other}")), "")
        columns[f"receiver_{axis}"] = fields.need(role) if role else np.zeros(fields.size)
    for role in filter(fields.heading, ("receiver_azimuth", "sea_depth", "sea_resistivity")):
        columns[role] = fields.need(role)
    places = pd.DataFrame({axis: columns[f"receiver_{axis}"] for axis in "xyz"})
    numbers = places.groupby(list("xyz"), sort=False).ngroup().to_numpy() + 1
    columns["receiver"] = (
        fields.need("receiver") if fields.heading("receiver") else numbers.astype(str)
    )
    columns |= {f"source{part}": columns[f"receiver{part}"] for part in ("", "_x", "_y", "_z")}
    return columns | {"source_type": np.full(fields.size, "natural")}
