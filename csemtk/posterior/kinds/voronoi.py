"""The posterior of a section of Voronoi cells."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from csemtk.earth.voronoi.prior import Voronoi
from csemtk.posterior.diagnostics.bounds import FULL_COUNT
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.offers import Count, Offers
from csemtk.posterior.scenarios.conditions import quantity

if TYPE_CHECKING:
    from csemtk.views.kinds.voronoi import VoronoiPlots

# Share of the models with the most cells below which it hardly matters, however wide the prior.
_LEAST_FULL = 0.05


class VoronoiPosterior(SectionPosterior[Voronoi]):
    """The posterior under a `Voronoi` prior. ``distance`` defaults to 120 along its range."""

    _VIEWS = "voronoi.VoronoiPlots"
    plot: "VoronoiPlots"

    def _offers(self) -> Offers:
        return replace(super()._offers(), count=Count("cell_count", self.prior.cells[1]))

    @property
    @quantity
    def cell_count(self) -> xr.DataArray:
        """The number of Voronoi cells in each sample."""
        return self._count()

    def _monitored(self) -> dict[str, np.ndarray]:
        return {"cell count": self.cell_count.values, **super()._monitored()}

    def _piled_on_bounds(self) -> list[str]:
        cautions = []
        fewest, most = self.prior.cells
        at_most = float((self.cell_count == most).mean())
        if most > fewest and at_most > max(FULL_COUNT / (most - fewest + 1), _LEAST_FULL):
            cautions.append(
                f"{at_most:.0%} of the models have the most cells that the prior allows ({most}). "
                "Allow more."
            )
        return cautions + super()._piled_on_bounds()

    def _findings(self) -> list[str]:
        return [
            f"Cells       {self._internals.spread(self.cell_count, '.0f')}",
            *super()._findings(),
        ]
