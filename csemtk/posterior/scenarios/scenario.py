"""Scenarios: which samples a condition selects, and how far to trust its probability."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk.errors import InputError
from csemtk.posterior.diagnostics.convergence import effective_size
from csemtk.posterior.ensemble import Ensemble

# Independent samples that a selection needs. With fewer, its probability is off by over 20 %.
_THIN = 20
# Probability below which the chains' visits are too few to tell their own error.
_RARE = 0.05


class Scenario(NamedTuple):
    """A condition, and what is taken as given. Both are Python text."""

    condition: str
    given: str | None = None


def selected(ensemble: Ensemble, condition: Any) -> np.ndarray:
    """Whether each member meets a condition."""
    numbers = ensemble.numbers
    if isinstance(condition, xr.DataArray) and "sample" in condition.indexes:
        single = [d for d, n in condition.sizes.items() if n == 1 and d != "sample"]
        condition = condition.squeeze(single) if single else condition
        if not np.array_equal(condition.indexes["sample"], numbers):
            if not np.isin(numbers, condition["sample"]).all():
                raise InputError("The condition was made from fewer samples than these.")
            condition = condition.sel(sample=numbers)
        # Where two runs are combined, xarray drops the coordinate on which they differ.
        if "step" in condition.coords and not all(
            name in condition.coords and np.array_equal(condition[name], expected)
            for name, expected in ensemble.coordinates.items()
        ):
            raise InputError("The condition was made from another posterior's samples.")
    keep = np.asarray(condition)
    if keep.dtype != bool or keep.shape != numbers.shape:
        advice = "Reduce other axes with .all or .any."
        if "distance" in getattr(condition, "dims", ()):
            advice = f"For one place, give the quantity distance=, in m. {advice}"
        elif {"x", "y"} <= set(getattr(condition, "dims", ())):
            advice = f"For one place, give the quantity one x= and one y=, in m. {advice}"
        raise InputError(
            f"A condition must be True or False for each of the {len(numbers):,} samples; got "
            f"{keep.dtype} of the shape {keep.shape}. {advice}"
        )
    return keep


def probability_and_error(
    ensemble: Ensemble, given: Ensemble | None, least_size: Callable[[], float]
) -> tuple[float, float]:
    """The probability of a selection among the ``given`` samples, and its standard error.

    The error allows for autocorrelation.

    A conditional probability is a ratio of two means, and its error is that of the linearised
    ratio. Near 0 or 1, a few visits tell little of their own error. There it is at least the share
    of one effective sample of the slowest quantity.
    """
    whole = replace(ensemble, chosen=None)
    whole.require_samples()
    if ensemble.chosen is None:
        return 1.0, 0.0
    base = whole if given is None else given
    share = float(whole.weights[base.numbers].sum())
    probability = min(float(whole.weights[ensemble.numbers].sum()) / share, 1.0)
    if whole.importance is None:
        probability = len(ensemble.numbers) / len(base.numbers)
    rarer = min(probability, 1 - probability)
    error = 0.0
    if rarer > 1e-12:
        among = 1 if base.chosen is None else base.chosen
        terms = (ensemble.chosen - probability * among) * whole.weights * len(whole.weights) / share
        error = math.sqrt(terms.var() / effective_size(terms.reshape(whole.shape)))
    if rarer < _RARE:
        error = max(error, 1 / max(share * min(least_size(), 1 / np.sum(whole.weights**2)), 1.0))
    return probability, error


def caveat(count: int, probability: float, error: float, noun: str = "condition") -> str:
    """What to say of an empty or a thin selection; nothing for any other."""
    rare = "That does not prove the case impossible: it may be too rare for a run of this length."
    if not count:
        return f"No sample meets the condition. {rare}"
    effective = (
        count if not error > 0 else min(count, probability**2 * (1 - probability) / error**2)
    )
    if probability < 0.5 and effective < _THIN:
        return (
            f"The {noun} holds in {count:,} samples, worth about {effective:.0f} independent "
            f"ones: too few to trust its probability or its marginals. {rare}"
        )
    return ""
