"""The actors of a run on one set of workers. When a worker goes, a new crew replaces them all."""

import asyncio
import math
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Sequence
from traceback import format_exception
from typing import Any

import numpy as np
from distributed import Actor, Client, Future, KilledWorker

from csemtk.cluster.actors import ChainActor, compile_share
from csemtk.cluster.coordinator import Home, Status, SwapCoordinator
from csemtk.cluster.ledger import FinishedRounds, Ledger
from csemtk.cluster.workers import check_builds, occupy
from csemtk.errors import RunError
from csemtk.sampling.settings import Settings

_LOST = "Worker holding Actor was lost"
_MOST_CALLS = 32
"""At once: each takes a connection, and through a gateway two."""
_LARGEST_TASK = 1_000_000
"""Bytes. Dask warns of more in a task graph."""


class Crew:
    """All its methods run on the client's event loop. An `OSError` means that a worker is lost."""

    def __init__(self, client: Client, workers: Sequence[str], ledger: Ledger) -> None:
        self.workers = list(workers)
        self._client, self._ledger = client, ledger
        self._futures: list[Future] = []
        self._coordinators: list[tuple[Actor, str]] = []
        self._lines, self._waits = asyncio.Semaphore(_MOST_CALLS), asyncio.Semaphore(_MOST_CALLS)
        self._collecting = asyncio.Lock()
        self._calls = Counter(self.workers)  # until `build` is done, each owes an answer
        self._heard = dict.fromkeys(self.workers, time.monotonic())
        self._slowest_chain = 0.0, ""

    async def build(self, problem: bytes, settings: Settings) -> None:
        client, workers, ledger = self._client, self.workers, self._ledger
        await check_builds(client, workers)
        for worker in workers:
            home = _new_home(worker, "csemtk-occupy")
            self._submit(home, occupy, home.key.encode())  # as text, it would mean its own result
        shared = await self._scatter(problem, workers[0])
        if ledger.step == 0 and len(workers) > 1:
            await self._all_done(
                [
                    self._submit(_new_home(worker, "csemtk-compile"), compile_share, shared, i % 2)
                    for i, worker in enumerate(workers)
                ]
            )

        # Neighbours share a worker, so a ladder sends no message unless it needs several.
        places = (workers[i * len(workers) // settings.actors] for i in range(settings.actors))
        chain_actors, coordinators = [], []
        for snapshot in ledger.snapshots:
            chains = [_new_home(next(places), "ChainActor") for _ in settings.groups]
            for home, group in zip(chains, settings.groups, strict=True):
                plan = shared, settings, snapshot.states_of(group)
                chain_actors.append(self._submit(home, ChainActor, *plan, actor=True))
            home = _new_home(chains[0].worker, "SwapCoordinator")
            # Pickled, or Dask would take the keys in it for the results of their tasks.
            orders: Any = pickle.dumps((home, chains, ledger.step, snapshot, settings))
            if len(orders) > _LARGEST_TASK:  # as is the mass matrix of a random field
                orders = await self._scatter(orders, home.worker)
            coordinators.append(self._submit(home, SwapCoordinator, orders, actor=True))
        await self._all_done(chain_actors + coordinators)
        with client.as_current():  # or an actor would talk through the default client
            self._coordinators = [
                (Actor(SwapCoordinator, worker, future.key), worker)
                for future, worker in coordinators
            ]
        self._calls.clear()
        # Each sets off at its first call, which must not wait for a free line.
        await asyncio.gather(*(self._status(each, 0) for each in self._coordinators))

    async def _scatter(self, data: bytes, worker: str) -> Future:
        try:
            [future] = await self._client.scatter([data], [worker], hash=False, direct=False)
        except KeyError:  # the scheduler's word for a worker that it no longer has
            raise OSError(f"{worker} has left") from None
        self._futures.append(future)
        return future

    def _submit(self, home: Home, *task: Any, actor: bool = False) -> tuple[Future, str]:
        future = self._client.submit(*task, key=home.key, workers=[home.worker], actor=actor)
        self._futures.append(future)
        return future, home.worker

    async def _all_done(self, tasks: list[tuple[Future, str]]) -> None:
        while not all(future.done() for future, _ in tasks):
            await asyncio.sleep(0.02)
        for future, worker in tasks:
            if future.status != "finished":
                error = await future.exception() if future.status == "error" else None
                if error is None or isinstance(error, KilledWorker) or _LOST in str(error):
                    raise OSError(f"{worker} was lost while its actors were being built")
                trace = "".join(format_exception(type(error), error, await future.traceback()))
                raise RunError(f"The worker {worker} cannot set up the chains:\n\n{trace}")

    async def report(self, seconds: float, failing: bool = False) -> None:
        """Let the ladders run for up to ``seconds``, then enter what all have finished.

        Unless the run is known to be ``failing``, a failed chain raises a `RunError`.
        """
        deadline = time.monotonic() + seconds
        calls = (self._status(each, deadline, failing) for each in self._coordinators)
        statuses = await asyncio.gather(*calls)
        silences: dict[str, float] = {}
        for status in statuses:  # a worker is not silent while it serves another ladder
            for worker, silence in status.silence.items():
                silences[worker] = min(silence, silences.get(worker, math.inf))
        owing = ((silences[worker], worker) for status in statuses for worker in status.owing)
        self._slowest_chain = max(owing, default=(0.0, ""))
        await self._collect(min((status.step for status in statuses), default=0))

    async def _status(
        self, coordinator: tuple[Actor, str], deadline: float, failing: bool = False
    ) -> Status:
        async with self._waits if deadline > time.monotonic() else self._lines:
            seconds = deadline - time.monotonic()
            status = await self._call(*coordinator, "status", self._ledger.step, seconds)
        if status.failure is not None and not failing:
            worker, failure = status.failure
            if failure is None:
                raise OSError(f"{worker} does not answer its coordinator")
            raise RunError(f"A chain failed on the worker {worker}:\n\n{failure.traceback}")
        return status

    async def _collect(self, until: int) -> None:
        ledger = self._ledger

        async def one(coordinator: tuple[Actor, str]) -> Any:
            async with self._lines:
                return await self._call(*coordinator, "collect", ledger.step, until)

        async with self._collecting:
            if until > ledger.step:
                parts = await asyncio.gather(*map(one, self._coordinators))
                pairs = zip(parts, ledger.snapshots, strict=True)
                snapshots = [part.after(before) for part, before in pairs]
                samples = np.stack([part.samples for part in parts], axis=1)
                ledger.add(FinishedRounds(until, snapshots, samples))

    async def _call(self, actor: Actor, worker: str, method: str, *arguments: Any) -> Any:
        if not self._calls[worker]:
            self._heard[worker] = time.monotonic()
        self._calls[worker] += 1
        try:
            answer = pickle.loads(await getattr(actor, method)(*arguments))
        except Exception as error:
            raise OSError(f"{worker} does not answer: {error!r}") from error
        finally:
            self._calls[worker] -= 1
        self._heard[worker] = time.monotonic()
        return answer

    def longest_silence(self) -> tuple[float, str]:
        """Seconds since the slowest worker that owes an answer gave one, and its address."""
        now = time.monotonic()
        return max([self._slowest_chain, *((now - self._heard[w], w) for w in +self._calls)])

    def dismiss(self) -> None:
        if self._client.status == "running":
            # A call that never resolves keeps its actor's future alive, so releasing is not enough.
            asyncio.ensure_future(self._client.cancel(self._futures, force=True))  # noqa: RUF006
        self._futures, self._coordinators = [], []


def _new_home(worker: str, name: str) -> Home:
    return Home(worker, f"{name}-{uuid.uuid4().hex}")
