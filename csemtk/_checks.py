"""Checks of arguments at the door. Each returns the value in its plain form."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from csemtk.errors import InputError


def whole(name: str, value: Any, least: int = 0, most: float = np.inf) -> int:
    """A whole number within limits. ``2e5`` counts as one."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not np.isfinite(float(value)) or value != int(value):
        raise InputError(f"{name} must be a whole number; got {value!r}.")
    if not least <= value <= most:
        limits = f"at least {least:,}" if value < least else f"at most {most:,}"
        raise InputError(f"{name} must be {limits}; got {value!r}.")
    return int(value)


def finite(name: str, value: Any, *, positive: bool = False) -> np.ndarray:
    """Finite numbers, as a new array of any shape."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers; got {value!r}.") from None
    if not np.isfinite(array).all() or (positive and (array <= 0).any()):
        kind = "positive and finite" if positive else "finite"
        raise InputError(f"{name} must be {kind}; got {value!r}.")
    return array


def number(name: str, value: Any, *, positive: bool = False) -> float:
    array = finite(name, value, positive=positive)
    if array.ndim:
        raise InputError(f"{name} must be one number; got {value!r}.")
    return float(array)


def vector(name: str, value: Any, *, positive: bool = False) -> np.ndarray:
    """A number or a flat list of numbers, as a one-dimensional array."""
    array = np.atleast_1d(finite(name, value, positive=positive))
    if array.ndim > 1:
        raise InputError(f"{name} must be a flat list of numbers; got the shape {array.shape}.")
    return array


def increasing(name: str, value: Any, *, positive: bool = False) -> np.ndarray:
    array = vector(name, value, positive=positive)
    if (np.diff(array) <= 0).any():
        raise InputError(f"{name} must increase; got {array.tolist()}.")
    return array


def interval(name: str, value: Any, *, may_be_point: bool = False) -> tuple[float, float]:
    array = finite(name, value)
    if array.shape != (2,) or array[0] > array[1] or (array[0] == array[1] and not may_be_point):
        raise InputError(f"{name} must be a pair (low, high) with low < high; got {value!r}.")
    return float(array[0]), float(array[1])


def count_range(name: str, value: Any, least: int, most: int) -> tuple[int, int]:
    """A count, or a pair of counts (fewest, most)."""
    pair = (value, value) if np.ndim(value) == 0 else tuple(value)
    if len(pair) != 2:
        raise InputError(f"{name} must be a count or a pair (fewest, most); got {value!r}.")
    low, high = (whole(name, each, least, most) for each in pair)
    if low > high:
        raise InputError(f"{name} must be a pair (fewest, most) in that order; got {value!r}.")
    return low, high


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def instance(name: str, value: Any, kind: type | tuple[type, ...], example: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {example}; got {type(value).__name__}.")
