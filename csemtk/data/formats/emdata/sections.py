"""An EMData file taken apart: its settings, its blocks, and its lists of instruments."""

import re
from typing import NamedTuple

import numpy as np

from csemtk.data.options import listing
from csemtk.data.parsing.keyed import Block, Cursor, looks_like_numbers, split_key, stated_format
from csemtk.data.parsing.numerals import need_number, to_number
from csemtk.errors import InputError, warn

_VERSIONS = {
    "emdata": ("1.0", "1.1", "1.2", "2.0", "2.1", "2.2", "2.3"),
    "emresp": ("1.1", "1.2", "2.0", "2.1", "2.2", "2.3"),
}
_SETTINGS = {
    "format": "format",
    "phase": "phaseconvention phase",
    "reciprocity": "reciprocityused reciprocity",
    "origin": "utmofx,yorigin(utmzone,n,e,2dstrike) utm origin",
    "length": "dipolelength dipole",
    "points": "#integpts #integrationpoints numberofintegrationpoints",
}
_BLOCKS = {
    "transmitters": "#transmitters #csemtransmitters",
    "frequencies": "#frequencies #freq #freqs nfreq #csemfrequencies",
    "receivers": "#receivers nrx #csemreceivers",
    "receivers names": "csemreceivernames",
    "MT frequencies": "#mtfrequencies",
    "MT receivers": "#mtreceivers",
    "MT receivers names": "mtreceivernames",
    "orientations": "#receiverorientations",
    "unknown orientations": "#solveorientations #unknownorientations #unknownrotations",
    "data": "#data ndata",
    "DC transmitters": "#dctransmitters",
    "DC receivers": "#dcreceivers",
    "DC transmitter electrodes": "#dctransmitterelectrodes",
    "DC receiver electrodes": "#dcreceiverelectrodes",
    "times": "#csemtimeoffsets",
    "waveform": "#tdemwaveformpoints",
}
_SECTION_OF_KEY = {
    key: section for section, keys in (_SETTINGS | _BLOCKS).items() for key in keys.split()
}
_ORIGIN = re.compile(
    r"(?:UTM ?)?(?:ZONE ?)?(?P<zone>\d{1,2}) ?(?P<side>NORTH|SOUTH|[C-HJ-NP-X]) "
    r"(?P<numbers>\S+ \S+ \S+)"
)
ANGLES = ("Theta", "Alpha", "Beta")
SOURCE_TYPE_OF_WORD = {"edipole": "electric", "bdipole": "magnetic"}


class Sections(NamedTuple):
    """The parts of a file. A setting is its value and its place."""

    name: str
    version: str
    has_responses: bool
    settings: dict[str, tuple[str, str]]
    blocks: dict[str, Block]
    ends_in_mid_row: bool

    def block(self, section: str) -> Block:
        """A block, empty if the file has none."""
        return self.blocks.get(section, Block(self.name, [], np.empty(0, int)))

    def choice(self, setting: str, choices: tuple[str, ...]) -> str | None:
        """A setting that is one of a few words, or None if it is absent or empty."""
        value, place = self.settings.get(setting, ("", ""))
        if value and value.lower() not in choices:
            raise InputError(f"{place}: {setting} is {value!r}. Write {' or '.join(choices)}.")
        return value.lower() or None


