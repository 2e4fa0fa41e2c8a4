"""Hankel transforms as weights on one logarithmic grid of wavenumbers.

Far from the axis the rule is the 401-point digital filter of Key (2009). A filter fails near zero
offset, where the kernel dies out before the Bessel functions oscillate; there the trapezoidal
rule in log k converges exponentially instead.
"""

from typing import NamedTuple

import libdlf
import numpy as np
from scipy import special

_BASE, _FILTER_J0, _FILTER_J1 = libdlf.hankel.key_401_2009()
_SPACING = np.log(_BASE[-1] / _BASE[0]) / (len(_BASE) - 1)  # the filter's, in ln(wavenumber)
_STENCIL = np.arange(-5, 7)
"""The twelve grid points around a wavenumber from which it is interpolated, six on each side."""
_EXTINCTION = 60.0
"""The largest k times path that is kept. Beyond it, exp(-k path) is below 1e-26."""
# Between two points on one boundary the kernel grows without end, and the bare filter is wrong by
# 4e-4 of the static field. This taper averages the field over a small fraction of the offset, with
# moments that cancel up to the sixth order.
_TAPER = special.gammaincc(4, (_BASE / 200) ** 2)

GRID = np.exp(np.arange(np.log(1e-9), np.log(1e3), _SPACING))
"""Wavenumbers, 1/m. Beyond both ends the response of a seabed is constant."""


class Rule(NamedTuple):
    """The integral of f(k) J(kr) k dk / 2 pi is the sum of f(k) times these (point, wavenumber)."""

    k: np.ndarray
    j0: np.ndarray
    j1: np.ndarray
    j1_over_kr: np.ndarray


def rule(offset: np.ndarray, path: np.ndarray) -> Rule:
    """The rule for horizontal offsets and kernels that decay like exp(-k path), both in m."""
    near = offset < 2 * path
    length = np.where(near, 2 * path, offset)
    base = _BASE[(_BASE * np.min(path / length) < _EXTINCTION) & (_TAPER > 1e-25)]
    k = base / length[:, None]
    j0, j1 = (
        (_TAPER * weights)[: len(base)] / length[:, None] for weights in (_FILTER_J0, _FILTER_J1)
    )
    j1_over_kr = j1 / base
    x, dk = k[near] * offset[near, None], k[near] * _SPACING
    j0[near], j1[near] = special.j0(x) * dk, special.j1(x) * dk
    j1_over_kr[near] = np.divide(special.j1(x), x, out=np.full_like(x, 0.5), where=x > 0) * dk
    area = k / (2 * np.pi)
    return Rule(k, j0 * area, j1 * area, j1_over_kr * area)


def onto_grid(k: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Turn weights on the wavenumbers of a rule into weights on `GRID`, by interpolation.

    Rule and grid share their spacing, so one Lagrange stencil serves a whole row.
    """
    start, fraction = np.divmod(np.log(k[:, 0] / GRID[0]) / _SPACING, 1)
    points, count = k.shape
    spread = np.zeros((points, count + len(_STENCIL) - 1), complex)
    for i, node in enumerate(_STENCIL):
        others = np.delete(_STENCIL, i)
        share = np.prod((fraction[:, None] - others) / (node - others), axis=1)
        spread[:, i : i + count] += share[:, None] * weights
    column = start.astype(int)[:, None] + _STENCIL[0] + np.arange(spread.shape[1])
    cell = (np.clip(column, 0, len(GRID) - 1) + len(GRID) * np.arange(points)[:, None]).ravel()
    real, imag = (
        np.bincount(cell, part.ravel(), points * len(GRID)) for part in (spread.real, spread.imag)
    )
    return (real + 1j * imag).reshape(points, len(GRID))
