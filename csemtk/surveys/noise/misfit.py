"""The misfit of a prediction and its derivatives, for likelihoods written in NumPy."""

from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled
from csemtk.surveys.noise.density import Density, add_up, adjoint_rows, log_density


class Misfit(NamedTuple):
    value: float
    """-log L."""
    adjoint: np.ndarray
    """Its derivative by each row's prediction."""
    weight: np.ndarray
    """One over each row's effective error."""

    @property
    def residual(self) -> np.ndarray:
        return self.adjoint / self.weight


@compiled
def _evaluate(
    noise: Density,
    prediction: np.ndarray,
    state: np.ndarray,
    adjoint: np.ndarray,
    weight: np.ndarray,
) -> float:
    add_up(noise, prediction, 0, len(prediction), state, noise.sums_at)
    adjoint_rows(noise, prediction, 0, len(prediction), state, adjoint, weight)
    return log_density(noise, state)


def misfit_of(
    noise: Density, prediction: np.ndarray, state: np.ndarray, perturbation_seed: int | None
) -> Misfit:
    """With ``perturbation_seed``, noise of the size of the stated errors is added to the data."""
    if perturbation_seed is not None:
        draws = np.random.default_rng(perturbation_seed).standard_normal(len(prediction))
        prediction = prediction - draws / noise.inverse_error
    adjoint, weight = np.empty((2, len(prediction)))
    value = -_evaluate(noise, prediction, state.copy(), adjoint, weight)
    return Misfit(value, adjoint, np.sqrt(weight + 1e-300) * noise.inverse_error)
