"""The trans-dimensional prior on a layered crust (Sambridge 2014, section 3.2).

The count of nodes is uniform. Each has a uniform depth and a uniform shear velocity, and the
interfaces lie midway between neighbours. `nodes` has the density.
"""

import math
from typing import Any

import numpy as np

from csemtk import _checks as check
from csemtk.earth.capabilities import VelocityPrior
from csemtk.earth.crust.model import CrustModel, check_vs
from csemtk.earth.crust.nodes import NodeBirthDeath, NodeDensity, NodeShift
from csemtk.earth.layers.density import LayerDensity
from csemtk.earth.layers.moves import layer_moves
from csemtk.earth.layers.prior import Layers
from csemtk.earth.layers.stack import LN10, Stack
from csemtk.errors import InputError
from csemtk.sampling.interface import Move, Problem

_FIRST_SHIFTS = 50  # steps of a node across the range of depth, until burn-in has tuned them
_FEWEST_SHIFTS = 5  # longer steps would mostly leave the range
_SHIFT_ACCEPTANCE = 0.35  # between the optima of a random walk in one number and in many
_BIRTH_WEIGHT = 2.0  # the move is a birth or a death, so each is tried as often as a shift
_BIRTH_WIDTHS = 10  # in the range of log10 Vs: a new layer is near its host, and so is accepted


class Crust(VelocityPrior):
    """A prior on shear velocity with depth, with an unknown number of layers.

    Each layer has a node, and the interfaces lie midway between the nodes. So they are rare near
    the ends of the range, and no layer is thicker than its two neighbours together.

    Parameters
    ----------
    depth
        (shallowest, deepest) for the nodes, m below the receiver. Reach well below the Moho.
    interfaces
        (fewest, most) interfaces, or their exact count. There is one node more.
    vs
        (low, high) for the shear velocity, m/s.
    """

    _POSTERIOR = "crust.CrustPosterior"

    def __init__(
        self,
        depth: tuple[float, float] = (0.0, 60_000.0),
        interfaces: int | tuple[int, int] = (1, 20),
        vs: tuple[float, float] = (2000.0, 5000.0),
    ) -> None:
        self.depth, self.vs = check.interval("depth", depth), check.interval("vs", vs)
        if self.depth[0] < 0:
            raise InputError(f"depth is below the receiver, and cannot be negative; got {depth!r}.")
        # Its moves suit a crust too: the one power mean of log10 Vs keeps the travel time.
        self._layers = Layers(self.depth, interfaces, np.log10(check_vs(self.vs)).tolist())
        self.interfaces = self._layers.interfaces

    def _arguments(self) -> dict[str, Any]:
        return {"depth": self.depth, "interfaces": self.interfaces, "vs": self.vs}

    def __repr__(self) -> str:
        return f"Crust(depth={self.depth}, interfaces={self.interfaces}, vs={self.vs})"

    def _join(self, problem: Problem, seafloor: Any) -> Stack:
        """Put the prior and its moves into an empty problem."""
        stack, bounds = self._layers._stack(0.0), self._layers._bounds
        (fewest, most), (slowest, fastest) = self.interfaces, self.vs
        problem.layout.add("interface_count", "1")
        problem.layout.add("interface_depth", "m", interface=most)
        problem.layout.add("log10_vs", "log10(m/s)", layer=most + 1)
        width = math.log10(fastest / slowest)
        span = stack.deepest - stack.shallowest
        problem.priors += [
            LayerDensity(stack, bounds, fewest),
            NodeDensity(stack, math.log(LN10 * width / (fastest - slowest))),
        ]
        problem.moves += layer_moves(stack, bounds, fewest, most)
        nodes = np.zeros((most + 1, 2))
        if most:
            shift = NodeShift(stack, nodes)
            problem.moves.append(
                Move(
                    "node shift",
                    shift,
                    weight=1.0,
                    tuning=[span / _FIRST_SHIFTS],
                    target=_SHIFT_ACCEPTANCE,
                    largest=span / _FEWEST_SHIFTS,
                )
            )
        if most > fewest:
            problem.moves.append(
                Move(
                    "node birth",
                    NodeBirthDeath(stack, nodes),
                    weight=_BIRTH_WEIGHT,
                    tuning=[width / _BIRTH_WIDTHS],
                )
            )
        problem.starters.append(self._draw_into)
        return stack

    def _informed_moves(self, problem: Problem) -> list[Move]:
        return self._layers._informed_moves(problem)

    def _draw_interfaces(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        """Interfaces from the prior, as (draw, interface), with NaN in the unused places."""
        nodes = rng.uniform(*self.depth, (draws, self.interfaces[1] + 1))
        counts = rng.integers(*self.interfaces, (draws, 1), endpoint=True)
        nodes = np.sort(np.where(np.arange(nodes.shape[1]) > counts, np.nan, nodes))
        return (nodes[:, 1:] + nodes[:, :-1]) / 2

    def _draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        [depths], most = self._draw_interfaces(rng, 1), self.interfaces[1]
        count = np.count_nonzero(~np.isnan(depths))
        state[0], state[1 : 1 + most] = count, depths
        state[1 + most : 2 + most + count] = np.log10(rng.uniform(*self.vs, count + 1))

    def _model(self, state: np.ndarray) -> CrustModel:
        count, first = int(state[0]), 1 + self.interfaces[1]
        return CrustModel(state[1 : 1 + count], 10 ** state[first : first + count + 1])
