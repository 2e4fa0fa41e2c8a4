"""The trans-dimensional prior on sections (Ray 2014, chapter 4 and its appendix).

The count n of cells is uniform. Nodes are independent and uniform over the section's area A, and
each cell's log10 resistivities are uniform over a volume V:

    p(model) = p(n) / (A V)^n.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from csemtk import _checks as check
from csemtk._limits import MAX_CELLS
from csemtk.earth import limits
from csemtk.earth.bounds import draw_values, parse_bounds, volume
from csemtk.earth.columns import ColumnSource
from csemtk.earth.prior import INFORMED_COST
from csemtk.earth.section import CutPrior
from csemtk.earth.voronoi.cells import VALUES, Tessellation, columns_through
from csemtk.earth.voronoi.cutter import column_source
from csemtk.earth.voronoi.density import CellDensity
from csemtk.earth.voronoi.model import VoronoiModel
from csemtk.earth.voronoi.moves import CellBirth, MoveNode, UpdateCell
from csemtk.earth.voronoi.patch import patch_move
from csemtk.errors import InputError
from csemtk.sampling.interface import Move, Problem, UsualRun

SCALE = 30.0  # m along the line for one in depth; docs/benchmarks.md compares others
_ACCEPTANCE = 0.15
"""Low, since a rejection costs a few columns and an acceptance all that it changes."""
_STRANDED = 40.0  # in tempered log-likelihood; a chain this far behind seldom catches up
_GAUSS_NEWTON_SHARE = 0.001  # of the steps; each differentiates every column under its patch


class Voronoi(CutPrior):
    """A prior on sections made of an unknown number of Voronoi cells.

    Parameters
    ----------
    distance, depth
        (from, to) for the nodes, m. The cells reach out to the seafloor and to the ends of the
        line; below the deeper bound each column goes on unchanged.
    cells
        (fewest, most), or their exact count.
    log10_resistivity, anisotropic, anisotropy
        As in `Layers`, with one pair of bounds for the whole section.
    scale
        This many metres along the line count as much as one in depth, so cells tend to be that
        much wider than thick. 1 is plain distance.
    """

    _POSTERIOR = "voronoi.VoronoiPosterior"

    def __init__(
        self,
        distance: tuple[float, float],
        depth: tuple[float, float],
        cells: int | tuple[int, int],
        log10_resistivity: tuple[float, float] = (-1.0, 2.3),
        anisotropic: bool = False,
        *,
        scale: float = SCALE,
        anisotropy: tuple[float, float] | None = None,
    ) -> None:
        self.distance = check.interval("distance", distance)
        self.depth = check.interval("depth", depth)
        limits.within("distance", self.distance, limits.MAX_DISTANCE)
        limits.within("depth", self.depth, limits.MAX_DEPTH)
        self.cells = check.count_range("cells", cells, 1, MAX_CELLS)
        self.anisotropic = check.flag("anisotropic", anisotropic)
        self.scale = check.number("scale", scale, positive=True)
        self._bounds, self.log10_resistivity, self.anisotropy = parse_bounds(
            check.interval("log10_resistivity", log10_resistivity), anisotropy, self.anisotropic
        )
        directions = 1 + self.anisotropic
        self._volume = volume(self._bounds, float(np.ptp(self.log10_resistivity)), directions)
        if self._volume <= 0:
            raise InputError(
                f"anisotropy={self.anisotropy} cannot be met within log10_resistivity="
                f"{self.log10_resistivity}. Widen one of them."
            )
        bounds = np.array([self.distance, self.depth, *[self.log10_resistivity] * directions])
        self._cells = Tessellation(self.cells[1], directions, self.scale, *bounds.T.copy())

    def _arguments(self) -> dict[str, Any]:
        names = "distance", "depth", "cells", "log10_resistivity", "anisotropic", "scale"
        return {name: getattr(self, name) for name in (*names, "anisotropy")}

    def __repr__(self) -> str:
        given = (f"{name}={value}" for name, value in self._arguments().items() if value)
        return f"Voronoi({', '.join(given)})"

    def _join(self, problem: Problem, seafloor: Any) -> Tessellation:
        """Put the prior and its moves into an empty problem."""
        cells = self._cells
        layout = problem.layout
        bounds = self._bounds
        layout.add("cell_count", "1")
        layout.add("node_distance", "m", cell=cells.capacity)
        layout.add("node_depth", "m", cell=cells.capacity)
        sizes = {"direction": cells.directions, "cell": cells.capacity}
        layout.add("log10_resistivity", "log10(ohm m)", **sizes)
        length, height, width = (cells.high - cells.low)[:3].tolist()
        log_volume = math.log(length * height * self._volume)
        ratios = bounds.least_ratio, bounds.most_ratio
        problem.priors.append(CellDensity(cells, self.cells[0], log_volume, *ratios))
        problem.moves += [
            Move(
                "update",
                UpdateCell(cells),
                weight=1.0,
                tuning=[0.1],
                target=_ACCEPTANCE,
                largest=width,
            ),
            Move(
                "move", MoveNode(cells), weight=2.0, tuning=[0.1], target=_ACCEPTANCE, largest=2.0
            ),
        ]
        if self.cells[1] > self.cells[0]:
            problem.moves.append(Move("birth", CellBirth(cells, False), weight=2.0))
            problem.moves.append(Move("birth beside", CellBirth(cells, True), weight=8.0))
        problem.starters.append(self._draw_into)
        problem.simplify = self._keep_fewest
        problem.stranded = _STRANDED
        # Half of the run is burn-in, whose cooling is what finds the arrangement of the cells.
        problem.usual = UsualRun(burn_in_parts=2)
        return cells

    def _informed_moves(self, problem: Problem) -> list[Move]:
        weight = _GAUSS_NEWTON_SHARE * sum(move.weight for move in problem.moves)
        problem.cost *= INFORMED_COST
        return [patch_move(problem.priors[0], problem.likelihoods, weight)]

    def _column_source(self) -> ColumnSource:
        return column_source(self._cells)

    def _columns(
        self, samples: Mapping[str, np.ndarray], distances: np.ndarray, direction: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """As by default, but only as wide as the most layers at each distance, which is faster."""
        used = max(1, int(np.isfinite(samples["node_depth"]).any(axis=0).sum()))
        order = np.argsort(samples["node_depth"][:, :used], axis=1, kind="stable")
        x, z, values = (
            np.take_along_axis(array, order, axis=1)
            for array in (
                samples["node_distance"],
                samples["node_depth"],
                samples["log10_resistivity"][:, direction],
            )
        )
        nodes = np.stack([x, z], axis=1)
        values = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)  # for the owner -1
        for distance, floor in zip(distances, self._seafloor_at(distances), strict=True):
            faces, owners = columns_through(nodes, self.scale, distance, floor, self.depth[1])
            yield faces, np.take_along_axis(values, owners, axis=1)

    def _table(self, state: np.ndarray) -> np.ndarray:
        """(distance and depth and values, cell)"""
        rows = len(self._cells.low)
        capacity = self._cells.capacity
        return state[1 : 1 + rows * capacity].reshape(rows, capacity)

    def _draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        state[0] = count = int(rng.integers(*self.cells, endpoint=True))
        table = self._table(state)[:, :count]
        table[:VALUES] = rng.uniform(*self.distance, count), rng.uniform(*self.depth, count)
        low, high = (np.full(count, bound) for bound in self.log10_resistivity)
        table[VALUES:] = draw_values(self._bounds, low, high, self._cells.directions, rng)

    def _keep_fewest(self, state: np.ndarray) -> None:
        """Cells that the data need are soon born, but a crowd that fits them hardly ever dies."""
        state[0] = self.cells[0]
        self._table(state)[:, self.cells[0] :] = np.nan

    def _model(self, state: np.ndarray) -> VoronoiModel:
        distance, depth, *values = self._table(state)[:, : int(state[0])]
        resistivities = 10 ** values[-1], 10 ** values[0]
        return VoronoiModel(distance, depth, *resistivities, scale=self.scale, bottom=self.depth[1])
