"""The likelihood of imperfect receivers over a grid of cells, with its derivatives."""

from functools import partial

import numpy as np

from csemtk.sampling.adaptation.randomised_optima import find_optimum
from csemtk.sampling.differentiable import CURVATURE, FEATURES, GRADIENT, LocalMisfit
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration import linear
from csemtk.surveys.calibration.centring import Calibration
from csemtk.surveys.calibration.fit import make_calibrated_fit
from csemtk.surveys.calibration.moves import InstrumentState
from csemtk.surveys.derivatives.cell_fit import CellFit, Prediction
from csemtk.surveys.survey import Probe

_NOTHING = np.zeros(0)
_ROUGH_GAIN = 30.0  # in log-likelihood; the search for headings needs only a rough earth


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
        adjoint, weight = linear.at_centre(calibration, raw, state)
        residual = np.r_[calibration.adjoint / weight, calibration.centre.ravel()]
        gradient = self.prediction.gradient(adjoint) if order >= GRADIENT else _NOTHING
        rows = self._jacobian(weight, False) if order == CURVATURE else _NOTHING
        by_features = self._jacobian(weight, True) if order == FEATURES else _NOTHING
        return LocalMisfit(linear.misfit(calibration, state), residual, gradient, rows, by_features)

    def _jacobian(self, weight: np.ndarray, by_features: bool) -> np.ndarray:
        """Of the weighted rows, then of the errors (in prior deviations) that follow them."""
        size = self.prediction.size
        chain = linear.by_basis(self._calibration, weight, size)
        rows = chain @ self.prediction.jacobian(np.ones(size), by_features)
        return linear.with_errors_following(rows, linear.by_errors(self._calibration, weight))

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
        return linear.best_headings(
            self._calibration, self._sampled, self.prediction(state), errors
        )
