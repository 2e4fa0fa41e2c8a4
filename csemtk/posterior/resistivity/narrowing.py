"""How far the data have narrowed the prior's resistivity, and where they have moved it."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk.posterior.contract import internals

if TYPE_CHECKING:
    from csemtk.posterior.resistivity.base import ResistivityPosterior

# Draws from the prior that set its interval: they fix a 5 % quantile to 0.7 % of probability.
_PRIOR_DRAWS = 1000
# The probability in the central interval whose width is compared, as in every plot.
_INTERVAL = 0.9
# The share of the posterior beyond the prior's interval that marks a move. Without data it is 5 %.
_MOVED_SHARE = 1 / 3


class Narrowing(NamedTuple):
    narrowing: xr.DataArray
    """1 less the ratio of the posterior's 90 % interval to the prior's."""
    moved: xr.DataArray
    """Where a third or more of the posterior lies above or below the prior's interval."""


def narrowing_of(
    post: "ResistivityPosterior", depth: Any, direction: str, **place: Any
) -> Narrowing:
    draws = internals(post).before_data()
    draws = internals(draws).narrowed(np.arange(len(draws)) < _PRIOR_DRAWS)
    ends = (1 - _INTERVAL) / 2, (1 + _INTERVAL) / 2
    levels = (*ends, _MOVED_SHARE, 1 - _MOVED_SHARE)
    after = post.resistivity_quantiles(levels, depth, direction, **place)
    low, high, lower_third, upper_third = after.values
    prior_low, prior_high = draws.resistivity_quantiles(ends, depth, direction, **place).values
    with np.errstate(divide="ignore", invalid="ignore"):
        narrowing = 1 - (high - low) / (prior_high - prior_low)
    like = after.isel(quantile=0, drop=True)
    return Narrowing(
        like.copy(data=narrowing).rename("narrowing").assign_attrs(units="1"),
        like.copy(data=(lower_third < prior_low) | (upper_third > prior_high)),
    )
