"""The actor that owns one ladder: it drives its chain actors, and decides the swaps between them.

It lives on its worker's event loop, so it never queues behind chains, and it keeps the finished
rounds until the driver has them. A commit needs all the ladders at one step. So the driver first
asks each how far it has come, and then collects from all up to the least of those steps.
"""

import asyncio
import pickle
import time
import traceback
from collections import Counter, deque
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from distributed import get_worker
from distributed.protocol import to_serialize

from csemtk.cluster.actors import Failure
from csemtk.sampling.rounds import Round, Snapshot
from csemtk.sampling.settings import Settings
from csemtk.sampling.tempering.ladder import Standings, exchange

_MOST_BYTES = 64e6
"""Of the rounds that wait for the driver: the memory that a slow ladder or store may cost."""
_ROUND_BYTES = 4000
"""Allowed for the Python objects of a round, so that tiny rounds count too."""
_LARGE_TUNING = 10_000
"""Entries. Of a larger tuning, such as a mass matrix, only what has changed is sent."""


class Home(NamedTuple):
    """Where an actor lives."""

    worker: str
    key: str


class Status(NamedTuple):
    step: int
    silence: dict[str, float]
    """Seconds since each worker of the ladder was last called or heard."""
    owing: list[str]
    """The workers that have a round to finish."""
    failure: tuple[str, Failure | None] | None
    """A worker on which a chain has failed, or that cannot be reached."""


class Collected(NamedTuple):
    """A ladder's rounds since the driver last collected."""

    snapshot: Snapshot
    samples: np.ndarray
    changed: np.ndarray | None
    """If given, the snapshot's tuning holds only these flat entries; the others are as before."""

    def after(self, before: Snapshot) -> Snapshot:
        if self.changed is None:
            return self.snapshot
        tuning = before.ladder.tuning.copy()
        tuning.flat[self.changed] = self.snapshot.ladder.tuning
        return _with_tuning(self.snapshot, tuning)


def _with_tuning(snapshot: Snapshot, tuning: np.ndarray) -> Snapshot:
    return snapshot._replace(ladder=snapshot.ladder._replace(tuning=tuning))


class _Finished(NamedTuple):
    step: int
    snapshot: Snapshot
    samples: np.ndarray


class SwapCoordinator:
    """Its methods take ``since``, the step up to which the driver has the ladder."""

    def __init__(self, orders: bytes) -> None:
        """``orders``: a pickle of its `Home`, those of its chains, a step, a snapshot, settings."""
        self._home, self._chains, step, start, settings = pickle.loads(orders)
        self._settings: Settings = settings
        self._worker: Any = get_worker()
        self._rounds = deque([_Finished(step, start, np.empty(0))])
        """The last round that the driver has, and those after it."""
        self._bytes = 0
        self._climbing: asyncio.Future | None = None
        self._resting, self._room = asyncio.Event(), asyncio.Event()
        self._calls: Counter[str] = Counter()
        self._heard: dict[str, float] = {}
        self._failure: tuple[str, Failure | None] | None = None
        # Load the compiled swap now, and not on the worker's event loop.
        ladder, level = start.ladder, np.zeros((1, settings.rungs))
        end = settings.next_boundary(settings.burn_in)
        exchange(ladder, Standings(end, ladder.occupant, ladder.tuning, level[0], level), settings)

    async def status(self, since: int, seconds: float) -> bytes:
        """Go on climbing. Answers after ``seconds``, or sooner if the ladder can go no further."""
        while len(self._rounds) > 1 and self._rounds[1].step <= since:
            self._rounds.popleft()
            self._bytes -= _size(self._rounds[0])
        self._climbing = self._climbing or asyncio.ensure_future(self._climb())
        if not (self._is_full() or self._climbing.done()):
            self._resting.clear()
            self._room.set()
        if seconds > 0:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._resting.wait(), seconds)
        silence = {worker: time.monotonic() - then for worker, then in self._heard.items()}
        owing = list(+self._calls)
        return pickle.dumps(Status(self._rounds[-1].step, silence, owing, self._failure))

    async def collect(self, since: int, until: int) -> bytes:
        """It forgets nothing, so the driver may give up on the answer and ask again."""
        before, *rounds = (each for each in self._rounds if since <= each.step <= until)
        assert (before.step, rounds[-1].step) == (since, until)
        snapshot, changed = rounds[-1].snapshot, None
        old, new = before.snapshot.ladder.tuning, snapshot.ladder.tuning
        if new.size > _LARGE_TUNING and since >= self._settings.burn_in:
            changed = np.flatnonzero(old.view(np.uint64) != new.view(np.uint64))
            snapshot = _with_tuning(snapshot, new.flat[changed])
        samples = np.concatenate([each.samples for each in rounds])
        return pickle.dumps(Collected(snapshot, samples, changed))

    def _is_full(self) -> bool:
        return self._bytes > _MOST_BYTES and len(self._rounds) > 2

    async def _climb(self) -> None:
        """The rounds of the ladder, until its last step or until the driver lets the actor go."""
        try:
            while (
                self._rounds[-1].step < self._settings.steps
                and self._failure is None
                and self._home.key in self._worker.state.actors
            ):
                if self._is_full():
                    self._resting.set()
                    self._room.clear()
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._room.wait(), 1.0)
                else:
                    await self._play_round()
        except Exception:
            self._failure = self._home.worker, Failure(traceback.format_exc())
        finally:
            self._resting.set()

    async def _play_round(self) -> None:
        step, snapshot, _ = self._rounds[-1]
        round_ = Round(snapshot, step, self._settings)
        calls = (
            self._advance(home, step, round_.stop, rungs)
            for home, rungs in zip(self._chains, round_.orders, strict=True)
        )
        reports = await asyncio.gather(*calls)
        if self._failure is None:
            ladder, swaps = exchange(snapshot.ladder, round_.gather(reports), self._settings)
            self._rounds.append(_Finished(round_.stop, *round_.finish(ladder, swaps)))
            self._bytes += _size(self._rounds[-1])

    async def _advance(self, home: Home, *orders: Any) -> Any:
        """Dask's own `Actor` would start a client on this worker, and pickle for a neighbour."""
        self._calls[home.worker] += 1
        self._heard[home.worker] = time.monotonic()
        try:
            if home.worker == self._home.worker:
                reply = await self._worker.actor_execute(home.key, "advance", orders)
                report = reply["result"].data
            else:
                reply = await self._worker.rpc(home.worker).actor_execute(
                    actor=home.key,
                    function="advance_from_afar",
                    args=[to_serialize(pickle.dumps(orders))],
                )
                report = pickle.loads(reply["result"])
        except Exception:  # chain actors report their own failures as answers
            self._failure = self._failure or (home.worker, None)
            return None
        self._calls[home.worker] -= 1
        self._heard[home.worker] = time.monotonic()
        if isinstance(report, Failure):
            self._failure = home.worker, report
        return report


def _size(finished: _Finished) -> int:
    arrays = (array for part in finished.snapshot for array in part)
    return _ROUND_BYTES + finished.samples.nbytes + sum(array.nbytes for array in arrays)
