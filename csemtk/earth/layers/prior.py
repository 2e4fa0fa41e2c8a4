"""The trans-dimensional prior on layered seabeds (Ray 2014, section 2.2.4).

The count n of free interfaces is uniform, their depths are independent and uniform over a range
D, and each layer's log10 resistivities are uniform over a volume V:

    p(model) = p(n) n! / D^n / product over layers of V.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._limits import MAX_INTERFACES
from csemtk.earth.bounds import Bounds, draw_values, limits, parse_bounds, volume
from csemtk.earth.capabilities import ColumnPrior
from csemtk.earth.layers.density import LayerDensity
from csemtk.earth.layers.moves import layer_moves
from csemtk.earth.layers.stack import VERTICAL, Stack
from csemtk.earth.limits import MAX_DEPTH, at_most, within
from csemtk.earth.model import LayeredModel
from csemtk.earth.prior import INFORMED_COST
from csemtk.errors import InputError
from csemtk.sampling.gauss_newton import MOST_PARAMETERS, gauss_newton_move
from csemtk.sampling.interface import Move, Problem, UsualRun

_GAUSS_NEWTON_SHARE = 0.012  # of the steps; few, since each costs as much as many plain ones
_SHORT_LADDER = UsualRun(temperatures=3)
_ROOMY = 10
"""With room for this many more interfaces, births and deaths lead from one family of models to
another, and hotter rungs cost more than they give. With less, only tempering does."""


class Layers(ColumnPrior):
    """A prior on layered seabeds, with an unknown number of layers.

    Parameters
    ----------
    depth : (float, float)
        The shallowest and the deepest place for a free interface, in m below sea level.
    interfaces : (int, int) or int
        The fewest and the most free interfaces, or their exact count.
    log10_resistivity : (float, float), dict or list
        Its bounds, for ohm-m. A dict from depths to such pairs gives bounds that hold from each
        depth down; a layer obeys all that it touches. With an exact count of interfaces, a list
        gives one pair for each layer, and a pair of equal numbers fixes that layer.
    anisotropic : bool
        Whether a layer has a vertical and a horizontal resistivity, each within the bounds.
    horizons : list of float, optional
        Depths of interfaces that every model has, beside the free ones, in m below sea level.
    anisotropy : (float, float), optional
        Bounds on the ratio of vertical to horizontal resistivity.

    Examples
    --------
    One to fifteen interfaces under 1,000 m of water, between layers of 0.1 to 200 ohm-m:

    >>> prior = ct.Layers(depth=(1005, 3500), interfaces=(1, 15), log10_resistivity=(-1, 2.3))
    >>> prior.interfaces
    (1, 15)
    """

    _POSTERIOR = "layered.LayeredPosterior"
    _bounds: Bounds
    """Those of log10 resistivity, by zone or by layer."""
    _capacity: int
    """The most interfaces of a model, its horizons included."""

    def __init__(
        self,
        depth: tuple[float, float] | None = None,
        interfaces: int | tuple[int, int] | None = None,
        log10_resistivity: Sequence[Any] | Mapping[Any, Any] = (-1.0, 2.3),
        anisotropic: bool = False,
        *,
        horizons: ArrayLike = (),
        anisotropy: tuple[float, float] | None = None,
    ) -> None:
        self.horizons = tuple(check.increasing("horizons", horizons).tolist())
        at_most("horizons", len(self.horizons), MAX_INTERFACES, "Each is one depth in m.")
        if interfaces is None and depth is not None:
            raise InputError("Give interfaces=(fewest, most): how many lie in the depth range.")
        most = MAX_INTERFACES - len(self.horizons)
        self.interfaces = check.count_range(
            "interfaces", 0 if interfaces is None else interfaces, 0, most
        )
        if depth is None and self.interfaces[1] > 0:
            raise InputError("Give depth=(shallowest, deepest): where the free interfaces may lie.")
        self.depth = None if depth is None else check.interval("depth", depth)
        within("depth", self.depth or (), MAX_DEPTH)
        within("horizons", self.horizons, MAX_DEPTH)
        self.anisotropic = check.flag("anisotropic", anisotropic)
        self._bounds, self.log10_resistivity, self.anisotropy = parse_bounds(
            log10_resistivity, anisotropy, self.anisotropic
        )
        self._capacity = self.interfaces[1] + len(self.horizons)
        self._directions = 1 + self.anisotropic
        self._check_bounds()

    def _check_bounds(self) -> None:
        bounds = self._bounds
        layers = self._capacity + 1
        if bounds.by_layer and (len(set(self.interfaces)) > 1 or len(bounds.low) != layers):
            raise InputError(
                f"A list in log10_resistivity needs an exact count of interfaces and one pair for "
                f"each layer; got {len(bounds.low)} pairs, interfaces={self.interfaces} and "
                f"{len(self.horizons)} horizons."
            )
        if bounds.by_layer and (bounds.low == bounds.high).all() and not self.interfaces[1]:
            raise InputError("This prior fixes every depth and resistivity: nothing is unknown.")
        spans = pairwise([-math.inf, *self.horizons, math.inf])
        for layer, (top, base) in enumerate([(0.0, 0.0)] * layers if bounds.by_layer else spans):
            low, high = limits(bounds, layer, top, base)
            if low >= high and not bounds.by_layer:
                raise InputError(
                    f"The bounds in log10_resistivity between {top:g} and {base:g} m have no value "
                    "in common, so no layer could span them. Put a horizon where they change."
                )
            if volume(bounds, high - low, self._directions) <= 0:
                raise InputError(
                    f"anisotropy={self.anisotropy} cannot be met within log10_resistivity bounds "
                    f"of ({low:g}, {high:g}). Widen one of them."
                )

    def _arguments(self) -> dict[str, Any]:
        names = "depth", "interfaces", "log10_resistivity", "anisotropic", "horizons", "anisotropy"
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        given = (f"{name}={value}" for name, value in self._arguments().items() if value)
        return f"Layers({', '.join(given)})"

    def _value_range(self) -> tuple[float, float]:
        return self._bounds.low.min(), self._bounds.high.max()

    def _shallowest_interface(self) -> float | None:
        """Horizons, or an exact count of layers, show that a thick first layer is meant."""
        if self.depth is None or self.horizons or len(set(self.interfaces)) == 1:
            return None
        return self.depth[0]

    def _stack(self, seafloor: float) -> Stack:
        """Where the layers may lie under a seafloor at this depth in m."""
        shallowest, deepest = self.depth or (seafloor, seafloor)
        if shallowest < seafloor or (self.horizons and self.horizons[0] <= seafloor):
            raise InputError(
                f"The prior puts interfaces at {min([shallowest, *self.horizons]):g} m, at or "
                f"above the seafloor at {seafloor:g} m. Depths are measured from sea level."
            )
        horizons = np.array(self.horizons, float)
        return Stack(self._capacity, self._directions, seafloor, shallowest, deepest, horizons)

    def _join(self, problem: Problem, seafloor: float) -> Stack:
        """Put the prior and its moves into an empty problem."""
        stack = self._stack(seafloor)
        layout = problem.layout
        layout.add("interface_count", "1")
        layout.add("interface_depth", "m", interface=self._capacity)
        layout.add(
            "log10_resistivity",
            "log10(ohm m)",
            direction=self._directions,
            layer=self._capacity + 1,
        )
        problem.priors.append(LayerDensity(stack, self._bounds, self.interfaces[0]))
        problem.moves += layer_moves(stack, self._bounds, *self.interfaces)
        problem.starters.append(partial(self._draw_into, seafloor))
        if self.interfaces[1] - self.interfaces[0] >= _ROOMY:
            problem.usual = _SHORT_LADDER
        return stack

    def _informed_moves(self, problem: Problem) -> list[Move]:
        """Moves that use the derivatives of all the problem's likelihoods."""
        size = min((self._capacity + 1) * (1 + self._directions) - 1, MOST_PARAMETERS)
        weight = _GAUSS_NEWTON_SHARE * sum(move.weight for move in problem.moves)
        problem.cost *= INFORMED_COST
        return [gauss_newton_move(problem.priors[0], problem.likelihoods, size, weight)]

    def _draw_into(self, seafloor: float, rng: np.random.Generator, state: np.ndarray) -> None:
        free = rng.integers(*self.interfaces, endpoint=True)
        shallowest, deepest = self.depth or (0.0, 0.0)
        depths = np.sort([*self.horizons, *rng.uniform(shallowest, deepest, int(free))])
        spans = pairwise([seafloor, *depths, math.inf])
        low, high = np.transpose([limits(self._bounds, i, *span) for i, span in enumerate(spans)])
        state[0], state[1 : 1 + len(depths)] = len(depths), depths
        values = draw_values(self._bounds, low, high, self._directions, rng)
        self._values(state)[:, : len(low)] = values

    def _draw(self, seafloor: float, rng: np.random.Generator) -> LayeredModel:
        state = np.empty((self._capacity + 1) * (1 + self._directions))
        self._draw_into(seafloor, rng, state)
        return self._model(state)

    def _values(self, state: np.ndarray) -> np.ndarray:
        first = 1 + self._capacity
        layers = self._capacity + 1
        return state[first : first + self._directions * layers].reshape(-1, layers)

    def _model(self, state: np.ndarray) -> LayeredModel:
        interfaces = int(state[0])
        resistivity = 10 ** self._values(state)[:, : interfaces + 1]
        return LayeredModel(state[1 : 1 + interfaces], resistivity[-1], resistivity[VERTICAL])
