"""One section of Voronoi cells."""

import math

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._limits import MAX_CELLS
from csemtk.earth.model import LayeredModel
from csemtk.earth.voronoi.cells import columns_through
from csemtk.errors import InputError


class VoronoiModel:
    """A section in which every point has the resistivity of its nearest node.

    Call it with a distance for the `LayeredModel` there, from sea level down.

    Parameters
    ----------
    distance, depth
        The place of each node, in m along the line and below sea level.
    resistivity, vertical_resistivity
        The values of each cell, in ohm-m, as in `LayeredModel`.
    scale
        This many metres along the line count as much as one in depth.
    bottom
        Below this depth each column goes on unchanged.
    """

    def __init__(
        self,
        distance: ArrayLike,
        depth: ArrayLike,
        resistivity: ArrayLike,
        vertical_resistivity: ArrayLike | None = None,
        *,
        scale: float = 1.0,
        bottom: float | None = None,
    ) -> None:
        self.distance, self.depth = check.vector("distance", distance), check.vector("depth", depth)
        self.resistivity = check.vector("resistivity", resistivity, positive=True)
        vertical = resistivity if vertical_resistivity is None else vertical_resistivity
        self.vertical_resistivity = check.vector("vertical_resistivity", vertical, positive=True)
        self.scale = check.number("scale", scale, positive=True)
        self.bottom = None if bottom is None else check.number("bottom", bottom, positive=True)
        arrays = self.distance, self.depth, self.resistivity, self.vertical_resistivity
        if len(sizes := {len(each) for each in arrays}) > 1:
            raise InputError(
                "Each cell needs a distance, a depth and a resistivity; got lists of the lengths "
                f"{[len(each) for each in arrays]}."
            )
        check.whole("The count of cells", sizes.pop(), 1, MAX_CELLS)

    def __call__(self, distance: float) -> LayeredModel:
        order = np.argsort(self.depth, kind="stable")
        nodes = np.array([[self.distance[order], self.depth[order]]])
        at = check.number("distance", distance)
        bottom = self.bottom or math.inf
        interfaces, owners = columns_through(nodes, self.scale, at, 0.0, bottom)
        cells = order[owners[0]]
        return LayeredModel(
            interfaces[0], self.resistivity[cells], self.vertical_resistivity[cells]
        )

    def __repr__(self) -> str:
        return f"VoronoiModel({len(self.depth)} cells, scale={self.scale:g})"