def split_sections(text: str, name: str) -> Sections:
    """Sort every line of the file into a setting or a block."""
    stated = stated_format(text) or ""
    kind, _, version = stated.partition("_")
    if version not in _VERSIONS.get(kind, ()):
        raise InputError(
            f"{name}: the format {stated!r} is not one that can be read. Use EMData_1.0 to 1.2, "
            "EMData_2.0 to 2.3, or their EMResp files."
        )
    cursor = Cursor(text, name)
    settings: dict[str, tuple[str, str]] = {}
    blocks: dict[str, Block] = {}
    skipped, section = [], None
    for line in cursor:
        key, value = split_key(line)
        section = _SECTION_OF_KEY.get(re.sub("^utm.*", "utm", key)) if ":" in line else None
        if section is None:
            if blocks and looks_like_numbers(line):
                raise InputError(
                    f"{cursor.place}: the row {line[:60]!r} belongs to no block. "
                    "Correct the key or the count of rows above it."
                )
            if re.search(r"[:=]\s*lead$|^phase.*\slead$|^recip.*yes$", line.lower()):
                raise InputError(
                    f"{cursor.place}: {line[:60]!r} is no EMData key, yet seems to change what the "
                    "data mean. Write 'Phase Convention: lead' or 'Reciprocity Used: yes'."
                )
            if "format" in settings or blocks:  # what comes earlier is a title
                skipped.append(f"{cursor.place}: skipped {line[:60]!r}, which is no EMData key.")
        elif section in settings or section in blocks:
            raise InputError(
                f"{cursor.place}: {line[:60]!r} is the second entry of its kind. Keep one; "
                "to join files, pass a list of them."
            )
        elif section in _SETTINGS:
            settings[section] = (value, cursor.place)
        elif section.endswith(" names"):
            owner = blocks.get(section.removesuffix(" names"))
            if owner is None:
                raise InputError(f"{cursor.place}: move these names below their receivers.")
            blocks[section] = cursor.block(len(owner.rows))
        elif section == "times" and cursor.count(value):
            raise InputError(
                f"{cursor.place}: these are time-domain data. Only the frequency domain is read."
            )
        else:
            blocks[section] = cursor.block(cursor.count(value))
    for message in skipped[:10]:
        warn(f"{message} Correct it, or start it with '!' if it is a comment.")
    ends_in_mid_row = cursor.ends_in_mid_line and section == "data"
    return Sections(name, version, kind == "emresp", settings, blocks, ends_in_mid_row)


def read_origin(file: Sections) -> str:
    """The map origin in one spelling: zone, N or S, northing, easting and strike. Or empty."""
    value, place = file.settings.get("origin", ("", ""))
    words = " ".join(re.sub("[,;]", " ", value.upper()).split())
    found = _ORIGIN.fullmatch(words)
    numbers = [to_number(word) for word in found["numbers"].split()] if found else [None]
    if found is None or None in numbers:
        if re.search("[1-9]", words):
            warn(
                f"{place}: the UTM origin {value[:60]!r} cannot be read, so exports are not on the "
                "map. Write zone, hemisphere, northing, easting and strike, as in "
                "'31 N 6500000 500000 90'."
            )
        return words
    # Any letter but S is a band of latitude, and those from N on are north of the equator.
    side = "S" if found["side"][0] == "S" or found["side"] < "N" else "N"
    return f"{int(found['zone'])} {side} {found['numbers']}"


def read_frequencies(block: Block) -> np.ndarray:
    """The frequencies of a block, in Hz."""
    frequency = block.numbers(["Frequency"])[:, 0]
    for row in np.flatnonzero(frequency <= 0)[:1]:
        raise InputError(
            f"{block.place(row)}: the frequency is {frequency[row]:g}, but must be positive."
        )
    return frequency


def read_transmitters(file: Sections) -> dict[str, np.ndarray]:
    """The source columns of the table, with one entry for each transmitter."""
    headings = ["X", "Y", "Z", "Azimuth", "Dip"]
    headings += ["Length"] if file.version >= "2.2" else []
    headings += ["SolveCorr"] if file.version >= "2.3" else []
    headings += ["Type"] if file.version >= "2.0" else []
    found = _instruments(file, "transmitters", headings)
    if "length" in file.settings and "Length" not in headings:
        value, place = file.settings["length"]
        length = need_number(value or "0", place, "the dipole length")
        if length < 0:
            raise InputError(f"{place}: the dipole length is {length:g}. Give 0 or more.")
        found["Length"][:] = length
    elif "length" in file.settings:
        raise InputError(
            f"{file.settings['length'][1]}: version {file.version} has a Length column for "
            "each transmitter. Move the length there."
        )
    names = {"": "Name", "_type": "Type", "_azimuth": "Azimuth", "_dip": "Dip"}
    names |= {"_x": "X", "_y": "Y", "_z": "Z", "_length": "Length"}
    return {f"source{suffix}": found[heading] for suffix, heading in names.items()}


