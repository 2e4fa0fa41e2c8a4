"""Compiled Hamiltonian Monte Carlo for a short, bounded vector (Duane et al. 1987; Neal 2011).

The force is the gradient of the tempered log posterior. The metric is Euclidean, with the mass
matrix M = P + beta H, for the prior's precision P and the mean Gauss-Newton Hessian H of -log L
that the rung has seen during burn-in. With M = C C^T and a standard normal momentum r, a leapfrog
step is a position update between two halves of a momentum update,

    r -= (s / 2) C^-1 gradient,    x += s C^-T r,    r -= (s / 2) C^-1 gradient,

and x is reflected at its bounds. Each part keeps volume and is reversible under r -> -r, for any
force that depends on x alone, so the move is exact however rough the derivatives are.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np

from csemtk._compile import generic, helper, implements
from csemtk.sampling.interface import REFUSED, Move, MoveContext, propose
from csemtk.sampling.linking import MATRIX, VECTOR, Linker, Port, unpack
from csemtk.sampling.stream import integer, normal, uniform

MOST_PARAMETERS = 500
"""A larger vector is left to the other moves: its mass matrix would cost more than its physics."""

_MOST_LEAPFROG_STEPS = 40
"""Each trajectory takes from half of this to all of it, so that none is periodic."""
_STEP_JITTER = 1.5
"""The range of the log of the step size about its tuned value, so that no stiff corner traps."""
_MOST_REFLECTIONS = 200
"""In one position update. More mean a step that is far too long, which is then refused."""
_PROBES = 8
"""Random vectors a trajectory that sample the Hessian in burn-in. Each costs about a gradient."""
_FIRST_STEP_SIZE = 0.05
"""In posterior standard deviations, once the mass matrix is learnt. Until then it must be small."""
_LARGEST_STEP_SIZE = 0.5
"""With the jitter, that stays well below 2, where the leapfrog integrator becomes unstable."""
_ACCEPTANCE = 0.6
"""The target of burn-in: near the 0.65 that is best in many dimensions (Beskos et al. 2013)."""
_SEEN, _HESSIAN = 1, 2
"""The tuning is: step size | trajectories seen | the rows of the lower triangle of H."""


@generic
def add_gradient(likelihood: Any, state: np.ndarray, out: np.ndarray, stream: np.ndarray) -> None:
    """Add the gradient of -log L to ``out[0]``. It must depend on the state alone.

    To each further row, add a random vector of mean 0 whose covariance is the Gauss-Newton Hessian.
    """


def _add_gradient(likelihood: Any, state: np.ndarray, out: np.ndarray, stream: np.ndarray) -> None:
    add_gradient(unpack(likelihood), state, out, stream)


_GRADIENT = Port(_add_gradient, numba.none, VECTOR, MATRIX, numba.uint64[::1])
_call_gradient = _GRADIENT.call


class BoundedPrior(NamedTuple):
    """A prior on the first entries of the state: within bounds, Gaussian or uniform."""

    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    precision: np.ndarray
    """The inverse of its covariance, for the uniform entries too."""
    gaussian: np.ndarray


class Hamiltonian(NamedTuple):
    prior: BoundedPrior
    likelihoods: np.ndarray
    gradients: np.ndarray
    factor: np.ndarray
    """C below the diagonal and C^T above it, so that both solutions run along rows."""
    momentum: np.ndarray
    velocity: np.ndarray
    wall: np.ndarray
    """The normal of the bound that was hit, in the coordinates of the momentum."""


@dataclass
class _UnlinkedHamiltonian:
    prior: BoundedPrior
    likelihoods: list[Any]

    def link(self, linker: Linker) -> Hamiltonian:
        size = len(self.prior.mean)
        return Hamiltonian(
            prior=self.prior,
            likelihoods=linker.table(_GRADIENT, self.likelihoods),
            gradients=np.zeros((1 + _PROBES, size)),
            factor=np.zeros((size, size)),
            momentum=np.zeros(size),
            velocity=np.zeros(size),
            wall=np.zeros(size),
        )


def hamiltonian_move(prior: BoundedPrior, likelihoods: list[Any], weight: float) -> Move:
    size = len(prior.mean)
    tuning = [_FIRST_STEP_SIZE, 0.0] + [0.0] * (size * (size + 1) // 2)
    kernel = _UnlinkedHamiltonian(prior, list(likelihoods))
    return Move(
        "hamiltonian", kernel, weight, tuning, target=_ACCEPTANCE, largest=_LARGEST_STEP_SIZE
    )


@helper
def _axpy(target: np.ndarray, factor: float, source: np.ndarray, start: int, stop: int) -> None:
    for i in range(np.uint64(start), np.uint64(stop)):
        target[i] += factor * source[i]


@helper
def _find_gradients(move: Hamiltonian, state: np.ndarray, context: MoveContext, rows: int) -> None:
    out = move.gradients[:rows]
    for row in range(rows):
        for i in range(out.shape[1]):
            out[row, i] = 0.0
    for part in range(len(move.likelihoods)):
        _call_gradient(move.likelihoods, part, (state, out, context.stream))


@helper
def _adapt_mass_matrix(move: Hamiltonian, tuning: np.ndarray) -> None:
    probes = move.gradients[1:]
    for probe in range(len(probes)):
        for value in probes[probe]:
            if not abs(value) < 1e100:
                return
    tuning[_SEEN] += 1
    rate = 4 / (tuning[_SEEN] + 3)  # forgets the early states, which were hot
    at = _HESSIAN
    for i in range(probes.shape[1]):
        row = tuning[at : at + i + 1]
        at += i + 1
        for j in range(i + 1):
            row[j] *= 1 - rate
        for probe in range(len(probes)):
            _axpy(row, rate * probes[probe, i] / len(probes), probes[probe], 0, i + 1)


@helper
def _factorise(move: Hamiltonian, context: MoveContext) -> None:
    factor, size = move.factor, len(move.factor)
    for i in range(size):
        row = factor[i]
        for j in range(i, size):
            hessian = context.tuning[_HESSIAN + j * (j + 1) // 2 + i]
            row[j] = move.prior.precision[i, j] + context.beta * hessian
        for k in range(i):
            _axpy(row, -row[k], factor[k], i, size)
        root = math.sqrt(row[i]) if row[i] > 0 else math.nan
        for j in range(i, size):
            factor[j, i] = row[j] = row[j] / root


@helper
def _solve_lower(factor: np.ndarray, vector: np.ndarray) -> None:
    for i in range(len(vector)):
        vector[i] /= factor[i, i]
        _axpy(vector, -vector[i], factor[i], i + 1, len(vector))


@helper
def _update_momentum(move: Hamiltonian, state: np.ndarray, beta: float, time: float) -> None:
    prior = move.prior
    force = move.gradients[0]
    size = len(move.momentum)
    for i in range(size):
        force[i] *= -beta
    for i in range(size):
        if prior.gaussian[i]:
            _axpy(force, prior.mean[i] - state[i], prior.precision[i], 0, size)
    _solve_lower(move.factor, force)
    _axpy(move.momentum, time, force, 0, size)


@helper
def _update_position(move: Hamiltonian, state: np.ndarray, time: float) -> bool:
    """Move in a straight line, with a reflection at each bound. False if that does not end."""
    prior, velocity, wall = move.prior, move.velocity, move.wall
    size = len(move.momentum)
    for _ in range(_MOST_REFLECTIONS):
        for i in range(size):
            velocity[i] = move.momentum[i]
        for i in range(size - 1, -1, -1):
            velocity[i] /= move.factor[i, i]
            _axpy(velocity, -velocity[i], move.factor[i], 0, i)
        flight, hit = time, -1
        for i in range(size):
            if not abs(velocity[i]) < math.inf:
                return False
            gap = (prior.high[i] if velocity[i] > 0 else prior.low[i]) - state[i]
            if abs(gap) < flight * abs(velocity[i]):
                flight, hit = abs(gap / velocity[i]), i
        for i in range(size):
            state[i] = min(max(state[i] + flight * velocity[i], prior.low[i]), prior.high[i])
        if hit < 0:
            return True
        time -= flight
        for i in range(size):
            wall[i] = 1.0 * (i == hit)
        _solve_lower(move.factor, wall)
        _axpy(move.momentum, -2 * velocity[hit] / _squares(wall), wall, 0, size)
    return False


@helper
def _squares(vector: np.ndarray) -> float:
    total = 0.0
    for value in vector:
        total += value * value
    return total


@implements(propose, Hamiltonian)
def _propose(move: Hamiltonian, state: np.ndarray, context: MoveContext) -> float:
    _find_gradients(move, state, context, len(move.gradients) if context.gain > 0 else 1)
    if context.gain > 0:
        _adapt_mass_matrix(move, context.tuning)
    _factorise(move, context)
    for i in range(len(move.momentum)):
        move.momentum[i] = normal(context.stream)
    before = _squares(move.momentum)
    step = context.tuning[0] * math.exp(_STEP_JITTER * (uniform(context.stream) - 0.5))
    leapfrog_steps = _MOST_LEAPFROG_STEPS - integer(context.stream, _MOST_LEAPFROG_STEPS // 2)
    for taken in range(leapfrog_steps):
        _update_momentum(move, state, context.beta, step if taken else step / 2)
        if not _update_position(move, state, step):
            return REFUSED
        _find_gradients(move, state, context, 1)
    _update_momentum(move, state, context.beta, step / 2)
    return (before - _squares(move.momentum)) / 2
