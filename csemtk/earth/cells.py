"""The capability of a prior on a fixed grid of cells, whose values are smooth in its state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from csemtk import _checks as check
from csemtk.earth.model import LayeredModel
from csemtk.earth.section import SectionPrior
from csemtk.sampling.interface import Problem


class Cells(ABC):
    """Columns of cells, whose values are a function of some standard normal parameters.

    A state begins with the `size` parameters, which need not be as many as the values.

    Along a row, log10 resistivity is linear from one column to the next. A step there would make
    the field singular at a receiver that happened to lie on it.
    """

    distance: np.ndarray
    """Of each column, m. Beyond the first and the last nothing changes."""

    shape: tuple[int, int, int]
    """Of the values: directions (vertical, then horizontal if anisotropic), columns and rows."""

    @property
    def value_count(self) -> int:
        """The count of resistivities: one for each cell and direction."""
        return math.prod(self.shape)

    @property
    def size(self) -> int:
        """The count of parameters. By default there is one for each value."""
        return self.value_count

    def blend(self, distance: np.ndarray) -> np.ndarray:
        """The share of each column at each distance: (distance, column)."""
        place = np.interp(distance, self.distance, np.arange(self.shape[1]))
        return np.maximum(1 - np.abs(place[:, None] - np.arange(self.shape[1])), 0)

    @staticmethod
    def conduction(values: np.ndarray) -> np.ndarray:
        """(2, column, row): horizontal conductivity in S/m, then vertical resistivity in ohm-m."""
        return np.exp(np.log(10) * np.array([-values[-1], values[0]]))

    @abstractmethod
    def faces(self, distance: np.ndarray) -> np.ndarray:
        """The depth of the top of each row: (distance, row). A row may have no thickness."""

    @abstractmethod
    def values(self, normal: np.ndarray) -> np.ndarray:
        """log10 resistivity (..., direction, column, row), from the parameters (..., size)."""

    @abstractmethod
    def shares(self, values: np.ndarray) -> np.ndarray:
        """Where values lie between the bounds of their cells, from 0 to 1."""

    @abstractmethod
    def jtvec(self, normal: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        """The adjoint of `values`: from derivatives by the values to those by the parameters.

        The first are (..., direction, column, row), and the result is (..., size).
        """


class CellModel:
    """One section of cells. Call it with a distance in m for the `LayeredModel` there."""

    _columns_read: set[int]
    """The columns of the grid on which its calls so far have depended."""

    def __init__(self, cells: Cells, values: np.ndarray) -> None:
        self._cells = cells
        self._values = values
        self._columns_read = set()

    def __call__(self, distance: float) -> LayeredModel:
        at = np.array([check.number("distance", distance)])
        [tops] = self._cells.faces(at)
        [shares] = self._cells.blend(at)
        self._columns_read.update(np.flatnonzero(shares).tolist())
        present = np.diff(tops, append=np.inf) > 0
        values = 10 ** (shares @ self._values)[:, present]
        return LayeredModel(tops[present][1:], values[-1], values[0])

    def __repr__(self) -> str:
        return f"<A section of {self._cells.shape[1]} x {self._cells.shape[2]} cells>"


class GridPrior(SectionPrior):
    """Its earth, or the background of it, is a grid of cells with gradients."""

    _GIVES = "a grid of cells with gradients, such as one made by ct.Prospects or ct.RandomField"

    @abstractmethod
    def _cells(self) -> Cells:
        """Under the seafloor that `_under` gave it."""


class CellPrior(GridPrior):
    """Its earth is the grid, and nothing else."""

    _POSTERIOR = "field.FieldPosterior"

    @abstractmethod
    def _join(self, problem: Problem, seafloor: Any) -> Cells: ...

    def _model(self, state: np.ndarray) -> CellModel:
        cells = self._cells()
        return CellModel(cells, cells.values(state[: cells.size]))

    def _columns(
        self, samples: Mapping[str, np.ndarray], distances: np.ndarray, direction: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        cells = self._cells()
        (normal,) = samples.values()
        values = cells.values(normal.reshape(len(normal), cells.size))[:, direction]
        for tops, shares in zip(cells.faces(distances), cells.blend(distances), strict=True):
            present = np.diff(tops, append=np.inf) > 0
            near = np.flatnonzero(shares)
            blended = sum(shares[column] * values[:, column] for column in near)
            yield np.tile(tops[present][1:], (len(values), 1)), np.asarray(blended)[:, present]
