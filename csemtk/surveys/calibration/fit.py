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
def _project(own: Calibration, slope: np.ndarray) -> None:
    """Take from a whitened slope what the instruments absorb, and append what their prior pays."""
    rows = len(own.of_row)
    for at in range(rows, len(slope)):
        slope[at] = 0.0
    for row, i in enumerate(own.of_row):
        slope[rows + 2 * i] += own.white[0, row] * slope[row]
        slope[rows + 2 * i + 1] += own.white[1, row] * slope[row]
    for i in range(len(own.width)):
        at = rows + 2 * i
        slope[at], slope[at + 1] = solve(own.factor[i], slope[at], slope[at + 1])
    for row, i in enumerate(own.of_row):
        at = rows + 2 * i
        slope[row] -= own.white[0, row] * slope[at] + own.white[1, row] * slope[at + 1]


@implements(add_curvature, CalibratedFit)
def _add_curvature(fit: CalibratedFit, state: np.ndarray, local: Quadratic, size: int) -> None:
    """By finite differences, with the gains and the clocks integrated out."""
    own, change = fit.calibration, fit.change
    predict(fit.predictor, state, fit.raw)
    find_centre(own, fit.raw, state)
    for i in range(size):
        entry, slope = local.entries[i], fit.jacobian[i]
        value, step = state[entry], 1e-7 * max(1.0, abs(state[entry]))
        state[entry] = value + step
        predict(fit.predictor, state, fit.raw)
        state[entry] = value
        take_in(own.response, fit.raw, state[own.heading_at :])
        respond(own.response, own.errors, change, own.derivatives)
        for row in range(len(change)):
            change[row] = (change[row] - own.prediction[row]) / step
            local.gradient[i] += change[row] * own.adjoint[row]
        for row in range(len(change)):
            slope[row] = whiten(own, change, row)
        _project(own, slope)
        for j in range(i + 1):
            other = fit.jacobian[j]
            local.hessian[i, j] += dots(slope, slope, other, other, len(slope))[0]
