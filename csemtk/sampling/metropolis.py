"""One Metropolis-Hastings step of one chain (Hastings 1970), with only the likelihood tempered:

log alpha = log prior ratio + beta log likelihood ratio + log proposal ratio and Jacobian.

A move may change the count of parameters: that is the reversible jump of Green (1995).
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from csemtk._compile import helper
from csemtk.sampling.interface import (
    REFUSED,
    MoveContext,
    Problem,
    log_likelihood,
    log_prior,
    propose,
    screen,
)
from csemtk.sampling.linking import VECTOR, Linker, Port, unpack
from csemtk.sampling.stream import uniform

LOG_LIKELIHOOD, LOG_PRIOR, STATE = 0, 1, 2
"""A chain's row holds these two numbers, then its state."""


def _log_prior(prior: Any, state: np.ndarray) -> float:
    return log_prior(unpack(prior), state)


def _log_likelihood(likelihood: Any, state: np.ndarray) -> float:
    return log_likelihood(unpack(likelihood), state)


def _propose(move: Any, state: np.ndarray, context: MoveContext) -> float:
    return propose(unpack(move), state, context)


def _screen(part: Any, state: np.ndarray, beta: float, log_ratio: float, log_u: float) -> float:
    return screen(unpack(part), state, beta, log_ratio, log_u)


_CONTEXT = numba.typeof(MoveContext(np.zeros(1, np.uint64), np.zeros(1), 0.0, 0.0, 0))
PRIOR = Port(_log_prior, numba.float64, VECTOR)
_LIKELIHOOD = Port(_log_likelihood, numba.float64, VECTOR)
_MOVE = Port(_propose, numba.float64, VECTOR, _CONTEXT)
_SCREEN = Port(_screen, numba.float64, VECTOR, numba.float64, numba.float64, numba.float64)
# Every prior and likelihood is called alike.
_call_density, _call_move, _call_screen = PRIOR.call, _MOVE.call, _SCREEN.call


class Target(NamedTuple):
    """A problem as compiled code takes it. The first four are tables of addresses."""

    priors: np.ndarray
    moves: np.ndarray
    likelihoods: np.ndarray
    screens: np.ndarray
    cumulative: np.ndarray
    """Probability of choosing each move or an earlier one."""
    tuning_start: np.ndarray
    acceptance: np.ndarray
    largest: np.ndarray
    repeats: np.ndarray
    stranded: float


def make_target(problem: Problem, linker: Linker) -> Target:
    moves = problem.moves
    weights = np.cumsum([move.weight for move in moves], dtype=float)
    return Target(
        linker.table(PRIOR, problem.priors),
        linker.table(_MOVE, [move.kernel for move in moves]),
        linker.table(_LIKELIHOOD, problem.likelihoods),
        linker.table(_SCREEN, problem.screens),
        weights / weights[-1],
        np.cumsum([0, *(len(move.tuning) for move in moves)]),
        np.array([move.target for move in moves], float),
        np.array([move.largest for move in moves], float),
        np.array([move.repeats for move in moves]),
        float(problem.stranded),
    )


@helper
def log_density(parts: np.ndarray, state: np.ndarray) -> float:
    """The sum over a table of priors or of likelihoods. NaN counts as -inf."""
    total = 0.0
    for part in range(len(parts)):
        total += _call_density(parts, part, (state,))
    return total if total < math.inf else -math.inf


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
    tally: np.ndarray,
    beta: float,
    gain: float,
) -> None:
    """Advance the chain in ``row`` by one move, counted in ``tally`` (move, tried and accepted)."""
    draw = uniform(stream)
    move = np.int64(0)
    while target.cumulative[move] < draw:
        move += 1
    move_tuning = tuning[target.tuning_start[move] : target.tuning_start[move + 1]]
    state = trial[STATE:]
    for repeat in range(target.repeats[move]):
        tally[move, 0] += 1
        copy_into(trial, row)
        log_ratio = _call_move(
            target.moves, move, (state, MoveContext(stream, move_tuning, gain, beta, repeat))
        )
        if not log_ratio > -math.inf:
            continue  # declined, which says nothing of the step size
        accepted = False
        trial[LOG_PRIOR] = log_density(target.priors, state)
        log_ratio += trial[LOG_PRIOR] - row[LOG_PRIOR]
        so_far = log_ratio
        for part in range(len(target.screens)):
            if log_ratio > REFUSED:
                log_u = math.log(uniform(stream))
                log_ratio += _call_screen(target.screens, part, (state, beta, so_far, log_u))
        if log_ratio > REFUSED:
            trial[LOG_LIKELIHOOD] = log_density(target.likelihoods, state)
            # A chain that starts where the likelihood is zero walks the prior until it leaves.
            if beta > 0 and trial[LOG_LIKELIHOOD] != row[LOG_LIKELIHOOD]:
                log_ratio += beta * (trial[LOG_LIKELIHOOD] - row[LOG_LIKELIHOOD])
            accepted = math.log(uniform(stream)) < log_ratio
        if accepted:
            copy_into(row, trial)
            tally[move, 1] += 1
        if gain > 0 and target.acceptance[move] > 0:
            move_tuning[0] *= math.exp(gain * (accepted - target.acceptance[move]))
            move_tuning[0] = min(max(move_tuning[0], 1e-100), target.largest[move])
