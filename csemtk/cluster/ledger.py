"""The rounds that ladders have finished, kept until all the ladders have passed them."""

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
    """The event loop adds to it and one other thread takes from it, which deques allow."""

    def __init__(self, step: int, snapshots: list[Snapshot]) -> None:
        self.latest = [(step, snapshot) for snapshot in snapshots]
        """Where each ladder stands. New actors start from here."""
        self.rounds = 0
        self._waiting: list[deque] = [deque() for _ in snapshots]

    def add(self, ladder: int, step: int, snapshot: Snapshot, samples: np.ndarray) -> None:
        self.latest[ladder] = step, snapshot
        self.rounds += 1
        self._waiting[ladder].append((step, snapshot, samples))

    def lead(self, ladder: int) -> int:
        """Rounds of this ladder that have not been taken."""
        return len(self._waiting[ladder])

    def take(self) -> FinishedRounds | None:
        count = min(map(len, self._waiting))
        if not count:
            return None
        taken = [[queue.popleft() for _ in range(count)] for queue in self._waiting]
        samples = [np.concatenate([each[2] for each in rounds]) for rounds in taken]
        return FinishedRounds(
            taken[0][-1][0], [rounds[-1][1] for rounds in taken], np.stack(samples, 1)
        )
