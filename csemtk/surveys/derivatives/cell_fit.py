"""The likelihood of CSEM data over a grid of cells, with its derivatives."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from csemtk._compile import compiled
from csemtk._limits import MAX_JACOBIAN
from csemtk.earth.cells import Cells
from csemtk.errors import InputError
from csemtk.sampling.callback import PythonLikelihood
from csemtk.sampling.differentiable import CURVATURE, FEATURES, GRADIENT, LocalMisfit
from csemtk.sampling.hmc.trajectories import LEAPFROG_STEPS
from csemtk.sampling.interface import Problem
from csemtk.surveys.derivatives.cell_fields import FieldSource
from csemtk.surveys.likelihood import make_fit
from csemtk.surveys.noise.density import Density
from csemtk.surveys.noise.misfit import misfit_of
from csemtk.surveys.quantities import Readings, jtvec, values_of
from csemtk.surveys.survey import Probe

_NOTHING = np.zeros(0)
_ROWS_IN_A_BLOCK = 32  # of a Jacobian at a time, so that the complex temporaries stay small


@compiled
def _jtvec(rows: Readings, fields: np.ndarray, adjoint: np.ndarray, out: np.ndarray) -> None:
    jtvec(rows, fields, adjoint, out)


def field_adjoint(rows: Readings, fields: np.ndarray, adjoint: np.ndarray) -> np.ndarray:
    """From derivatives by the rows to those by the fields, as `quantities.jtvec` has them."""
    by_field = np.empty_like(fields)
    _jtvec(rows, fields, adjoint, by_field)
    return by_field


def row_derivatives(rows: Readings, fields: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The derivative of each weighted row by its first field, then of each by its second."""
    # Give each row its own copies of its two fields, so that nothing is summed.
    each_row = np.arange(len(weight))
    by_field = np.empty(2 * len(weight), complex)
    copies = fields[np.r_[rows.first, rows.second]]
    _jtvec(rows._replace(first=each_row, second=len(each_row) + each_row), copies, weight, by_field)
    return by_field


class Prediction:
    """From a state to the rows of a survey."""

    def __init__(
        self, cells: Cells, source: FieldSource, rows: Readings, factor: np.ndarray
    ) -> None:
        """``factor`` turns the source's fields into those that were measured."""
        self.cells = cells
        self.source = source
        self._rows = rows
        self._factor = factor + 0j
        self.size = len(rows.quantity)
        self.forget()

    def forget(self) -> None:
        self._normal = self._prediction = _NOTHING

    def values(self, state: np.ndarray) -> np.ndarray:
        return self.cells.values(state[: self.cells.size])

    def rows_of(self, fields: np.ndarray) -> np.ndarray:
        return values_of(self._rows, fields * self._factor)

    def __call__(self, state: np.ndarray, derivatives: bool = False) -> np.ndarray:
        # A step that changes only the noise costs no physics.
        if derivatives or not np.array_equal(state[: self.cells.size], self._normal):
            fields = self.source.fields(self.values(state), derivatives)
            self._normal, self._prediction = state[: self.cells.size].copy(), self.rows_of(fields)
            self._fields = fields * self._factor
        return self._prediction

    def _by_normal(self, derivatives: np.ndarray) -> np.ndarray:
        derivatives = derivatives.reshape(*derivatives.shape[:-1], *self.cells.shape)
        return self.cells.jtvec(self._normal, derivatives)

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        """The gradient of adjoint . rows by the parameters, after a call with ``derivatives``."""
        by_field = field_adjoint(self._rows, self._fields, adjoint)
        return self._by_normal(self.source.gradient(by_field * self._factor))

    def _by_features(self, conduction: np.ndarray, by_logs: np.ndarray) -> np.ndarray:
        _, columns, rows = self.cells.shape
        by_logs = by_logs.reshape(len(by_logs), columns, 2, rows).swapaxes(1, 2)
        return (by_logs / conduction).reshape(len(by_logs), -1)

    def jacobian(self, weight: np.ndarray, by_features: bool = False) -> np.ndarray:
        """(row, parameter or feature), each times its weight, after a call with ``derivatives``."""
        rows = self._rows
        count = len(weight)
        each_row = np.arange(count)
        both = np.r_[rows.first, rows.second]
        by_field = row_derivatives(rows, self._fields, weight)
        by_field = (by_field * self._factor[both]).reshape(2, count, 1)
        chain: Callable[[np.ndarray], np.ndarray] = self._by_normal
        if by_features:
            chain = partial(self._by_features, self.cells.conduction(self.values(self._normal)))
        of_fields = self.source.by_logs() if by_features else self.source.jacobian()
        result = np.empty((count, of_fields.shape[1] if by_features else self.cells.size))
        for part in np.array_split(each_row, 1 + count // _ROWS_IN_A_BLOCK):
            derivatives = (by_field[0, part] * of_fields[rows.first[part]]).real
            if by_field[1, part].any():
                derivatives += (by_field[1, part] * of_fields[rows.second[part]]).real
            result[part] = chain(derivatives)
        return result


class CellFit:
    """The likelihood of a survey's rows, as a `DifferentiableLikelihood`."""

    def __init__(self, prediction: Prediction, noise: Density) -> None:
        self.prediction = prediction
        self._noise = noise
        self._wrap: Callable[[Any], Any] = partial(make_fit, noise=noise)
        rows = prediction.size
        values = max(prediction.cells.value_count, prediction.cells.size)
        if rows * values > MAX_JACOBIAN:
            raise InputError(
                f"{rows:,} data and {values:,} values make more than {MAX_JACOBIAN:,} derivatives. "
                "Bin the data with ct.bin_offsets, raise the prior's lengths, or cut the line."
            )

    def join(self, problem: Problem, cost: float) -> Probe:
        """``cost`` is the rough time of a gradient, in microseconds."""
        middle = np.zeros(self.prediction.cells.size)
        shapes = [(middle, np.zeros(self.prediction.size))]
        problem.likelihoods.append(PythonLikelihood(self.prediction, shapes, self._wrap, ours=True))
        problem.differentiable.append(self)
        problem.cost += LEAPFROG_STEPS * cost
        return self.prediction

    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        misfit = misfit_of(self._noise, self.prediction(state, order > 0), state, perturbation_seed)
        gradient = rows = _NOTHING
        if order == FEATURES:
            by_features = self.prediction.jacobian(misfit.weight, by_features=True)
            return LocalMisfit(misfit.value, misfit.residual, gradient, rows, by_features)
        if order == GRADIENT:
            gradient = self.prediction.gradient(misfit.adjoint)
        elif order == CURVATURE:
            rows = self.prediction.jacobian(misfit.weight)
            gradient = misfit.residual @ rows
        return LocalMisfit(misfit.value, misfit.residual, gradient, rows)
