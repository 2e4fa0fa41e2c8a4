"""A move of all the continuous parameters at once, along the valley of the misfit.

Data pin down a few combinations of the parameters and leave the rest free, so a move of one
parameter must be tiny. This one proposes from the Gaussian that a damped Gauss-Newton step
implies (stochastic Newton; Martin et al. 2012). With the gradient g and the Gauss-Newton Hessian
H of -log L, a stiffness K that the prior supplies, and the step size s,

    G = beta H + K / s^2,    x' ~ Normal(x - beta G^-1 g, G^-1).

G and g are worked out again at x' for the way back, so the move is exact however rough they are,
provided that they depend on the state alone.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np

from csemtk._compile import generic, helper, implements
from csemtk.sampling.interface import Move, MoveContext, propose
from csemtk.sampling.linking import INTEGERS, MATRIX, VECTOR, Linker, Port, unpack
from csemtk.sampling.metropolis import PRIOR
from csemtk.sampling.stream import normal, uniform

MOST_PARAMETERS = 120
"""A larger model is left to the other moves: the factorisation grows as the cube of its size."""

_FIRST_STEP_SIZE = 0.1
"""In the lengths of the prior's stiffness. Small, since a chain starts far from the valley."""
_LARGEST_STEP_SIZE = 2.0
"""In the same lengths. A longer step would mostly leave the prior."""
_STEP_JITTER = 1.5
"""The range of the log of the step size about its tuned value, which suits no model exactly."""
_ACCEPTANCE = 0.35
"""The target of burn-in: between the best of a random walk, 0.23, and of a Langevin move, 0.57."""
_REPEATS = 12
"""Tries in a row. The first needs derivatives at two states, and each later one only at one."""


class Quadratic(NamedTuple):
    """The misfit to second order in the free parameters of a state. Only lower triangles count."""

    entries: np.ndarray
    """Where the parameters stand in the state."""
    gradient: np.ndarray
    hessian: np.ndarray
    stiffness: np.ndarray


@generic
def list_parameters(prior: Any, state: np.ndarray, entries: np.ndarray) -> int:  # type: ignore[empty-body]
    """Write where the free parameters stand, and return their count; 0 if they do not fit."""


@generic
def add_stiffness(prior: Any, state: np.ndarray, local: Quadratic, size: int) -> None:
    """Add a positive definite matrix under which a step of length 1 tends to stay in the prior."""


@generic
def add_curvature(likelihood: Any, state: np.ndarray, local: Quadratic, size: int) -> None:
    """Add the gradient and the Gauss-Newton Hessian of -log L."""


def _list_parameters(prior: Any, state: np.ndarray, entries: np.ndarray) -> int:
    return list_parameters(unpack(prior), state, entries)


def _add_stiffness(prior: Any, state: np.ndarray, local: Quadratic, size: int) -> None:
    add_stiffness(unpack(prior), state, local, size)


def _add_curvature(likelihood: Any, state: np.ndarray, local: Quadratic, size: int) -> None:
    add_curvature(unpack(likelihood), state, local, size)


_QUADRATIC = numba.types.NamedTuple((INTEGERS, VECTOR, MATRIX, MATRIX), Quadratic)
_LIST = Port(_list_parameters, numba.int64, VECTOR, INTEGERS)
_STIFFNESS = Port(_add_stiffness, numba.none, VECTOR, _QUADRATIC, numba.int64)
CURVATURE = Port(_add_curvature, numba.none, VECTOR, _QUADRATIC, numba.int64)
_call_list, _call_term, _call_prior = _LIST.call, CURVATURE.call, PRIOR.call


class GaussNewton(NamedTuple):
    prior: np.ndarray
    lister: np.ndarray
    terms: np.ndarray
    """Tables of addresses. The terms are the stiffness and each likelihood's curvature."""
    entries: np.ndarray
    vectors: np.ndarray
    """For two states, one of them the current: (state, values and gradient, parameter)."""
    matrices: np.ndarray
    """(state, Hessian and stiffness, parameter, parameter)"""
    current: np.ndarray
    factor: np.ndarray
    work: np.ndarray