def read_receivers(file: Sections, section: str) -> dict[str, np.ndarray]:
    """The receiver columns of the table, with one entry for each receiver. ``?`` is NaN."""
    headings = ["X", "Y", "Z", *ANGLES * (file.version >= "1.1")]
    headings += ["Length"] if file.version >= "2.2" else []
    if section == "MT receivers":
        headings += ["SolveStatic"] if file.version >= "2.1" else []
    else:
        headings += ["SolveCorr"] if file.version >= "2.3" else []
    found = _instruments(file, section, headings)
    angles = np.column_stack([found[heading] for heading in ANGLES])
    if section == "receivers":
        known, unknown = file.block("orientations"), file.block("unknown orientations")
        rows = known.numbers(["Rx#", *ANGLES])
        angles[indices(rows[:, 0], len(angles), "Rx#", "receivers", known)] = rows[:, 1:]
        rows = unknown.numbers(["Rx#"])
        angles[indices(rows[:, 0], len(angles), "Rx#", "receivers", unknown)] = np.nan
    angles[np.isnan(angles[:, 1:]).any(axis=1)] = np.nan
    found |= dict(zip(ANGLES, angles.T, strict=True))
    if f"{section} names" in file.blocks:
        found["Name"] = np.array(file.blocks[f"{section} names"].rows, str)
    names = {"": "Name", "_azimuth": "Theta", "_dip": "Alpha", "_roll": "Beta"}
    names |= {"_x": "X", "_y": "Y", "_z": "Z", "_length": "Length"}
    return {f"receiver{suffix}": found[heading] for suffix, heading in names.items()}


def indices(numbers: np.ndarray, count: int, heading: str, what: str, block: Block) -> np.ndarray:
    """Turn a column of a block, which counts from 1, into indices that count from 0."""
    for row in np.flatnonzero((numbers < 1) | (numbers > count) | (numbers % 1 != 0))[:1]:
        raise InputError(
            f"{block.place(row)}: {heading} is {numbers[row]:g}, but the file lists {count} "
            f"{what}, counted from 1. Correct the index or the list."
        )
    return numbers.astype(np.intp) - 1


def _instruments(file: Sections, section: str, headings: list[str]) -> dict[str, np.ndarray]:
    block = file.block(section)
    count = len(block.rows)
    numeric = [heading for heading in headings if heading != "Type"]
    names, types = [str(row + 1) for row in range(count)], ["electric"] * count
    numbers = None if "Type" in headings else block.plain_numbers(len(headings))
    if numbers is None:
        numbers = np.empty((count, len(numeric)))
        for row in range(count):
            fields, place = (
                block.fields(row, headings, more=file.version >= "2.1"),
                block.place(row),
            )
            name = fields[len(headings) :]
            if "Type" in headings:
                types[row] = _source_type(fields[len(numeric)], place, headings)
            if len(name) > 1 and to_number(name[0]) is not None:
                block.fields(row, [*headings, "Name"])  # a surplus column, not a name with blanks
            names[row] = " ".join(name) or names[row]
            numbers[row] = [
                np.nan if field == "?" and heading in ANGLES else need_number(field, place, heading)
                for field, heading in zip(fields, numeric, strict=False)
            ]
    found = {heading: np.zeros(count) for heading in ("Length", *ANGLES)}
    found |= dict(zip(numeric, numbers.T, strict=True))
    for row in np.flatnonzero(found["Length"] < 0)[:1]:
        raise InputError(f"{block.place(row)}: Length is {found['Length'][row]:g}. Give 0 or more.")
    labels = np.array(names, str)
    for flag, kind in {"SolveCorr": "gain", "SolveStatic": "static_shift"}.items():
        if flag in found and found[flag].any():
            warn(
                f"{file.name}: {flag} asks for a correction to be estimated for the {section} "
                f"{listing(labels[found[flag] != 0])}. None is, unless the survey "
                f"gets a prior for it: ct.Noise({kind}=...)."
            )
    return found | {"Name": labels, "Type": np.array(types, str)}


def _source_type(word: str, place: str, headings: list[str]) -> str:
    if word.lower() not in SOURCE_TYPE_OF_WORD:
        raise InputError(
            f"{place}: field {len(headings)} is {word[:40]!r}, where this version has edipole or "
            f"bdipole ({' '.join(headings)}). Correct the row, or the Format line."
        )
    return SOURCE_TYPE_OF_WORD[word.lower()]
