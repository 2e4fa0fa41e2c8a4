"""The response X of a layered seabed with vertical anisotropy: the only work of a forward call.

It is the impedance recursion of Wait (1954). From the half-space up, each layer of thickness h
turns the input impedance y into

    z (p + e m) / (p - e m),    p = y + z,  m = y - z,  e = exp(-2 gamma h),

with gamma^2 = k^2 + zeta sigma_h and z = gamma for TE (where y is an admittance), and
gamma^2 = k^2 sigma_h / sigma_v + zeta sigma_h and z = gamma / sigma_h for TM.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper, inline
from csemtk.physics.arithmetic import fused
from csemtk.physics.layered.lanes import (
    DECAY,
    GAMMA,
    K2,
    SEA_TE,
    SEA_TM,
    WIDTH,
    Y_TE,
    Y_TM,
    Lanes,
    copy_out,
    get,
    lanes_in,
    product,
    put,
    quotient,
)
from csemtk.physics.layered.sea import TE, TM


class Seabed(NamedTuple):
    """Layers from the seafloor down. The arrays may be longer than the layers in use."""

    thickness: np.ndarray
    horizontal_conductivity: np.ndarray
    vertical_conductivity: np.ndarray


@helper
def _wavenumbers(block: np.ndarray, lanes: int, anisotropy: float, conductivity: float) -> None:
    """gamma, as a complex square root made of two real ones."""
    for lane in range(lanes):
        k2, omega_mu = get(block, K2, lane)
        real, imag = 0.5 * anisotropy * k2, -0.5 * conductivity * omega_mu
        root = math.sqrt(math.sqrt(fused(real, real, imag * imag)) + real)
        put(block, GAMMA, lane, root, imag / root)


@helper
def decay(block: np.ndarray, lanes: int, thickness: float) -> None:
    """exp(-2 gamma h) to 1e-12: a Taylor polynomial of a 64th of it, squared six times."""
    scale = -thickness / 32.0
    for lane in range(lanes):
        x, y = get(block, GAMMA, lane)
        # |y| <= |x|, so the clamps act only where the result is below exp(-40).
        x, y = max(scale * x, -0.625), min(scale * y, 0.625)
        # A polynomial with real coefficients takes two real terms a degree (Goertzel).
        twice, norm = x + x, fused(x, x, y * y)
        a, b = fused(twice, 1 / 5040, 1 / 720), fused(-norm, 1 / 5040, 1 / 120)
        a, b = fused(twice, a, b), fused(-norm, a, 1 / 24)
        a, b = fused(twice, a, b), fused(-norm, a, 1 / 6)
        a, b = fused(twice, a, b), fused(-norm, a, 1 / 2)
        a, b = fused(twice, a, b), fused(-norm, a, 1.0)
        a, b = fused(twice, a, b), fused(-norm, a, 1.0)
        put(block, DECAY, lane, fused(x, a, b), y * a)
    for lane in range(lanes):
        x, y = get(block, DECAY, lane)
        for _ in range(6):
            x, y = (x - y) * (x + y), (x + x) * y
        put(block, DECAY, lane, x, y)


@inline
def _climb(block: np.ndarray, lanes: int, row: int, factor: float, half_space: bool) -> None:
    """Carry the impedance in ``row`` to the top of a layer whose z is ``factor`` gamma."""
    if half_space:
        for lane in range(lanes):
            zr, zi = get(block, GAMMA, lane)
            put(block, row, lane, factor * zr, factor * zi)
        return
    for lane in range(lanes):
        zr, zi = get(block, GAMMA, lane)
        zr, zi = factor * zr, factor * zi
        er, ei = get(block, DECAY, lane)
        yr, yi = get(block, row, lane)
        pr, pi, mr, mi = yr + zr, yi + zi, yr - zr, yi - zi
        mr, mi = product(er, ei, mr, mi)
        qr, qi = quotient(pr + mr, pi + mi, pr - mr, pi - mi)
        yr, yi = product(zr, zi, qr, qi)
        put(block, row, lane, yr, yi)


@inline
def _reflect(block: np.ndarray, lanes: int, row: int, sea: int) -> None:
    """Replace the impedance at the seafloor by X."""
    for lane in range(lanes):
        yr, yi = get(block, row, lane)
        zr, zi = get(block, sea, lane)
        ar, ai = get(block, sea + 2 * WIDTH, lane)
        br, bi = get(block, sea + 4 * WIDTH, lane)
        ar, ai = product(ar, ai, yr, yi)
        xr, xi = quotient(yr - zr, yi - zi, ar + br, ai + bi)
        put(block, row, lane, xr, xi)


@helper
def cross_layer(
    block: np.ndarray, lanes: int, seabed: Seabed, layer: int, half_space: bool, mode: int, te: bool
) -> None:
    """Carry one mode to the top of a layer. If ``te`` is in use, it has crossed first."""
    conductivity = seabed.horizontal_conductivity[layer]
    anisotropy = conductivity / seabed.vertical_conductivity[layer] if mode == TM else 1.0
    # In an isotropic layer TM takes over gamma and its exponential from TE.
    if mode == TE or anisotropy != 1.0 or not te:
        _wavenumbers(block, lanes, anisotropy, conductivity)
        if not half_space:
            decay(block, lanes, seabed.thickness[layer])
    if mode == TE:
        _climb(block, lanes, Y_TE, 1.0, half_space)
    else:
        _climb(block, lanes, Y_TM, 1.0 / conductivity, half_space)


@helper
def leave_seabed(lanes: Lanes, index: int, out: np.ndarray) -> None:
    """Turn the impedances of a block into X, and write it to ``out``."""
    block, padded = lanes.blocks[index], lanes_in(lanes, index)[1]
    if lanes.te:
        _reflect(block, padded, Y_TE, SEA_TE)
        copy_out(lanes, index, TE, block, Y_TE, out)
    if lanes.tm:
        _reflect(block, padded, Y_TM, SEA_TM)
        copy_out(lanes, index, TM, block, Y_TM, out)


@compiled
def respond(lanes: Lanes, seabed: Seabed, layers: int, out: np.ndarray) -> None:
    """Write X to ``out``: (real and imaginary part, lane times mode in use)."""
    for index in range(len(lanes.blocks)):
        block, padded = lanes.blocks[index], lanes_in(lanes, index)[1]
        for layer in range(layers - 1, -1, -1):
            for mode in range(1 - lanes.te, 1 + lanes.tm):
                cross_layer(block, padded, seabed, layer, layer == layers - 1, mode, lanes.te)
        leave_seabed(lanes, index, out)
