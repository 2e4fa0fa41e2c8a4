"""The sampler's loop: a group of chains through one round, without returning to Python."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper
from csemtk.sampling.metropolis import (
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    STATE,
    Target,
    copy_into,
    log_density,
    step,
)
from csemtk.sampling.tempering.swaps import swap

_LOG_FIRST_HEAT = math.log(1e4)
"""Annealing starts at this multiple of each temperature, where a chain roams most of the prior."""
_RESCUE_INTERVAL = 500
"""Steps between searches for stranded chains, in which a copy can part from its original."""
_RESCUE_SHARE_OF_BURN_IN = 0.75
"""Rescues end here, so that the copies have the rest of burn-in to become independent."""


class Chains(NamedTuple):
    rows: np.ndarray
    """(chain, log-likelihood and log prior and state)"""
    streams: np.ndarray
    was_hot: np.ndarray
    """Whether a chain has been on the hottest rung since it was last at T = 1."""
    best: np.ndarray
    """The stored entries of the likeliest row that each chain has had."""
    trial: np.ndarray


class Rungs(NamedTuple):
    """The part of a ladder that a group holds for one round, in order of temperature."""

    occupant: np.ndarray
    beta: np.ndarray
    tuning: np.ndarray
    hottest: int
    """Which of them is the top of the whole ladder; -1 if none is."""


class Schedule(NamedTuple):
    start: int
    stop: int
    burn_in: int
    cooling_steps: int
    thin: int
    scheme: int


class Record(NamedTuple):
    """What a round leaves behind. All but ``columns`` is by rung."""

    columns: np.ndarray
    """The entries of a row that are stored."""
    samples: np.ndarray
    """(draw, rung, column)"""
    trace: np.ndarray
    """Log-likelihoods at even intervals, (moment, rung), from which the ladder adapts."""
    moves: np.ndarray
    swaps: np.ndarray
    round_trips: np.ndarray


@helper
def _rescue(rows: np.ndarray, rungs: Rungs, cooling: float, gap: float) -> None:
    best = rungs.occupant[0]
    for chain in rungs.occupant:
        best = chain if rows[chain, LOG_LIKELIHOOD] > rows[best, LOG_LIKELIHOOD] else best
    for rung, chain in enumerate(rungs.occupant):
        behind = (
            cooling * rungs.beta[rung] * (rows[best, LOG_LIKELIHOOD] - rows[chain, LOG_LIKELIHOOD])
        )
        # A simpler model may fit worse and still hold more of the posterior.
        if behind - max(rows[chain, LOG_PRIOR] - rows[best, LOG_PRIOR], 0.0) > gap:
            copy_into(rows[chain], rows[best])


@compiled
def advance(
    target: Target, chains: Chains, rungs: Rungs, schedule: Schedule, record: Record, fresh: bool
) -> None:
    """Take every chain from step ``start`` to ``stop``, swapping among them after each step.

    ``fresh`` chains first get their log prior and log-likelihood.
    """
    if fresh:
        for chain in rungs.occupant:
            row = chains.rows[chain]
            row[LOG_PRIOR] = log_density(target.priors, row[STATE:])
            row[LOG_LIKELIHOOD] = log_density(target.likelihoods, row[STATE:])
    start, stop, burn_in, cooling_steps, thin, scheme = schedule
    likelihoods = chains.rows[:, LOG_LIKELIHOOD]
    for now in range(start, stop):
        cooling, gain = 1.0, 0.0
        if now < cooling_steps:
            cooling = math.exp(_LOG_FIRST_HEAT * (now / cooling_steps - 1))
        if now < burn_in:  # adaptation breaks detailed balance, so it ends with burn-in
            gain = min(0.5, (0.5 + 10 * (1 - now / burn_in)) / math.sqrt(burn_in))
        if now == burn_in:
            for chain in rungs.occupant:
                chains.was_hot[chain] = False
        if now < _RESCUE_SHARE_OF_BURN_IN * burn_in and (now + 1) % _RESCUE_INTERVAL == 0:
            _rescue(chains.rows, rungs, cooling, target.stranded)
        for rung, chain in enumerate(rungs.occupant):
            row, stream, beta = chains.rows[chain], chains.streams[chain], rungs.beta[rung]
            tuning, tally = rungs.tuning[rung], record.moves[rung]
            step(target, row, chains.trial, stream, tuning, tally, cooling * beta, gain)
            if not row[LOG_LIKELIHOOD] <= chains.best[chain, 0]:
                for i, column in enumerate(record.columns):
                    chains.best[chain, i] = row[column]
            if beta == 1:
                record.round_trips[rung] += chains.was_hot[chain]
                chains.was_hot[chain] = False
            elif rung == rungs.hottest:
                chains.was_hot[chain] = True
        stream = chains.streams[0]
        swap(scheme, now, rungs.beta, cooling, rungs.occupant, likelihoods, stream, record.swaps)

        if gain > 0:
            moment = (now - start) * len(record.trace) // (stop - start)
            for rung, chain in enumerate(rungs.occupant):
                record.trace[moment, rung] = likelihoods[chain]
        if (now + 1) % thin == 0:
            draw = now // thin - start // thin
            for rung, chain in enumerate(rungs.occupant):
                for i, column in enumerate(record.columns):
                    record.samples[draw, rung, i] = chains.rows[chain, column]
