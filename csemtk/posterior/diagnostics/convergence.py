"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021), through arviz-stats.

The integrated autocorrelation time of a quantity is the count of steps for each effective sample.
"""

import numpy as np
from arviz_stats.base import array_stats
from scipy import special, stats

# Draws that a ladder needs: R-hat splits it in two, and arviz-stats needs four in a chain.
_FEWEST_DRAWS = 8


def effective_size(values: np.ndarray) -> float:
    """The effective sample size of the mean of ``values``: (draw, ladder, rung at T = 1).

    The cold chains of a ladder trade places, so they are not independent: the ladder's average
    is the series whose autocorrelation counts.
    """
    average = values.mean(axis=2)
    if len(values) < _FEWEST_DRAWS or np.ptp(average) == 0:
        return np.nan
    size = array_stats.ess(average, chain_axis=1, draw_axis=0, method="mean")
    return float(size * values.var() / average.var())


def convergence(values: np.ndarray) -> tuple[float, float, float]:
    """R-hat across ladders, and the bulk and the tail effective size. NaN for a constant."""
    if len(values) < _FEWEST_DRAWS or not np.isfinite(values).all() or np.ptp(values) == 0:
        return np.nan, np.nan, np.nan
    series = values.transpose(1, 0, 2).reshape(values.shape[1], -1)
    if len(series) == 1:  # compare the two halves of a lone ladder
        series = series[0, : series.size // 2 * 2].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = float(array_stats.rhat(series, chain_axis=0, draw_axis=1, method="rank"))
    ranks = stats.rankdata(values).reshape(values.shape)
    bulk = effective_size(special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4)))
    tails = [effective_size(1.0 * (values <= q)) for q in np.quantile(values, [0.05, 0.95])]
    return np.inf if np.isnan(r_hat) else r_hat, bulk, float(np.fmin.reduce(tails))
