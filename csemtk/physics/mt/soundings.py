"""Many magnetotelluric soundings at once, over layers that differ only in their thicknesses.

It is the recursion of `impedance`, on vectors of lanes and with its derivatives. A lane is
one station and frequency. The impedance is scaled so that a half-space has Y = r = sqrt(rho),
which makes |Y|^2 the apparent resistivity. For exp(-i omega t), upward through a layer,

    Y <- r (Y + r + E) / (Y + r - E),    E = (Y - r) exp(-2 gamma h),
    gamma = (1 - i) sqrt(omega mu / 2) / r.
"""

from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, inline
from csemtk.physics.constants import MU0
from csemtk.physics.layered.lanes import DECAY, GAMMA, WIDTH, get, product, put, quotient
from csemtk.physics.layered.seabed import decay

# Complex rows of a layer's block, beside GAMMA (here gamma h) and DECAY.
_TOP, _DERIVATIVES = 0, 6 * WIDTH
_BLOCK = 8 * WIDTH  # the length of all its rows


class SoundingLanes(NamedTuple):
    station: np.ndarray
    wavenumber: np.ndarray
    """sqrt(omega mu / 2) of each lane."""
    blocks: np.ndarray
    """(block of lanes, layer, row and lane)"""
    adjoint: np.ndarray
    """(block of lanes, real and imaginary row): the p for which a cost changes by Re(p dY)."""


def make_soundings(station: np.ndarray, frequency: np.ndarray, layers: int) -> SoundingLanes:
    count = -(-len(station) // WIDTH)
    blocks, adjoint = np.zeros((count, layers, _BLOCK)), np.zeros((count, 2 * WIDTH))
    return SoundingLanes(station, np.sqrt(np.pi * frequency * MU0), blocks, adjoint)


@inline
def surface_impedance(soundings: SoundingLanes, lane: int) -> tuple[float, float]:
    index, within = divmod(np.uint64(lane), np.uint64(WIDTH))
    return soundings.blocks[index, 0, within], soundings.blocks[index, 0, within + np.uint64(WIDTH)]


@inline
def add_adjoint(soundings: SoundingLanes, lane: int, real: float, imag: float) -> None:
    index, within = divmod(np.uint64(lane), np.uint64(WIDTH))
    soundings.adjoint[index, within] += real
    soundings.adjoint[index, within + np.uint64(WIDTH)] += imag


@helper
def sound(soundings: SoundingLanes, tops: np.ndarray, roots: np.ndarray) -> None:
    """Find every lane's impedance. ``tops`` is (layer, station); ``roots`` are the layers' r."""
    last = len(roots) - 1
    for index in range(len(soundings.blocks)):
        first, blocks = index * WIDTH, soundings.blocks[index]
        stations, wavenumber = soundings.station[first:], soundings.wavenumber[first:]
        lanes = min(WIDTH, len(stations))
        for lane in range(lanes):
            put(blocks[last], _TOP, lane, roots[last], 0.0)
        for layer in range(last - 1, -1, -1):
            block, below, r = blocks[layer], blocks[layer + 1], roots[layer]
            for lane in range(lanes):
                station = np.uint64(stations[lane])
                path = (
                    (tops[layer + 1, station] - tops[layer, station]) * (1 / r) * wavenumber[lane]
                )
                put(block, GAMMA, lane, path, -path)
            decay(block, lanes, 1.0)
            for lane in range(lanes):
                (yr, yi), (dr, di) = get(below, _TOP, lane), get(block, DECAY, lane)
                er, ei = product(yr - r, yi, dr, di)
                real, imag = quotient(yr + r + er, yi + ei, yr + r - er, yi - ei)
                put(block, _TOP, lane, r * real, r * imag)


@helper
def soundings_jtvec(
    soundings: SoundingLanes, roots: np.ndarray, by_top: np.ndarray, by_root: np.ndarray
) -> None:
    """After `sound`, add a cost's derivatives by the tops and the roots. It spoils ``adjoint``."""
    last = len(roots) - 1
    for index in range(len(soundings.blocks)):
        first, blocks, adjoint = index * WIDTH, soundings.blocks[index], soundings.adjoint[index]
        lanes = min(WIDTH, len(soundings.station) - first)
        for layer in range(last):
            block, below, r = blocks[layer], blocks[layer + 1], roots[layer]
            for lane in range(lanes):
                (yr, yi), (dr, di) = get(below, _TOP, lane), get(block, DECAY, lane)
                (pr, pi), (tr, ti) = get(adjoint, 0, lane), get(block, _TOP, lane)
                er, ei = product(yr - r, yi, dr, di)
                sr, si = product(yr + r - er, yi - ei, yr + r - er, yi - ei)
                qr, qi = quotient(4 * r * pr, 4 * r * pi, sr, si)
                ar, ai = product(yr + r, yi, er, ei)
                ar, ai = product(qr, qi, ar, ai)
                by_path = -(ar + ai)
                qr, qi = product(r * qr, r * qi, dr, di)
                put(adjoint, 0, lane, qr, qi)
                # At a fixed path, the recursion is homogeneous in Y and r.
                by_log_r = pr * tr - pi * ti - (qr * yr - qi * yi)
                put(block, _DERIVATIVES, lane, by_path, by_log_r - by_path * block[GAMMA + lane])
            total = 0.0
            for lane in range(lanes):
                by_path, by_log_r = get(block, _DERIVATIVES, lane)
                station = soundings.station[first + lane]
                by_thickness = by_path * soundings.wavenumber[first + lane] * (1 / r)
                by_top[layer, station] -= by_thickness
                by_top[layer + 1, station] += by_thickness
                total += by_log_r
            by_root[layer] += total / r
        for lane in range(lanes):
            by_root[last] += adjoint[lane]
