"""Rows of totals or averages, which people put among their data."""

import re
from collections.abc import Sequence

import numpy as np

from csemtk.errors import warn

_SURE = r"(grand |sub[ -]?)?totals?|sums?|averages?|avg|means?|summe|gesamt|mittelwert|moyenne|Σ"
_NAME_TOO = r"median|min(imum)?|max(imum)?|count|st(d|dev|d\.? ?dev)|standard deviation"
_LABEL = re.compile(
    rf"((\S+ )?({_SURE})( (of|for) .*| \S{{1,4}})?|({_NAME_TOO}))[.:= ]*", re.IGNORECASE
)
_HINT = re.compile(r"tot|sum|av[eg]|me[ad]|min|max|count|st[ad]|gesamt|mitt|moy|σ")  # noqa: RUF001


def labelled_totals(rows: Sequence[Sequence[str]], places: Sequence[int], prefix: str) -> set[int]:
    """The indices of the rows that call themselves a total, with a warning for each."""
    if not _HINT.search("\0".join(map("\0".join, rows)).lower()):
        return set()
    found: dict[str, list[int]] = {}
    for index, cells in enumerate(rows):
        label = next((cell.strip() for cell in cells if _is_word(cell)), "")
        if _LABEL.fullmatch(label) and not label.startswith(("#", "!", "%")):
            found.setdefault(label, []).append(index)
    totals: set[int] = set()
    for label, indices in found.items():
        # A word that fills many rows is a name; after their numbers, it is a remark.
        leads = all(next(filter(str.strip, rows[i])).strip() == label for i in indices)
        sure = leads and not re.fullmatch(_NAME_TOO, label, re.IGNORECASE)
        if len(indices) == 1 or (sure and len(indices) < len(rows) / 2):
            totals.update(indices)
            more = f", and {len(indices) - 1} more like it" if len(indices) > 1 else ""
            warn(
                f"{prefix} {places[indices[0]]}: left out the row {label!r}{more}, as a total or "
                "an average of the others. If it is data, rename it."
            )
    return totals


def _is_word(cell: str) -> bool:
    return bool(re.match(r"\s*[^\s\d+.,-]|\s*\S+ \D", cell))


def is_unlabelled_total(columns: Sequence[np.ndarray]) -> bool:
    """Whether the last row holds only sums or means of the numeric columns above it."""
    evidence = 0
    for column in columns:
        above, last = column[:-1][np.isfinite(column[:-1])], column[-1]
        if np.isnan(last):
            continue
        if len(above) < 2 or not np.isclose(last, [above.sum(), above.mean()], 3e-3, 0).any():
            return False
        evidence += np.ptp(above) > 0.2 * np.abs(above).max()
    # A mean of two or three evenly spaced rows could be one more row; not in three columns.
    return evidence >= 3 or (evidence == 2 and _sums(columns))


def _sums(columns: Sequence[np.ndarray]) -> bool:
    return all(np.isnan(c[-1]) or np.isclose(c[-1], np.nansum(c[:-1]), 3e-3, 0) for c in columns)
