"""What is known of one number, as a map from a standard normal number to its value."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from csemtk import _checks as check
from csemtk.errors import InputError

_P10 = float(special.ndtri(0.9))
_FARTHEST = 3.5
"""Standard deviations. A log-normal is cut here, at 1 in 4,000, so a body has a largest size."""


class Range(NamedTuple):
    low: float
    high: float
    """Its bounds; or of a log-normal, its P90 and P10."""
    kind: str
    """"uniform", "log-uniform" or "log-normal"."""

    def value(self, normal: Any) -> Any:
        """It is analytic, so a complex step gives its derivative."""
        if self.low == self.high:
            return self.low + 0 * normal
        if self.kind == "log-normal":
            held = np.where(
                np.abs(normal) < _FARTHEST, normal, _FARTHEST * np.sign(np.real(normal))
            )
            share = (1 + held / _P10) / 2
        else:
            share = special.ndtr(normal)
        if self.kind == "uniform":
            return self.low + (self.high - self.low) * share
        return self.low * np.exp(math.log(self.high / self.low) * share)

    @property
    def usual(self) -> float:
        """The median."""
        return float(self.value(0.0))

    @property
    def extremes(self) -> tuple[float, float]:
        return float(self.value(-40.0)), float(self.value(40.0))

    @property
    def has_bounds(self) -> bool:
        return self.low < self.high and self.kind != "log-normal"

    @property
    def stated(self) -> Any:
        """As a user writes it."""
        if self.low == self.high:
            return self.low
        return (self.low, self.high) if self.has_bounds else {"p90": self.low, "p10": self.high}


def as_range(name: str, value: Any, kind: str) -> Range:
    """From one number, a pair of bounds, or ``{"p90": low, "p10": high}``."""
    if isinstance(value, Mapping):
        given = {str(key).lower(): each for key, each in value.items()}
        if given.keys() != {"p90", "p10"}:
            raise InputError(
                f"{name} as a log-normal is {{'p90': low, 'p10': high}}; got {value!r}."
            )
        low, high = check.vector(name, [given["p90"], given["p10"]], positive=True).tolist()
        if low > high:
            raise InputError(f"{name}: P90 is the low case, and P10 the high one; got {value!r}.")
        return Range(low, high, "log-normal")
    numbers = check.finite(name, value, positive=kind != "uniform")
    pair = value if numbers.ndim else (value, value)
    return Range(*check.interval(name, pair, may_be_point=True), kind)
