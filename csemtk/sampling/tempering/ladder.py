"""A ladder between rounds: who stands on which rung, the swaps across groups, and adaptation."""

from typing import NamedTuple

import numpy as np

from csemtk.sampling.settings import Settings
from csemtk.sampling.tempering.swaps import SCHEMES, swap

_TARGET_SWAP_RATE = 0.5
"""Between neighbours. Under even-odd swaps it gives the most round trips for each chain (Syed et
al. 2022)."""
_LEAST_SHARE_OF_MEAN = 0.7
"""The narrowest gap of a free ladder, over the mean gap. A stranded chain refuses every swap, which
must not close the gap below it."""
_NARROWEST_GAP = np.log(1.01)
"""In log T, so that two rungs never merge."""
_WIDEST_GAP = np.log(30.0)
"""In log T. Rungs that already sample the prior swap at any distance, and would part for ever."""
_WIDEST_LADDER = 600
"""In log T, so that the hottest temperature stays within a float, which ends at exp(709)."""
_LAST_GAIN = 0.2
"""The rate at which gaps adapt as burn-in ends. It falls from 1 more, to let them settle."""


class Ladder(NamedTuple):
    """By rung, in order of temperature. Step sizes belong to the rung, not to the chain."""

    occupant: np.ndarray
    beta: np.ndarray
    tuning: np.ndarray
    swap_stream: np.ndarray


class Standings(NamedTuple):
    """A ladder as its groups left it at the end of a round. It holds no model."""

    step: int
    occupant: np.ndarray
    tuning: np.ndarray
    log_likelihood: np.ndarray
    """By chain."""
    trace: np.ndarray


def exchange(ladder: Ladder, standings: Standings, settings: Settings) -> tuple[Ladder, np.ndarray]:
    """The ladder for the next round, and the tally of the swaps that led to it."""
    step, rungs = standings.step, settings.rungs
    ladder = Ladder(
        standings.occupant.copy(), ladder.beta.copy(), standings.tuning, ladder.swap_stream.copy()
    )
    tally = np.zeros((rungs, rungs, 2), np.int64)
    if settings.next_boundary(step - 1) != step:
        return ladder, tally  # the run ends within a round, which an extension will finish
    if settings.cooling_steps < step <= settings.burn_in and settings.ladder_rule != "fixed":
        left = (settings.burn_in - step) / (settings.burn_in - settings.cooling_steps)
        ladder.beta[:] = respace(
            ladder.beta, standings.trace, settings.ladder_rule, _LAST_GAIN + left
        )
    if step >= settings.cooling_steps:
        # A column, as in a group, so that both use the same compiled function.
        likelihood = np.column_stack([standings.log_likelihood] * 2)[:, 0]
        scheme = SCHEMES.index(settings.swaps)
        for sweep in range(rungs if rungs > 1 else 0):
            swap(
                scheme,
                sweep,
                ladder.beta,
                1.0,
                ladder.occupant,
                likelihood,
                ladder.swap_stream,
                tally,
            )
    return ladder, tally


def respace(beta: np.ndarray, trace: np.ndarray, rule: str, gain: float) -> np.ndarray:
    """Widen the gaps in log T across which neighbours swap easily, and narrow the others.

    A "free" ladder aims at a fixed swap rate, which finds its hottest temperature too. A "span"
    keeps its hottest and evens the rates out. Rates are estimated from the log-likelihoods
    ``trace`` (moment, rung), since neighbours need not share a group.
    """
    if len(beta) < 2:
        return beta
    with np.errstate(invalid="ignore"):
        log_ratio = -np.diff(beta) * (trace[:, None, 1:] - trace[None, :, :-1])
    rate = np.exp(np.minimum(np.nan_to_num(log_ratio, nan=0.0), 0)).mean(axis=(0, 1))
    gap = -np.diff(np.log(beta[beta > 0]))
    target = _TARGET_SWAP_RATE if rule == "free" else rate.mean()
    wider = gap * np.exp(gain * (rate - target))[: len(gap)]
    if rule == "free":
        wider = np.maximum(wider, _LEAST_SHARE_OF_MEAN * wider.mean())
    if rule == "span" and beta[-1] > 0:
        wider *= gap.sum() / wider.sum()
    else:
        wider = np.clip(wider, _NARROWEST_GAP, min(_WIDEST_GAP, _WIDEST_LADDER / len(beta)))
    return np.concatenate([[1.0], np.exp(-np.cumsum(wider)), beta[beta == 0]])
