"""One Metropolis-Hastings step of one chain (Green 1995), with only the likelihood tempered:

    log alpha = log prior ratio + beta log likelihood ratio + log proposal ratio and Jacobian.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import literal_unroll

from csemtk._compile import helper
from csemtk.sampling.interface import Problem, log_likelihood, log_prior, propose
from csemtk.sampling.stream import uniform

LOG_LIKELIHOOD, LOG_PRIOR, STATE = 0, 1, 2
"""A chain's row holds these two numbers, then its state."""


class Target(NamedTuple):
    """A problem as compiled code takes it."""

    priors: tuple
    moves: tuple
    likelihoods: tuple
    cumulative: np.ndarray
    """Probability of choosing each move or an earlier one."""
    tuning_start: np.ndarray
    acceptance: np.ndarray
    largest: np.ndarray


def make_target(problem: Problem) -> Target:
    moves = problem.moves
    weights = np.cumsum([move.weight for move in moves], dtype=float)
    return Target(
        tuple(problem.priors),
        tuple(move.kernel for move in moves),
        (*problem.likelihoods, *(guest.bind() for guest in problem.guests)),
        weights / weights[-1],
        np.cumsum([0, *(len(move.tuning) for move in moves)]),
        np.array([move.target for move in moves], float),
        np.array([move.largest for move in moves], float),
    )


@helper
def total_log_prior(priors: tuple, state: np.ndarray) -> float:
    total = 0.0
    for prior in literal_unroll(priors):
        total += log_prior(prior, state)
    return total


@helper
def total_log_likelihood(likelihoods: tuple, state: np.ndarray) -> float:
    total = 0.0
    for likelihood in literal_unroll(likelihoods):
        total += log_likelihood(likelihood, state)
    return total if total < math.inf else -math.inf  # NaN too


@helper
def _propose_with(
    moves: tuple, chosen: int, state: np.ndarray, stream: np.ndarray, tuning: np.ndarray, gain: float
) -> float:
    ratio, index = 0.0, 0
    for move in literal_unroll(moves):
        if index == chosen:
            ratio = propose(move, state, stream, tuning, gain)
        index += 1  # noqa: SIM113 (enumerate cannot be unrolled)
    return ratio


@helper
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(np.uint64(len(source))):
        target[i] = source[i]


@helper
def step(
    target: Target,
    row: np.ndarray,
    trial: np.ndarray,
    stream: np.ndarray,
    tuning: np.ndarray,
    beta: float,
    gain: float,
) -> tuple[int, bool]:
    """Advance the chain in ``row``. Returns the move that was tried and whether it was accepted."""
    draw, move = uniform(stream), 0
    while target.cumulative[move] < draw:
        move += 1
    own = tuning[target.tuning_start[move] : target.tuning_start[move + 1]]
    copy_into(trial, row)
    state = trial[STATE:]
    log_ratio = _propose_with(target.moves, move, state, stream, own, gain)
    if not log_ratio > -math.inf:
        return move, False  # declined, which says nothing of the step size

    accepted = False
    trial[LOG_PRIOR] = total_log_prior(target.priors, state)
    if trial[LOG_PRIOR] > -math.inf:
        log_ratio += trial[LOG_PRIOR] - row[LOG_PRIOR]
        trial[LOG_LIKELIHOOD] = total_log_likelihood(target.likelihoods, state)
        # A chain that starts where the likelihood is zero walks the prior until it leaves.
        if beta > 0 and trial[LOG_LIKELIHOOD] != row[LOG_LIKELIHOOD]:
            log_ratio += beta * (trial[LOG_LIKELIHOOD] - row[LOG_LIKELIHOOD])
        accepted = math.log(uniform(stream)) < log_ratio
    if accepted:
        copy_into(row, trial)
    if gain > 0 and target.acceptance[move] > 0:
        own[0] *= math.exp(gain * (accepted - target.acceptance[move]))
        own[0] = min(max(own[0], 1e-100), target.largest[move])
    return move, accepted
