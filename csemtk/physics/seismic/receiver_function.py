"""The radial P receiver function, by water-level deconvolution (Langston 1979):

    H(omega) = R Z* / max(|Z|^2, c max |Z|^2) exp(-omega^2 / 4 a^2),

scaled so that Z, treated alike, gives a pulse with a peak of 1 (Ammon 1991). The direct P arrives
at time 0.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled
from csemtk.physics.layered.lanes import get
from csemtk.physics.seismic.elastic import (
    BLOCK,
    CROSS,
    LANES,
    POWER,
    ElasticColumn,
    power_bound,
    surface_spectra,
)
from csemtk.physics.seismic.fourier import Synthesis, make_synthesis, synthesise

BAND = 2 * math.sqrt(-math.log(1e-6))
"""Beyond so many Gaussian widths, the filter passes too little to count."""


class Deconvolution(NamedTuple):
    spacing: float
    """Of the angular frequencies."""
    searched: int
    """The frequencies among which the water level seeks the largest power."""
    water_level: float
    gaussian: np.ndarray
    """The share of each frequency in the pulse's peak."""
    synthesis: Synthesis
    block: np.ndarray
    spectra: np.ndarray
    """Working space: (real and imaginary parts of R Z*, and |Z|^2; frequency)."""


def make_deconvolution(
    start: float, step: float, samples: int, period: float, width: float, water_level: float
) -> Deconvolution:
    """For samples ``step`` apart from the time ``start``, repeating after ``period`` or later."""
    points = 1 << max(math.ceil(math.log2(period / step) - 1e-6), 2)
    spacing = 2 * math.pi / (points * step)
    omega = np.arange(0, BAND * width, spacing)
    gaussian = np.exp(-((omega / (2 * width)) ** 2)) * np.where(omega > 0, 2, 1)
    gaussian /= gaussian.sum()
    searched = max(len(omega), points // 2 + 1)
    return Deconvolution(
        spacing,
        searched,
        water_level,
        gaussian,
        make_synthesis(gaussian * np.exp(1j * omega * start), points, samples),
        np.zeros(BLOCK),
        np.zeros((3, searched + LANES)),
    )


@compiled
def receiver_function(
    plan: Deconvolution, column: ElasticColumn, layers: int, out: np.ndarray
) -> None:
    """Write the samples for the first ``layers`` of a column. They are NaN if P cannot cross it."""
    real, imag, power = plan.spectra[0], plan.spectra[1], plan.spectra[2]
    band, least, most = len(plan.gaussian), math.inf, 0.0
    for first in range(0, plan.searched, LANES):
        # Above the band, frequencies matter only if they could lift the water over some within it.
        if 0 <= first - band < LANES and plan.water_level * power_bound(column, layers) < least:
            break
        surface_spectra(column, layers, plan.spacing, first, plan.block)
        for lane in range(LANES):
            place = np.uint64(first + lane)
            real[place], imag[place] = get(plan.block, CROSS, lane)
            power[place] = plan.block[np.uint64(POWER + lane)]
        for k in range(np.uint64(first), np.uint64(min(first + LANES, plan.searched))):
            most = max(most, power[k])
            least = min(least, power[k] if k < band else least)
    water, peak = plan.water_level * most, 1.0
    for k in range(band if least < water else 0):
        peak -= plan.gaussian[k] * max(1 - power[k] / water, 0.0)
    for k in range(np.uint64(band)):
        scale = 1 / (peak * max(power[k], water))
        real[k] *= scale
        imag[k] *= scale
    synthesise(plan.synthesis, real, imag, out)
