"""Derivatives of a user's function of a section of cells, by differences.

Only the columns that the function reads are varied, so a well costs one column.
"""

from collections.abc import Callable

import numpy as np

from csemtk.earth.cells import CellModel, Cells
from csemtk.sampling.differentiable import CURVATURE, LocalMisfit
from csemtk.surveys.noise.density import Density
from csemtk.surveys.noise.misfit import Misfit, misfit_of

_NUDGE = 1e-6  # in log10 resistivity


class FunctionFit:
    """A `DifferentiableLikelihood`. Without ``noise``, the function is the log-likelihood."""

    def __init__(
        self, function: Callable[[CellModel], np.ndarray], cells: Cells, noise: Density | None
    ) -> None:
        self._function = function
        self._cells = cells
        self._noise = noise

    def calls(self) -> int:
        """How often one gradient calls the function."""
        cells = self._cells
        self._function(model := CellModel(cells, cells.values(np.zeros(cells.size))))
        return 1 + len(model._columns_read) * cells.shape[0] * cells.shape[2]

    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        cells = self._cells
        normal = state[: self._cells.size]
        values = cells.values(normal)
        result = self._function(model := CellModel(cells, values))
        if self._noise is None:
            # As a row that is too light to matter to the Hessian, and carries the gradient.
            misfit = Misfit(-float(result[0]), np.array([-1.0]), np.array([1e-6]))
        else:
            misfit = misfit_of(self._noise, result, state, perturbation_seed)
        derivatives = np.zeros((len(result), *cells.shape))
        for column in sorted(model._columns_read) if order else ():
            for direction, row in np.ndindex(cells.shape[0], cells.shape[2]):
                nudged = values.copy()
                nudged[direction, column, row] += _NUDGE
                change = self._function(CellModel(cells, nudged)) - result
                derivatives[:, direction, column, row] = np.nan_to_num(
                    change / _NUDGE, posinf=0, neginf=0
                )
        gradient = rows = np.zeros(0)
        if order:
            gradient = cells.jtvec(normal, np.tensordot(misfit.adjoint, derivatives, 1))
        if order >= CURVATURE:
            rows = misfit.weight[:, None] * cells.jtvec(normal, derivatives)
        return LocalMisfit(misfit.value, misfit.residual, gradient, rows)
