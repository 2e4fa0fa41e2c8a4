"""The motion of the surface of elastic layers under a plane P wave from below (Haskell 1962).

In a layer, let P+ and P- be the sum and the difference of the down- and upgoing P amplitudes, and
S+ and S- those of S. With the ray parameter p, the vertical slownesses a and b of P and S,
m = 2 p rho Vs^2 and r = rho - m p, the displacements and the tractions are

    (radial, normal stress) = [[p, b], [r, -m b]] (P+, S-),
    (vertical, shear stress) = [[a, -p], [m a, r]] (P-, S+).

An interface so mixes the even pair (P+, S-) and the odd pair (P-, S+) each within itself, and a
layer of thickness h turns (P+, P- / i) by omega a h and (S-, S+ / i) by omega b h. All of it is
real. Two solutions go down from the free surface, one with radial and one with vertical motion.
The earth's response is the mixture of them that has no upgoing S in the half-space.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, inline
from csemtk.physics.arithmetic import fused
from csemtk.physics.layered.lanes import WIDTH, get, product, put

_AHEAD = 8
"""A lane's phase follows from the one so many lanes before it, so that the loop vectorises."""
LANES = WIDTH - _AHEAD
# Rows of a block, each a pair: two phases, the even and odd pairs of two solutions, two results.
_P_PHASE, _S_PHASE, _RADIAL, _VERTICAL, CROSS, POWER = (WIDTH * i for i in (0, 2, 4, 8, 12, 14))
_ODD = 2 * WIDTH  # from a solution's even pair to its odd one
BLOCK = 15 * WIDTH  # the length of all those rows

Mixing = tuple[float, float, float, float]


class ElasticColumn(NamedTuple):
    """Room for layers over a half-space, whose thickness does not count."""

    thickness: np.ndarray
    vs: np.ndarray
    vp_vs: float
    ray_parameter: float


class _Medium(NamedTuple):
    rho: float
    a: float
    b: float
    m: float
    r: float


@helper
def _medium(column: ElasticColumn, layer: int) -> _Medium:
    vs, p = column.vs[layer], column.ray_parameter
    vp = vs * column.vp_vs
    rho = 2350.0 + 3.6e-5 * (vp - 3000.0) ** 2
    m = 2 * p * rho * vs * vs
    return _Medium(
        rho, np.sqrt(1 / (vp * vp) - p * p), np.sqrt(1 / (vs * vs) - p * p), m, rho - m * p
    )


@helper
def _interface(above: _Medium, below: _Medium, p: float) -> tuple[Mixing, Mixing]:
    """From the even and the odd pair above to those below, row by row."""
    one, two = (above.r + p * below.m) / below.rho, (below.r + p * above.m) / below.rho
    m, r = (below.m - above.m) / below.rho, p * (below.r - above.r) / below.rho
    return (
        (one, above.b * m, r / below.b, above.b * two / below.b),
        (above.a * two / below.a, -r / below.a, -above.a * m, one),
    )


@helper
def _seed_phases(block: np.ndarray, row: int, angle: float, first: int) -> tuple[float, float]:
    """Start a row at ``first`` times the angle. Returns the turn from a lane to that ahead."""
    step = math.cos(angle), math.sin(angle)
    phase = (math.cos(first * angle), math.sin(first * angle)) if first else (1.0, 0.0)
    turn = 1.0, 0.0
    for lane in range(_AHEAD):
        put(block, row, lane, phase[0], phase[1])
        phase = product(phase[0], phase[1], step[0], step[1])
        turn = product(turn[0], turn[1], step[0], step[1])
    return turn


@inline
def _next_phase(
    block: np.ndarray, row: int, lane: int, turn: tuple[float, float]
) -> tuple[float, float]:
    cosine, sine = get(block, row, lane)
    real, imag = product(cosine, sine, turn[0], turn[1])
    put(block, row + _AHEAD, lane, real, imag)
    return cosine, sine


@inline
def _mix(block: np.ndarray, row: int, lane: int, by: Mixing, p: float, s: float) -> None:
    put(block, row, lane, fused(by[0], p, by[1] * s), fused(by[2], p, by[3] * s))


