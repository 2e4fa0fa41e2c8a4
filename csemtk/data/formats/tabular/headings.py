"""What the heading of a column means: its role, its unit, and the component it names."""

import math
import re
import unicodedata
from itertools import product
from typing import NamedTuple

from csemtk.data.formats.impedance import FIELD_UNIT
from csemtk.data.table import COLUMNS, FOOT, OPTIONAL_COLUMNS

# A dot in an alias stands for a break between words, whose order is then free.
_QUANTITY_ALIASES = {
    "real": "real re realpart inphase",
    "imag": "imag im imaginary imagpart imaginarypart quadrature quad",
    "amplitude": "amplitude amp ampl magnitude mag abs mvo",
    "log10_amplitude": "log10.amplitude log10.amp log10.magnitude log10.mag log10.abs",
    "phase": "phase phs pha ph pvo phaseangle arg",
}
_RESISTIVITY_WORDS = (
    "apparentresistivity appresistivity appres apres resapp resistivity res ra "
    "rho rhoa rhoapp apprho \N{GREEK SMALL LETTER RHO} \N{GREEK SMALL LETTER RHO}a"
)
_RESISTIVITY_ALIASES = {
    "apparent_resistivity": _RESISTIVITY_WORDS,
    "log10_apparent_resistivity": " ".join(f"log10.{word}" for word in _RESISTIVITY_WORDS.split()),
}
_ERROR_WORDS = "error err std stderr stderror stddev sd sigma uncertainty unc noise"
_END_WORDS = {"source": "source src tx transmitter", "receiver": "receiver rec rcv rx"}
_END_PARTS = {
    "x": "x",
    "y": "y",
    "z": "z depth",
    "easting": "easting east",
    "northing": "northing north",
    "azimuth": "azimuth azim az heading",
    "dip": "dip pitch",
    "length": "length len",
}
_OTHER_ALIASES = {
    "ignore": "ignore datum index unnamed0",
    "frequency": "frequency freq f",
    "period": "period periods per",
    "mt_period": "t",
    "mt_elevation": "elevation elev",
    "offset": "offset offsets range separation txrxoffset",
    "component": "component comp channel",
    "error": f"{_ERROR_WORDS} standarderror standarddeviation",
    "relative_error": "relative.error rel.error rel.err relative.uncertainty",
    "source": "source src tx transmitter sourcename sourceid txname txid",
    "receiver": "receiver rec rx station site receivername receiverid rxname rxid recid",
    "source_type": "txtype",
    "source_length": "dipolelength",
    "receiver_roll": "rxroll",
    "sea_depth": "waterdepth",
    "sea_resistivity": "waterresistivity seawaterresistivity",
    "phase_convention": "phaseconvention",
}
QUANTITY_ROLES = tuple(_QUANTITY_ALIASES)
ERROR_ROLES = ("error", "relative_error", *(f"{role}_error" for role in QUANTITY_ROLES))
RESISTIVITY_ROLES = tuple(_RESISTIVITY_ALIASES)
MT_ROLES = (
    *RESISTIVITY_ROLES,
    *(f"{role}_error" for role in RESISTIVITY_ROLES),
    *("mt_period", "mt_elevation"),
)
"""They count only in a table of MT data."""
CSEM_ROLES = ("offset", "source_x", "source_y", "source_easting", "source_northing", "amplitude")
"""A table with one of these is none of MT data, unless it has one number a row."""
TEXT_ROLES = (
    "component",
    "quantity",
    "source",
    "source_type",
    "receiver",
    "reciprocal",
    "phase_convention",
)

# Units, spelled in lower case without brackets or signs of multiplication: kind and factor to SI.
UNITS = {
    spelling: (kind, factor)
    for spellings, kind, factor in [
        ("m meter meters metre metres", "length", 1.0),
        ("km", "length", 1e3),
        ("ft feet", "length", FOOT),
        ("hz 1/s", "frequency", 1.0),
        ("s sec seconds", "time", 1.0),
        ("ohm ohms ω", "Z", 1.0),
        ("mv/km/nt μv/m/nt uv/m/nt", "Z", FIELD_UNIT),
        ("deg degree degrees ° o", "angle", 1.0),
        ("rad radian radians", "angle", math.degrees(1)),
        ("mrad", "angle", math.degrees(1e-3)),
        ("% pct percent", "percent", 0.01),
        ("fraction", "percent", 1.0),
        ("ohmm ohm-m ωm ω-m", "resistivity", 1.0),
        ("v/am2 v/a/m2 v/m/am v/am3", "E", 1.0),
        ("t/am t/a/m t/am2", "B", 1.0),
        ("nt/am nt/a/m nt/am2", "B", 1e-9),
        ("pt/am pt/a/m pt/am2", "B", 1e-12),
        ("1/m2 a/m/am a/am2", "H", 1.0),
    ]
    for spelling in spellings.split()
}


