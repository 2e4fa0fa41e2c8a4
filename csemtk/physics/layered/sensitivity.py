"""Derivatives of X by every layer's thickness and conductivities, at twice the cost of X.

The recursion of `csemtk.physics.layered.seabed` runs up and leaves a tape; a pass back down carries
the adjoint A = dX/dy (reverse-mode differentiation). For one layer, with y below it, y' on top
and D = p - e m,

    dy'/dy = 4 z^2 e / D^2,    dy'/dh = -4 gamma z p m e / D^2,    z dy'/dz = y' - y dy'/dy.
"""

import numpy as np

from csemtk._compile import compiled, helper, inline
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
from csemtk.physics.layered.sea import TE
from csemtk.physics.layered.seabed import Seabed, cross_layer, leave_seabed

THICKNESS, HORIZONTAL, VERTICAL = range(3)
# Rows of the tape of one layer and mode. The derivatives replace the first three.
_GAMMA, _DECAY, _Y, _Y_BELOW, _A = (WIDTH * row for row in range(0, 10, 2))


def make_tape(layers: int) -> np.ndarray:
    return np.zeros((layers, 2, 10 * WIDTH))


@helper
def _copy(source: np.ndarray, row: int, target: np.ndarray, to: int, lanes: int) -> None:
    for lane in range(lanes):
        real, imag = get(source, row, lane)
        put(target, to, lane, real, imag)


@helper
def _enter_seabed(block: np.ndarray, sea: int, page: np.ndarray, lanes: int) -> None:
    """A at the seafloor: (b + a z) / (a y + b)^2."""
    for lane in range(lanes):
        zr, zi = get(block, sea, lane)
        ar, ai = get(block, sea + 2 * WIDTH, lane)
        br, bi = get(block, sea + 4 * WIDTH, lane)
        nr, ni = product(ar, ai, zr, zi)
        yr, yi = get(page, _Y, lane)
        dr, di = product(ar, ai, yr, yi)
        dr, di = product(dr + br, di + bi, dr + br, di + bi)
        nr, ni = quotient(nr + br, ni + bi, dr, di)
        put(page, _A, lane, nr, ni)


@helper
def _descend(page: np.ndarray, lanes: int, factor: float) -> None:
    """Leave dX/dh in the decay's row, z dX/dz in that of y, and A for the layer below."""
    for lane in range(lanes):
        gr, gi = get(page, _GAMMA, lane)
        yr, yi = get(page, _Y_BELOW, lane)
        er, ei = get(page, _DECAY, lane)
        ar, ai = get(page, _A, lane)
        zr, zi = factor * gr, factor * gi
        pr, pi, mr, mi = yr + zr, yi + zi, yr - zr, yi - zi
        dr, di = product(er, ei, mr, mi)
        dr, di = product(pr - dr, pi - di, pr - dr, pi - di)
        cr, ci = product(4 * ar, 4 * ai, er, ei)
        cr, ci = product(cr, ci, zr, zi)
        cr, ci = quotient(cr, ci, dr, di)
        hr, hi = product(pr, pi, mr, mi)
        hr, hi = product(hr, hi, -gr, -gi)
        hr, hi = product(cr, ci, hr, hi)
        put(page, _DECAY, lane, hr, hi)
        cr, ci = product(cr, ci, zr, zi)
        put(page, _A, lane, cr, ci)
        cr, ci = product(cr, ci, yr, yi)
        sr, si = get(page, _Y, lane)
        sr, si = product(ar, ai, sr, si)
        put(page, _Y, lane, sr - cr, si - ci)


@inline
def _by_conductivity(
    block: np.ndarray,
    page: np.ndarray,
    lanes: int,
    conductivity: float,
    thickness: float,
    tm: float,
    apart: float,
) -> None:
    """Leave dX/dlog(sigma_h) in the row of y, and dX/dlog(sigma_v) in that of gamma.

    ``tm`` is 1 for that mode, else 0. With ``apart`` 0, the first holds the sum of the two.
    """
    for lane in range(lanes):
        gr, gi = get(page, _GAMMA, lane)
        gr, gi = product(gr, gi, gr, gi)
        tr, ti = quotient(0.0, -0.5 * conductivity * get(block, K2, lane)[1], gr, gi)
        zr, zi = get(page, _Y, lane)
        hr, hi = get(page, _DECAY, lane)
        gr, gi = zr + thickness * hr, zi + thickness * hi  # by log gamma
        tr, ti = product(gr, gi, tr, ti)
        vr, vi = tm * (tr - gr / 2), tm * (ti - gi / 2)
        put(page, _GAMMA, lane, vr, vi)
        put(page, _Y, lane, tr - tm * zr - apart * vr, ti - tm * zi - apart * vi)


@compiled
def differentiate(
    lanes: Lanes, seabed: Seabed, layers: int, tape: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    """Write X to ``x``, and its derivatives to ``out``: (layer, kind, and the shape of ``x``).

    The kinds are thickness, then log conductivity: horizontal and vertical, or both at once if
    ``out`` has room for two kinds only.
    """
    apart, modes = out.shape[1] == 3, range(1 - lanes.te, 1 + lanes.tm)
    for index in range(len(lanes.blocks)):
        block, padded = lanes.blocks[index], lanes_in(lanes, index)[1]
        for layer in range(layers - 1, -1, -1):
            for mode in modes:
                page, row = tape[layer, mode], Y_TE if mode == TE else Y_TM
                _copy(block, row, page, _Y_BELOW, padded)
                cross_layer(block, padded, seabed, layer, layer == layers - 1, mode, lanes.te)
                for source, target in ((GAMMA, _GAMMA), (DECAY, _DECAY), (row, _Y)):
                    _copy(block, source, page, target, padded)
        leave_seabed(lanes, index, x)

        for mode in modes:
            _enter_seabed(block, SEA_TE if mode == TE else SEA_TM, tape[0, mode], padded)
            for layer in range(layers):
                page, sigma = tape[layer, mode], seabed.horizontal_conductivity[layer]
                thickness = 0.0
                if layer < layers - 1:
                    thickness = seabed.thickness[layer]
                    _descend(page, padded, 1.0 if mode == TE else 1 / sigma)
                    _copy(page, _A, tape[layer + 1, mode], _A, padded)
                else:
                    for lane in range(padded):
                        ar, ai = get(page, _A, lane)
                        yr, yi = get(page, _Y, lane)
                        yr, yi = product(ar, ai, yr, yi)
                        put(page, _Y, lane, yr, yi)
                        put(page, _DECAY, lane, 0.0, 0.0)
                _by_conductivity(block, page, padded, sigma, thickness, 1.0 * mode, 1.0 * apart)
                for kind in range(out.shape[1]):
                    row = (_DECAY, _Y, _GAMMA)[kind]
                    copy_out(lanes, index, mode, page, row, out[layer, kind])
