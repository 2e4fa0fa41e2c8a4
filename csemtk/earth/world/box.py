"""The capability of a prior on a box of layers: where its boundaries lie, and what is free."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.earth.prior import Prior
from csemtk.earth.world.boundary import Boundary, Extent
from csemtk.earth.world.rock import PROPERTIES
from csemtk.earth.world.surfaces import Surfaces, make_surfaces
from csemtk.errors import InputError
from csemtk.sampling.interface import Problem

_MOST_PLACES = 1_000_000  # of a grid: each takes a weight for every control point


class BoxPrior(Prior):
    """A model's *values* are the rock properties, as (property, layer), then all the shifts."""

    _GIVES = "a box of rock layers, such as one made by ct.World"

    x: tuple[float, float]
    y: tuple[float, float]
    depth: tuple[float, float]
    layers: list[str]
    boundaries: list[Boundary]
    _extent: Extent
    """The ranges of x, y and depth, m."""
    _base: np.ndarray
    """The values that the prior states."""
    _free: np.ndarray
    """For each entry of the state, its index among the values."""

    @abstractmethod
    def _join(self, problem: Problem, seafloor: Any) -> dict[bytes, Surfaces]:
        """Return an empty cache, in which surveys at the same places share their surfaces."""

    def _layer(self, name: Any) -> int:
        """The index of the layer with this name."""
        return self.layers.index(check.choice("The layer", name, self.layers))

    def _split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of the rocks (..., property, layer) and the shifts (..., control point)."""
        count = len(PROPERTIES) * len(self.layers)
        shape = (*values.shape[:-1], len(PROPERTIES), len(self.layers))
        return values[..., :count].reshape(shape), values[..., count:]

    def _surfaces(self, x: np.ndarray, y: np.ndarray) -> Surfaces:
        """The boundaries at these places, as functions of the shifts."""
        return make_surfaces(self.boundaries, self._extent, x, y)

    def _axis(self, name: str, values: ArrayLike) -> np.ndarray:
        """Coordinates along "x", "y" or "depth", checked to lie in the box."""
        axis, (low, high) = check.vector(name, values), getattr(self, name)
        if not len(axis) or axis.min() < low or axis.max() > high:
            raise InputError(f"{name} must lie in the world, {low:g} to {high:g} m; got {axis}.")
        return axis

    def _centres(self, name: str, cells: int, ring: int = 0) -> np.ndarray:
        """The centres of even cells along an axis, and of ``ring`` more beyond each end."""
        low, high = getattr(self, name)
        return low + (np.arange(-ring, cells + ring) + 0.5) * (high - low) / cells

    def _grid(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray, Surfaces]:
        """The checked axes of a grid, and the boundaries at its points."""
        east, north = self._axis("x", x), self._axis("y", y)
        check.whole("The count of x times that of y", len(east) * len(north), 1, _MOST_PLACES)
        return east, north, self._surfaces(*(axis.ravel() for axis in np.meshgrid(east, north)))
