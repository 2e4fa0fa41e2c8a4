"""A prior on a vector of fixed length: uniform in a box, or Gaussian."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._limits import MAX_PARAMETERS
from csemtk.earth.capabilities import ArrayPrior
from csemtk.earth.vector.moves import PROPOSALS, VectorPrior, vector_moves, vector_prior
from csemtk.errors import InputError
from csemtk.sampling.interface import Problem

_TRIES = 100_000  # draws of a Gaussian, about a second, before its bounds count as hopeless


class Parameters(ArrayPrior):
    """A prior on a vector, for problems of your own. The model is a NumPy array.

    Parameters
    ----------
    bounds
        One pair (low, high) for each parameter. Alone, they make the prior uniform.
    mean, covariance
        Make the prior Gaussian, cut off at ``bounds`` if those are given too. A vector of
        variances stands for a diagonal covariance.
    names
        Labels of the parameters.
    proposal
        ``"adaptive"`` learns the posterior's covariance during burn-in; ``"random_walk"`` is
        isotropic in units of the prior's width; ``"pcn"`` (preconditioned Crank-Nicolson) suits
        many parameters that the data say little about.
    start
        Where every chain starts. By default each starts at its own draw from the prior.
    """

    _POSTERIOR = "vector.VectorPosterior"
    _kernel: VectorPrior
    """Its bounds and its Gaussian, as compiled code takes them."""

    def __init__(
        self,
        bounds: ArrayLike | None = None,
        *,
        mean: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        proposal: str = "adaptive",
        start: ArrayLike | None = None,
    ) -> None:
        if (mean is None) != (covariance is None) or (bounds is None and mean is None):
            raise InputError("Give bounds=, or both mean= and covariance=, or all three.")
        self.bounds = None if bounds is None else np.atleast_2d(check.finite("bounds", bounds))
        self.mean = None if mean is None else check.vector("mean", mean)
        self.covariance = None if covariance is None else check.finite("covariance", covariance)
        self.start = None if start is None else check.vector("start", start)
        size = len(self.mean if self.mean is not None else np.asarray(self.bounds))
        check.whole("The count of parameters", size, 1, MAX_PARAMETERS)
        self.names = [str(name) for name in (range(size) if names is None else names)]
        for name in ("bounds", "names", "start"):
            if (given := getattr(self, name)) is not None and len(given) != size:
                raise InputError(f"There are {size} parameters, but {name} has {len(given)}.")
        if len(set(self.names)) < size:
            raise InputError(f"names must differ from each other; got {self.names}.")
        self.proposal = check.choice("proposal", proposal, PROPOSALS)
        self._kernel = self._make_kernel(size)
        if self.start is not None and not self._allows(self.start):
            raise InputError(f"start must lie within the bounds; got {self.start.tolist()}.")

    def _make_kernel(self, size: int) -> VectorPrior:
        low, high = np.full(size, -math.inf), np.full(size, math.inf)
        if self.bounds is not None:
            pairs = [check.interval("Each of bounds", pair.tolist()) for pair in self.bounds]
            low, high = np.array(pairs).T.copy()
        if self.mean is None or self.covariance is None:
            factor = np.diag((high - low) / math.sqrt(12))
            return vector_prior(low, high, np.zeros(size, bool), (low + high) / 2, factor)
        covariance = self.covariance
        if covariance.ndim < 2:
            covariance = np.diag(np.atleast_1d(covariance))
        if covariance.shape != (size, size) or not np.allclose(covariance, covariance.T, atol=0):
            raise InputError(
                f"covariance must be symmetric, {size} by {size}, or {size} variances."
            )
        try:
            factor = np.ascontiguousarray(np.linalg.cholesky(covariance))
        except np.linalg.LinAlgError:
            raise InputError("covariance must be positive definite.") from None
        return vector_prior(low, high, np.ones(size, bool), self.mean, factor)

    def _allows(self, values: np.ndarray) -> bool:
        return bool(((values >= self._kernel.low) & (values <= self._kernel.high)).all())

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __repr__(self) -> str:
        kind = "uniform" if self.mean is None else "Gaussian"
        return f"Parameters({len(self.names)} {kind}, proposal={self.proposal!r})"

    def _join(self, problem: Problem, seafloor: Any) -> VectorPrior:
        problem.layout.add("parameters", "as given", parameter=len(self.names))
        problem.priors.append(self._kernel)
        problem.moves += vector_moves(self._kernel, self.proposal)
        problem.starters.append(self._draw_into)
        return self._kernel

    def _draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        state[: len(self.names)] = self._draw(rng) if self.start is None else self.start

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        """One vector from the prior."""
        prior = self._kernel
        if self.mean is None:
            return rng.uniform(prior.low, prior.high)
        for _ in range(_TRIES):
            values = prior.mean + prior.factor @ rng.standard_normal(len(prior.mean))
            if self._allows(values):
                return values
        raise InputError("The bounds leave almost nothing of this Gaussian. Give start=.")

    def _model(self, state: np.ndarray) -> np.ndarray:
        return state[: len(self.names)].copy()
