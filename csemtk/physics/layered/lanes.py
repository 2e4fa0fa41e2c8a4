"""The memory layout of the seabed kernels.

A *lane* is one frequency and wavenumber. LLVM vectorises a loop over lanes if it holds no branch
and no library call, and if it can see that its arrays do not overlap. So they are rows at fixed
offsets in one block, and complex numbers are pairs of real ones.
"""

from typing import NamedTuple

import numpy as np

from csemtk._compile import inline
from csemtk.physics.arithmetic import VECTOR_LANES, fused
from csemtk.physics.constants import impedivity
from csemtk.physics.layered.sea import TE, TM, TransmissionLine, Water

WIDTH = 136
"""Lanes in a block. It is not a power of two, so that rows spread over the cache."""
# Offsets of the rows of a block. A complex row is its real parts, then its imaginary parts.
K2, OMEGA_MU = 0, WIDTH
GAMMA, DECAY, Y_TE, Y_TM = (WIDTH * row for row in (2, 4, 6, 8))
SEA_TE, SEA_TM = 10 * WIDTH, 16 * WIDTH  # three complex rows each: X = (y - z) / (a y + b)
_BLOCK = 22 * WIDTH  # the length of all those rows


class Lanes(NamedTuple):
    """Constants and working space of the kernels."""

    blocks: np.ndarray
    size: int
    te: bool
    tm: bool


def make_lanes(
    water: Water, frequencies: list[float], nodes: list[np.ndarray], modes: tuple[int, ...]
) -> Lanes:
    """Lanes for the wavenumbers of each frequency in turn."""
    columns = []
    for frequency, k in zip(frequencies, nodes, strict=True):
        zeta = impedivity(frequency)
        te, tm = (TransmissionLine(water, mode, k[None], zeta) for mode in (TE, TM))
        sea = [(te.gamma[-1, 0], -te.round_trip[0], -1), (tm.impedance[-1, 0], tm.round_trip[0], 1)]
        rows = np.zeros((_BLOCK // WIDTH, len(k)))
        rows[0], rows[1] = k * k, -zeta.imag
        terms = [term for z, c, sign in sea for term in (z, sign * (1 - c), sign * z * (1 + c))]
        rows[SEA_TE // WIDTH :] = [part for term in terms for part in (term.real, term.imag)]
        columns.append(rows)
    table = np.concatenate(columns, axis=1)
    size = table.shape[1]
    table = np.pad(table, ((0, 0), (0, -size % WIDTH)), mode="edge")
    blocks = table.reshape(len(table), -1, WIDTH).transpose(1, 0, 2).reshape(-1, _BLOCK)
    return Lanes(np.ascontiguousarray(blocks), size, TE in modes, TM in modes)


@inline
def get(block: np.ndarray, row: int, lane: int) -> tuple[float, float]:
    return block[np.uint64(row + lane)], block[np.uint64(row + WIDTH + lane)]


@inline
def put(block: np.ndarray, row: int, lane: int, real: float, imag: float) -> None:
    block[np.uint64(row + lane)] = real
    block[np.uint64(row + WIDTH + lane)] = imag


@inline
def quotient(ar: float, ai: float, br: float, bi: float) -> tuple[float, float]:
    scale = 1.0 / fused(br, br, bi * bi)
    return fused(ar, br, ai * bi) * scale, fused(ai, br, -ar * bi) * scale


@inline
def product(ar: float, ai: float, br: float, bi: float) -> tuple[float, float]:
    return fused(ar, br, -ai * bi), fused(ar, bi, ai * br)


@inline
def lanes_in(lanes: Lanes, index: int) -> tuple[int, int]:
    """The lanes that a block uses, and that count rounded up to whole vectors."""
    used = min(WIDTH, lanes.size - index * WIDTH)
    return used, (used + VECTOR_LANES - 1) // VECTOR_LANES * VECTOR_LANES


@inline
def copy_out(
    lanes: Lanes, index: int, mode: int, block: np.ndarray, row: int, out: np.ndarray
) -> None:
    """Copy a row of block ``index`` to ``out``: (real and imaginary, lane times mode in use)."""
    modes = lanes.te + lanes.tm
    first = index * WIDTH * modes + mode * lanes.te
    for lane in range(lanes_in(lanes, index)[0]):
        place = np.uint64(first + lane * modes)
        out[0, place], out[1, place] = get(block, row, lane)
