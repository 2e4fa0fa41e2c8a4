"""What a survey may ask of a prior. `section` and `world.box` hold the two larger capabilities."""

from abc import abstractmethod
from typing import Any

import numpy as np

from csemtk.earth.layers.stack import Stack
from csemtk.earth.model import LayeredModel
from csemtk.earth.prior import Prior
from csemtk.sampling.interface import Problem


class ResistivityPrior(Prior):
    """Its models are made of layered columns of resistivity."""

    anisotropic: bool

    @abstractmethod
    def _value_range(self) -> tuple[float, float]:
        """The least and the most log10 resistivity of any model."""


class ColumnPrior(ResistivityPrior):
    _GIVES = "one layered column of resistivity, such as one made by ct.Layers"

    @abstractmethod
    def _join(self, problem: Problem, seafloor: float) -> Stack:
        """Return where the layers stand in the state."""

    @abstractmethod
    def _draw(self, seafloor: float, rng: np.random.Generator) -> LayeredModel:
        """One model from the prior, under a seafloor at this depth in m."""

    def _shallowest_interface(self) -> float | None:
        """The depth above which all is one layer, unless the user has plainly meant that."""
        return None


class VelocityPrior(Prior):
    _GIVES = "one layered column of shear velocity, such as one made by ct.Crust"

    depth: tuple[float, float]
    vs: tuple[float, float]

    @abstractmethod
    def _join(self, problem: Problem, seafloor: Any) -> Stack:
        """Return where the layers stand in the state. Their values are log10 Vs."""


class ArrayPrior(Prior):
    """Its model is the beginning of the state, as it stands."""

    _GIVES = "a vector of numbers, such as one made by ct.Parameters"

    names: list[str]
    bounds: np.ndarray | None
