"""A move of a whole vector along a Hamiltonian trajectory (Duane et al. 1987; Neal 2011).

The force is the gradient of the tempered log posterior. The mass is M = P + beta H, with the
prior's precision P and the mean Gauss-Newton Hessian H of -log L that the rung has seen during
burn-in. With M = C C^T and a standard normal momentum r, a leapfrog step is

    r -= (s / 2) C^-1 gradient,    x += s C^-T r,    r -= (s / 2) C^-1 gradient,

and x is mirrored off its bounds. Each part keeps volume and runs backward under r -> -r, for any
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
"""A larger vector is left to the other moves: its mass would cost more than its physics."""

_MOST_LEAPS, _MOST_BOUNCES = 40, 200
_PROBES = 8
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


class Box(NamedTuple):
    """A prior on the first entries of the state: within bounds, Gaussian or uniform."""

    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    precision: np.ndarray
    """The inverse of its covariance, for the uniform entries too."""
    gaussian: np.ndarray


class Hamiltonian(NamedTuple):
    box: Box
    likelihoods: np.ndarray
    gradients: np.ndarray
    factor: np.ndarray
    """C below the diagonal and C^T above it, so that both solutions run along rows."""
    momentum: np.ndarray
    velocity: np.ndarray
    wall: np.ndarray


@dataclass
class _Unlinked:
    box: Box
    likelihoods: list[Any]

    def link(self, linker: Linker) -> Hamiltonian:
        size, table = len(self.box.mean), linker.table(_GRADIENT, self.likelihoods)
        matrices = np.zeros((1 + _PROBES, size)), np.zeros((size, size))
        return Hamiltonian(self.box, table, *matrices, *(np.zeros(size) for _ in range(3)))


def hamiltonian_move(box: Box, likelihoods: list[Any], weight: float) -> Move:
    size = len(box.mean)
    tuning = [0.05, 0.0] + [0.0] * (size * (size + 1) // 2)
    kernel = _Unlinked(box, list(likelihoods))
    return Move("hamiltonian", kernel, weight, tuning, target=0.6, largest=0.5)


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
def _learn(move: Hamiltonian, tuning: np.ndarray) -> None:
    probes = move.gradients[1:]
    for probe in range(len(probes)):
        for value in probes[probe]:
            if not abs(value) < 1e100:
                return
    tuning[_SEEN] += 1
    rate, at = 4 / (tuning[_SEEN] + 3), _HESSIAN  # forgets the early states, which were hot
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
            row[j] = move.box.precision[i, j] + context.beta * hessian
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
def _kick(move: Hamiltonian, state: np.ndarray, beta: float, time: float) -> None:
    box, force, size = move.box, move.gradients[0], len(move.momentum)
    for i in range(size):
        force[i] *= -beta
    for i in range(size):
        if box.gaussian[i]:
            _axpy(force, box.mean[i] - state[i], box.precision[i], 0, size)
    _solve_lower(move.factor, force)
    _axpy(move.momentum, time, force, 0, size)


@helper
def _drift(move: Hamiltonian, state: np.ndarray, time: float) -> bool:
    """Fly straight, and off the bounds like a billiard ball. False if that does not end."""
    box, velocity, wall, size = move.box, move.velocity, move.wall, len(move.momentum)
    for _ in range(_MOST_BOUNCES):
        for i in range(size):
            velocity[i] = move.momentum[i]
        for i in range(size - 1, -1, -1):
            velocity[i] /= move.factor[i, i]
            _axpy(velocity, -velocity[i], move.factor[i], 0, i)
        flight, hit = time, -1
        for i in range(size):
            if not abs(velocity[i]) < math.inf:
                return False
            gap = (box.high[i] if velocity[i] > 0 else box.low[i]) - state[i]
            if abs(gap) < flight * abs(velocity[i]):
                flight, hit = abs(gap / velocity[i]), i
        for i in range(size):
            state[i] = min(max(state[i] + flight * velocity[i], box.low[i]), box.high[i])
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
        _learn(move, context.tuning)
    _factorise(move, context)
    for i in range(len(move.momentum)):
        move.momentum[i] = normal(context.stream)
    before = _squares(move.momentum)
    # Both vary, so that no trajectory is periodic and no stiff corner is a trap.
    step = context.tuning[0] * math.exp(1.5 * (uniform(context.stream) - 0.5))
    leaps = _MOST_LEAPS - integer(context.stream, _MOST_LEAPS // 2)
    for leap in range(leaps):
        _kick(move, state, context.beta, step if leap else step / 2)
        if not _drift(move, state, step):
            return REFUSED
        _find_gradients(move, state, context, 1)
    _kick(move, state, context.beta, step / 2)
    return (before - _squares(move.momentum)) / 2
