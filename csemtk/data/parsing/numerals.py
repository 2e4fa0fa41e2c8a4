"""Numbers as programs and people write them."""

import math
import re
from numbers import Real
from typing import Any

import numpy as np

from csemtk._limits import MAX_ROWS
from csemtk.errors import InputError

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+))?", re.ASCII | re.IGNORECASE)
# Fortran drops the letter when an exponent needs three digits.
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)


def to_number(token: str) -> float | None:
    """The finite number that the token spells, or None. Stricter than ``float``."""
    token = token.replace("\N{MINUS SIGN}", "-")
    match = _NUMBER.fullmatch(token) or _BARE_EXPONENT.fullmatch(token)
    if match is None:
        return None
    number = float(f"{match[1]}e{match[2] or 0}")
    return number if math.isfinite(number) else None


def need_number(token: str, place: str, what: str) -> float:
    """The number that the token spells, or an error that starts with ``place``."""
    number = to_number(token)
    if number is not None:
        return number
    advice = "Correct it."
    if token and not token.strip("*"):
        advice = "The program that wrote it ran out of columns; write the file again."
    elif "," in token:
        advice = "Use a decimal point, and blanks between the fields."
    raise InputError(f"{place}: {what} is {token[:40]!r}, which is not a finite number. {advice}")


def is_finite(value: Any) -> bool:
    """Whether an argument is one finite real number."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_row_count(count: int, place: str) -> None:
    """Refuse a count of rows beyond the limit, before anything is allocated for it."""
    if count > MAX_ROWS:
        raise InputError(
            f"{place}: {count:,} rows are more than the limit of {MAX_ROWS:,}. "
            "Correct the count, or split the data."
        )


def check_last_number(column: np.ndarray, place: str) -> None:
    """Refuse a file without a final line end whose last number has lost its exponent.

    A cut inside ``1.48e-12`` leaves a valid number, and every row still has all its fields.
    """
    others = np.abs(column[:-1][np.isfinite(column[:-1])])[-50:]
    tiny = others[(others > 0) & (others < 1e-5)]
    if tiny.size and 1e-2 < abs(column[-1]) < 10 and others.max() < 1e-5:
        raise InputError(
            f"{place}: the file ends in {column[-1]:g}, where the rows above hold numbers near "
            f"{tiny[-1]:.1g}, so it looks cut short. Copy it again; if it is complete, end it "
            "with a line break."
        )
