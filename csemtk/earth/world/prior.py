"""The prior on a 3-D world of layers (Scalzo et al. 2019).

A model's *values* are the rock properties, as (property, layer), then the shifts of all control
points. The state holds the free ones: those of the rocks, then those of the boundaries.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from csemtk import _checks as check
from csemtk._limits import MAX_PARAMETERS
from csemtk.earth.prior import INFORMED_COST
from csemtk.earth.vector.moves import PROPOSALS, vector_moves, vector_prior
from csemtk.earth.vector.prior import Parameters
from csemtk.earth.world.boundary import Boundary
from csemtk.earth.world.box import BoxPrior
from csemtk.earth.world.model import WorldModel
from csemtk.earth.world.normal_scores import scored_trajectory_move
from csemtk.earth.world.rock import PROPERTIES, Rock
from csemtk.earth.world.surfaces import Surfaces
from csemtk.errors import InputError
from csemtk.sampling.hmc.hamiltonian import MOST_PARAMETERS, BoundedPrior, hamiltonian_move
from csemtk.sampling.hmc.trajectories import LEAPFROG_STEPS, TRAJECTORY_RUN
from csemtk.sampling.interface import Move, Problem

_HAMILTONIAN_WEIGHT = 0.1  # against 1 for pCN, whose steps cost far less than a trajectory
_HAMILTONIAN_COST = 4.0  # of a mean step, relative to one with other informed moves
_GRADIENT_COST = 3  # likelihoods, roughly: a prediction, and its adjoint
_TRAJECTORIES = 2000  # steps of a default run; each gives a nearly independent sample
_BURN_IN_PARTS = 20  # so 100 trajectories: burn-in need not grow with the longer run


class World(BoxPrior):
    """A prior on a box of layers, each of one `Rock` under one `Boundary`.

    Parameters
    ----------
    x, y, depth
        The ranges of the box in m: east, north and down.
    rocks
        The layers, from the top down. The first fills the box up to its top.
    boundaries
        The top of each layer after the first. Give one more, in front, for a first layer whose
        top is not that of the box; gravity and magnetics do not see it.
    proposal
        ``"hamiltonian"`` follows the gradient of the posterior, between steps of ``"pcn"``.
        That one, ``"adaptive"`` and ``"random_walk"`` are as in `Parameters`. ``"trajectory"``
        is the sampler of `RandomField`, which tunes the length of its trajectories. Each of its
        steps is a whole trajectory, so a run needs only thousands.

    Attributes
    ----------
    layers
        The names of the rocks.
    names, bounds
        The names and the bounds of the free parameters.
        A control point is named by its column and its row.
    """

    _POSTERIOR = "world.WorldPosterior"

    def __init__(
        self,
        x: tuple[float, float],
        y: tuple[float, float],
        depth: tuple[float, float],
        rocks: Sequence[Rock],
        boundaries: Sequence[Boundary],
        *,
        proposal: str = "hamiltonian",
    ) -> None:
        self.x, self.y = check.interval("x", x), check.interval("y", y)
        self.depth = check.interval("depth", depth)
        self._extent = self.x, self.y, self.depth
        for name, items, kind in (("rocks", rocks, Rock), ("boundaries", boundaries, Boundary)):
            check.instance(name, items, (list, tuple), f"a list of ct.{kind.__name__}")
            for item in items:
                check.instance(f"Each of {name}", item, kind, f"a ct.{kind.__name__}(...)")
        self.rocks, self.layers = list(rocks), [rock.name for rock in rocks]
        if not rocks or len(set(self.layers)) < len(rocks):
            raise InputError(f"rocks must be one or more, with different names; got {self.layers}.")
        if len(rocks) - len(boundaries) not in (0, 1):
            raise InputError(
                f"{len(rocks)} rocks need {len(rocks) - 1} boundaries between them; got "
                f"{len(boundaries)}."
            )
        self.boundaries = [Boundary(self.depth[0])] * (len(rocks) - len(boundaries)) + [*boundaries]
        self.proposal = check.choice(
            "proposal", proposal, ("hamiltonian", "trajectory", *PROPOSALS)
        )
        self._check_means()
        self._gather_parameters()

    def _check_means(self) -> None:
        for name, boundary in zip(self.layers, self.boundaries, strict=True):
            if boundary.depth.max() < self.depth[0] or boundary.depth.min() > self.depth[1]:
                raise InputError(
                    f"The top of {name}, {boundary!r}, lies wholly outside depth={self.depth}. "
                    "Depths are in metres, and positive downward."
                )
            for label, axis, (low, high) in (("x", boundary.x, self.x), ("y", boundary.y, self.y)):
                if axis is not None and len(axis) > 1 and (axis[0] >= high or axis[-1] <= low):
                    raise InputError(
                        f"The map of the top of {name} has {label} from {axis[0]:g} to "
                        f"{axis[-1]:g}, outside the world's ({low:g}, {high:g})."
                    )

    def _gather_parameters(self) -> None:
        base = [rock._values.get(p, np.nan) for p in PROPERTIES for rock in self.rocks]
        self._blocks: list[tuple[str, Parameters]] = []
        free: dict[int, str] = {}
        for layer, rock in enumerate(self.rocks):
            for block in rock._blocks():
                self._blocks.append((rock.name, block))
                for p in block.names:
                    free[[*PROPERTIES].index(p) * len(self.rocks) + layer] = f"{rock.name} {p}"
        for name, boundary in zip(self.layers, self.boundaries, strict=True):
            for block in boundary._blocks():
                self._blocks.append((f"the top of {name}", block))
                for point in map(int, block.names):
                    row, column = divmod(point, boundary.points[0])
                    free[len(base) + point] = f"{name} top[{column}, {row}]"
            base += [0.0] * boundary._size
        check.whole("The count of free parameters", len(free), 0, MAX_PARAMETERS)
        self._base, self._free = np.array(base), np.array(list(free), np.int64)
        self.names = list(free.values())
        self.bounds = np.vstack([np.zeros((0, 2)), *(np.array(b.bounds) for _, b in self._blocks)])

    def model(
        self, shifts: Mapping[str, ArrayLike] | None = None, **properties: Mapping[str, float]
    ) -> WorldModel:
        """Return one world, to predict or simulate from. What is not given is as its prior states.

        Parameters
        ----------
        shifts
            By layer, those of the control points of its top, m: a number or a map (y, x).
        **properties
            By layer, as in ``density={"granite": 2600}``.

        Returns
        -------
        WorldModel
        """
        values = self._base.copy()
        rocks, points = self._split(values)
        firsts = np.cumsum([0, *(boundary._size for boundary in self.boundaries)])
        for key, by_layer in {"shifts": {} if shifts is None else shifts, **properties}.items():
            check.choice("Each argument", key, ("shifts", *PROPERTIES))
            check.instance(key, by_layer, Mapping, "a dict by the name of the layer")
            for name, value in by_layer.items():
                i, label = self._layer(name), f"{key} of {name}"
                if key == "shifts":
                    points[firsts[i] : firsts[i + 1]] = self.boundaries[i]._map(label, value).flat
                else:
                    rocks[[*PROPERTIES].index(key), i] = check.number(label, value)
        return WorldModel(self, values)

    def _values(self, states: np.ndarray) -> np.ndarray:
        """All the values of each state: the stated ones, with the free ones put in."""
        values = np.tile(self._base, (*states.shape[:-1], 1))
        values[..., self._free] = states[..., : len(self._free)]
        return values

    def _model(self, state: np.ndarray) -> WorldModel:
        return WorldModel(self, self._values(state))

    def _join(self, problem: Problem, seafloor: Any) -> dict[bytes, Surfaces]:
        if not self.names:
            raise InputError("Nothing is free in this world. Give a rock or a boundary an sd=.")
        kernels = [block._kernel for _, block in self._blocks]
        low, high, gaussian, mean = (
            np.concatenate([getattr(kernel, name) for kernel in kernels])
            for name in ("low", "high", "gaussian", "mean")
        )
        prior = vector_prior(low, high, gaussian, mean, block_diag(*(k.factor for k in kernels)))
        problem.layout.add("parameters", "those of the prior's names", parameter=len(self.names))
        problem.priors.append(prior)
        if self.proposal == "trajectory":
            problem.moves.append(scored_trajectory_move(prior, problem))
            problem.usual = TRAJECTORY_RUN._replace(
                steps=_TRAJECTORIES, burn_in_parts=_BURN_IN_PARTS
            )
        else:
            problem.moves += vector_moves(prior, self.proposal.replace("hamiltonian", "pcn"))
        problem.starters.append(self._draw_into)
        problem.draw(np.random.default_rng(0))  # hopeless bounds show here, before the run
        return {}

    def _prepare(self, problem: Problem) -> dict[str, np.ndarray]:
        if self.proposal == "trajectory":
            if len(problem.differentiable) < len(problem.likelihoods):
                raise InputError(
                    "proposal='trajectory' needs the gradient of every survey, and a function of "
                    "your own has none. Use proposal='pcn'."
                )
            problem.cost *= _GRADIENT_COST * LEAPFROG_STEPS
        return {}

    def _informed_moves(self, problem: Problem) -> list[Move]:
        """Moves that use the derivatives of all the problem's likelihoods."""
        problem.cost *= INFORMED_COST
        if self.proposal != "hamiltonian" or len(self.names) > MOST_PARAMETERS:
            return []
        prior = problem.priors[0]
        inverse = np.linalg.inv(prior.factor)
        box = BoundedPrior(prior.low, prior.high, prior.mean, inverse.T @ inverse, prior.gaussian)
        problem.cost *= _HAMILTONIAN_COST
        return [hamiltonian_move(box, problem.likelihoods, weight=_HAMILTONIAN_WEIGHT)]

    def _draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        parts = []
        for owner, block in self._blocks:
            try:
                parts.append(block._draw(rng))
            except InputError:
                raise InputError(
                    f"The bounds of {owner} leave almost nothing of its Gaussian. Widen them, or "
                    "leave out sd= to make it uniform."
                ) from None
        state[: len(self.names)] = np.concatenate(parts)

    def _arguments(self) -> dict[str, Any]:
        names = "x", "y", "depth", "rocks", "boundaries", "proposal"
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return (
            f"World({', '.join(self.layers)}; {len(self.names)} parameters, "
            f"proposal={self.proposal!r})"
        )
