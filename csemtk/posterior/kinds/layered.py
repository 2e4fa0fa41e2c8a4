"""The posterior of a layered seabed."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from csemtk.earth.layers.prior import Layers
from csemtk.posterior.diagnostics.bounds import FULL_COUNT, piled_caution, piled_on_bound
from csemtk.posterior.domains.column import OneColumn
from csemtk.posterior.domains.place import Places
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import CUBE_EXPORTS, TABLE_EXPORTS, Count, Offers
from csemtk.posterior.places import electromagnetic_tables, sensed_in_words
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.scenarios.conditions import quantity

if TYPE_CHECKING:
    from csemtk.views.kinds.layered import ColumnPlots

# Count of depths whose convergence is checked: about 100 m apart in a prior of 2 km.
_MONITORED_DEPTHS = 20
# Share of the models with an anisotropy under 1 that earns a caution. The prior alone gives half.
_INVERTED = 0.8


class LayeredPosterior(ResistivityPosterior[Layers]):
    """The posterior under a `Layers` prior."""

    _VIEWS = "layered.ColumnPlots"
    plot: "ColumnPlots"

    def _offers(self) -> Offers:
        return replace(
            super()._offers(),
            count=Count("interface_count", self.prior._capacity),
            exports=CUBE_EXPORTS | TABLE_EXPORTS,
        )

    @property
    @quantity
    def interface_count(self) -> xr.DataArray:
        """The interfaces of each model, horizons included."""
        return self._count()

    def _columns(self, block: Block, places: Places, direction: int) -> Iterator[Columns]:
        values = block["log10_resistivity"][:, direction]
        yield Columns(self._archive.seafloor, block["interface_depth"], values)

    def _domain(self) -> OneColumn:
        """From the seafloor to the deepest interface that the prior allows, or a little below."""
        prior = self.prior
        seafloor = self._archive.seafloor
        below_horizons = (depth + (depth - seafloor) / 4 for depth in prior.horizons[-1:])
        deepest = max([*(prior.depth or ()), *below_horizons], default=seafloor + 1000)
        return OneColumn(self._archive, seafloor, deepest)

    def _prior_interfaces(self, edges: np.ndarray, places: Places) -> np.ndarray:
        prior = self.prior
        fewest, most = self.prior.interfaces
        share = 0 * edges[1:]
        if most and prior.depth is not None:
            share = np.diff(np.clip(edges, *prior.depth)) / np.ptp(prior.depth)
        missed = np.mean((1 - share) ** np.arange(fewest, most + 1)[:, None], axis=0)
        return (1 - missed * (np.histogram(prior.horizons, edges)[0] == 0))[None]

    def _monitored_depths(self) -> np.ndarray:
        """An even spread, with every layer between horizons and the half-space."""
        faces = [
            self._archive.seafloor,
            *self.prior.horizons,
            self._internals.domain.depth_range()[-1],
        ]
        middles = [(top + base) / 2 for top, base in pairwise(faces) if self.prior.horizons]
        return np.unique(
            np.round([*self._internals.domain.depths(bins=_MONITORED_DEPTHS), *middles, faces[-1]])
        )

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored = {"interface count": self.interface_count.values}
        edges = self._internals.domain.depth_edges(2)
        depths = self._monitored_depths()
        for top, bottom in pairwise(edges):
            monitored[f"tau {top:.0f} to {bottom:.0f} m"] = self.tau(top, bottom).values
        for direction in self._directions():
            kind = f"{direction} " if self.prior.anisotropic else ""
            for depth, values in zip(
                depths, self.log10_resistivity(depths, direction).values.T, strict=True
            ):
                monitored[f"{kind}resistivity at {depth:.0f} m"] = values
        return monitored

    def _piled_on_bounds(self) -> list[str]:
        cautions = []
        prior = self.prior
        depths = self._monitored_depths()
        fewest, most = prior.interfaces
        at_most = float((self.interface_count == most + len(prior.horizons)).mean())
        if most > fewest and at_most > FULL_COUNT / (most - fewest + 1):
            cautions.append(
                f"{at_most:.0%} of the models have the most interfaces that the prior allows "
                f"({most}). Allow more."
            )
        bounds = prior._bounds
        rows = np.maximum(np.searchsorted(bounds.tops, depths, "right") - 1, 0)
        if bounds.by_layer:
            faces = self._ensemble.stored("interface_depth")
            rows = np.column_stack([(faces <= depth).sum(axis=1) for depth in depths])
        low, high = bounds.low[rows], bounds.high[rows]
        for direction in self._directions():
            values = self.log10_resistivity(depths, direction).values
            kind = f"{direction} " if prior.anisotropic else ""
            for side, gap in {"lower": values - low, "upper": high - values}.items():
                piled = depths[piled_on_bound(gap, high - low)]
                if len(piled):
                    where = f"at {', '.join(f'{depth:.0f}' for depth in piled)} m"
                    cautions.append(piled_caution(side, where, kind))
        if prior.anisotropic and prior.anisotropy is None:
            lower = float((self.anisotropy(*self._internals.domain.depth_edges(2)[:2]) < 1).mean())
            if lower > _INVERTED:
                cautions.append(
                    f"In {lower:.0%} of the models the upper half conducts better vertically than "
                    "horizontally, which bedding seldom does. Rule it out with anisotropy=(1, 4)."
                )
        return cautions

    def _facts(self) -> dict[str, str]:
        tables = electromagnetic_tables(self._archive)
        return {"Senses": text} if tables and (text := sensed_in_words(tables[0])) else {}

    def _findings(self) -> list[str]:
        depths = self._internals.domain.depths(bins=5)
        label = "Vertical resistivity, ohm-m" if self.prior.anisotropic else "Resistivity, ohm-m"
        values = 10 ** self.log10_resistivity(depths).T
        return [
            f"Interfaces  {self._internals.spread(self.interface_count, '.0f')}",
            label,
            *(f"  {float(each.depth):>6.0f} m  {self._internals.spread(each)}" for each in values),
        ]
