"""The posterior of a section under a prior on a grid of cells, such as a `RandomField`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from csemtk.earth.cells import CellModel, CellPrior
from csemtk.posterior.columns import Columns
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import Offers
from csemtk.posterior.section import SectionPosterior
from csemtk.sampling.smooth import MOST_PROBABLE

if TYPE_CHECKING:
    from csemtk.views.field import Plots

_LEAST_STEP = np.log10(2.0)
_WINDOWS_ALONG, _WINDOWS_DOWN, _PLACES_IN_A_WINDOW = 10, 3, 5


class FieldPosterior(SectionPosterior[CellPrior]):
    """The posterior under a `RandomField`. ``distance`` defaults to 120 along its range.

    Every row of a smooth section differs a little from the next. So only a step by a factor of 2
    or more counts as an interface.
    """

    _VIEWS = "field"
    plot: "Plots"

    def _offers(self) -> Offers:
        return replace(super()._offers(), most_probable=True)

    def most_probable_model(self) -> CellModel:
        """Return the most probable section. It is there from the start of a run.

        It is the smoothest that fits the data, so it understates a resistor that samples hold.

        Returns
        -------
        callable
            From a distance in m to the `LayeredModel` there.
        """
        return self.prior._model(self._archive.prepared[MOST_PROBABLE])

    def _columns(self, block: Block, distances: np.ndarray, direction: int) -> Iterator[Columns]:
        for columns in super()._columns(block, distances, direction):
            yield columns._replace(least_step=_LEAST_STEP)

    def _monitored(self) -> dict[str, np.ndarray]:
        """Means over windows along the line, in thirds of the depth under the seafloor."""
        distances = self._distances(None, _WINDOWS_ALONG * _PLACES_IN_A_WINDOW)
        floor, edges = (
            self._bathymetry.at(distances),
            np.linspace(*self.prior.distance, _WINDOWS_ALONG + 1),
        )
        thickness = max(self.prior.depth[1] - floor.max(), np.mean(self.prior.depth[1] - floor) / 2)
        below, monitored = np.linspace(0, thickness, _WINDOWS_DOWN + 1), {}

        def in_windows(columns: Columns, i: int) -> np.ndarray:
            windows = list(pairwise(floor[i] + below))
            means = [columns.statistic(*each, "mean") for each in windows]
            return np.stack(
                [np.transpose([columns.integral(*each) for each in windows]), np.transpose(means)],
                1,
            )

        for direction in self._directions():
            values = self._gather(distances, direction, in_windows)
            shape = len(values), _WINDOWS_ALONG, _PLACES_IN_A_WINDOW, 2, _WINDOWS_DOWN
            values = values.reshape(shape).mean(axis=2)
            names = (
                "tau",
                f"mean {direction} resistivity" if self.prior.anisotropic else "mean resistivity",
            )
            for i, kind, j in np.ndindex(_WINDOWS_ALONG, 2, _WINDOWS_DOWN):
                if kind or direction == "vertical":
                    along = f"{edges[i] / 1000:.3g} to {edges[i + 1] / 1000:.3g} km"
                    down = f"{below[j]:.0f} to {below[j + 1]:.0f} m below the seafloor"
                    monitored[f"{names[kind]} at {along}, {down}"] = values[:, i, kind, j]
        return monitored

    def _single_cells(self) -> dict[str, np.ndarray]:
        return self._at_places(*self._monitored_places(15))

    def _findings(self) -> list[str]:
        diagnostics, lines = self.diagnostics(), []
        if diagnostics.mesh_error is not None:
            lines.append(
                f"Mesh error  {diagnostics.mesh_error:.2f} data errors (RMS), against the fine mesh"
            )
        return [*lines, f"Divergences {diagnostics.divergences}", *super()._findings()]
