"""Statistics of resistivity over one ensemble, from the columns of its samples."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from csemtk import _checks as check
from csemtk.errors import warn
from csemtk.posterior.axes import DIRECTIONS, windows
from csemtk.posterior.diagnostics.agreement import agreement, binned_quantiles
from csemtk.posterior.domains.base import Domain
from csemtk.posterior.domains.place import Places
from csemtk.posterior.ensemble import Block, Ensemble
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.resistivity.statistics import OfColumns, ResistivityStatistics, Weighed
from csemtk.posterior.scenarios.conditions import thresholds
from csemtk.posterior.wording import number

# Most values of which quantiles are taken exactly: 160 MB. Beyond that, from a histogram.
_EXACT_VALUES = 2e7
# Most bins of histograms that a thread holds at once: 64 MB.
_BINS_AT_ONCE = 8e6
# Most values of tau that are ranked at once: 32 MB, of which ranking makes several copies.
_TAUS_AT_ONCE = 4e6
# Decades of resistivity, so that a bound which was rounded still counts as inside the prior.
_SLACK = 0.01

ColumnsOfBlock = Callable[[Block, Places, int], Iterator[Columns]]
"""From some samples, the places and the index of a direction, to the columns at each place."""


class SampledResistivity(ResistivityStatistics):
    def __init__(
        self,
        ensemble: Ensemble,
        domain: Domain,
        columns: ColumnsOfBlock,
        bounds: tuple[float, float],
    ) -> None:
        low, high = bounds
        super().__init__(domain, bounds if low < high else (low - 0.5, high + 0.5))
        self._ensemble = ensemble
        self._columns = columns
        self._bounds = bounds

    @property
    def _variables(self) -> tuple[str, ...]:
        return self._ensemble.archive.model_variables

    def each_column(
        self, places: Places, direction: str
    ) -> Callable[[Block], Iterator[tuple[int, Columns]]]:
        """A function from some samples to the index of each place, and their columns there."""
        index = -DIRECTIONS.index(check.choice("direction", direction, DIRECTIONS))
        return lambda block: enumerate(self._columns(block, places, index))

    def gather(self, places: Places, direction: str, function: OfColumns) -> np.ndarray:
        """The results of a function for every sample: (sample, place, ...)."""
        each = self.each_column(places, direction)
        return self._ensemble.gather(
            self._variables, lambda block: np.stack([function(c, i) for i, c in each(block)], 1)
        )

    def add_up(self, places: Places, direction: str, function: Weighed) -> np.ndarray:
        each = self.each_column(places, direction)
        return self._ensemble.add_up(
            self._variables, lambda b: np.stack([function(c, i, b["weight"]) for i, c in each(b)])
        )

    def quantiles(
        self,
        places: Places,
        direction: str,
        levels: np.ndarray,
        values: OfColumns,
        histogram: Weighed,
        edges: np.ndarray,
    ) -> np.ndarray:
        ensemble = self._ensemble
        ensemble.require_samples()
        items = values(Columns(0.0, np.zeros((1, 0)), np.zeros((1, 1))), 0).shape[1]
        if len(ensemble.numbers) * len(places) * items <= _EXACT_VALUES:
            return ensemble.quantiles(self.gather(places, direction, values), levels)
        slab = max(1, int(_BINS_AT_ONCE / (items * len(edges))))
        parts = []
        for first in range(0, len(places), slab):

            def shifted(columns: Columns, i: int, weight: np.ndarray, first: int = first) -> Any:
                return histogram(columns, first + i, weight)

            mass = self.add_up(places.part(slice(first, first + slab)), direction, shifted)
            parts += [binned_quantiles(each, edges, levels, ensemble.equal_count) for each in mass]
        return np.stack(parts, axis=1)

    def taus(
        self, places: Places, direction: str, window: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        ensemble = self._ensemble
        ensemble.require_samples()
        slabs = min(len(places), 1 + int(len(ensemble.numbers) * len(places) / _TAUS_AT_ONCE))
        parts = []
        for slab in np.array_split(np.arange(len(places)), slabs):

            def integral(columns: Columns, i: int, ends: np.ndarray = window[slab]) -> np.ndarray:
                return columns.integral(*ends[i])

            taus = self.gather(places.part(slab), direction, integral)
            low, high, disagree = agreement(taus, ensemble.coordinates["ladder"])
            disagree &= ensemble.importance is None
            parts.append(np.vstack([ensemble.quantiles(taus, levels), low, high, disagree]))
        return np.hstack(parts)

    def at_depths(self, places: Places, direction: str, depths: np.ndarray) -> np.ndarray:
        """log10 resistivity: (sample, place, depth). It is NaN in the sea."""
        return self.gather(places, direction, lambda columns, _: columns.at(depths))

    def in_window(
        self,
        window: tuple[Any, Any],
        places: Places,
        direction: str,
        method: Callable[..., np.ndarray],
        *arguments: Any,
    ) -> np.ndarray:
        """A method of `Columns` between a top and a bottom: (sample, place)."""
        top, bottom = window
        ends = windows(top, bottom, places.distance, thin=method is Columns.has_interface)
        if caution := self.window_caution(ends[:, 0].min(), ends[:, 1].max()):
            warn(caution)
        return self.gather(places, direction, lambda c, i: method(c, *ends[i], *arguments))

    def interface_probability(self, places: Places, edges: np.ndarray) -> np.ndarray:
        """Of at least one interface in each bin of depth: (place, bin)."""
        return self.add_up(places, "vertical", lambda c, _, w: c.interface_histogram(edges, w))

    def window_caution(self, top: float, bottom: float) -> str:
        """What to say of a window that lies wholly outside the depths of the prior."""
        seafloor, deepest = self.domain.depth_range()
        if bottom < seafloor:
            return (
                f"{top:g} to {bottom:g} m is in the sea, whose floor is at {seafloor:g} m. Depths "
                "are in m below sea level."
            )
        if top > deepest:
            return (
                f"{top:g} to {bottom:g} m is below the prior, which ends at {deepest:g} m. The "
                "last layer only goes on there, so this tells nothing of those depths."
            )
        return ""

    def beyond_the_prior(self, condition: str | None) -> str:
        """What to say of a condition with a resistivity that no model can reach."""
        low, high = self._bounds
        for name, value in thresholds(condition):
            is_log = name.startswith("log10_resistivity")
            if not (is_log or name.startswith("resistivity")) or not 0 < abs(value) < 1e300:
                continue
            log = value if is_log else np.log10(float(value)) if value > 0 else -np.inf
            if not low - _SLACK <= log <= high + _SLACK:
                bounds = f"{number(10**low)} to {number(10**high)} ohm-m"
                said = f"A log10 resistivity of {value:g}" if is_log else f"{value:g} ohm-m"
                hint = f" For ohm-m, use post.{name.removeprefix('log10_')}." if is_log else ""
                return (
                    f"{said} lies outside the prior, which allows {bounds}. So that comparison "
                    f"says nothing about the data.{hint}"
                )
        return ""
