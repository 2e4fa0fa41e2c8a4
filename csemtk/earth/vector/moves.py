"""The density of a vector prior, and its proposals (Scalzo et al. 2019, equations 14 to 17)."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.sampling.interface import Move, MoveContext, log_prior, propose
from csemtk.sampling.stream import normal

PROPOSALS = ("adaptive", "random_walk", "pcn")
_ACCEPTANCE = 0.24  # near 0.234, the optimum of a random walk in many dimensions
_OPTIMAL_STEP = 2.38  # standard deviations over the root of the dimension, for the same optimum
_NARROWING = 10  # steps start this much shorter, since a posterior is narrower than its prior
_LARGEST_STEP = 5.0  # standard deviations: twice the optimum in one dimension
_FORGETTING = 4  # above 1, the learnt covariance forgets the early states, which were hot
_PRIOR_STATES = 40  # for each parameter: the prior's covariance counts as so many states


class VectorPrior(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    gaussian: np.ndarray
    """Whether each parameter is Gaussian. The others are uniform, and independent of all."""
    mean: np.ndarray
    factor: np.ndarray
    """Lower Cholesky factor of the prior's covariance."""
    first: np.ndarray
    """The first column that is not zero, in each of its rows."""
    work: np.ndarray


def vector_prior(
    low: np.ndarray, high: np.ndarray, gaussian: np.ndarray, mean: np.ndarray, factor: np.ndarray
) -> VectorPrior:
    first = (factor != 0).argmax(axis=1)
    return VectorPrior(low, high, gaussian, mean, factor, first, np.zeros(len(mean)))


@helper
def _whiten(prior: VectorPrior, state: np.ndarray) -> float:
    """Solve factor x work = state - mean. Returns the squared length of its Gaussian part."""
    squares = 0.0
    for i in range(len(prior.mean)):
        if not prior.gaussian[i]:
            continue
        rest = state[i] - prior.mean[i]
        for j in range(prior.first[i], i):
            rest -= prior.factor[i, j] * prior.work[j]
        prior.work[i] = rest / prior.factor[i, i]
        squares += prior.work[i] ** 2
    return squares


@implements(log_prior, VectorPrior)
def _log_prior(prior: VectorPrior, state: np.ndarray) -> float:
    for i in range(len(prior.mean)):
        if not prior.low[i] <= state[i] <= prior.high[i]:
            return -math.inf
    return -_whiten(prior, state) / 2


class RandomWalk(NamedTuple):
    """Isotropic once each parameter is measured in its prior's standard deviation."""

    spread: np.ndarray


@implements(propose, RandomWalk)
def _random_walk(move: RandomWalk, state: np.ndarray, context: MoveContext) -> float:
    for i, spread in enumerate(move.spread):
        state[i] += context.tuning[0] * spread * normal(context.stream)
    return 0.0


class Adaptive(NamedTuple):
    """Adaptive Metropolis: a random walk with the covariance that its rung showed in burn-in.

    Its tuning is: step size | states seen | their mean | the rows of their Cholesky factor.
    """

    work: np.ndarray


@helper
def _learn(work: np.ndarray, state: np.ndarray, tuning: np.ndarray) -> None:
    size = len(work)
    tuning[1] += 1
    rate = _FORGETTING / (tuning[1] + _PRIOR_STATES * size)
    for i in range(size):
        work[i] = state[i] - tuning[2 + i]
        tuning[2 + i] += rate * work[i]
        work[i] *= math.sqrt(rate)
    keep = math.sqrt(1 - rate)
    factor = tuning[2 + size :]
    for j in range(size):  # a rank-one update, by Givens rotations
        diagonal = factor[j * (j + 3) // 2]
        radius = max(math.hypot(diagonal, work[j]), 1e-150)
        cosine, sine = diagonal / radius, work[j] / radius
        for i in range(j, size):
            entry = factor[i * (i + 1) // 2 + j]
            factor[i * (i + 1) // 2 + j] = keep * (cosine * entry + sine * work[i])
            work[i] = cosine * work[i] - sine * entry


@implements(propose, Adaptive)
def _adaptive(move: Adaptive, state: np.ndarray, context: MoveContext) -> float:
    size = len(move.work)
    if context.gain > 0:
        _learn(move.work, state, context.tuning)
    for i in range(size):
        move.work[i] = context.tuning[0] * normal(context.stream)
        for j in range(i + 1):
            state[i] += context.tuning[2 + size + i * (i + 1) // 2 + j] * move.work[j]
    return 0.0


class CrankNicolson(NamedTuple):
    """The preconditioned Crank-Nicolson (pCN) proposal.

    u' = sqrt(1 - step^2) u + step x noise, where u is standard normal under the prior.
    It preserves a Gaussian only, so uniform parameters are first mapped to one.
    """

    prior: VectorPrior


@helper
def _normal_below(u: float) -> float:
    return math.erfc(-u / math.sqrt(2.0)) / 2


@helper
def _lower_quantile(share: float) -> float:
    """The inverse of `_normal_below` up to a half, by Newton's method on its logarithm."""
    log_share = math.log(max(share, 1e-280))
    u = -math.sqrt(-2 * log_share)
    for _ in range(50):
        below = _normal_below(u)
        change = (
            (log_share - math.log(below)) * below * math.sqrt(2 * math.pi) * math.exp(u * u / 2)
        )
        u += change
        if abs(change) < 1e-9:
            break
    return u


@implements(propose, CrankNicolson)
def _crank_nicolson(move: CrankNicolson, state: np.ndarray, context: MoveContext) -> float:
    prior, step = move.prior, context.tuning[0]
    keep = math.sqrt(1 - step * step)
    squares = -_whiten(prior, state)
    for i in range(len(prior.mean)):
        if not prior.gaussian[i]:
            width = prior.high[i] - prior.low[i]
            share = (state[i] - prior.low[i]) / width
            u = math.copysign(_lower_quantile(min(share, 1 - share)), share - 0.5)
            state[i] = prior.low[i] + width * _normal_below(
                keep * u + step * normal(context.stream)
            )
            continue
        prior.work[i] = keep * prior.work[i] + step * normal(context.stream)
        squares += prior.work[i] ** 2
        state[i] = prior.mean[i]
        for j in range(prior.first[i], i + 1):
            state[i] += prior.factor[i, j] * prior.work[j]
    return squares / 2  # cancels the prior ratio


def vector_moves(prior: VectorPrior, proposal: str) -> list[Move]:
    """All three moves, so that one compiled loop serves any choice; only one has weight."""
    size = len(prior.mean)
    learned = [0.0, *prior.mean, *prior.factor[np.tril_indices(size)]]
    step = min(1.0, _OPTIMAL_STEP / math.sqrt(size)) / _NARROWING
    kernels = {
        "adaptive": (
            Adaptive(np.empty(size)),
            [step, *learned * (proposal == "adaptive")],
            _LARGEST_STEP,
        ),
        "random_walk": (RandomWalk(np.linalg.norm(prior.factor, axis=1)), [step], _LARGEST_STEP),
        "pcn": (CrankNicolson(prior), [step], 1.0),
    }
    return [
        Move(
            name,
            kernel,
            weight=float(name == proposal),
            tuning=tuning,
            target=_ACCEPTANCE,
            largest=largest,
        )
        for name, (kernel, tuning, largest) in kernels.items()
    ]