class Heading(NamedTuple):
    """A recognised heading. ``unit`` is empty if none is stated, and may be one we do not know."""

    text: str
    role: str
    unit: str = ""
    component: str = ""
    convention: str = ""

    @property
    def is_mt(self) -> bool:
        return self.role in MT_ROLES or self.component.startswith("Z")


def _roles() -> dict[str, str]:
    aliases = {name: name.replace("_", "") for name in COLUMNS | OPTIONAL_COLUMNS}
    for role, more in (_OTHER_ALIASES | _QUANTITY_ALIASES | _RESISTIVITY_ALIASES).items():
        aliases[role] = f"{aliases.get(role, '')} {more}"

    def joined(first: str, second: str) -> str:
        pairs = product(first.replace(".", "").split(), second.split())
        return " ".join(map(".".join, pairs))

    for role, words in (_QUANTITY_ALIASES | _RESISTIVITY_ALIASES).items():
        aliases[f"{role}_error"] = joined(words, _ERROR_WORDS)
    for (end, words), (part, parts) in product(_END_WORDS.items(), _END_PARTS.items()):
        aliases[f"{end}_{part}"] = joined(words, parts)
    return {
        "".join(order): role
        for role, words in aliases.items()
        for word in words.split()
        for order in (word.split("."), word.split(".")[::-1])
    }


_ROLE_OF_ALIAS = _roles()
_PARTS = {0x211C: "re ", 0x2111: "im "}  # black-letter R and I


def unit_spelling(text: str) -> str:
    """A unit as ``UNITS`` spells it."""
    return re.sub(r"[\s()\[\]{}^*·⋅.]", "", unicodedata.normalize("NFKC", text).lower())


def parse_heading(text: str) -> Heading | None:
    """Read a heading such as ``Offset (km)``, ``phase_rad`` or ``Re(Ex)``; None if unknown."""
    plain = unicodedata.normalize("NFKC", text[:200].translate(_PARTS)).lower().strip()
    plain = re.sub(r"\\(?:math\w\w|text|operatorname|left|right)\b|[$\\]", "", plain)  # TeX
    plain = re.sub(r"\|([\w{}]+)\|", r"abs \1", plain).replace("∠", "phase ")
    if heading := _named(text, plain, ""):
        return heading
    # Every place where a unit could start. One that we know beats the rest; one that we do not
    # know is kept, so that it is refused later rather than overlooked.
    cuts = [match.start() for match in re.finditer(r"[\s_,/(\[{%°]", plain)]
    for known_only in (True, False):
        for cut in reversed(cuts):
            unit = unit_spelling(re.sub(r"^[\s_,/]*(in\s)?", "", plain[cut:]))
            fits = unit in UNITS if known_only else plain[cut] in "([{"
            if fits and (heading := _named(text, plain[:cut], unit)):
                return heading
    return None


def _named(text: str, name: str, unit: str) -> Heading | None:
    if re.search(r"[^\w\s()\[\]{}.:#-]", name):
        return None
    words = re.findall(r"[^\W_]+", name)
    squashed = "".join(words)
    if squashed in _ROLE_OF_ALIAS and not (len(words) > 1 and words[-1] in UNITS):
        return Heading(text, _ROLE_OF_ALIAS[squashed], unit)
    convention = next((word for word in words if word in ("lag", "lead")), "")
    squashed = "".join(word for word in words if word != convention)
    options = [("", squashed)]
    for match in re.finditer("(?=([ebh][xyz]))", squashed):
        options.append((match[1], squashed[: match.start()] + squashed[match.start() + 2 :]))
    for match in re.finditer("(?=(z?(xy|yx|xx|yy|det)|te|tm))", squashed):
        axes = {"te": "xy", "tm": "yx"}.get(match[1], match[2])
        options.append((f"z{axes}", squashed[: match.start()] + squashed[match.end(1) :]))
    for component, rest in options:
        role = _ROLE_OF_ALIAS.get(re.sub("phi|φ", "phase", rest) if component else rest, "")
        of_data = role in QUANTITY_ROLES + ERROR_ROLES or "apparent_resistivity" in role
        if (component or convention) and of_data:
            return Heading(text, role, unit, component.capitalize(), convention)
    return None
