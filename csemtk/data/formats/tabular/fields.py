"""The columns of a user's table by their role, in SI units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csemtk.data.formats.tabular.cells import Worksheet
from csemtk.data.formats.tabular.headings import (
    ERROR_ROLES,
    QUANTITY_ROLES,
    TEXT_ROLES,
    UNITS,
    Heading,
    parse_heading,
)
from csemtk.data.options import ReadOptions, listing
from csemtk.data.parsing.numerals import is_finite
from csemtk.errors import InputError

FIELD_KINDS = ("E", "B", "H")


class Measure(NamedTuple):
    """One real number from each row of the file."""

    component: np.ndarray
    quantity: np.ndarray
    value: np.ndarray
    error: np.ndarray


class FieldLookup:
    """Looks up a column of the file, or a constant of the caller, by role and component."""

    def __init__(self, sheet: Worksheet, options: ReadOptions) -> None:
        self.sheet = sheet
        self.size = sheet.lines.size
        self._columns: dict[tuple[str, str], tuple[Heading, np.ndarray]] = {}
        for heading, values in [*sheet.columns, *self._constants(options)]:
            if other := self._columns.get((heading.role, heading.component)):
                raise InputError(
                    f"{sheet.name}: {other[0].text!r} and {heading.text!r} both give "
                    f"{heading.role}. Keep one; columns={{heading: 'ignore'}} leaves a column out."
                )
            self._check_unit(heading)
            self._columns[heading.role, heading.component] = (heading, values)

    @property
    def headings(self) -> list[Heading]:
        """All headings, in the order of the file."""
        return [heading for heading, _ in self._columns.values()]

    def heading(self, role: str, component: str = "") -> Heading | None:
        """The heading with this role, if there is one."""
        return self._columns.get((role, component), (None,))[0]

    def values(self, heading: Heading, inherit: Heading | None = None) -> np.ndarray:
        """A column in SI units. If it states no unit, it has that of ``inherit``."""
        values = self._columns[heading.role, heading.component][1]
        if heading.role in TEXT_ROLES:
            return values
        unit = heading.unit or (inherit.unit if inherit else "")
        factor = UNITS[unit][1] if unit else 1.0
        if factor == 1 or heading.role == "log10_amplitude_error":
            return values
        return values + np.log10(factor) if heading.role == "log10_amplitude" else values * factor

    def need(self, role: str, *, gaps: bool = False) -> np.ndarray:
        """A column that must be there, and be complete unless ``gaps``."""
        heading = self.heading(role)
        if heading is None:
            raise self.missing(role, f"Add the column, or pass constants={{{role!r}: ...}}.")
        values = self.values(heading)
        if not gaps:
            empty = values == "" if role in TEXT_ROLES else np.isnan(values)
            for row in np.flatnonzero(empty)[:1]:
                raise InputError(
                    f"{self.sheet.place(row)}: {heading.text} is empty ({empty.sum():,} of "
                    f"{empty.size:,} rows). Fill it in, or remove the row or the column."
                )
        return values

    def choice(self, role: str, meanings: dict[str, str]) -> np.ndarray:
        """A text column whose words, in any case, must be among the keys of ``meanings``."""
        words, inverse = np.unique(self.need(role), return_inverse=True)
        for index, word in enumerate(words.tolist()):
            if word.lower() not in meanings:
                raise InputError(
                    f"{self.sheet.place(int((inverse == index).argmax()))}: {role} is {word!r}. "
                    f"Use one of {listing(meanings.values(), 30)}."
                )
        return np.array([meanings[word.lower()] for word in words])[inverse]

    def missing(self, what: str, advice: str) -> InputError:
        """The error for something that the table does not give."""
        if unknown := self.sheet.unknown:
            advice += (
                f" These headings are not recognised: {listing(map(repr, unknown))}; "
                "columns={heading: meaning} says what they are."
            )
        return InputError(f"{self.sheet.name} does not give {what}. {advice}")

    def refuse(self, heading: Heading, bad: np.ndarray, problem: str) -> None:
        """Raise an error for the first bad cell of a column, if there is one."""
        for row in np.flatnonzero(bad)[:1]:
            found = self._columns[heading.role, heading.component][1][row]
            raise InputError(f"{self.sheet.place(row)}: {heading.text} is {found:g}. {problem}")

    def require_unit(self, heading: Heading, doubt: str, units: Sequence[str]) -> None:
        """Refuse a column that states no unit, when its numbers put the usual one in doubt."""
        if not heading.unit:
            spellings = " or ".join(f"'{heading.role} ({unit})'" for unit in units)
            raise InputError(
                f"{self.sheet.name}: {heading.text!r} states no unit, and {doubt}. Name it "
                f"{spellings}, in the file or with columns={{{heading.text!r}: ...}}."
            )

    def _constants(self, options: ReadOptions) -> list[tuple[Heading, np.ndarray]]:
        columns = []
        for key, value in (options.constants or {}).items():
            heading = parse_heading(key) if isinstance(key, str) else None
            if heading is None or heading.role in ("ignore", "value", *QUANTITY_ROLES):
                raise InputError(
                    f"constants has the key {key!r}. Use the name of a column, such as "
                    "'frequency', 'source_z', 'receiver_z', 'component' or 'error (%)'."
                )
            is_text = heading.role in TEXT_ROLES
            if not (isinstance(value, str | int) if is_text else is_finite(value)):
                wanted = "text" if is_text else "one finite number"
                raise InputError(f"constants[{key!r}] is {value!r}, but must be {wanted}.")
            heading = heading._replace(text=f"constants[{key!r}]")
            if _kinds(heading.role) == ("length",):
                heading = heading._replace(unit=heading.unit or "m")
            columns.append((heading, np.full(self.size, str(value) if is_text else float(value))))
        return columns

    def _check_unit(self, heading: Heading) -> None:
        kinds = _kinds(heading.role)
        if heading.role in TEXT_ROLES or not heading.unit:
            return
        if UNITS.get(heading.unit, ("",))[0] not in kinds:
            first = {UNITS[unit]: unit for unit in reversed(UNITS) if UNITS[unit][0] in kinds}
            advice = f"Use one of {listing(reversed(first.values()))}" if kinds else "Give none"
            if "E" in kinds:
                advice += "; fields must be divided by the source's moment"
            raise InputError(
                f"{self.sheet.name}: the unit {heading.unit!r} of {heading.text!r} is unknown, or "
                f"does not suit {heading.role}. {advice}."
            )


def _kinds(role: str) -> tuple[str, ...]:
    """The kinds of unit that a column with this role may have."""
    if re.search("_(x|y|z|easting|northing|length|depth|elevation)$|^offset$", role):
        return ("length",)
    if re.search("_(azimuth|dip|roll)$|^phase", role):
        return ("angle",)
    if role == "relative_error":
        return ("percent",)
    if "apparent_resistivity" in role:
        return (
            ("resistivity", "percent") if role == "apparent_resistivity_error" else ("resistivity",)
        )
    if role in QUANTITY_ROLES + ERROR_ROLES:
        relative = role in ERROR_ROLES and "log10" not in role
        return (*FIELD_KINDS, "Z", "percent") if relative else (*FIELD_KINDS, "Z")
    return {
        "frequency": ("frequency",),
        "period": ("time",),
        "mt_period": ("time",),
        "sea_resistivity": ("resistivity",),
    }.get(role, ())
