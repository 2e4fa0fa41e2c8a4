"""The actor that holds chains, and how all actors answer.

Messages between processes are pickled here, since Dask would take apart and inspect every tuple
and array.
"""

import pickle
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from csemtk.sampling.group import ChainGroup, ChainStates, compile_half
from csemtk.sampling.loop import Rungs
from csemtk.sampling.settings import Settings


class Failure(NamedTuple):
    """An exception in an actor. Dask would lose its traceback, and it need not pickle."""

    traceback: str


def answer(method: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return method(*arguments)
    except BaseException:
        return Failure(traceback.format_exc())


def compile_share(problem: bytes, half: int) -> None:
    """A task before a first run. Workers with one cache of compiled code then split the wait."""
    compile_half(pickle.loads(problem), half)


class ChainActor:
    """Holds some chains of one ladder, and advances them a round at a time in compiled code."""

    def __init__(self, problem: bytes, settings: Settings, states: ChainStates) -> None:
        # Unpickled here, so that the actor has the problem's working arrays to itself.
        self._group = ChainGroup(pickle.loads(problem), settings, states)

    def advance(self, start: int, stop: int, rungs: Rungs) -> Any:
        """For a coordinator on this worker: the round's report, or a `Failure`."""
        return answer(self._group.advance, start, stop, rungs)

    def advance_from_afar(self, message: bytes) -> bytes:
        return pickle.dumps(self.advance(*pickle.loads(message)))
