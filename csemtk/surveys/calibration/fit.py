"""The likelihood of a prediction as imperfect instruments record it."""

from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import compiled, helper, implements
from csemtk.physics.arithmetic import dots
from csemtk.sampling.gauss_newton import Quadratic, add_curvature
from csemtk.sampling.interface import log_likelihood
from csemtk.surveys.calibration.centring import (
    Calibration,
    centred_log_likelihood,
    find_centre,
    respond,
    solve,
    take_in,
    whiten,
)
from csemtk.surveys.likelihood import predict


class CalibratedFit(NamedTuple):
    predictor: Any
    calibration: Calibration
    raw: np.ndarray
    change: np.ndarray
    jacobian: np.ndarray
    """(parameter, the rows and then two for each instrument)"""


def make_calibrated_fit(
    predictor: Any, calibration: Calibration, raw: int, parameters: int = 0
) -> CalibratedFit:
    """For ``raw`` predicted numbers, and Gauss-Newton moves of so many ``parameters``."""
    rows = len(calibration.prediction)
    jacobian = np.zeros((parameters, rows + calibration.width.size))
    return CalibratedFit(predictor, calibration, np.zeros(raw), np.zeros(rows), jacobian)


@compiled
def _record(
    response: Any, raw: np.ndarray, headings: np.ndarray, errors: np.ndarray, out: np.ndarray
) -> None:
    take_in(response, raw, headings)
    respond(response, errors, out[0], out[1:])


def recorded(
    response: Any, raw: np.ndarray, headings: np.ndarray, errors: np.ndarray, rows: int
) -> np.ndarray:
    """The rows that instruments with the given headings and errors record."""
    out = np.empty((3, rows))
    _record(response, np.array(raw), np.array(headings), np.array(errors), out)
    return out[0]


@implements(log_likelihood, CalibratedFit)
def _log_likelihood(fit: CalibratedFit, state: np.ndarray) -> float:
    predict(fit.predictor, state, fit.raw)
    find_centre(fit.calibration, fit.raw, state)
    return centred_log_likelihood(fit.calibration, state)


@helper
def _project(calibration: Calibration, derivative: np.ndarray) -> None:
    """Project what the instruments absorb out of a whitened derivative; append their prior's."""
    rows = len(calibration.of_row)
    for at in range(rows, len(derivative)):
        derivative[at] = 0.0
    for row, i in enumerate(calibration.of_row):
        derivative[rows + 2 * i] += calibration.white[0, row] * derivative[row]
        derivative[rows + 2 * i + 1] += calibration.white[1, row] * derivative[row]
    for i in range(len(calibration.width)):
        at = rows + 2 * i
        derivative[at], derivative[at + 1] = solve(
            calibration.factor[i], derivative[at], derivative[at + 1]
        )
    for row, i in enumerate(calibration.of_row):
        at = rows + 2 * i
        derivative[row] -= (
            calibration.white[0, row] * derivative[at]
            + calibration.white[1, row] * derivative[at + 1]
        )


@implements(add_curvature, CalibratedFit)
def _add_curvature(fit: CalibratedFit, state: np.ndarray, local: Quadratic, size: int) -> None:
    """By finite differences, with the gains and the clocks integrated out."""
    calibration = fit.calibration
    change = fit.change
    predict(fit.predictor, state, fit.raw)
    find_centre(calibration, fit.raw, state)
    for i in range(size):
        entry = local.entries[i]
        derivative = fit.jacobian[i]
        value = state[entry]
        step = 1e-7 * max(1.0, abs(state[entry]))
        state[entry] = value + step
        predict(fit.predictor, state, fit.raw)
        state[entry] = value
        take_in(calibration.response, fit.raw, state[calibration.heading_at :])
        respond(calibration.response, calibration.errors, change, calibration.derivatives)
        for row in range(len(change)):
            change[row] = (change[row] - calibration.prediction[row]) / step
            local.gradient[i] += change[row] * calibration.adjoint[row]
        for row in range(len(change)):
            derivative[row] = whiten(calibration, change, row)
        _project(calibration, derivative)
        for j in range(i + 1):
            other = fit.jacobian[j]
            local.hessian[i, j] += dots(derivative, derivative, other, other, len(derivative))[0]
