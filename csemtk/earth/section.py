"""The capability of a prior on two-dimensional sections: the column at a distance."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from csemtk import _checks as check
from csemtk.earth.capabilities import ResistivityPrior
from csemtk.earth.columns import ColumnSource, cut_states
from csemtk.earth.model import LayeredModel
from csemtk.earth.prior import Seafloor

_NUMBERS_AT_ONCE = 4e6  # in one array of columns, which is then 32 MB


class SectionPrior(ResistivityPrior):
    """It has a posterior with cubes, tau and a dashboard. Derive from `CutPrior` or `CellPrior`.

    The variables that `_join` stores must be the beginning of the state, with no gap.
    """

    _GIVES = "the column at a distance, such as one made by ct.Voronoi"
    _POSTERIOR = "section.SectionPosterior"

    distance: tuple[float, float]
    depth: tuple[float, float]
    """The ranges that it describes, m. Columns must exist beyond them too."""
    log10_resistivity: Any
    _seafloor: Seafloor = 0.0
    """The seafloor of its run, which `_under` sets."""

    def _under(self, seafloor: Seafloor) -> Self:
        placed = copy.copy(self)
        placed._seafloor = seafloor
        return placed

    def _seafloor_at(self, distances: np.ndarray) -> np.ndarray:
        if isinstance(self._seafloor, int | float):
            return np.full(len(distances), float(self._seafloor))
        return np.interp(distances, self._seafloor[0], self._seafloor[1])

    def _value_range(self) -> tuple[float, float]:
        return self.log10_resistivity

    @abstractmethod
    def _columns(
        self, samples: Mapping[str, np.ndarray], distances: np.ndarray, direction: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """At each distance in turn, interfaces (sample, interface) and values (sample, layer).

        ``samples`` are the stored variables, in order. Places beyond a column's layers hold NaN.
        """


class CutPrior(SectionPrior):
    """Compiled code cuts its columns from a state, as `CSEMLine` needs them at every step."""

    @abstractmethod
    def _column_source(self) -> ColumnSource:
        """A cutter with working arrays of its own, since several threads may each ask for one."""

    def _model(self, state: np.ndarray) -> Callable[[float], LayeredModel]:
        return partial(self._column_model, np.array(state, float))

    def _column_model(self, state: np.ndarray, distance: float) -> LayeredModel:
        at = np.array([check.number("distance", distance)])
        [[top]], [[values]] = self._cut(self._column_source(), state[None], at)
        used = ~np.isnan(top)
        return LayeredModel(top[used][1:], 10 ** values[-1, used], 10 ** values[0, used])

    def _columns(
        self, samples: Mapping[str, np.ndarray], distances: np.ndarray, direction: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        states = np.hstack([v.reshape(len(v), math.prod(v.shape[1:])) for v in samples.values()])
        source = self._column_source()
        slab = max(1, int(_NUMBERS_AT_ONCE / max(1, len(states) * source.most_layers)))
        for first in range(0, len(distances), slab):
            tops, values = self._cut(source, states, distances[first : first + slab])
            yield from zip(tops[:, :, 1:], values[:, :, direction], strict=True)

    def _cut(
        self, source: ColumnSource, states: np.ndarray, distances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        column = source.layering(self.anisotropic)
        shape = (len(distances), len(states))
        tops, values = (np.full(shape + each.shape, np.nan) for each in column)
        states, distances = (np.require(a, float, ["C", "W"]) for a in (states, distances))
        state = np.empty(states.shape[1] + source.memory)
        seafloors = self._seafloor_at(distances)
        cut_states(source.cutter, states, state, distances, seafloors, column, tops, values)
        return tops, values
