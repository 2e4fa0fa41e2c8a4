"""The likelihood of imperfect receivers over a grid of cells, with its derivatives."""

from functools import partial

import numpy as np
from scipy import sparse

from csemtk._compile import compiled
from csemtk.sampling.adaptation.randomised_optima import find_optimum
from csemtk.sampling.differentiable import CURVATURE, FEATURES, GRADIENT, LocalMisfit
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration.centring import Calibration, centred_log_likelihood, find_centre
from csemtk.surveys.calibration.fit import make_calibrated_fit, recorded
from csemtk.surveys.calibration.moves import InstrumentState
from csemtk.surveys.calibration.receivers import prediction_adjoint
from csemtk.surveys.derivatives.cell_fit import CellFit, Prediction, row_derivatives
from csemtk.surveys.survey import Probe

_NOTHING = np.zeros(0)
_ROUGH_GAIN = 30.0  # in log-likelihood; the search for headings needs only a rough earth


@compiled
def _centre(
    calibration: Calibration, raw: np.ndarray, state: np.ndarray, adjoint: np.ndarray
) -> None:
    find_centre(calibration, raw, state)
    prediction_adjoint(calibration.response, calibration.adjoint, adjoint)


@compiled
def _log_likelihood(calibration: Calibration, state: np.ndarray) -> float:
    return centred_log_likelihood(calibration, state)


class CalibratedCellFit(CellFit):
    """Its derivatives are those with the gains and the clocks integrated out."""

    def __init__(
        self, prediction: Prediction, calibration: Calibration, sampled: InstrumentState
    ) -> None:
        super().__init__(prediction, calibration.noise)
        self._calibration = calibration
        self._sampled = sampled
        self._headings: np.ndarray | None = None
        size = prediction.size
        self._wrap = partial(make_calibrated_fit, calibration=calibration, raw=size)

    def join(self, problem: Problem, cost: float) -> Probe:
        if self._sampled.turning:
            problem.centres.append(self._start_headings)
        return super().join(problem, cost)

    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        calibration = self._calibration
        noise = self._noise
        if perturbation_seed is not None:
            draws = np.random.default_rng(perturbation_seed).standard_normal(len(noise.value))
            calibration = calibration._replace(
                noise=noise._replace(value=noise.value + draws / noise.inverse_error)
            )
        raw = self.prediction(state, order > 0)
        state = state.copy()
        adjoint = np.empty(len(raw))
        _centre(calibration, raw, state, adjoint)
        weight = np.sqrt(calibration.weight + 1e-300) * noise.inverse_error
        residual = np.r_[calibration.adjoint / weight, calibration.centre.ravel()]
        gradient = self.prediction.gradient(adjoint) if order >= GRADIENT else _NOTHING
        rows = self._jacobian(weight, False) if order == CURVATURE else _NOTHING
        by_features = self._jacobian(weight, True) if order == FEATURES else _NOTHING
        return LocalMisfit(
            -_log_likelihood(calibration, state), residual, gradient, rows, by_features
        )

    def _jacobian(self, weight: np.ndarray, by_features: bool) -> np.ndarray:
        """Of the weighted rows, then of the errors (in prior deviations) that follow them."""
        calibration = self._calibration
        count = len(weight)
        receivers = calibration.response
        readings = calibration.response.readings
        field, row = np.r_[readings.first, readings.second], np.tile(np.arange(count), 2)
        band = receivers.band[field]
        by_field = row_derivatives(readings, receivers.fields, weight) * receivers.factors[band]
        shares = by_field[:, None] * receivers.shares[receivers.owner[band]] * receivers.sign[field]
        place = receivers.place[field].ravel()
        shares = shares.ravel()
        chain = sparse.csr_array(
            (
                np.r_[shares.real, -shares.imag],
                (np.tile(row.repeat(3), 2), np.r_[place, place + 1]),
            ),
            (count, self.prediction.size),
        )
        rows = chain @ self.prediction.jacobian(np.ones(self.prediction.size), by_features)
        derivatives = calibration.derivatives * weight * calibration.width[calibration.of_row].T
        columns = np.r_[2 * calibration.of_row, 2 * calibration.of_row + 1]
        by_errors = sparse.csr_array(
            (derivatives.ravel(), (row, columns)), (count, calibration.width.size)
        )
        hessian = (by_errors.T @ by_errors).toarray() + np.eye(calibration.width.size)
        follow = -np.linalg.solve(hessian, by_errors.T @ rows)
        return np.vstack([rows + by_errors @ follow, follow])

    def _start_headings(self, state: np.ndarray) -> None:
        """Search headings and earth in turn: with a wrong heading, the first optimum is far off."""
        at = self._sampled.heading_at
        size = self.prediction.cells.size
        span = slice(at, at + len(self._sampled.heading))
        if self._headings is None:
            trial = state.copy()
            middle = np.zeros(size)
            trial[:size] = middle
            calibration = self._calibration
            for _ in range(2):
                trial[span] = self._best_headings(trial, 0 * calibration.width)
                find_optimum([self], trial, middle, iterations=6, tolerance=_ROUGH_GAIN)
            # A gain that is left out would pass for a turn, in the weaker component.
            self.local(trial, 0, None)
            self._headings = self._best_headings(trial, calibration.width * calibration.centre)
        state[span] = self._headings

    def _best_headings(self, state: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """On a grid, by a misfit that forgives what the earth does not fit yet."""
        calibration = self._calibration
        noise = self._noise
        width = self._sampled.heading
        raw = self.prediction(state)
        turns = np.linspace(-1, 1, 241)[:, None] * np.minimum(4 * width, 180)
        misfits = []
        for turn in turns:
            rows = recorded(calibration.response, raw, turn, errors, len(noise.value))
            misfit = np.log1p(((rows - noise.value) * noise.inverse_error / 10) ** 2) * 50
            prior = (turn / np.where(width > 0, width, 1)) ** 2 / 2
            misfits.append(np.bincount(calibration.of_row, np.nan_to_num(misfit, nan=1e9)) + prior)
        return turns[np.argmin(misfits, axis=0), np.arange(len(width))]
