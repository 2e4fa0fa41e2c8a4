"""A background with 2-D bodies in it, as the finite elements take it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from csemtk.earth.cells import Cells
from csemtk.earth.prospects.body import Body
from csemtk.earth.prospects.model import Beds, CutRows
from csemtk.physics.section.coarse import MESH_RESOLUTIONS, CoarseSolver
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.physics.section.medium import Stacks
from csemtk.physics.sheet.solver import cover

_NUDGE = 0.01
"""m. Over it the slopes of the layers are measured."""
_TAPER = 200.0
"""m. A coarse mesh has no sides on a body's ends, so there tau tapers over its points' spacing."""


class Strip(NamedTuple):
    """A body that does not end across the line. It is linear between some distances."""

    body: Body
    distance: np.ndarray
    inside: np.ndarray
    tau: np.ndarray
    depth: float
    thickness: float

    def bed(self, distance: np.ndarray, taper: float) -> tuple[np.ndarray, float, np.ndarray]:
        inside = np.interp(distance, self.distance, self.inside, -np.inf, -np.inf)
        share = cover(inside / taper)[0] if taper else inside > 0
        tau = share * np.interp(distance, self.distance, self.tau)
        return self.body.tops(self.depth - self.thickness / 2, distance), self.thickness, tau


def _layers(
    cells: Cells, strips: Sequence[Strip], distance: np.ndarray, taper: float = 0.0
) -> CutRows:
    beds = Beds.of([strip.bed(distance, taper) for strip in strips], len(distance))
    return CutRows.of(cells.faces(distance), beds)


def stacks(
    cells: Cells, values: np.ndarray, strips: Sequence[Strip], distance: np.ndarray
) -> Stacks:
    """With all but the last argument given, it is an `Earth` of the fine mesh."""
    layers = _layers(cells, strips, distance)
    resistivity = layers.resistivity(cells.blend(distance) @ values)
    slope = (_layers(cells, strips, distance + _NUDGE).tops - layers.tops)[:, 1:] / _NUDGE
    base = np.pad(layers.tops[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
    return Stacks(base, 1 / resistivity[-1], 1 / resistivity[0], np.pad(slope, ((0, 0), (0, 1))))


class CoarseSection:
    """The fields of any background around given strips, and their derivatives by it."""

    def __init__(
        self, pairs: Pairs, ocean: Ocean, cells: Cells, strips: Sequence[Strip], resolution: int
    ) -> None:
        self._cells = cells
        self._solver = CoarseSolver(
            pairs, ocean, lambda at: _layers(cells, strips, at).tops, MESH_RESOLUTIONS[resolution]
        )
        self._layers = _layers(cells, strips, self._solver.distance, _TAPER)
        self._blend = cells.blend(self._solver.distance)

    def fields(self, normal: np.ndarray, derivatives: bool = False) -> np.ndarray:
        self._normal = normal
        self._resistivity = self._layers.resistivity(self._blend @ self._cells.values(normal))
        model = np.array([1 / self._resistivity[-1], self._resistivity[0]])
        return self._solver.predict(model, derivatives)

    def jacobian(self) -> np.ndarray:
        """Complex: (field, the background's normal numbers). It follows `fields`."""
        (directions, columns, rows), layers = self._cells.shape, self._layers
        place, column = np.nonzero(self._blend)
        by_value = np.log(10) * (self._resistivity - layers.added)
        by_value = np.array([-by_value[-1] / self._resistivity[-1] ** 2, by_value[0]])
        entry = np.arange(by_value.size).reshape(by_value.shape)[:, place]
        value = (np.array([[directions - 1], [0]]) * columns + column)[
            ..., None
        ] * rows + layers.row[place]
        weights = by_value[:, place] * self._blend[place, column, None]
        shape = by_value.size, directions * columns * rows
        chain = sparse.csr_array((weights.ravel(), (entry.ravel(), value.ravel())), shape)
        by_values = self._solver.jacobian(chain).reshape(-1, *self._cells.shape)
        real, imag = (
            self._cells.jtvec(self._normal, part) for part in (by_values.real, by_values.imag)
        )
        return real + 1j * imag
