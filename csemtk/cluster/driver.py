"""Drives the ladders of a run round by round, and replaces actors that are lost.

Samples depend on the snapshots and the settings alone. So any change of the workers has one
remedy: build all the actors again where each ladder last stood, and repeat the open rounds.
"""

import asyncio
import time
from collections import deque

import cloudpickle
from distributed import Client

from csemtk.cluster.crew import Crew
from csemtk.cluster.ledger import Ledger
from csemtk.cluster.workers import threads_by_worker, wait_for_workers
from csemtk.errors import InputError, RunError
from csemtk.sampling.interface import Problem
from csemtk.sampling.rounds import Round
from csemtk.sampling.settings import Settings

_WATCH_SECONDS = 0.5
_GROWTH_SECONDS = 3.0  # workers tend to join in a burst
_MOST_FRUITLESS_CREWS = 6
_LONGEST_LEAD = 200  # rounds; it bounds the memory that a slow ladder or a slow store costs


def pack(problem: Problem) -> bytes:
    try:
        return cloudpickle.dumps(problem)
    except Exception as error:
        raise InputError(
            f"The problem cannot be sent to the workers ({error}). A function of your own must "
            "not hold on to open files, locks or connections."
        ) from error


class Driver:
    """Its coroutines run on the client's event loop; results appear in the ledger.

    Runs that share a cluster give different ``first_worker`` numbers, to spread over it.
    """

    def __init__(
        self,
        client: Client,
        problem: bytes,
        ledger: Ledger,
        timeout: float,
        first_worker: int | None = None,
    ) -> None:
        self._client, self._problem, self._ledger = client, problem, ledger
        self._timeout, self._first_worker = timeout, first_worker
        self.notices: deque[str] = deque()
        """Warnings for the user."""
        self._told = first_worker is not None

    async def run(self, settings: Settings) -> None:
        """Take every ladder to ``settings.steps``."""
        fruitless = 0
        while True:
            threads = await wait_for_workers(self._client, self._timeout)
            crew, rounds = Crew(self._client, self._choose(threads, settings)), self._ledger.rounds
            work = asyncio.ensure_future(self._work(crew, settings))
            try:
                if await self._watch(crew, work, settings):
                    return
            except OSError as error:
                fruitless = fruitless + 1 if rounds == self._ledger.rounds else 1
                if fruitless == _MOST_FRUITLESS_CREWS:
                    raise RunError(
                        f"Workers were lost {fruitless} times in a row before a round ended "
                        f"({error}). They may be short of memory, or the forward model kills them."
                    ) from None
            finally:
                work.cancel()
                crew.dismiss()
            await asyncio.sleep(_WATCH_SECONDS * fruitless)  # until the scheduler has heard of it

    def _choose(self, threads: dict[str, int], settings: Settings) -> list[str]:
        workers = sorted(threads)
        first = (self._first_worker or 0) % len(workers)
        return (workers[first:] + workers[:first])[: settings.actors]

    async def _watch(self, crew: Crew, work: asyncio.Future, settings: Settings) -> bool:
        """True when the work is done; False to spread it over more workers."""
        outnumbered = time.monotonic()
        while True:
            threads = await threads_by_worker(self._client, self._timeout)
            self._tell_of_idle_cores(threads, settings)
            if work.done():
                work.result()
                return True
            if gone := set(crew.workers) - set(threads):
                raise OSError(f"{min(gone)} has left")
            silence, worker = crew.longest_silence()
            if silence > self._timeout:
                raise RunError(
                    f"The worker {worker} has not answered for {silence:.0f} s: it is frozen, or "
                    "the forward model hangs. If a round really takes that long, raise timeout=."
                )
            if min(len(threads), settings.actors) <= len(crew.workers):
                outnumbered = time.monotonic()
            elif time.monotonic() - outnumbered > _GROWTH_SECONDS:
                return False
            await asyncio.wait([work], timeout=_WATCH_SECONDS)

    def _tell_of_idle_cores(self, threads: dict[str, int], settings: Settings) -> None:
        if self._told:
            return
        if len(threads) > settings.actors:
            self._told = True
            self.notices.append(
                f"{len(threads) - settings.actors} of {len(threads)} workers will sit idle, since "
                f"the run has {settings.actors} chain actors. Raise ladders= (now "
                f"{settings.ladders}), or lower chains_per_actor= "
                f"(now {settings.chains_per_actor})."
            )
        elif sum(threads.values()) > len(threads) and len(threads) < settings.actors:
            self._told = True
            self.notices.append(
                f"Only {len(threads)} of the cluster's {sum(threads.values())} cores will work, "
                "since a worker runs its actors on one thread. Start one worker for each core."
            )

    async def _work(self, crew: Crew, settings: Settings) -> None:
        await crew.build(self._problem, settings, [each[1] for each in self._ledger.latest])
        ladders = [
            asyncio.ensure_future(self._climb(crew, index, settings))
            for index in range(settings.ladders)
        ]
        try:
            await asyncio.gather(*ladders)
        finally:
            for ladder in ladders:
                ladder.cancel()

    async def _climb(self, crew: Crew, index: int, settings: Settings) -> None:
        """The rounds of one ladder. It waits for no other ladder's swaps."""
        step, snapshot = self._ledger.latest[index]
        while step < settings.steps:
            round_ = Round(snapshot, step, settings)
            calls = (
                crew.call(actor, "advance", step, round_.stop, rungs)
                for actor, rungs in zip(crew.chains[index], round_.orders, strict=True)
            )
            standings = round_.gather(await asyncio.gather(*calls))
            ladder, swaps = await crew.call(crew.coordinator, "exchange", index, standings)
            step, (snapshot, samples) = round_.stop, round_.finish(ladder, swaps)
            self._ledger.add(index, step, snapshot, samples)
            while self._ledger.lead(index) > _LONGEST_LEAD:
                await asyncio.sleep(0.05)
