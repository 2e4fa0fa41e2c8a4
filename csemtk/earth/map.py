"""The capability of a prior over a map: the column at a position x and y."""

import copy
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np

from csemtk.earth.capabilities import ResistivityPrior
from csemtk.earth.prior import Seafloor
from csemtk.errors import InputError


class MapPrior(ResistivityPrior):
    """It has a posterior with cubes, tau, scenarios, tables and a dashboard.

    Its parameters may be anything. The variables that `_join` stores must be the beginning of the
    state, with no gap. `_model` returns a function from x and y to the `LayeredModel` there.
    """

    _GIVES = "the column at a position on a map"
    _POSTERIOR = "map.MapPosterior"

    x: tuple[float, float]
    y: tuple[float, float]
    depth: tuple[float, float]
    """The ranges that it describes, m, in the data's frame. Columns must exist beyond them too."""
    log10_resistivity: tuple[float, float]
    _seafloor: Seafloor = 0.0
    """The seafloor of its run, which `_under` sets."""

    def _under(self, seafloor: Seafloor) -> Self:
        placed: Self = copy.copy(self)
        placed._seafloor = seafloor
        return placed

    def _seafloor_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The water depth, m. A prior that allows a sloping seafloor overrides this."""
        if not isinstance(self._seafloor, int | float):
            raise InputError(f"{type(self).__name__} needs a level seafloor: give one water depth.")
        return np.full(len(x), float(self._seafloor))

    def _value_range(self) -> tuple[float, float]:
        return self.log10_resistivity

    @abstractmethod
    def _columns(
        self, samples: Mapping[str, np.ndarray], x: np.ndarray, y: np.ndarray, direction: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """At each position in turn, interfaces (sample, interface) and values (sample, layer).

        ``samples`` are the stored variables, and may hold no sample. Interfaces increase, in m
        below sea level. Values are log10 resistivity: vertical for the ``direction`` 0, and
        horizontal for -1. Entries beyond a column's layers hold NaN.
        """
