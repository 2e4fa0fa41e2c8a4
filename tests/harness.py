"""The test that every move must pass: with the data off, it leaves the prior as it is.

Many chains start from exact draws of the prior and take a few steps. If the moves are reversible,
where they end is again a set of independent draws, however slowly they mix, so plain tests apply.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from csemtk._compile import implements
from csemtk.sampling.group import ChainGroup, ChainStates
from csemtk.sampling.interface import log_likelihood
from csemtk.sampling.loop import Rungs
from csemtk.sampling.settings import make_settings
from csemtk.sampling.stream import make_streams

LEAST_P_VALUE = 1e-4


class NoData(NamedTuple):
    level: float


@implements(log_likelihood, NoData)
def _no_data(likelihood, state):
    return likelihood.level


def evolve(problem, states, steps, step_sizes=None):
    """The states after some steps with the data off, and each move's acceptance."""
    problem = replace(problem, likelihoods=[NoData(0.0)])
    settings = make_settings(steps=steps, burn_in=0, thin=steps, temperatures=1)
    tuning = [[(step_sizes or {}).get(m.name, m.tuning[0]), *m.tuning[1:]] for m in problem.moves]
    values = np.column_stack([np.zeros(len(states)), states[:, problem.layout.stored]])
    streams, ends, tally = make_streams(np.random.SeedSequence(1), len(states)), [], 0
    for part in np.array_split(np.arange(len(states)), len(states) // 200):
        size = len(part)
        start = ChainStates(values[part], streams[part], np.zeros(size, bool), values[part])
        rungs = Rungs(
            np.arange(size), np.ones(size), np.tile(np.concatenate(tuning), (size, 1)), -1
        )
        report = ChainGroup(problem, settings, start).advance(0, steps, rungs)
        ends.append(report.chains.values[:, 1:])
        tally += report.record.moves.sum(axis=0)
    return np.concatenate(ends), tally[:, 1] / np.maximum(tally[:, 0], 1)


def least_p_value(first, second):
    """Over dicts of statistics of two sets of independent draws. NaN marks an absent value."""
    return min(
        (stats.ks_2samp(a[~np.isnan(a)], b[~np.isnan(b)], method="asymp").pvalue, name)
        for name, a in first.items()
        for b in [second[name]]
        if not np.isnan(a).all()
    )


def log_likelihoods(problem, states):
    """Each from scratch, as a chain that is just started has it."""
    values = np.column_stack([np.zeros(len(states)), states[:, problem.layout.stored]])
    settings, found = make_settings(steps=1, burn_in=0, temperatures=1), []
    tuning = np.concatenate([move.tuning for move in problem.moves])
    for part in np.array_split(values, 1 + len(values) // 500):
        size = len(part)
        start = ChainStates(part, np.ones((size, 4), np.uint64), np.zeros(size, bool), part)
        rungs = Rungs(np.arange(size), np.ones(size), np.tile(tuning, (size, 1)), -1)
        found.append(ChainGroup(problem, settings, start).advance(0, 0, rungs).chains.values[:, 0])
    return np.concatenate(found)
