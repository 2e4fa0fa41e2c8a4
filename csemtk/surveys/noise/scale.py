"""An unknown factor s on the errors, log-uniform from s0 to s1: sampled, or integrated out.

For N Gaussian data with the sum of squares Q, the integral of the likelihood over s is

    (Q / 2)^(-N / 2) [gamma(N / 2, Q / 2 s0^2) - gamma(N / 2, Q / 2 s1^2)] / (2 log(s1 / s0)),

with gamma the lower incomplete gamma function. Given the model, Q / 2 s^2 is then a gamma variate.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from csemtk._compile import compiled, helper, implements
from csemtk.sampling.interface import MoveContext, log_prior, propose
from csemtk.sampling.stream import integer, mixed_normal


class LogScales(NamedTuple):
    """Sampled scales in the state, as their log10. It is both their prior and their move."""

    start: int
    groups: int
    low: float
    high: float

    def draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        state[self.start : self.start + self.groups] = rng.uniform(self.low, self.high, self.groups)

    def centre(self, state: np.ndarray) -> None:
        """The stated errors, as far as the bounds allow."""
        state[self.start : self.start + self.groups] = min(max(0.0, self.low), self.high)


@implements(log_prior, LogScales)
def _log_prior(scales: LogScales, state: np.ndarray) -> float:
    for i in range(scales.start, scales.start + scales.groups):
        if not scales.low <= state[i] <= scales.high:
            return -math.inf
    return 0.0


@implements(propose, LogScales)
def _propose(scales: LogScales, state: np.ndarray, context: MoveContext) -> float:
    state[scales.start + integer(context.stream, scales.groups)] += context.tuning[
        0
    ] * mixed_normal(context.stream)
    return 0.0


@helper
def _log_tail(a: float, x: float) -> float:
    """Log of the smaller tail of a gamma variate: below ``x`` if x < a + 1, else above.

    SciPy's functions underflow for the misfits of burn-in, and compiled code cannot cache them.
    """
    front = a * math.log(x) - x - math.lgamma(a)
    if x < a + 1:
        term = total = 1 / a
        while term > 1e-16 * total:
            a += 1
            term *= x / a
            total += term
        return front + math.log(total)
    b, c = x + 1 - a, 1e300  # Legendre's continued fraction, by Lentz's method
    d = total = 1 / b
    for i in range(1, 100_000):
        b += 2
        d, c = 1 / (b + i * (a - i) * d), b + i * (a - i) / c
        total *= c * d
        if abs(c * d - 1) < 1e-15:
            break
    return front + math.log(total)


@compiled
def integrated_log_likelihood(squares: float, count: float, low: float, high: float) -> float:
    """The log of the integral above."""
    a = count / 2
    half = max(squares, 1e-200) / 2
    if not half < math.inf:
        return -math.inf
    small, large = half / high**2, half / low**2
    below, above = _log_tail(a, small), _log_tail(a, large)
    if large < a + 1:
        mass = above + math.log(-math.expm1(below - above))
    elif small >= a + 1:
        mass = below + math.log(-math.expm1(above - below))
    else:
        mass = math.log1p(-math.exp(below) - math.exp(above))
    return math.lgamma(a) - a * math.log(half) + mass - math.log(2 * math.log(high / low))


def scale_given_squares(
    squares: np.ndarray, count: np.ndarray, bounds: tuple[float, float], uniform: np.ndarray
) -> np.ndarray:
    """Draws of a scale that was integrated out, from uniform draws."""
    a = count / 2
    half = squares / 2
    ends = half / bounds[1] ** 2, half / bounds[0] ** 2
    upper = ends[0] > a  # work in the tail that keeps its precision
    first, last = (np.where(upper, special.gammaincc(a, x), special.gammainc(a, x)) for x in ends)
    level = first + uniform * (last - first)
    variate = np.where(upper, special.gammainccinv(a, level), special.gammaincinv(a, level))
    variate = np.where(level > 0, variate, np.where(upper, *ends))
    return np.clip(np.sqrt(half / np.maximum(variate, 1e-300)), *bounds)
