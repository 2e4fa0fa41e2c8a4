"""The log-likelihood of residuals, in compiled code.

Residuals r are in units of the stated errors. Errors that correlate as exp(-distance / length)
are a Markov process along their series, so the innovations

    e = (r - rho r_before) / sqrt(1 - rho^2)

are independent, and the noise's distribution applies to them. All constants are kept, so that
the evidence of one noise model compares with another's; the maximum-likelihood scale has none.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper
from csemtk.surveys.noise.scale import integrated_log_likelihood

KNOWN, SAMPLED, INTEGRATED, MAXIMUM_LIKELIHOOD = range(4)


class Density(NamedTuple):
    value: np.ndarray
    inverse_error: np.ndarray
    before: np.ndarray
    rho: np.ndarray
    """With the row before it in its series. Empty if errors are independent."""
    group: np.ndarray
    sizes: np.ndarray
    """Rows that share each scale."""
    freedom: float
    """Degrees of freedom; infinite for Gaussian noise."""
    scale: int
    low: float
    high: float
    constant: float
    scales_at: int
    sums_at: int
    """Where the state holds chi-squared, then one sum for each group."""


@helper
def add_up(
    noise: Density, prediction: np.ndarray, start: int, stop: int, state: np.ndarray, at: int
) -> None:
    """Write the sums over the rows from ``start`` to ``stop`` to the state, from ``at`` on.

    A group's sum is of e^2 for Gaussian noise, and of log(1 + e^2 / (s^2 freedom)) otherwise.
    """
    groups = len(noise.sizes)
    squares = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        squares += ((noise.value[row] - prediction[row]) * noise.inverse_error[row]) ** 2
    state[at] = squares
    if groups == 1 and len(noise.rho) == 0 and noise.freedom == math.inf:
        state[at + 1] = squares
        return
    for group in range(groups):
        state[at + 1 + group] = 0.0
    group = noise.group[start]
    weight = 0.0
    total = 0.0
    product = 1.0
    for row in range(start, stop):
        e = (noise.value[row] - prediction[row]) * noise.inverse_error[row]
        square = e * e
        if len(noise.rho):
            rho, before = noise.rho[row], noise.before[row]
            e -= rho * (noise.value[before] - prediction[before]) * noise.inverse_error[before]
            square = e * e / (1 - rho * rho)
        if noise.freedom == math.inf:
            total += square
        else:
            if weight == 0:
                log10_scale = state[noise.scales_at + group] if noise.scale == SAMPLED else 0.0
                weight = 10.0 ** (-2 * log10_scale) / noise.freedom
            product *= 1 + square * weight  # one logarithm serves many rows
        if row + 1 == stop or noise.group[row + 1] != group or product > 1e100:
            state[at + 1 + group] += total + math.log(product)
            group = noise.group[min(row + 1, stop - 1)]
            weight = 0.0
            total = 0.0
            product = 1.0


@helper
def log_density(noise: Density, state: np.ndarray) -> float:
    """The log-likelihood, from the sums at ``sums_at``."""
    total = noise.constant
    for group, count in enumerate(noise.sizes):
        part = state[noise.sums_at + 1 + group]
        if noise.scale == INTEGRATED:
            total += integrated_log_likelihood(part, count, noise.low, noise.high)
        elif noise.scale == MAXIMUM_LIKELIHOOD:  # Sambridge 2014, equation 20
            # Unbounded, the scale of a few rows could shrink to nothing, and trap the chain.
            variance = min(max(part / count, noise.low**2), noise.high**2)
            total -= (count * math.log(variance) + part / variance) / 2
        else:
            log_scale = 0.0
            if noise.scale == SAMPLED:
                log_scale = math.log(10.0) * state[noise.scales_at + group]
            total -= count * log_scale
            if noise.freedom == math.inf:
                total -= part * math.exp(-2 * log_scale) / 2
            else:  # Scalzo et al. 2019, equation 12
                total -= part * (noise.freedom + 1) / 2
    return total


@helper
def adjoint_and_weight(
    noise: Density,
    prediction: np.ndarray,
    state: np.ndarray,
    adjoint: np.ndarray,
    weight: np.ndarray,
) -> None:
    """For each row, the derivative of -log L by its prediction, and its weight in a Hessian.

    A weight is relative to that of the stated error. Correlated rows get that for a smooth change.
    """
    if noise.scale >= INTEGRATED:
        add_up(noise, prediction, 0, len(prediction), state, noise.sums_at)
    adjoint_rows(noise, prediction, 0, len(adjoint), state, adjoint, weight)


@helper
def adjoint_rows(
    noise: Density,
    prediction: np.ndarray,
    start: int,
    stop: int,
    state: np.ndarray,
    adjoint: np.ndarray,
    weight: np.ndarray,
) -> None:
    """`adjoint_and_weight` for some rows, once the sums in the state are up to date."""
    for row in range(start, stop):
        adjoint[row] = 0.0
    for row in range(start, stop):
        group = noise.group[row]
        precision = 1.0
        rho = 0.0
        before = row
        if noise.scale == SAMPLED:
            precision = math.exp(-2 * math.log(10.0) * state[noise.scales_at + group])
        elif noise.scale != KNOWN:
            precision = noise.sizes[group] / max(state[noise.sums_at + 1 + group], 1e-200)
        e = (prediction[row] - noise.value[row]) * noise.inverse_error[row]
        if len(noise.rho):
            rho, before = noise.rho[row], noise.before[row]
            e -= rho * (prediction[before] - noise.value[before]) * noise.inverse_error[before]
            precision /= 1 - rho * rho
        if noise.freedom < math.inf:
            precision *= (noise.freedom + 1) / (noise.freedom + precision * e * e)
        weight[row] = precision * (1 - rho) ** 2
        adjoint[row] += precision * e * noise.inverse_error[row]
        adjoint[before] -= rho * precision * e * noise.inverse_error[before]
