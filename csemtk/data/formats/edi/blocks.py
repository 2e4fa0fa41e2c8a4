"""An EDI file taken apart: its options, and its blocks of numbers."""

import re
from typing import NamedTuple

import numpy as np

from csemtk.data.parsing.numerals import need_number
from csemtk.errors import InputError

_EMPTY = 1e32  # the standard's mark of a gap, unless the file sets EMPTY
_LARGEST = 1e30  # programs mark gaps with other huge numbers too, and no datum comes near

_HEAD = re.compile(r"^[ \t]*>[ \t]*HEAD\b", re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*(?:>[ \t]*)?!.*$|(?<=\s)![^!\n]*![ \t]*$", re.MULTILINE)
_SECTION = re.compile(r"^[ \t]*>[ \t]*([^\s/]*)(.*)$", re.MULTILINE)
# Fixed columns leave blanks inside an angle, as in 60:30: 9.00 N.
_ANGLE = r"[+-]?[ \t]*\d[\d.,]*(?:[ \t:°'\"]+\d[\d.,]*){0,2}['\"°]?(?:[ \t]*[NSEW]\b(?![ \t]*=))?"
_OPTION = re.compile(
    rf"""\b((?:REF)?(?:LAT|LONG?))[ \t]*=[ \t]*({_ANGLE})(?!\S)"""
    r"""|\b(\w+)[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*'|(?!\w+[ \t]*=)(?:(?!//)\S)*)""",
    re.IGNORECASE,
)
_NO_NUMBER = re.compile(r"\*+|[+-]?(?:nan(?:\(\w*\))?|1\.#(?:qnan|snan|ind)\S*)", re.IGNORECASE)
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|1\.#inf\S*)", re.IGNORECASE)


def is_edi(text: str) -> bool:
    return _HEAD.search(text[:10_000]) is not None


class EdiBlock(NamedTuple):
    """What follows one ``>KEY``, up to the next."""

    name: str
    """Of the file."""
    key: str
    line: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.name}, line {self.line}"

    def options(self) -> dict[str, tuple[str, str]]:
        """By name in capitals: the value of each option that has one, and its place."""
        found: dict[str, tuple[str, str]] = {}
        for number, row in enumerate(self.text.split("\n"), self.line):
            for angle_key, angle, key, value in _OPTION.findall(row) if "=" in row else ():
                if value := (angle or value).strip("\"' ,;"):
                    place = f"{self.name}, line {number}"
                    found.setdefault((angle_key or key).upper(), (value, place))
        return found

    def number(self, key: str, default: float) -> float:
        """The value of an option."""
        value, place = self.options().get(key, ("", ""))
        return _decimal(value, place, key) if value else default

    def words(self) -> list[tuple[int, str]]:
        """The entries after ``//``, each with its line. There must be as many as it announces."""
        rows = self.text.split("\n")
        marked = next((i for i, row in enumerate(rows) if "//" in row), 0)
        announced = re.search(r"//\s*(\d{1,18})(.*)", rows[marked])
        rows[marked] = announced[2] if announced else ""
        words = [
            (number, word.strip(","))
            for number, row in enumerate(rows[marked:], self.line + marked)
            # Fixed columns may leave no blank before a sign.
            for word in re.sub(r"(?<=\d)(?=-\d*\.)|;", " ", row).split()
            if word.strip(",")
        ]
        if announced is None:
            return words
        # A comma is a decimal mark if the count is then right, and otherwise a separator.
        if len(words) == int(announced[1]):
            return [(number, word.replace(",", ".")) for number, word in words]
        words = [(number, part) for number, word in words for part in word.split(",")]
        self.check_count(len(words), int(announced[1]))
        return words

    def check_count(self, count: int, wanted: int) -> None:
        if count != wanted:
            raise InputError(
                f"{self.place}: >{self.key} holds {count} numbers, but must hold {wanted}. "
                "The file is cut short, or a count is wrong."
            )


class EdiFile:
    """Its options by name, and its blocks by key."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.options: dict[str, tuple[str, str]] = {}
        self.blocks: dict[str, list[EdiBlock]] = {}
        text = _COMMENT.sub("", text)
        found = list(_SECTION.finditer(text))
        line, counted = 1, 0
        for section, end in zip(found, [*(s.start() for s in found[1:]), len(text)], strict=True):
            line += text.count("\n", counted, section.start())
            counted = section.start()
            block = EdiBlock(name, section[1].upper(), line, text[section.start(2) : end])
            self.blocks.setdefault(block.key, []).append(block)
            if block.key in ("HEAD", "=DEFINEMEAS", "=MTSECT", "=SPECTRASECT"):
                self.options = block.options() | self.options
        self._empty = self.number("EMPTY") or _EMPTY

    def text(self, *keys: str) -> tuple[str, str]:
        """The first of these options that is given, and its place."""
        return next((self.options[key] for key in keys if key in self.options), ("", self.name))

    def number(self, *keys: str) -> float | None:
        value, place = self.text(*keys)
        return _decimal(value, place, keys[0]) if value else None

    def degrees(self, *keys: str, most: float) -> float | None:
        """From decimal degrees or degrees:minutes:seconds, with a sign or a hemisphere."""
        value, place = self.text(*keys)
        if not value:
            return None
        digits = re.split(r"[\s:°'\"]+", value.upper().strip("+-NSEW \t°'\""))
        parts = [abs(_decimal(part, place, keys[0])) for part in digits]
        angle = sum(part / 60**i for i, part in enumerate(parts))
        if angle > most or max(parts[1:], default=0) > 60:
            raise InputError(
                f"{place}: {keys[0]} is {value!r}, which is no angle of up to {most:g} degrees. "
                "Write decimal degrees, or degrees:minutes:seconds."
            )
        return -angle if re.search("^[-SW]|[SW]$", value.upper()) else angle

    def only(self, key: str) -> EdiBlock:
        """The one block with this key."""
        block, *others = self.blocks[key]
        if others:
            raise InputError(f"{others[0].place}: a second >{key}. Give each site its own file.")
        return block

    def numbers(self, key: str, count: int | None = None) -> np.ndarray:
        """The one block with this key, as from `values`. An absent one is all gaps."""
        if key not in self.blocks:
            return np.full(count or 0, np.nan)
        return self.values(self.only(key), count)

    def values(self, block: EdiBlock, count: int | None = None) -> np.ndarray:
        """The numbers of a block, with NaN for its gaps. Infinite ones stay so."""
        values = np.array(
            [
                np.nan
                if _NO_NUMBER.fullmatch(word)
                else np.inf
                if _INFINITE.fullmatch(word)
                else need_number(word, f"{self.name}, line {line}", block.key)
                for line, word in block.words()
            ]
        )
        block.check_count(len(values), len(values) if count is None else count)
        is_gap = np.isclose(values, self._empty, rtol=1e-5, atol=0) | (abs(values) > _LARGEST)
        return np.where(is_gap & np.isfinite(values), np.nan, values)


def _decimal(value: str, place: str, key: str) -> float:
    """An option holds one number, so a comma in it is a decimal mark, or may part thousands."""
    could_be_thousands = re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", value)
    return need_number(value if could_be_thousands else value.replace(",", "."), place, key)
