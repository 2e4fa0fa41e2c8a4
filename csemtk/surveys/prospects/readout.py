"""From complex fields to the misfit of one survey, through its instruments and its noise model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from csemtk.surveys.calibration import linear
from csemtk.surveys.calibration.centring import Calibration
from csemtk.surveys.calibration.fit import make_calibrated_fit
from csemtk.surveys.calibration.moves import InstrumentState
from csemtk.surveys.csem.instruments import Fields
from csemtk.surveys.derivatives.cell_fit import field_adjoint, row_derivatives
from csemtk.surveys.likelihood import make_fit
from csemtk.surveys.noise.density import SAMPLED, Density
from csemtk.surveys.noise.misfit import misfit_of
from csemtk.surveys.quantities import values_of

_SCALE_ROUNDS = 3
"""Of a fixed point. One is exact for Gaussian noise, and heavy tails need a few."""


class Rows:
    """The rows that the physics predicts: a survey's own, or those of its basis."""

    def __init__(self, fields: Fields, error: np.ndarray) -> None:
        self._readings, self._factor, self._error = fields.readings, fields.factor + 0j, error
        self.size, self.fields = len(error), len(fields.factor)

    def values(self, fields: np.ndarray) -> np.ndarray:
        return values_of(self._readings, fields * self._factor)

    def adjoint(self, fields: np.ndarray, by_rows: np.ndarray) -> np.ndarray:
        return field_adjoint(self._readings, fields * self._factor, by_rows) * self._factor

    def derivatives(self, fields: np.ndarray) -> sparse.csr_array:
        """Complex: a change of the fields moves the rows by the real part of this times it."""
        both = np.r_[self._readings.first, self._readings.second]
        by_field = row_derivatives(self._readings, fields * self._factor, np.ones(self.size))
        place = np.tile(np.arange(self.size), 2), both
        return sparse.csr_array((by_field * self._factor[both], place), (self.size, self.fields))

    def field_errors(self, fields: np.ndarray) -> np.ndarray:
        """How large a change of each field its best row can tell."""
        sizes = abs(self.derivatives(fields)) / self._error[:, None]
        return 1 / np.maximum(np.nan_to_num(sizes.max(axis=0).toarray().ravel()), 1e-30)


class Readout:
    """Of exact instruments."""

    def __init__(self, rows: Rows, noise: Density) -> None:
        self.rows, self.noise = rows, noise
        self.wrap: Callable[[Any], Any] = partial(make_fit, noise=noise)

    def misfit(self, raw: np.ndarray, state: np.ndarray) -> tuple[float, np.ndarray]:
        """-log L, and its derivatives by the predicted rows."""
        misfit = misfit_of(self.noise, raw, state, None)
        self._recorded, self._weight = raw, misfit.weight
        return misfit.value, misfit.adjoint

    def whitening(self) -> sparse.csr_array:
        """After `misfit`: W, such that W^T W is its Gauss-Newton Hessian by the recorded rows."""
        noise, count = self.noise, len(self._weight)
        if not len(noise.rho):
            return sparse.diags_array(self._weight, format="csr")
        weight = self._weight / (noise.inverse_error * (1 - noise.rho))
        entries = np.r_[
            weight * noise.inverse_error, -weight * noise.rho * noise.inverse_error[noise.before]
        ]
        place = np.tile(np.arange(count), 2), np.r_[np.arange(count), noise.before]
        return sparse.csr_array((entries, place), (count, count))

    def linearised(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """After `misfit`: whitened rows by the predicted ones, and by the instruments' errors."""
        return self.whitening(), sparse.csr_array((len(self._weight), 0))

    def adapt(self, raw: np.ndarray, state: np.ndarray) -> None:
        """Give the sampled nuisance parameters the values that suit a prediction."""
        noise = self.noise
        for _ in range(_SCALE_ROUNDS if noise.scale == SAMPLED else 0):
            self.misfit(raw, state)
            squares = np.bincount(
                noise.group, (self.whitening() @ (self._recorded - noise.value)) ** 2
            )
            scales = state[noise.scales_at : noise.scales_at + len(noise.sizes)]
            scales += np.log10(squares / noise.sizes + 1e-30) / 2
            np.clip(scales, np.log10(noise.low), np.log10(noise.high), out=scales)


class CalibratedReadout(Readout):
    """Its derivatives are those with the gains and the clocks integrated out."""

    def __init__(self, rows: Rows, calibration: Calibration, sampled: InstrumentState) -> None:
        super().__init__(rows, calibration.noise)
        self._calibration, self._sampled = calibration, sampled
        self.wrap = partial(make_calibrated_fit, calibration=calibration, raw=rows.size)

    def misfit(self, raw: np.ndarray, state: np.ndarray) -> tuple[float, np.ndarray]:
        adjoint, self._weight = linear.at_centre(self._calibration, raw, state := state.copy())
        self._recorded = self._calibration.prediction.copy()
        return linear.misfit(self._calibration, state), adjoint

    def linearised(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        whitening, ones = self.whitening(), np.ones(len(self._weight))
        by_raw = linear.by_basis(self._calibration, ones, self.rows.size)
        return whitening @ by_raw, whitening @ linear.by_errors(self._calibration, ones)

    def adapt(self, raw: np.ndarray, state: np.ndarray) -> None:
        calibration, sampled = self._calibration, self._sampled
        if sampled.turning:
            headings = state[sampled.heading_at : sampled.heading_at + len(sampled.heading)]
            headings[:] = linear.best_headings(calibration, sampled, raw, 0 * calibration.width)
            self.misfit(raw, state)  # a gain that is left out would pass for a turn
            errors = calibration.width * calibration.centre
            headings[:] = linear.best_headings(calibration, sampled, raw, errors)
        super().adapt(raw, state)
