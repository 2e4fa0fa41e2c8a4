"""The response X of a layered seabed with vertical anisotropy: the only work of a forward call.

From the half-space up, each layer of thickness h turns the input impedance y into

    z (p + e m) / (p - e m),    p = y + z,  m = y - z,  e = exp(-2 gamma h),

with gamma^2 = k^2 + zeta sigma_h and z = gamma for TE (where y is an admittance), and
gamma^2 = k^2 sigma_h / sigma_v + zeta sigma_h and z = gamma / sigma_h for TM.

A *lane* is one frequency and wavenumber. LLVM vectorises the loops over lanes because they hold
no branch and no library call, and because their arrays are rows at fixed offsets in one block.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper, inline
from csemtk.physics.constants import impedivity
from csemtk.physics.sea import TE, TM, Line, Water

_WIDTH = 136  # lanes in a block; not a power of two, so that rows spread over the cache
_VECTOR = 4
# Offsets of the rows of a block. A complex row is its real parts, then its imaginary parts.
_K2, _OMEGA_MU = 0, _WIDTH
_GAMMA, _DECAY, _Y_TE, _Y_TM = (_WIDTH * row for row in (2, 4, 6, 8))
_SEA_TE, _SEA_TM = 10 * _WIDTH, 16 * _WIDTH  # three complex rows each: X = (y - z) / (a y + b)
_BLOCK = 22 * _WIDTH


class Seabed(NamedTuple):
    """Layers from the seafloor down. The arrays may be longer than the layers in use."""

    thickness: np.ndarray
    horizontal_conductivity: np.ndarray
    vertical_conductivity: np.ndarray


class Lanes(NamedTuple):
    """Constants and working space of `respond`."""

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
        te, tm = (Line(water, mode, k[None], zeta) for mode in (TE, TM))
        sea = [(te.gamma[-1, 0], -te.round_trip[0], -1), (tm.impedance[-1, 0], tm.round_trip[0], 1)]
        rows = np.zeros((_BLOCK // _WIDTH, len(k)))
        rows[0], rows[1] = k * k, -zeta.imag
        terms = [term for z, c, sign in sea for term in (z, sign * (1 - c), sign * z * (1 + c))]
        rows[_SEA_TE // _WIDTH :] = [part for term in terms for part in (term.real, term.imag)]
        columns.append(rows)
    table = np.concatenate(columns, axis=1)
    size = table.shape[1]
    table = np.pad(table, ((0, 0), (0, -size % _WIDTH)), mode="edge")
    blocks = table.reshape(len(table), -1, _WIDTH).transpose(1, 0, 2).reshape(-1, _BLOCK)
    return Lanes(np.ascontiguousarray(blocks), size, TE in modes, TM in modes)


@inline
def _get(block: np.ndarray, row: int, lane: int) -> tuple[float, float]:
    return block[np.uint64(row + lane)], block[np.uint64(row + _WIDTH + lane)]


@inline
def _put(block: np.ndarray, row: int, lane: int, real: float, imag: float) -> None:
    block[np.uint64(row + lane)] = real
    block[np.uint64(row + _WIDTH + lane)] = imag


@inline
def _quotient(ar: float, ai: float, br: float, bi: float) -> tuple[float, float]:
    scale = 1.0 / (br * br + bi * bi)
    return (ar * br + ai * bi) * scale, (ai * br - ar * bi) * scale


@helper
def _wavenumbers(block: np.ndarray, lanes: int, anisotropy: float, conductivity: float) -> None:
    """gamma, as a complex square root made of two real ones."""
    for lane in range(lanes):
        k2, omega_mu = _get(block, _K2, lane)
        real, imag = 0.5 * anisotropy * k2, -0.5 * conductivity * omega_mu
        root = math.sqrt(math.sqrt(real * real + imag * imag) + real)
        _put(block, _GAMMA, lane, root, imag / root)


@helper
def _decay(block: np.ndarray, lanes: int, thickness: float) -> None:
    """exp(-2 gamma h) to 1e-12: a Taylor polynomial of a 64th of it, squared six times."""
    scale = -thickness / 32.0
    for lane in range(lanes):
        x, y = _get(block, _GAMMA, lane)
        # |y| <= |x|, so the clamps act only where the result is below exp(-40).
        x, y = max(scale * x, -0.625), min(scale * y, 0.625)
        # A polynomial with real coefficients takes two real terms a degree (Goertzel).
        twice, norm = x + x, x * x + y * y
        a, b = 1 / 720 + twice / 5040, 1 / 120 - norm / 5040
        a, b = b + twice * a, 1 / 24 - norm * a
        a, b = b + twice * a, 1 / 6 - norm * a
        a, b = b + twice * a, 1 / 2 - norm * a
        a, b = b + twice * a, 1.0 - norm * a
        a, b = b + twice * a, 1.0 - norm * a
        _put(block, _DECAY, lane, x * a + b, y * a)
    for lane in range(lanes):
        x, y = _get(block, _DECAY, lane)
        for _ in range(6):
            x, y = x * x - y * y, (x + x) * y
        _put(block, _DECAY, lane, x, y)


@inline
def _climb(block: np.ndarray, lanes: int, row: int, factor: float, half_space: bool) -> None:
    """Carry the impedance in ``row`` to the top of a layer whose own is ``factor`` gamma."""
    if half_space:
        for lane in range(lanes):
            zr, zi = _get(block, _GAMMA, lane)
            _put(block, row, lane, factor * zr, factor * zi)
        return
    for lane in range(lanes):
        zr, zi = _get(block, _GAMMA, lane)
        zr, zi = factor * zr, factor * zi
        er, ei = _get(block, _DECAY, lane)
        yr, yi = _get(block, row, lane)
        pr, pi, mr, mi = yr + zr, yi + zi, yr - zr, yi - zi
        mr, mi = er * mr - ei * mi, er * mi + ei * mr
        qr, qi = _quotient(pr + mr, pi + mi, pr - mr, pi - mi)
        _put(block, row, lane, zr * qr - zi * qi, zr * qi + zi * qr)


@inline
def _reflect(block: np.ndarray, lanes: int, row: int, sea: int) -> None:
    """Replace the impedance at the seafloor by X."""
    for lane in range(lanes):
        yr, yi = _get(block, row, lane)
        zr, zi = _get(block, sea, lane)
        ar, ai = _get(block, sea + 2 * _WIDTH, lane)
        br, bi = _get(block, sea + 4 * _WIDTH, lane)
        xr, xi = _quotient(yr - zr, yi - zi, ar * yr - ai * yi + br, ar * yi + ai * yr + bi)
        _put(block, row, lane, xr, xi)


@compiled
def respond(lanes: Lanes, seabed: Seabed, layers: int, out: np.ndarray) -> None:
    """Write X to ``out``: (real and imaginary part, lane times mode), for the modes in use."""
    modes = lanes.te + lanes.tm
    for index in range(len(lanes.blocks)):
        block = lanes.blocks[index]
        used = min(_WIDTH, lanes.size - index * _WIDTH)
        padded = (used + _VECTOR - 1) // _VECTOR * _VECTOR
        for layer in range(layers - 1, -1, -1):
            half_space = layer == layers - 1
            conductivity = seabed.horizontal_conductivity[layer]
            anisotropy = conductivity / seabed.vertical_conductivity[layer]
            for mode in range(1 - lanes.te, 1 + lanes.tm):
                # In an isotropic layer TM takes over gamma and its exponential from TE.
                if mode == TE or anisotropy != 1.0 or not lanes.te:
                    _wavenumbers(block, padded, anisotropy if mode == TM else 1.0, conductivity)
                    if not half_space:
                        _decay(block, padded, seabed.thickness[layer])
                if mode == TE:
                    _climb(block, padded, _Y_TE, 1.0, half_space)
                else:
                    _climb(block, padded, _Y_TM, 1.0 / conductivity, half_space)
        if lanes.te:
            _reflect(block, padded, _Y_TE, _SEA_TE)
        if lanes.tm:
            _reflect(block, padded, _Y_TM, _SEA_TM)
        for mode in range(modes):
            row = _Y_TE if lanes.te and mode == 0 else _Y_TM
            for lane in range(used):
                place = np.uint64((index * _WIDTH + lane) * modes + mode)
                out[0, place], out[1, place] = _get(block, row, lane)
