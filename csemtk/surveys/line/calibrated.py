"""The likelihood of a line whose receivers have errors.

A receiver ties together all the columns that it sees. So the state keeps the predicted basis, of
which a step computes only the columns that it has changed, and the misfit is summed over all rows.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.sampling.gauss_newton import Quadratic, add_curvature
from csemtk.sampling.interface import log_likelihood
from csemtk.surveys.calibration.centring import Calibration, centred_log_likelihood, find_centre
from csemtk.surveys.calibration.receivers import prediction_adjoint
from csemtk.surveys.line.curvature import LineFit, add_columns
from csemtk.surveys.line.likelihood import refresh


class CalibratedLine(NamedTuple):
    basis: LineFit
    calibration: Calibration


@helper
def _centre(fit: CalibratedLine, state: np.ndarray) -> None:
    line = fit.basis.line
    refresh(line, state, -math.inf)
    find_centre(fit.calibration, state[line.prediction_at :], state)


@implements(log_likelihood, CalibratedLine)
def _log_likelihood(fit: CalibratedLine, state: np.ndarray) -> float:
    _centre(fit, state)
    return centred_log_likelihood(fit.calibration, state)


@implements(add_curvature, CalibratedLine)
def _add_curvature(fit: CalibratedLine, state: np.ndarray, local: Quadratic, size: int) -> None:
    """The gradient is that with gains and clocks integrated out; the Hessian holds them fixed."""
    calibration = fit.calibration
    weight = 0.0
    _centre(fit, state)
    prediction_adjoint(calibration.response, calibration.adjoint, fit.basis.adjoint)
    for each in calibration.weight:
        weight += each / len(calibration.weight)
    for row in range(len(fit.basis.weight)):
        fit.basis.weight[row] = weight
    add_columns(fit.basis, state, local, size)
