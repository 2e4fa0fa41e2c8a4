"""Keeps the ladders of a run going on the cluster's workers, and hears from them once a commit.

Samples depend on the snapshots and the settings alone. So any change of the workers has one
remedy: build all the actors again where the ladders last reported, and repeat the rest.
"""

import asyncio
import time
from collections import deque
from contextlib import suppress

import cloudpickle
from distributed import Client

from csemtk.cluster.crew import Crew
from csemtk.cluster.ledger import Ledger
from csemtk.cluster.workers import Workers
from csemtk.errors import InputError, RunError
from csemtk.sampling.interface import Problem
from csemtk.sampling.settings import Settings

_WATCH_SECONDS = 0.5
"""Between looks at the workers: a loss is soon noticed, and the scheduler is hardly loaded."""
_GROWTH_SECONDS = 3.0
"""The wait before a run spreads to new workers, which tend to join in a burst."""
_MOST_FRUITLESS_CREWS = 6
"""Crews lost in a row with no round finished. By then the run itself is what kills the workers."""
_QUICKEST_REPORT_SECONDS = 0.02
"""About ten calls to an actor, so that a tiny ``checkpoint_seconds`` cannot flood the cluster."""
_FIRST_REPORT_SECONDS = 0.2
"""Soon, to show that the run has begun."""
_SLOWEST_REPORT_SECONDS = 5.0
"""So that the progress bar moves, and a lost worker costs little work."""
_LAST_REPORT_SECONDS = 3.0
"""The wait for a crew that is being dismissed, which may be dead."""
_LONGEST_BACKLOG = 3
"""Reports that wait for a commit. It bounds the memory that a slow store costs."""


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
        checkpoint_seconds: float,
        first_worker: int | None = None,
    ) -> None:
        self._client, self._problem, self._ledger = client, problem, ledger
        self._timeout, self._first_worker = timeout, first_worker
        self.notices: deque[str] = deque()
        """Warnings for the user."""
        self._told = first_worker is not None
        self._workers = Workers(client, timeout)
        self._crew: Crew | None = None
        longest = min(checkpoint_seconds, _SLOWEST_REPORT_SECONDS, timeout / 4)
        self._longest_interval = max(longest, _QUICKEST_REPORT_SECONDS)
        self.interval = 0.0
        """Seconds until the next report. The first come sooner, to show that the run has begun."""

    async def run(self, settings: Settings) -> None:
        """Take every ladder to ``settings.steps``."""
        fruitless, ledger = 0, self._ledger
        while ledger.step < settings.steps:
            workers, step = self._choose(await self._workers.wait(), settings), ledger.step
            crew = self._crew = Crew(self._client, workers, ledger)
            work = asyncio.ensure_future(self._work(crew, settings))
            try:
                await self._watch(crew, work, settings)
                await self.last_report()
            except RunError:
                await self.last_report()
                raise
            except OSError as error:
                fruitless = fruitless + 1 if step == ledger.step else 1
                if fruitless == _MOST_FRUITLESS_CREWS:
                    raise RunError(
                        f"Workers were lost {fruitless} times in a row before a round ended "
                        f"({error}). They may be short of memory, or the forward model kills them."
                    ) from None
            finally:
                work.cancel()
                crew.dismiss()
            if ledger.step < settings.steps:
                await asyncio.sleep(_WATCH_SECONDS * fruitless)  # until the scheduler has heard

    async def last_report(self) -> None:
        """Before a crew is dismissed, collect what it has finished, if it still answers."""
        if self._crew is not None and self._client.status == "running":
            with suppress(OSError):  # of which a timeout is one
                await asyncio.wait_for(self._crew.report(0, failing=True), _LAST_REPORT_SECONDS)

    def _choose(self, threads: dict[str, int], settings: Settings) -> list[str]:
        workers = sorted(threads)
        first = (self._first_worker or 0) % len(workers)
        return (workers[first:] + workers[:first])[: settings.actors]

    async def _watch(self, crew: Crew, work: asyncio.Future, settings: Settings) -> None:
        """Return when the work is done, or is to be spread over more or fewer workers."""
        outnumbered = time.monotonic()
        while True:
            running = await self._workers.running()
            threads = await self._workers.staying(running)
            self._tell_of_idle_cores(threads, settings)
            if work.done():
                return work.result()
            if gone := set(crew.workers) - set(running):
                raise OSError(f"{min(gone)} has left")
            if set(crew.workers) - set(threads):
                return
            silence, worker = crew.longest_silence()
            if silence > self._timeout:
                raise RunError(
                    f"The worker {worker} has not answered for {silence:.0f} s: it is frozen, or "
                    "the forward model hangs. If a round really takes that long, raise timeout=."
                )
            if min(len(threads), settings.actors) <= len(crew.workers):
                outnumbered = time.monotonic()
            elif time.monotonic() - outnumbered > _GROWTH_SECONDS:
                return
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
        await crew.build(self._problem, settings)
        began = time.monotonic()
        while self._ledger.step < settings.steps:
            since = max(time.monotonic() - began, _FIRST_REPORT_SECONDS)
            self.interval = min(since, self._longest_interval)
            await crew.report(self.interval)
            while self._ledger.backlog > _LONGEST_BACKLOG:
                await asyncio.sleep(0.05)
