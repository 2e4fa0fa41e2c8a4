"""The rounds that all the ladders have finished, on their way from the driver to the store."""

from collections import deque
from typing import NamedTuple

import numpy as np

from csemtk.sampling.rounds import Snapshot


class FinishedRounds(NamedTuple):
    """Rounds that every ladder has finished."""

    step: int
    snapshots: list[Snapshot]
    samples: np.ndarray
    """(draw, ladder, rung, column)"""


class Ledger:
    """The event loop adds to it and one other thread takes from it, which a deque allows."""

    def __init__(self, step: int, snapshots: list[Snapshot]) -> None:
        self.step, self.snapshots = step, snapshots
        """Where the ladders stood when they last reported. New actors start from here."""
        self._waiting: deque[FinishedRounds] = deque()

    def add(self, rounds: FinishedRounds) -> None:
        self.step, self.snapshots = rounds.step, rounds.snapshots
        self._waiting.append(rounds)

    @property
    def backlog(self) -> int:
        """Reports that have not been taken."""
        return len(self._waiting)

    def take(self) -> FinishedRounds | None:
        taken = [self._waiting.popleft() for _ in range(self.backlog)]
        if not taken:
            return None
        return taken[-1]._replace(samples=np.concatenate([each.samples for each in taken]))
