"""Receivers that disagree with their neighbours.

A wrong gain, polarity or clock shifts a whole curve, while the deeper earth shows at long offsets.
So receivers are compared at the shortest third of the offsets that they share. One is flagged if
it differs from most of its nearest neighbours, and by far more than they differ among themselves.
"""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from csemtk.data.amplitude import wrapped
from csemtk.data.inspection.fields import clear_of_noise, interpolated

_NEIGHBOURS = 4  # receivers: two on each side, so that one faulty neighbour is outvoted
_TIMES_THEIR_SCATTER = 3.0  # geology makes neighbours differ too, so an odd one must stand well out
_TIMES_THE_ERROR = 4.0  # standard errors: noise alone seldom gets there, even in many comparisons
_LEAST = {"amplitude": np.log10(1.2), "phase": 15.0}
"""In log10 and in degrees. Shallow geology alone can make smaller differences."""
_REVERSED = 150  # degrees: a shift this near to a half turn is put down to polarity
_PER_RELATIVE_ERROR = {"amplitude": 1 / np.log(10), "phase": np.degrees(1.0)}


def odd_receivers(fields: pd.DataFrame) -> dict[str, str]:
    """What is odd about each receiver, by its name. It takes at least three receivers to tell."""
    places = fields.groupby("receiver", sort=False)[
        ["receiver_easting", "receiver_northing"]
    ].mean()
    found: dict[str, tuple[float, str]] = {}
    for (component, frequency), channel in clear_of_noise(fields).groupby(
        ["component", "frequency"]
    ):
        for column in _LEAST:
            for name, gap in _outliers(channel, places, column).items():
                what = f"amplitude is {10**gap:.2g} times that of"
                cause = "gain and heading"
                if column == "phase":
                    what = f"phase is {gap:+.0f} degrees from that of"
                    cause = "polarity" if abs(gap) > _REVERSED else "clock"
                text = (
                    f"Its {component} {what} its neighbours at short offsets and {frequency:g} Hz. "
                    f"Check its {cause}, unless the shallow geology there explains it."
                )
                found[name] = max(found.get(name, (0.0, "")), (abs(gap) / _LEAST[column], text))
    return {name: found[name][1] for name in places.index if name in found}


def _outliers(fields: pd.DataFrame, places: pd.DataFrame, column: str) -> dict[str, float]:
    curves = {
        str(name): dict(list(rows.groupby(["side", "bearing"])))
        for name, rows in fields.groupby("receiver")
    }
    where = dict(zip(places.index, places.to_numpy(), strict=True))

    @cache
    def gap(name: str, other: str) -> tuple[float, float]:
        """The amplitude or phase of one receiver less that of another, and its standard error."""
        gaps, errors = [], []
        for key in sorted(curves[name].keys() & curves[other].keys()):
            curve = curves[name][key]
            theirs = interpolated(curves[other][key], column, curve.offset.to_numpy())
            shared = np.flatnonzero(np.isfinite(difference := curve[column].to_numpy() - theirs))
            near = shared[: max(2, len(shared) // 3)]
            gaps += list(difference[near])
            errors += list(np.nan_to_num(curve.relative_error.to_numpy()[near]))
        if not gaps:
            return np.nan, np.nan
        error = np.median(errors) * _PER_RELATIVE_ERROR[column] * np.sqrt(2 / len(gaps))
        return _middle(np.array(gaps), column), float(error)

    def excess(name: str, others: list[str]) -> tuple[float, float]:
        """A receiver's gap to its neighbours over the limit, which is odd above 1; and the gap."""
        nearest = sorted(others, key=lambda other: np.hypot(*(where[other] - where[name])))
        near = [n for n in nearest[: 1 + _NEIGHBOURS] if n != name and np.isfinite(gap(name, n)[0])]
        among = np.abs([gap(*pair)[0] for pair in combinations(near, 2)])
        if not np.isfinite(among).any():
            return 0.0, 0.0
        gaps, errors = np.transpose([gap(name, other) for other in near])
        # A low quantile, so that a second faulty receiver among them does not hide this one.
        scatter = _TIMES_THEIR_SCATTER * np.nanquantile(among, 1 / 3)
        limit = max(_LEAST[column], scatter, _TIMES_THE_ERROR * float(np.median(errors)))
        most = np.sort(np.abs(gaps))[(len(gaps) - 1) // 2]
        return most / limit, _middle(gaps, column)

    trusted, odd = list(curves), {}
    while len(trusted) > 2:
        (size, shift), worst = max((excess(name, trusted), name) for name in trusted)
        if size <= 1:
            break
        odd[worst] = shift
        trusted.remove(worst)
    return odd


def _middle(values: np.ndarray, column: str) -> float:
    if column != "phase":
        return float(np.median(values))
    centre = np.degrees(np.angle(np.exp(1j * np.radians(values)).sum()))
    return float(wrapped(centre + np.median(wrapped(values - centre))))
