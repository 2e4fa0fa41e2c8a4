"""The arithmetic behind the marginals of resistivity, for one posterior or for many soundings."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk.posterior.axes import TAU_UNITS, quantile_levels, windows
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.domains.place import PLACE, Places
from csemtk.posterior.resistivity.columns import Columns

OfColumns = Callable[[Columns, int], np.ndarray]
"""A function of the columns at one place, and of that place's index among those asked for."""
Weighed = Callable[[Columns, int, np.ndarray], np.ndarray]
"""The same, with the samples' weights."""


class ResistivityStatistics(ABC):
    """``direction`` is "vertical" or "horizontal". Values are log10 resistivity, in ohm-m."""

    def __init__(self, domain: Domain, value_range: tuple[float, float]) -> None:
        self.domain = domain
        self.value_range = value_range
        """The prior's bounds."""

    def value_edges(self, bins: int) -> np.ndarray:
        """Of equal bins between the prior's bounds."""
        return np.linspace(*self.value_range, bins + 1)

    @abstractmethod
    def add_up(self, places: Places, direction: str, function: Weighed) -> np.ndarray:
        """The sum of a function over the ensemble: (place, ...)."""

    @abstractmethod
    def quantiles(
        self,
        places: Places,
        direction: str,
        levels: np.ndarray,
        values: OfColumns,
        histogram: Weighed,
        edges: np.ndarray,
    ) -> np.ndarray:
        """(level, place, item), from values (sample, item) or else a histogram (item, bin)."""

    @abstractmethod
    def taus(
        self, places: Places, direction: str, window: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        """(row, place): tau at each level, and then the rows of the ladders' `Agreement`."""

    def tau_table(
        self,
        top: Any,
        bottom: Any,
        direction: str,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        places: Places | None = None,
    ) -> xr.DataArray:
        """The quantiles of tau that every table, plot and file shows, in ohm-m^2.

        The coordinates ``ladder_low`` and ``ladder_high`` are the extremes of the ladders' own
        medians, and ``ladders_disagree`` says where those differ by more than chance.
        """
        levels = quantile_levels(quantiles)
        places = self.domain.places() if places is None else places
        rows = self.taus(places, direction, windows(top, bottom, places.distance), levels)
        ladders = {
            "ladder_low": rows[-3],
            "ladder_high": rows[-2],
            "ladders_disagree": rows[-1] > 0,
        }
        array = xr.DataArray(
            rows[:-3],
            {"quantile": levels} | {name: (PLACE, row) for name, row in ladders.items()},
            ("quantile", PLACE),
            "tau",
            {"units": TAU_UNITS, "direction": direction},
        )
        return places.label(array)
