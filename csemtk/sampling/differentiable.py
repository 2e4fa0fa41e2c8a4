"""Likelihoods with derivatives, written in NumPy, over a standard normal prior."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

GRADIENT, CURVATURE, FEATURES = 1, 2, 3
"""Orders of derivatives: the gradient; the Jacobian too; or the Jacobian by the features, for which
a likelihood gives ``by_features`` if it can, and otherwise ``rows``."""
MOST_PROBABLE = "most_probable"
"""The key of the most probable state in `Problem.prepared`."""


class LocalMisfit(NamedTuple):
    """The misfit, -log L, around one state. What was not asked for is empty."""

    misfit: float
    residual: np.ndarray
    """Weighted, so that the gradient is about rows^T residual. It may be left empty."""
    gradient: np.ndarray
    rows: np.ndarray
    """The weighted Jacobian (datum, parameter). rows^T rows is the Gauss-Newton Hessian."""
    by_features: np.ndarray = np.zeros((0, 0))
    """The weighted Jacobian by the prior's `metric.Features`."""


class DifferentiableLikelihood(Protocol):
    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        """With derivatives up to ``order``, by the leading entries of the state.

        With ``perturbation_seed``, noise of the size of their errors is added to the data.
        """


def add_up(
    terms: Sequence[DifferentiableLikelihood],
    state: np.ndarray,
    size: int,
    order: int,
    perturbation_seed: int | None = None,
) -> LocalMisfit:
    """The misfit of several likelihoods together, with derivatives by ``size`` entries."""
    seeds = (
        None if perturbation_seed is None else perturbation_seed + number
        for number in range(len(terms))
    )
    parts = [term.local(state, order, seed) for term, seed in zip(terms, seeds, strict=True)]
    by_features = [part.by_features for part in parts if len(part.by_features)]
    return LocalMisfit(
        sum(part.misfit for part in parts),
        np.concatenate([np.zeros(0), *(part.residual for part in parts)]),
        sum((part.gradient for part in parts if len(part.gradient)), np.zeros(size)),
        np.vstack([np.zeros((0, size)), *(part.rows for part in parts if len(part.rows))]),
        np.vstack(by_features) if by_features else np.zeros((0, 0)),
    )
