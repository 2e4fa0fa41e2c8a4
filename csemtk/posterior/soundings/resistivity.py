"""Statistics of resistivity along a line of soundings: each gives the column at its own place."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from csemtk.posterior.domains.place import Places, flat
from csemtk.posterior.domains.sites import Sites
from csemtk.posterior.resistivity.statistics import OfColumns, ResistivityStatistics, Weighed


class SoundingsResistivity(ResistivityStatistics):
    def __init__(self, sites: Sites, soundings: Mapping[str, ResistivityStatistics]) -> None:
        ends = [each.value_range for each in soundings.values()]
        super().__init__(sites, (np.min(ends), np.max(ends)))
        self._soundings = soundings

    def _each(self, places: Places) -> Iterator[tuple[int, ResistivityStatistics, Places]]:
        """The index of each place, the sounding there, and that sounding's only place."""
        for index, name in enumerate(flat(places.layout, "receiver")):
            sounding = self._soundings[name]
            yield index, sounding, sounding.domain.places()

    def add_up(self, places: Places, direction: str, function: Weighed) -> np.ndarray:
        parts = [
            sounding.add_up(place, direction, partial(_at, function, i))
            for i, sounding, place in self._each(places)
        ]
        return np.concatenate(parts)

    def quantiles(
        self,
        places: Places,
        direction: str,
        levels: np.ndarray,
        values: OfColumns,
        histogram: Weighed,
        edges: np.ndarray,
    ) -> np.ndarray:
        parts = [
            sounding.quantiles(
                place, direction, levels, partial(_at, values, i), partial(_at, histogram, i), edges
            )
            for i, sounding, place in self._each(places)
        ]
        return np.concatenate(parts, axis=1)

    def taus(
        self, places: Places, direction: str, window: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        parts = [
            sounding.taus(place, direction, window[[i]], levels)
            for i, sounding, place in self._each(places)
        ]
        return np.hstack(parts)


def _at(function: Callable[..., np.ndarray], index: int, columns: Any, _: int, *rest: Any) -> Any:
    """A function of a line's columns, for the one sounding at an index in it."""
    return function(columns, index, *rest)
