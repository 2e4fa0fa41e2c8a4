"""What every format needs of a result: its places on the map, and the words that go with it."""

from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from csemtk._version import __version__
from csemtk.data.geography import MapFrame
from csemtk.posterior.contract import Internals, internals
from csemtk.posterior.resistivity.expected import EXPECTED, expected_resistivity
from csemtk.posterior.wording import condition_in_words


class Exported(NamedTuple):
    result: Any
    """A posterior of resistivity, or many soundings."""
    frame: MapFrame
    direction: str

    @classmethod
    def of(cls, result: Any, direction: str, crs: str | None) -> "Exported":
        return cls(result, internals(result).domain.frame.stating(crs), direction)

    @property
    def internals(self) -> Internals:
        return internals(self.result)

    def placed(self, array: xr.DataArray) -> xr.DataArray:
        """With ``easting`` and ``northing``. One sounding gets a ``distance`` too."""
        return self.internals.domain.with_map_coordinates(array)

    def section(self, statistic: str | float, depth: Any, distance: Any = None) -> xr.DataArray:
        """Resistivity in ohm-m, along distance and depth."""
        if statistic == EXPECTED:
            return 10 ** expected_resistivity(self.result, depth, self.direction, distance)
        where = {"depth": depth, "direction": self.direction, "distance": distance}
        if statistic == "mean":
            return 10 ** self.result.resistivity_mean(**where)
        return 10 ** self.result.resistivity_quantiles(statistic, **where).isel(quantile=0)

    def heading(self) -> list[str]:
        """What it is conditional on, and where it came from."""
        inner = self.internals
        lines = [f"From {Path(inner.name).name}, by csemtk {__version__}."]
        if inner.supposition:
            lines.append(f"Given that {condition_in_words(inner.supposition)}.")
        if inner.restriction:
            lines.append(f"Only the samples in which {condition_in_words(inner.restriction)}.")
        if inner.is_reweighted_or_hot:
            lines.append("From reweighted or heated samples, not the run's own at T = 1.")
        if inner.domain.is_soundings:
            lines.append("A sounding stands at the mean midpoint of its data, not at its receiver.")
        return [*lines, f"Coordinate system: {self.frame.crs or 'not stated'}."]

    def stamps(self) -> dict[str, str]:
        """The cautions of each sounding in brief, in the order of the line. Empty for one run."""
        places = self.internals.domain.places()
        if "receiver" not in places.layout.coords:
            return {}
        pairs = zip(places.layout.receiver.values, self.internals.answering(places), strict=True)
        return {str(name): cautions.stamp for name, (_, cautions) in pairs}

    def cautions(self) -> list[str]:
        return [*self.internals.cautions.notes, *filter(None, [self.frame.assumed])]


def statistic_in_words(statistic: str | float) -> str:
    if isinstance(statistic, str):
        return "Expected value" if statistic == EXPECTED else "Geometric mean"
    return "Median" if statistic == 0.5 else f"{100 * statistic:g} % quantile"