@inline
def _descend(
    block: np.ndarray,
    row: int,
    lane: int,
    p_phase: tuple[float, float],
    s_phase: tuple[float, float],
    mixing: tuple[Mixing, Mixing],
) -> None:
    """Take one solution through a layer and the interface under it."""
    (even_p, even_s), (odd_p, odd_s) = get(block, row, lane), get(block, row + _ODD, lane)
    odd_p, even_p = product(odd_p, even_p, p_phase[0], p_phase[1])
    odd_s, even_s = product(odd_s, even_s, s_phase[0], s_phase[1])
    _mix(block, row, lane, mixing[0], even_p, even_s)
    _mix(block, row + _ODD, lane, mixing[1], odd_p, odd_s)


@helper
def surface_spectra(
    column: ElasticColumn, layers: int, spacing: float, first: int, block: np.ndarray
) -> None:
    """R Z* into the row `CROSS` and |Z|^2 into `POWER`, for radial R and upward Z.

    The angular frequencies are `LANES` multiples of ``spacing``, from ``first`` on.
    """
    above = _medium(column, 0)
    m, r = above.m / above.rho, above.r / above.rho
    for lane in range(LANES):
        put(block, _RADIAL, lane, m, r / above.b)
        put(block, _RADIAL + _ODD, lane, 0.0, 0.0)
        put(block, _VERTICAL, lane, 0.0, 0.0)
        put(block, _VERTICAL + _ODD, lane, r / above.a, -m)
    for layer in range(layers - 1):
        below, depth = _medium(column, layer + 1), spacing * column.thickness[layer]
        mixing = _interface(above, below, column.ray_parameter)
        p_turn = _seed_phases(block, _P_PHASE, depth * above.a, first)
        s_turn = _seed_phases(block, _S_PHASE, depth * above.b, first)
        for lane in range(LANES):
            p_phase = _next_phase(block, _P_PHASE, lane, p_turn)
            s_phase = _next_phase(block, _S_PHASE, lane, s_turn)
            _descend(block, _RADIAL, lane, p_phase, s_phase, mixing)
            _descend(block, _VERTICAL, lane, p_phase, s_phase, mixing)
        above = below
    for lane in range(LANES):
        # Twice the upgoing P of a solution is even - i odd, and twice its S is i odd - even.
        (p1, s1), (q1, t1) = get(block, _RADIAL, lane), get(block, _RADIAL + _ODD, lane)
        (p2, s2), (q2, t2) = get(block, _VERTICAL, lane), get(block, _VERTICAL + _ODD, lane)
        one, two = product(p1, -q1, -s2, t2), product(p2, -q2, -s1, t1)
        scale = 4 / ((one[0] - two[0]) ** 2 + (one[1] - two[1]) ** 2)
        real, imag = product(-s2, t2, -t1, s1)
        put(block, CROSS, lane, scale * real, scale * imag)
        block[np.uint64(POWER + lane)] = scale * (s1 * s1 + t1 * t1)


@helper
def power_bound(column: ElasticColumn, layers: int) -> float:
    """A limit on |Z|^2 at every frequency.

    In units of energy flux a layer keeps the length of a solution, an interface stretches it by
    no more than a singular value, and the half-space sends back just what came in.
    """
    above = _medium(column, 0)
    bound = 4 * above.rho / (above.r**2 / above.a + above.m**2 * above.b)
    for layer in range(1, layers):
        below = _medium(column, layer)
        pp, ps, sp, ss = _interface(above, below, column.ray_parameter)[0]
        to_p, to_s = below.rho * below.a / above.rho, below.rho * below.b / above.rho
        squares = (to_p * pp**2 + to_s * sp**2) / above.a + (to_p * ps**2 + to_s * ss**2) / above.b
        area = (pp * ss - ps * sp) ** 2 * to_p * to_s / (above.a * above.b)
        # The odd pair mixes by the inverse transpose, so the least singular value counts too.
        largest = (squares + math.sqrt(max(squares**2 - 4 * area, 0.0))) / 2
        bound *= largest / min(area, 1.0)
        above = below
    return bound * above.rho * above.a
