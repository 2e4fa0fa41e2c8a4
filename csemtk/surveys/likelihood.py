"""A compiled prediction and a noise density, joined into a likelihood."""

from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import compiled, generic, implements
from csemtk.sampling.callback import Callback, call
from csemtk.sampling.gauss_newton import Quadratic, add_curvature
from csemtk.sampling.interface import log_likelihood
from csemtk.surveys.noise.density import Density, add_up, log_density


@generic
def predict(predictor: Any, state: np.ndarray, out: np.ndarray) -> None:
    """Write the prediction for every row of a survey to ``out``."""


@compiled
def predict_into(predictor: Any, state: np.ndarray, out: np.ndarray) -> None:
    """`predict`, for callers in Python."""
    predict(predictor, state, out)


class Fit(NamedTuple):
    predictor: Any
    noise: Density
    prediction: np.ndarray
    adjoint: np.ndarray
    weight: np.ndarray
    """Working space for `adjoint_and_weight`."""


def make_fit(predictor: Any, noise: Density) -> Fit:
    return Fit(predictor, noise, *(np.zeros(len(noise.value)) for _ in range(3)))


@implements(log_likelihood, Fit)
def _log_likelihood(fit: Fit, state: np.ndarray) -> float:
    predict(fit.predictor, state, fit.prediction)
    add_up(fit.noise, fit.prediction, 0, len(fit.prediction), state, fit.noise.sums_at)
    return log_density(fit.noise, state)


@generic
def linearise(predictor: Any, fit: Fit, state: np.ndarray, local: Quadratic, size: int) -> None:
    """`add_curvature` for a fit with this predictor."""


@implements(add_curvature, Fit)
def _add_curvature(fit: Fit, state: np.ndarray, local: Quadratic, size: int) -> None:
    linearise(fit.predictor, fit, state, local, size)


@implements(predict, Callback)
def _predict(callback: Callback, state: np.ndarray, out: np.ndarray) -> None:
    call(callback, state)
    for row, value in enumerate(callback.result):
        out[row] = value
