"""The one rule for quantiles of samples, and whether the ladders agree on a quantity."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from csemtk.posterior.resistivity.columns import quantiles_of_histogram

# R-hat above which ladders disagree. It is loose, so that chance seldom trips it at many places.
_DISAGREEMENT = 1.1
# Samples that a ladder needs to be compared. A subset may leave it too few to have a spread.
_FEWEST_IN_A_LADDER = 8


class Agreement(NamedTuple):
    """Each is shaped like one sample of the quantity."""

    lowest: np.ndarray
    highest: np.ndarray
    """The lowest and the highest of the ladders' own medians."""
    disagree: np.ndarray


def agreement(values: np.ndarray, ladder: np.ndarray) -> Agreement:
    """Ladders disagree where the R-hat of the ranks of ``values`` (sample, ...) is above 1.1."""
    groups = [ladder == each for each in np.unique(ladder)]
    medians = np.array([np.median(values[members], axis=0) for members in groups])
    disagree = np.zeros(values.shape[1:], bool)
    if len(groups := [members for members in groups if members.sum() >= _FEWEST_IN_A_LADDER]) > 1:
        ranks = stats.rankdata(values, axis=0)
        between = np.var([ranks[members].mean(axis=0) for members in groups], axis=0, ddof=1)
        within = np.mean([ranks[members].var(axis=0) for members in groups], axis=0)
        disagree = between > (_DISAGREEMENT**2 - 1) * within
    return Agreement(medians.min(axis=0), medians.max(axis=0), disagree)


def binned_quantiles(
    mass: np.ndarray, edges: np.ndarray, levels: np.ndarray, count: int | None
) -> np.ndarray:
    """(level, row) from a histogram (row, bin) of ``count`` samples; None if they are weighted.

    Like ``numpy.quantile`` it interpolates between two samples, so that the two agree even where
    a quantile falls into the gap between two modes.
    """
    if not count:
        return quantiles_of_histogram(mass, edges, levels)
    first, share = np.divmod((count - 1) * levels, 1)
    below, above = (
        quantiles_of_histogram(mass, edges, (np.minimum(rank, count - 1) + 0.5) / count)
        for rank in (first, first + 1)
    )
    return below + share[:, None] * (above - below)
