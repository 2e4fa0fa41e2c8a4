"""The posterior of a section under a prior on a grid of cells, such as a `RandomField`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from csemtk.earth.cells import CellModel, CellPrior
from csemtk.posterior.diagnostics.bounds import piled_caution
from csemtk.posterior.diagnostics.finite_width import finite_width_lines
from csemtk.posterior.domains.place import Places
from csemtk.posterior.ensemble import Block
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.offers import Offers
from csemtk.posterior.resistivity.columns import Columns
from csemtk.sampling.differentiable import MOST_PROBABLE

if TYPE_CHECKING:
    from csemtk.views.kinds.field import FieldPlots

# Decades. Every row of a smooth section differs a little from the next, and that is no interface.
_LEAST_STEP = np.log10(2.0)
# Count of windows along the line that decide the verdict. Data resolve those, but not cells.
_WINDOWS_ALONG = 10
# Count of those windows in depth: roughly the overburden, the target and the basement.
_WINDOWS_DOWN = 3
# Count of columns whose mean stands for a window, so that no single column decides it.
_PLACES_IN_A_WINDOW = 5
# Count of depths at which single cells are reported: more than usual, since rows are thin.
_CELL_DEPTHS = 15
# Samples that are held against the bounds. They fix a share of one half to about 0.04.
_JUDGED_SAMPLES = 200
# Share of a cell's samples on a bound that counts as a pile. Of so many cells, some reach less.
_PILE = 0.5
# Share of the range that counts as on a bound. It is wider than for layers, since the prior
# itself keeps a field away from its bounds.
_MARGIN = 0.05
# Samples in which a resistor is looked for. Their median is steady to a few per cent.
_SEARCHED_SAMPLES = 60


class FieldPosterior(SectionPosterior[CellPrior]):
    """The posterior under a `RandomField`. ``distance`` defaults to 120 along its range.

    Every row of a smooth section differs a little from the next. So only a step by a factor of 2
    or more counts as an interface.
    """

    _VIEWS = "field.FieldPlots"
    plot: "FieldPlots"

    def _offers(self) -> Offers:
        # On a grid, steps can lie only between its rows, and must not be taken for horizons.
        return replace(super()._offers(), most_probable=True, interfaces="Twofold steps")

    def most_probable_model(self) -> CellModel:
        """Return the most probable section. It is there from the start of a run.

        It is the smoothest that fits the data, so it understates a resistor that samples hold.

        Returns
        -------
        callable
            From a distance in m to the `LayeredModel` there.
        """
        return self.prior._model(self._archive.prepared[MOST_PROBABLE])

    def _columns(self, block: Block, places: Places, direction: int) -> Iterator[Columns]:
        for columns in super()._columns(block, places, direction):
            yield columns._replace(least_step=_LEAST_STEP)

    def _monitored(self) -> dict[str, np.ndarray]:
        """Means over windows along the line, in thirds of the depth under the seafloor."""
        places = self._internals.domain.spread(_WINDOWS_ALONG * _PLACES_IN_A_WINDOW)
        floor = places.seafloor
        edges = np.linspace(*self.prior.distance, _WINDOWS_ALONG + 1)
        thickness = max(self.prior.depth[1] - floor.max(), np.mean(self.prior.depth[1] - floor) / 2)
        below = np.linspace(0, thickness, _WINDOWS_DOWN + 1)
        monitored = {}

        def in_windows(columns: Columns, i: int) -> np.ndarray:
            windows = list(pairwise(floor[i] + below))
            means = [columns.statistic(*each, "mean") for each in windows]
            return np.stack(
                [np.transpose([columns.integral(*each) for each in windows]), np.transpose(means)],
                1,
            )

        for direction in self._directions():
            values = self._statistics.gather(places, direction, in_windows)
            shape = len(values), _WINDOWS_ALONG, _PLACES_IN_A_WINDOW, 2, _WINDOWS_DOWN
            values = values.reshape(shape).mean(axis=2)
            names = (
                "tau",
                f"mean {direction} resistivity" if self.prior.anisotropic else "mean resistivity",
            )
            for i, kind, j in np.ndindex(_WINDOWS_ALONG, 2, _WINDOWS_DOWN):
                if kind or direction == "vertical":
                    along = f"{edges[i]:.0f} to {edges[i + 1]:.0f} m"
                    down = f"{below[j]:.0f} to {below[j + 1]:.0f} m below the seafloor"
                    monitored[f"{names[kind]} at {along}, {down}"] = values[:, i, kind, j]
        return monitored

    def _single_cells(self) -> dict[str, np.ndarray]:
        return self._at_places(*self._monitored_places(depths=_CELL_DEPTHS))

    def _piled_on_bounds(self) -> list[str]:
        """Each cell is held against the bounds of its own zone."""
        cells = self.prior._cells()
        cautions = []
        chosen = self._ensemble.members(self._variables, self._ensemble.spread(_JUDGED_SAMPLES))
        shares = cells.shares(cells.values(chosen))
        tops = cells.faces(cells.distance)
        present = np.diff(tops, append=np.inf) > 0
        for side, gap in {"lower": shares, "upper": 1 - shares}.items():
            piled = np.argwhere(present & ((gap < _MARGIN).mean(axis=0) > _PILE).any(axis=0))
            for column, row in piled[:1]:
                example = f"{cells.distance[column]:.0f} m, {tops[column, row]:.0f} m deep"
                cautions.append(piled_caution(side, f"in {len(piled)} cells, such as at {example}"))
        return cautions

    def _findings(self) -> list[str]:
        diagnostics = self.diagnostics()
        lines = []
        if diagnostics.mesh_error is not None:
            lines.append(
                f"Mesh error  {diagnostics.mesh_error:.2f} data errors (RMS), against the fine mesh"
            )
        return [
            *lines,
            f"Divergences {diagnostics.divergences}",
            *super()._findings(),
            *self._finite_width,
        ]

    @cached_property
    def _finite_width(self) -> list[str]:
        cells = self.prior._cells()
        chosen = self._ensemble.members(self._variables, self._ensemble.spread(_SEARCHED_SAMPLES))
        rows = zip(self.surveys, self._archive.rows, strict=True)
        return finite_width_lines(cells, cells.values(chosen), [s for s, count in rows if count])
