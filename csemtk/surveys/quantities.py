"""The real number that each row takes from its complex fields."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper

QUANTITIES = ("real", "imag", "amplitude", "log10_amplitude", "phase", "ellipse_max", "ellipse_min")
_REAL, _IMAG, _AMPLITUDE, _LOG10_AMPLITUDE, _PHASE, _ELLIPSE_MAX, _ELLIPSE_MIN = range(7)


class Readings(NamedTuple):
    quantity: np.ndarray
    first: np.ndarray
    second: np.ndarray
    """The fields of each row. Only an ellipse has two: the receiver's x and y."""
    observed: np.ndarray
    """A phase is turned by whole circles to lie nearest to this, unless it is NaN."""


def quantity_codes(names: np.ndarray) -> np.ndarray:
    return np.array([QUANTITIES.index(name) for name in names.tolist()], np.int64)


@compiled
def read_out(rows: Readings, fields: np.ndarray, start: int, stop: int, out: np.ndarray) -> None:
    """Fill ``out`` from row ``start`` to ``stop``."""
    for row in range(np.uint64(start), np.uint64(stop)):
        quantity = rows.quantity[row]
        field = fields[np.uint64(rows.first[row])]
        if quantity <= _IMAG:
            out[row] = field.real if quantity == _REAL else field.imag
            continue
        power = field.real**2 + field.imag**2
        if quantity == _AMPLITUDE:
            out[row] = math.sqrt(power)
        elif quantity == _LOG10_AMPLITUDE:
            out[row] = math.log(power) * (0.5 / math.log(10.0))
        elif quantity == _PHASE:
            phase = math.degrees(math.atan2(field.imag, field.real))
            turns = np.rint((rows.observed[row] - phase) / 360)
            out[row] = phase if math.isnan(turns) else phase + 360 * turns
        else:
            other = fields[rows.second[row]]
            power += other.real**2 + other.imag**2
            major = math.sqrt((power + abs(field * field + other * other)) / 2)
            # The minor axis follows from the area, which loses no digits in a thin ellipse.
            area = abs((field.conjugate() * other).imag)
            out[row] = major if quantity == _ELLIPSE_MAX or major == 0 else area / major


def values_of(rows: Readings, fields: np.ndarray) -> np.ndarray:
    out = np.empty(len(rows.quantity))
    read_out(rows, fields, 0, len(out), out)
    return out


@helper
def jtvec(rows: Readings, fields: np.ndarray, adjoint: np.ndarray, out: np.ndarray) -> None:
    """From derivatives by the rows to those by the fields: a change dF counts Re(out x dF)."""
    for i in range(len(out)):
        out[i] = 0
    for row, quantity in enumerate(rows.quantity):
        first, second = rows.first[row], rows.second[row]
        field, other = fields[first], fields[second]
        if quantity <= _IMAG:
            out[first] += adjoint[row] * (1 if quantity == _REAL else -1j)
            continue
        power = field.real**2 + field.imag**2
        if quantity <= _PHASE:
            by_log = (math.sqrt(power) + 0j, 1 / math.log(10.0) + 0j, -180j / math.pi)
            out[first] += by_log[quantity - _AMPLITUDE] * field.conjugate() * (adjoint[row] / power)
            continue
        squares = field * field + other * other
        sign = 1 if quantity == _ELLIPSE_MAX else -1
        power += other.real**2 + other.imag**2
        axis = math.sqrt(max(power + sign * abs(squares), 1e-16 * power) / 2)
        turn = squares.conjugate() * (sign / abs(squares))
        out[first] += (field.conjugate() + turn * field) * (adjoint[row] / (2 * axis))
        out[second] += (other.conjugate() + turn * other) * (adjoint[row] / (2 * axis))
