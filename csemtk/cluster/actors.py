"""The two kinds of Dask actor: groups of chains, and the coordinator of their swaps.

A worker runs the plain methods of all its actors on one thread, so no actor ever calls another.
Messages are pickled here, since Dask would take apart and inspect every tuple and array.
"""

import pickle
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from csemtk.sampling.group import ChainGroup, ChainStates
from csemtk.sampling.ladder import Ladder, Standings, exchange
from csemtk.sampling.settings import Settings


class Failure(NamedTuple):
    """An exception in an actor. Dask would lose its traceback, and it need not pickle."""

    traceback: str


def _answer(method: Callable[..., Any], message: bytes) -> bytes:
    try:
        return pickle.dumps(method(*pickle.loads(message)))
    except BaseException:
        return pickle.dumps(Failure(traceback.format_exc()))


class ChainActor:
    """Holds some chains of one ladder, and advances them a round at a time in compiled code."""

    def __init__(self, problem: bytes, settings: Settings, states: ChainStates) -> None:
        # Unpickled here, so that the actor has the problem's working arrays to itself.
        self._group = ChainGroup(pickle.loads(problem), settings, states)

    def advance(self, message: bytes) -> bytes:
        return _answer(self._group.advance, message)


class SwapCoordinator:
    """Owns the ladders: takes log-likelihoods between rounds, and answers with temperatures."""

    def __init__(self, ladders: list[Ladder], settings: Settings) -> None:
        self._ladders, self._settings = ladders, settings
        # Load the compiled swap now, and not on the worker's event loop.
        first, level = ladders[0], np.zeros((1, settings.rungs))
        step = settings.next_boundary(settings.burn_in)
        exchange(first, Standings(step, first.occupant, first.tuning, level[0], level), settings)

    async def exchange(self, message: bytes) -> bytes:
        """A coroutine, so that it does not queue behind the chains on its worker."""
        return _answer(self._exchange, message)

    def _exchange(self, index: int, standings: Standings) -> tuple[Ladder, np.ndarray]:
        self._ladders[index], tally = exchange(self._ladders[index], standings, self._settings)
        return self._ladders[index], tally
