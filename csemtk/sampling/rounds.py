"""The bookkeeping of one ladder's round, wherever its groups run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csemtk.sampling.group import ChainStates, Report
from csemtk.sampling.interface import Problem
from csemtk.sampling.loop import Rungs
from csemtk.sampling.settings import Settings
from csemtk.sampling.stream import make_streams
from csemtk.sampling.tempering.ladder import Ladder, Standings


class Tallies(NamedTuple):
    """Counts since the end of burn-in. A last axis of two is (tried, accepted)."""

    move_tally: np.ndarray
    swap_tally: np.ndarray
    round_trips: np.ndarray


class Snapshot(NamedTuple):
    """One ladder between two rounds: all that a checkpoint holds."""

    chains: ChainStates
    ladder: Ladder
    tallies: Tallies

    def states_of(self, group: slice) -> ChainStates:
        return ChainStates(*(array[group] for array in self.chains))

    def rungs_of(self, group: slice) -> tuple[np.ndarray, Rungs]:
        """The rungs on which the chains of a group stand, and their orders for a round."""
        occupant, beta, tuning, _ = self.ladder
        held = np.flatnonzero((occupant >= group.start) & (occupant < group.stop))
        hottest = len(held) - 1 if held[-1] == len(beta) - 1 else -1
        return held, Rungs(occupant[held] - group.start, beta[held], tuning[held], hottest)


def first_snapshots(problem: Problem, settings: Settings) -> list[Snapshot]:
    """Every ladder at step 0, with each chain at its own draw from the prior."""
    rungs, snapshots = settings.rungs, []
    tuning = np.concatenate([move.tuning for move in problem.moves], dtype=float)
    for seed in np.random.SeedSequence(settings.seed).spawn(settings.ladders):
        streams = make_streams(seed, rungs + 1)
        rng = np.random.default_rng(seed.spawn(1)[0])
        values = [[np.nan, *problem.first_state(rng)[problem.layout.stored]] for _ in range(rungs)]
        beta = 1 / np.array(settings.temperatures)
        tallies = (rungs, len(problem.moves), 2), (rungs, rungs, 2), rungs
        snapshots.append(
            Snapshot(
                ChainStates(np.array(values), streams[1:], np.zeros(rungs, bool), np.array(values)),
                Ladder(np.arange(rungs), beta, np.tile(tuning, (rungs, 1)), streams[0]),
                Tallies(*(np.zeros(shape, np.int64) for shape in tallies)),
            )
        )
    return snapshots


class Round:
    """Gathers the reports of a ladder's groups into samples and the next snapshot."""

    def __init__(self, before: Snapshot, start: int, settings: Settings) -> None:
        self._before, self._settings = before, settings
        self.start, self.stop = start, min(settings.next_boundary(start), settings.steps)
        self._held, self.orders = zip(*map(before.rungs_of, settings.groups), strict=True)

    def gather(self, reports: Sequence[Report]) -> Standings:
        """Take the reports, in the order of the groups. Returns what the coordinator needs."""
        self._reports = reports
        self._chains = ChainStates(
            *map(np.concatenate, zip(*(r.chains for r in reports), strict=True))
        )
        self._order = order = np.argsort(np.concatenate(self._held))
        firsts = (group.start for group in self._settings.groups)
        occupant = [r.rungs.occupant + first for r, first in zip(reports, firsts, strict=True)]
        return Standings(
            self.stop,
            np.concatenate(occupant)[order],
            np.concatenate([r.rungs.tuning for r in reports])[order],
            self._chains.values[:, 0].copy(),
            np.concatenate([r.record.trace for r in reports], axis=1)[:, order],
        )

    def finish(self, ladder: Ladder, swaps: np.ndarray) -> tuple[Snapshot, np.ndarray]:
        """The next snapshot, and the samples: (draw, rung, temperature and stored values)."""
        tallies = self._before.tallies
        if self.start >= self._settings.burn_in:
            tallies = Tallies(*(tally.copy() for tally in tallies))
            tallies.swap_tally[...] += swaps
            for held, report in zip(self._held, self._reports, strict=True):
                tallies.move_tally[held] += report.record.moves
                tallies.swap_tally[np.ix_(held, held)] += report.record.swaps
                tallies.round_trips[held] += report.record.round_trips
        values = np.concatenate([r.record.samples for r in self._reports], axis=1)[:, self._order]
        with np.errstate(divide="ignore"):
            temperature = np.broadcast_to(1 / self._before.ladder.beta, values.shape[:2])
        return Snapshot(self._chains, ladder, tallies), np.dstack([temperature, values])
