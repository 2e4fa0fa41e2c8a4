"""One earth of a `Prospects` prior, and layered columns with bodies in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csemtk import _checks as check
from csemtk.earth.cells import Cells
from csemtk.earth.model import LayeredModel
from csemtk.earth.prospects.body import Body


class Beds(NamedTuple):
    """Bodies under some places: (place, body). Where a body is absent, its tau is 0."""

    top: np.ndarray
    thickness: np.ndarray
    tau: np.ndarray

    @classmethod
    def of(cls, each: Sequence[tuple], places: int) -> "Beds":
        """From the top, the thickness and the tau of each body."""
        table = np.empty((3, places, len(each)))
        for number, values in enumerate(each):
            for row, value in zip(table, values, strict=True):
                row[:, number] = value
        return cls(*table)


class CutRows(NamedTuple):
    """Rows of a background, cut by beds: (place, layer). A layer may have no thickness."""

    tops: np.ndarray
    row: np.ndarray
    """Of the background."""
    added: np.ndarray
    """To both of its resistivities, ohm-m."""

    @classmethod
    def of(cls, faces: np.ndarray, beds: Beds) -> "CutRows":
        """``faces`` are the tops of the background's rows: (place, row)."""
        edges = np.hstack([faces, beds.top, beds.top + beds.thickness])
        order, rows = np.argsort(edges, axis=1, kind="stable"), faces.shape[1]
        resistivity = beds.tau / beds.thickness
        jumps = np.hstack([0 * faces, resistivity, -resistivity])
        added = np.cumsum(np.take_along_axis(jumps, order, axis=1), axis=1)
        row = np.maximum(np.cumsum(order < rows, axis=1) - 1, 0)
        return cls(np.take_along_axis(edges, order, axis=1), row, np.maximum(added, 0))

    def resistivity(self, log10_background: np.ndarray) -> np.ndarray:
        """From (..., place, row) to (..., place, layer), ohm-m."""
        rows = np.broadcast_to(self.row, (*log10_background.shape[:-1], self.row.shape[1]))
        return np.take_along_axis(10**log10_background, rows, axis=-1) + self.added


def beds_at(
    bodies: Sequence[Body], normal: np.ndarray, present: np.ndarray, x: np.ndarray, y: np.ndarray
) -> list[Beds]:
    """For each place, across the line and along it, the beds of several samples."""
    each = []
    for number, body in enumerate(bodies):
        shapes = body.shapes(normal[:, number])
        at = shapes.at(x, y)
        tau = np.exp(at.log_tau) * (at.inside > 0) * present[:, number, None]
        each.append((shapes.tops(y), shapes.thickness, tau))
    return [
        Beds.of([(top[:, i], thick, tau[:, i]) for top, thick, tau in each], len(normal))
        for i in range(len(x))
    ]


class ProspectModel:
    """A background with its reservoirs. Call it with a distance in m for the `LayeredModel` there.

    `CSEM2D` predicts it with the reservoirs' ends across the line.
    """

    _cells: Cells
    """The grid of the background."""
    _values: np.ndarray
    """The log10 resistivities of that grid."""
    _normal: np.ndarray
    """The standard normal numbers of each body: (body, number)."""
    _present: np.ndarray
    """Whether each body is there."""
    _across: float
    """The x of the line in its own axes, m."""

    def __init__(
        self,
        cells: Cells,
        values: np.ndarray,
        bodies: Sequence[Body],
        normal: np.ndarray,
        present: np.ndarray,
        across: float,
    ) -> None:
        self._cells, self._values, self._bodies = cells, values, bodies
        self._normal, self._present, self._across = normal, present > 0, across

    def __call__(self, distance: float) -> LayeredModel:
        at = np.array([check.number("distance", distance)])
        state = self._normal[None], self._present[None]
        [beds] = beds_at(self._bodies, *state, np.array([self._across]), at)
        layers = CutRows.of(
            self._cells.faces(at), Beds(*(each[:, beds.tau[0] > 0] for each in beds))
        )
        values = layers.resistivity(self._cells.blend(at) @ self._values)[:, 0]
        kept = np.diff(layers.tops[0], append=np.inf) > 0
        return LayeredModel(layers.tops[0, kept][1:], values[-1, kept], values[0, kept])

    def __repr__(self) -> str:
        names = [
            repr(b.name) for b, there in zip(self._bodies, self._present, strict=True) if there
        ]
        return f"<A section with {', '.join(names) or 'no reservoir'}>"
