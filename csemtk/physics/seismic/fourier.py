"""A real time series from its spectrum, by a fast transform that allocates nothing.

With ratios r_k, fixed weights g_k and a period of N samples,

    x_n = Re sum over k of g_k r_k exp(2 pi i k n / N).

Frequencies beyond Nyquist's fold back, so coarse samples are exact samples of the same series.
Even and odd samples travel as the two parts of one complex series of half the length. Its stages
all have the same shape (Pease 1968): one long loop, which vectorises.
"""

from typing import NamedTuple

import numpy as np

from csemtk._compile import helper
from csemtk.physics.layered.lanes import product


class Synthesis(NamedTuple):
    forward: np.ndarray
    backward: np.ndarray
    """What a ratio adds at its own frequency, and its conjugate at the negative one."""
    twiddles: np.ndarray
    """(stage, real and imaginary, butterfly)"""
    places: np.ndarray
    """Where the last stage leaves each sample."""
    work: np.ndarray
    """Two series, each its real parts and then its imaginary parts."""


def make_synthesis(weights: np.ndarray, period: int, samples: int) -> Synthesis:
    """For the first ``samples`` of a ``period`` that is a power of two, and at least 4."""
    half = period // 2
    stage = np.arange(half.bit_length() - 1)[:, None]
    twiddles = np.exp(2j * np.pi * (np.arange(half // 2) >> stage << stage) / half)
    pair, part = np.divmod(np.arange(samples), 2)
    bit_reversed = ((pair >> stage & 1) << stage[::-1]).sum(axis=0)
    delay = np.exp(2j * np.pi * np.arange(len(weights)) / period)
    return Synthesis(
        weights * (1 + 1j * delay) / 2,
        weights.conj() * (1 + 1j / delay) / 2,
        np.stack([twiddles.real, twiddles.imag], axis=1),
        (part * half + bit_reversed).astype(np.uint64),
        np.zeros((2, period)),
    )


@helper
def _butterflies(source: np.ndarray, twiddles: np.ndarray, target: np.ndarray) -> None:
    count, one = np.uint64(twiddles.shape[1]), np.uint64(1)
    half = count + count
    for i in range(count):
        ar, ai = source[i], source[half + i]
        br, bi = source[count + i], source[half + count + i]
        real, imag = product(ar - br, ai - bi, twiddles[0, i], twiddles[1, i])
        target[i + i], target[i + i + one] = ar + br, real
        target[half + i + i], target[half + i + i + one] = ai + bi, imag


@helper
def synthesise(plan: Synthesis, real: np.ndarray, imag: np.ndarray, out: np.ndarray) -> None:
    """Write the series of the ratios ``real`` + i ``imag`` to ``out``."""
    series, half = plan.work[0], plan.work.shape[1] // 2
    for i in range(np.uint64(len(series))):
        series[i] = 0.0
    for k in range(len(plan.forward)):
        ratio = complex(real[k], imag[k])
        ahead, behind = plan.forward[k] * ratio, plan.backward[k] * ratio.conjugate()
        for place, term in ((k & (half - 1), ahead), (-k & (half - 1), behind)):
            series[np.uint64(place)] += term.real
            series[np.uint64(half + place)] += term.imag
    for stage in range(len(plan.twiddles)):
        series = plan.work[1 - stage % 2]
        _butterflies(plan.work[stage % 2], plan.twiddles[stage], series)
    for i in range(np.uint64(len(plan.places))):
        out[i] = series[plan.places[i]]
