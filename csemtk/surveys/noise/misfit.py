"""The misfit of a prediction and its derivatives, for likelihoods written in NumPy."""

from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled
from csemtk.surveys.noise.density import Density, add_up, log_density, pull_rows


class Misfit(NamedTuple):
    value: float
    """-log L."""
    pull: np.ndarray
    """Its derivative by each row's prediction."""
    weight: np.ndarray
    """One over each row's effective error."""

    @property
    def residual(self) -> np.ndarray:
        return self.pull / self.weight


@compiled
def _evaluate(
    noise: Density, prediction: np.ndarray, state: np.ndarray, pull: np.ndarray, weight: np.ndarray
) -> float:
    add_up(noise, prediction, 0, len(prediction), state, noise.sums_at)
    pull_rows(noise, prediction, 0, len(prediction), state, pull, weight)
    return log_density(noise, state)


def misfit_of(
    noise: Density, prediction: np.ndarray, state: np.ndarray, shake: int | None
) -> Misfit:
    """With a seed ``shake``, noise of the size of the stated errors is added to the data."""
    if shake is not None:
        draws = np.random.default_rng(shake).standard_normal(len(prediction))
        prediction = prediction - draws / noise.inverse_error
    pull, weight = np.empty((2, len(prediction)))
    value = -_evaluate(noise, prediction, state.copy(), pull, weight)
    return Misfit(value, pull, np.sqrt(weight + 1e-300) * noise.inverse_error)
