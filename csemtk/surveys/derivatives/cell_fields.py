"""The complex fields over a grid of cells, and their derivatives by the cells' values."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from csemtk.earth.cells import Cells


class Solver(Protocol):
    """A model is (2, distance, row): horizontal conductivity, then vertical resistivity."""

    distance: np.ndarray

    def predict(self, model: np.ndarray, derivatives: bool = False) -> np.ndarray:
        """The complex fields. With ``derivatives``, either of the others may follow."""

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        """Of the real part of the sum of ``adjoint`` times the fields, by the flattened model."""

    def jacobian(self, chain: sparse.csr_array) -> np.ndarray:
        """Complex: (field, parameter). ``chain`` holds the flattened model's derivatives."""


class FieldSource(Protocol):
    """Like a `Solver`, for the values of cells, flattened."""

    def fields(self, values: np.ndarray, derivatives: bool = False) -> np.ndarray: ...

    def gradient(self, adjoint: np.ndarray) -> np.ndarray: ...

    def jacobian(self) -> np.ndarray: ...

    def by_logs(self) -> np.ndarray:
        """The Jacobian by (column, log sigma_h and log rho_v, row), also of isotropic cells."""


class CellFields:
    """A `FieldSource`. Its solver does not travel: each process makes it anew."""

    def __init__(self, cells: Cells, make_solver: Callable[[], Solver]) -> None:
        self._cells = cells
        self._make_solver = make_solver

    def __reduce__(self) -> tuple:
        return CellFields, (self._cells, self._make_solver)

    @cached_property
    def solver(self) -> Solver:
        return self._make_solver()

    def _spread(self, kinds: np.ndarray) -> sparse.csr_array:
        """From (kind, column, row) to the solver's distances, with ``kinds`` mixing the first."""
        along = sparse.kron(kinds, sparse.coo_array(self._cells.blend(self.solver.distance)), "coo")
        return sparse.csr_array(sparse.kron(along, sparse.identity(self._cells.shape[2]), "csr"))

    @cached_property
    def _logs(self) -> sparse.csr_array:
        """From the values to the natural logarithm of the solver's model."""
        return self._spread(np.eye(self._cells.shape[0])[[-1, 0]] * np.log([[0.1], [10.0]]))

    def fields(self, values: np.ndarray, derivatives: bool = False) -> np.ndarray:
        self._model = np.exp(self._logs @ values.ravel())
        return self.solver.predict(self._model.reshape(2, -1, self._cells.shape[2]), derivatives)

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        return (self.solver.gradient(adjoint) * self._model) @ self._logs

    def jacobian(self) -> np.ndarray:
        return self.solver.jacobian(sparse.csr_array(self._logs * self._model[:, None]))

    def by_logs(self) -> np.ndarray:
        _, columns, rows = self._cells.shape
        order = np.arange(2 * columns * rows).reshape(2, columns, rows).swapaxes(0, 1).ravel()
        chain = self._spread(np.eye(2))[:, order] * self._model[:, None]
        return self.solver.jacobian(sparse.csr_array(chain))
