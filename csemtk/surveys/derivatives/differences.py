"""The gradient and the Gauss-Newton Hessian of a fit with cheap physics, by finite differences.

Derivatives are whitened like the residuals. Those of a time series swing as fast as its noise
decorrelates, and weighting them as if they were smooth would make the Hessian far too small.
"""

import math

import numpy as np

from csemtk._compile import helper
from csemtk.physics.arithmetic import dots
from csemtk.sampling.gauss_newton import Quadratic
from csemtk.surveys.likelihood import Fit, predict
from csemtk.surveys.noise.density import adjoint_and_weight


@helper
def linearise_by_differences(
    fit: Fit, state: np.ndarray, local: Quadratic, size: int, derivatives: np.ndarray
) -> None:
    """``derivatives`` (parameter, row) is working space, with one parameter to spare."""
    noise = fit.noise
    raw = derivatives[size]
    rows = len(fit.prediction)
    predict(fit.predictor, state, fit.prediction)
    adjoint_and_weight(noise, fit.prediction, state, fit.adjoint, fit.weight)
    for row in range(np.uint64(rows)):  # from the weight of a smooth change to an innovation's
        fit.weight[row] = math.sqrt(fit.weight[row]) / (1 - noise.rho[row] if len(noise.rho) else 1)
    for i in range(size):
        entry = local.entries[i]
        derivative = derivatives[i]
        value = state[entry]
        change = 1e-7 * max(1.0, abs(state[entry]))
        state[entry] = value + change
        predict(fit.predictor, state, raw)
        state[entry] = value
        for row in range(np.uint64(rows)):
            raw[row] = (raw[row] - fit.prediction[row]) * (1 / change)
        local.gradient[i] += dots(raw, raw, fit.adjoint, fit.adjoint, rows)[0]
        for row in range(np.uint64(rows)):
            raw[row] *= noise.inverse_error[row]
            derivative[row] = fit.weight[row] * raw[row]
        for row in range(np.uint64(len(noise.rho))):
            derivative[row] -= fit.weight[row] * noise.rho[row] * raw[np.uint64(noise.before[row])]
        for j in range(i + 1):
            local.hessian[i, j] += dots(
                derivative, derivative, derivatives[j], derivatives[j], rows
            )[0]