@dataclass
class _UnlinkedGaussNewton:
    prior: Any
    likelihoods: list[Any]
    size: int

    def link(self, linker: Linker) -> GaussNewton:
        size, prior = self.size, [self.prior]
        return GaussNewton(
            prior=linker.table(PRIOR, prior),
            lister=linker.table(_LIST, prior),
            terms=np.vstack(
                [linker.table(_STIFFNESS, prior), linker.table(CURVATURE, self.likelihoods)]
            ),
            entries=np.zeros(size, np.int64),
            vectors=np.zeros((2, 2, size)),
            matrices=np.zeros((2, 2, size, size)),
            current=np.zeros(1, np.int64),
            factor=np.zeros((size, size)),
            work=np.zeros(size),
        )


def gauss_newton_move(prior: Any, likelihoods: list[Any], size: int, weight: float) -> Move:
    """The move, for models of up to ``size`` parameters."""
    kernel = _UnlinkedGaussNewton(prior, list(likelihoods), size)
    return Move(
        "gauss-newton",
        kernel,
        weight,
        [_FIRST_STEP_SIZE],
        target=_ACCEPTANCE,
        largest=_LARGEST_STEP_SIZE,
        repeats=_REPEATS,
    )


@helper
def _expand(move: GaussNewton, state: np.ndarray, slot: int, size: int) -> None:
    vectors, matrices = move.vectors[slot], move.matrices[slot]
    local = Quadratic(move.entries, vectors[1], matrices[0], matrices[1])
    for i in range(size):
        vectors[0, i], local.gradient[i] = state[move.entries[i]], 0.0
        for j in range(i + 1):
            local.hessian[i, j] = local.stiffness[i, j] = 0.0
    for term in range(len(move.terms)):
        _call_term(move.terms, term, (state, local, size))


@helper
def _factorise(move: GaussNewton, slot: int, size: int, beta: float, damping: float) -> float:
    """G = C C^T into ``factor``, and C^-1 beta g into ``work``. Returns log det C, or NaN."""
    matrices, factor = move.matrices[slot], move.factor
    log_determinant = 0.0
    for i in range(np.uint64(size)):
        gradient = beta * move.vectors[slot, 1, i]
        for j in range(i + np.uint64(1)):
            rest = beta * matrices[0, i, j] + damping * matrices[1, i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
                gradient -= factor[i, j] * move.work[j]
            else:
                factor[i, i] = math.sqrt(rest) if rest > 0 else math.nan
        move.work[i] = gradient / factor[i, i]
        log_determinant += math.log(factor[i, i])
    return log_determinant


@implements(propose, GaussNewton)
def _propose(move: GaussNewton, state: np.ndarray, context: MoveContext) -> float:
    size = _call_list(move.lister, 0, (state, move.entries))
    if size == 0:
        return -math.inf
    # Within a run of tries, the current state is the last one or the last proposal.
    if context.repeat == 0:
        _expand(move, state, move.current[0], size)
    elif state[move.entries[0]] != move.vectors[move.current[0], 0, 0]:
        move.current[0] = 1 - move.current[0]
    here, there = move.current[0], 1 - move.current[0]
    step = context.tuning[0] * math.exp(_STEP_JITTER * (uniform(context.stream) - 0.5))
    damping = step**-2

    log_ratio = -_factorise(move, here, size, context.beta, damping)
    change = move.work
    for i in range(size - 1, -1, -1):
        noise = normal(context.stream)
        log_ratio += noise * noise / 2
        rest = noise - change[i]
        for j in range(i + 1, size):
            rest -= move.factor[j, i] * change[j]
        change[i] = rest / move.factor[i, i]
        state[move.entries[i]] += change[i]
    if state[move.entries[0]] == move.vectors[here, 0, 0]:
        return -math.inf  # below rounding; the next try could not tell the two states apart
    if not _call_prior(move.prior, 0, (state,)) > -math.inf:
        return 0.0  # to be rejected, which counts against the step size

    _expand(move, state, there, size)
    log_ratio += _factorise(move, there, size, context.beta, damping)
    for i in range(size):
        noise = move.work[i]
        for j in range(i, size):
            noise += move.factor[j, i] * (move.vectors[here, 0, j] - move.vectors[there, 0, j])
        log_ratio -= noise * noise / 2
    return log_ratio
