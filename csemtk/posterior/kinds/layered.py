"""The posterior of a layered seabed."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk.earth.layers.prior import Layers
from csemtk.errors import InputError
from csemtk.posterior.diagnostics.verdict import MARGIN, PILE
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import Count, Offers
from csemtk.posterior.places import electromagnetic_tables, sensed_in_words
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.scenarios.conditions import quantity

if TYPE_CHECKING:
    from csemtk.views.kinds.layered import Plots

_MONITORED_DEPTHS = 20


class LayeredPosterior(ResistivityPosterior[Layers]):
    """The posterior under a `Layers` prior."""

    _VIEWS = "layered"
    plot: "Plots"

    def _offers(self) -> Offers:
        return replace(super()._offers(), count=Count("interface_count", self.prior._capacity))

    @property
    @quantity
    def interface_count(self) -> xr.DataArray:
        """The interfaces of each model, horizons included."""
        return self._count()

    def _distances(self, distance: ArrayLike | None) -> np.ndarray:
        if distance is not None:
            raise InputError("distance= is for a section, and this posterior is of one sounding.")
        return np.array([np.nan])

    def _along(self, array: xr.DataArray, distances: np.ndarray, asked: Any) -> xr.DataArray:
        return array.isel(distance=0)

    def _columns(self, block: Block, distances: np.ndarray, direction: int) -> Iterator[Columns]:
        values = block["log10_resistivity"][:, direction]
        yield Columns(self._archive.seafloor, block["interface_depth"], values)

    def _depth_edges(self, bins: int) -> np.ndarray:
        """From the seafloor to the deepest interface that the prior allows, or a little below."""
        prior, seafloor = self.prior, self._archive.seafloor
        below_horizons = (depth + (depth - seafloor) / 4 for depth in prior.horizons[-1:])
        deepest = max([*(prior.depth or ()), *below_horizons], default=seafloor + 1000)
        return np.linspace(seafloor, deepest, bins + 1)

    def _prior_interfaces(self, edges: np.ndarray, distances: np.ndarray) -> np.ndarray:
        prior, (fewest, most) = self.prior, self.prior.interfaces
        share = 0 * edges[1:]
        if most and prior.depth is not None:
            share = np.diff(np.clip(edges, *prior.depth)) / np.ptp(prior.depth)
        missed = np.mean((1 - share) ** np.arange(fewest, most + 1)[:, None], axis=0)
        return (1 - missed * (np.histogram(prior.horizons, edges)[0] == 0))[None]

    def _monitored_depths(self) -> np.ndarray:
        """An even spread, with every layer between horizons and the half-space."""
        faces = [self._archive.seafloor, *self.prior.horizons, self._depth_edges(1)[-1]]
        middles = [(top + base) / 2 for top, base in pairwise(faces) if self.prior.horizons]
        return np.unique(np.round([*self._depths(None, _MONITORED_DEPTHS), *middles, faces[-1]]))

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored = {"interface count": self.interface_count.values}
        edges, depths = self._depth_edges(2), self._monitored_depths()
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
        cautions, prior, depths = [], self.prior, self._monitored_depths()
        fewest, most = prior.interfaces
        at_most = float((self.interface_count == most + len(prior.horizons)).mean())
        if most > fewest and at_most > 1.5 / (most - fewest + 1):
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
                piled = depths[(gap < MARGIN * (high - low)).mean(axis=0) > PILE]
                if len(piled):
                    cautions.append(
                        f"The {kind}resistivity is piled on its "
                        f"{side} bound at {', '.join(f'{depth:.0f}' for depth in piled)} m. Widen "
                        "log10_resistivity unless that bound is certain."
                    )
        if prior.anisotropic and prior.anisotropy is None:
            lower = float((self.anisotropy(*self._depth_edges(2)[:2]) < 1).mean())
            if lower > 0.8:
                cautions.append(
                    f"In {lower:.0%} of the models the upper half conducts better vertically than "
                    "horizontally, which bedding seldom does. Rule it out with anisotropy=(1, 4)."
                )
        return cautions

    def _own_facts(self) -> dict[str, str]:
        tables = electromagnetic_tables(self._archive)
        return {"Senses": text} if tables and (text := sensed_in_words(tables[0])) else {}

    def _findings(self) -> list[str]:
        depths = self._depths(None, 5)
        label = "Vertical resistivity, ohm-m" if self.prior.anisotropic else "Resistivity, ohm-m"
        values = 10 ** self.log10_resistivity(depths).T
        return [
            f"Interfaces  {self._spread(self.interface_count, '.0f')}",
            label,
            *(f"  {float(each.depth):>6.0f} m  {self._spread(each)}" for each in values),
        ]
