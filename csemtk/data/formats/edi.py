"""EDI files, the SEG standard for the MT data of one site."""

import re

import numpy as np
import xarray as xr

from csemtk.data.formats.impedance import FIELD_UNIT, mt_table, yx_in_first_quadrant
from csemtk.data.options import ReadOptions, usable_errors
from csemtk.data.parsing.numerals import check_row_count, need_number
from csemtk.errors import InputError, warn

_EARTH_RADIUS = 6_371_000.0  # m
_HEAD = re.compile(r"^[ \t]*>[ \t]*HEAD\b", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"^[ \t]*>[ \t]*([^\s/]*)(.*)$", re.MULTILINE)
_OPTION = re.compile(r"""(\w+)[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*'|\S*)""")
_OTHER_TIME = re.compile(r"SIGN[_ ]?CONVENTION\s*[=:][^\n]{0,8}-", re.IGNORECASE)


def is_edi(text: str) -> bool:
    return _HEAD.search(text[:10_000]) is not None


class _File:
    """Its options by name, and its blocks of numbers with the line on which each starts."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.options = name, dict[str, tuple[str, str]]()
        self.blocks: dict[str, list[tuple[int, str, str]]] = {}
        text = re.sub(r"(?m)^[ \t]*>[ \t]*!.*$", "", text)
        found, line, counted = list(_SECTION.finditer(text)), 1, 0
        for section, end in zip(found, [*(s.start() for s in found[1:]), len(text)], strict=True):
            line, counted = line + text.count("\n", counted, section.start()), section.start()
            key, body = section[1].upper(), text[section.end() : end]
            self.blocks.setdefault(key, []).append((line, section[2], body))
            if key in ("HEAD", "=DEFINEMEAS", "=MTSECT"):
                for number, row in enumerate((section[2] + body).split("\n"), line):
                    for option, value in _OPTION.findall(row):
                        if value := value.strip("\"' "):
                            self.options.setdefault(
                                option.upper(), (value, f"{name}, line {number}")
                            )
        self.empty = self.number("EMPTY") or 1e32

    def text(self, *keys: str) -> tuple[str, str]:
        """The first of these options that is given, and its place."""
        return next((self.options[key] for key in keys if key in self.options), ("", self.name))

    def number(self, *keys: str) -> float | None:
        value, place = self.text(*keys)
        return need_number(value, place, keys[0]) if value else None

    def degrees(self, *keys: str) -> float | None:
        """From decimal degrees, or degrees:minutes:seconds."""
        value, place = self.text(*keys)
        parts = [abs(need_number(part, place, keys[0])) for part in value.split(":") if value]
        sign = -1 if value.startswith("-") else 1
        return sign * sum(part / 60**i for i, part in enumerate(parts)) if parts else None

    def place(self, key: str) -> str:
        return f"{self.name}, line {self.blocks[key][0][0]}"

    def numbers(self, key: str, count: int | None = None) -> np.ndarray:
        """A block, with NaN for its gaps. An absent one is all gaps."""
        if key not in self.blocks:
            return np.full(count or 0, np.nan)
        (line, heading, body), *others = self.blocks[key]
        if others:
            raise InputError(
                f"{self.name}, line {others[0][0]}: a second >{key}. Give each site its own file."
            )
        rows, values = (heading + body).split("\n"), []
        marked = next((i for i, row in enumerate(rows) if "//" in row), 0)
        announced = re.search(r"//\s*(\d+)(.*)", rows[marked])
        rows[marked] = announced[2] if announced else ""
        for number, row in enumerate(rows[marked:], line + marked):
            # Fixed columns may leave no blank before a sign.
            for word in re.sub(r"(?<=\d)(?=-\d*\.)|,\s", " ", row + " ").split():
                gap = word.lower() == "nan" or not word.strip("*")
                values.append(
                    np.nan if gap else need_number(word, f"{self.name}, line {number}", key)
                )
        check_row_count(len(values), self.place(key))
        for wanted in (int(announced[1]) if announced else None, count):
            if wanted is not None and wanted != len(values):
                raise InputError(
                    f"{self.place(key)}: >{key} holds {len(values)} numbers, but must hold "
                    f"{wanted}. The file is cut short, or a count is wrong."
                )
        array = np.array(values)
        return np.where(np.isclose(array, self.empty, 1e-5, 0) | (abs(array) > 1e30), np.nan, array)


def read_edi(text: str, name: str, options: ReadOptions) -> xr.Dataset:
    """Impedances in ohm; or, if the file has none, its apparent resistivities and phases."""
    file = _File(text, name)
    if not any(key.startswith(("ZX", "ZY", "RHOX", "RHOY")) for key in file.blocks):
        held = "only spectra" if "SPECTRA" in file.blocks else "no impedance or resistivity"
        raise InputError(f"{name} is an EDI file with {held}. Export it again with impedances.")
    frequency = file.numbers("FREQ")
    if not frequency.size or (frequency <= 0).any():
        raise InputError(f"{name} needs a >FREQ block of positive frequencies in Hz.")
    if "END" not in file.blocks:
        warn(f"{name} has no >END, so it may be cut short.")
    sign, count = -1.0 if _OTHER_TIME.search(text) else 1.0, frequency.size
    impedances = any(key.startswith(("ZX", "ZY")) for key in file.blocks)
    measures = []
    for axes in ("XX", "XY", "YX", "YY"):
        component = f"Z{axes.lower()}"
        if impedances:
            keys = f"Z{axes}R", f"Z{axes}I"
            real, imag = (FIELD_UNIT * file.numbers(key, count) for key in keys)
            with np.errstate(invalid="ignore"):
                error = FIELD_UNIT * np.sqrt(file.numbers(f"Z{axes}.VAR", count))
            gap = np.where(np.hypot(real, imag) > 0, 0, np.nan)  # some programs fill gaps with 0
            pair = [("real", real + gap, error), ("imag", sign * imag + gap, error)]
            if (keys[0] in file.blocks) != (keys[1] in file.blocks):
                raise InputError(
                    f"{name} has only one of >{keys[0]} and >{keys[1]}. It needs both."
                )
        else:
            keys = f"RHO{axes}", f"PHS{axes}"
            rho, phase = (file.numbers(key, count) for key in keys)
            errors = [file.numbers(f"{key}.ERR", count) for key in keys]
            gap = np.where(rho <= 0, np.nan, 0)
            phase = sign * phase + gap
            phase = yx_in_first_quadrant(phase, name) if axes == "YX" else phase
            pair = [("apparent_resistivity", rho + gap, errors[0]), ("phase", phase, errors[1])]
        measures += [
            (component, *each, key)
            for each, key in zip(pair, keys, strict=True)
            if key in file.blocks
        ]
    components, quantities, values, errors_, keys_ = zip(*measures, strict=True)
    value, error = np.column_stack(values), np.column_stack(errors_)
    row, column = np.nonzero(np.isfinite(value + frequency[:, None]))
    if not row.size:
        raise InputError(f"{name}: every datum is a gap. Leave this file out.")
    if left := np.isfinite(value).any(axis=0).sum() * count - row.size:
        warn(f"{name}: left out {left:,} of {left + row.size:,} rows, which are gaps.")

    def place(index: int) -> str:
        key = keys_[column[index]]
        return f"{file.place(key)}, >{key} at {frequency[row[index]]:g} Hz"

    table = mt_table(
        value=value[row, column],
        error=usable_errors(error[row, column], place, options),
        frequency=frequency[row],
        component=np.array(components)[column],
        quantity=np.array(quantities)[column],
        receiver=file.text("DATAID", "SECTID")[0] or "1",
        receiver_z=_depth(file),
        receiver_azimuth=np.nan_to_num(file.numbers("ZROT" if impedances else "RHOROT", count))[
            row
        ],
    )
    table.attrs["format"] = "EDI"
    place_ = file.degrees("LAT", "REFLAT"), file.degrees("LONG", "LON", "REFLONG", "REFLON")
    if None not in place_:
        table.attrs |= dict(zip(("latitude", "longitude"), place_, strict=True))
    return table


def _depth(file: _File) -> float:
    elevation = file.number("ELEV", "REFELEV")
    if elevation is None:
        warn(f"{file.name} states no ELEV, so the site is put at sea level. Set receiver_z.")
    in_feet = file.text("UNITS")[0].upper() in ("FT", "FEET")
    return 0.0 - (elevation or 0.0) * (0.3048 if in_feet else 1.0)


def place_sites(tables: list[xr.Dataset]) -> None:
    """Put the sites of EDI files on a plane around the first: x north and y east of it, in m.

    The projection is orthographic, on a sphere: ``+proj=ortho +R=6371000``.
    """
    sites = [table for table in tables if "latitude" in table.attrs]
    angles = np.radians([[site.attrs["latitude"], site.attrs["longitude"]] for site in sites])
    for site, (latitude, longitude) in zip(sites, angles, strict=True):
        origin, east = angles[0, 0], longitude - angles[0, 1]
        x = np.cos(origin) * np.sin(latitude) - np.sin(origin) * np.cos(latitude) * np.cos(east)
        for role in ("source", "receiver"):
            site[f"{role}_x"].values[:] = _EARTH_RADIUS * x
            site[f"{role}_y"].values[:] = _EARTH_RADIUS * np.cos(latitude) * np.sin(east)
