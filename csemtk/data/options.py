"""What the caller tells the readers, and the rules that all readers share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from csemtk.errors import InputError


class UnknownFormatError(InputError):
    """A file that is in none of the formats, as opposed to a damaged file of one."""


class ReadOptions(NamedTuple):
    """The keyword arguments of ``read``."""

    phase_convention: str | None = None
    require_errors: bool = True
    columns: Mapping[str, str] | Sequence[str] | None = None
    constants: Mapping[str, Any] | None = None
    sheet: str | None = None
    sea_level: float | None = None
    encoding: str | None = None


def is_lead(name: str, stated: str | None, options: ReadOptions, default: str | None) -> bool:
    """Settle the phase convention from the file's word, the caller's, and the format's default."""
    given = options.phase_convention
    if stated and given and stated != given:
        raise InputError(
            f"{name} states the phase convention {stated!r}, but phase_convention={given!r}. "
            "Leave the argument out, or correct the file."
        )
    convention = stated or given or default
    if convention is None:
        raise InputError(
            f"{name} does not state its phase convention. Pass phase_convention='lag' if phase "
            "grows with offset, exp(-iwt), or 'lead' if it falls, exp(+iwt)."
        )
    return convention == "lead"


def usable_errors(
    error: np.ndarray, place: Callable[[int], str], options: ReadOptions
) -> np.ndarray:
    """Refuse errors that are missing or not positive, or make them NaN if the caller allows."""
    bad = ~(np.isfinite(error) & (error > 0))
    if bad.any() and options.require_errors:
        first = int(bad.argmax())
        found = "missing" if np.isnan(error[first]) else f"{error[first]:g}"
        raise InputError(
            f"{place(first)}: the error is {found}, but must be positive ({bad.sum():,} of "
            f"{bad.size:,} rows). Correct it, or read with require_errors=False and then set "
            "the errors with floor_errors."
        )
    return np.where(bad, np.nan, error)


def listing(items: Iterable[Any], most: int = 12) -> str:
    """The distinct items in order, cut short if there are many."""
    names = list(dict.fromkeys(map(str, items)))
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
