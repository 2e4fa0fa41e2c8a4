"""The actors of a run on one set of workers. When a worker goes, a new crew replaces them all."""

import asyncio
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Sequence
from traceback import format_exception
from typing import Any

from distributed import Actor, Client, Future, KilledWorker

from csemtk.cluster.actors import ChainActor, Failure, SwapCoordinator
from csemtk.cluster.workers import check_builds, occupy
from csemtk.errors import RunError
from csemtk.sampling.rounds import Snapshot
from csemtk.sampling.settings import Settings

_LOST = "Worker holding Actor was lost"


class Crew:
    """All its methods run on the client's event loop."""

    def __init__(self, client: Client, workers: Sequence[str]) -> None:
        self.workers = list(workers)
        self._client = client
        self._futures: list[Future] = []
        self._calls = Counter(self.workers)  # until `build` is done, each owes an answer
        self._heard = dict.fromkeys(self.workers, time.monotonic())

    async def build(self, problem: bytes, settings: Settings, snapshots: list[Snapshot]) -> None:
        client, workers = self._client, self.workers
        await check_builds(client, workers)
        for worker in workers:
            key = f"csemtk-occupy-{uuid.uuid4().hex}"
            # Wrapped, or Dask would take the key for the task's own result.
            self._futures.append(client.submit(occupy, key.encode(), key=key, workers=[worker]))
        try:
            [shared] = await client.scatter([problem], workers[:1], hash=False, direct=False)
        except KeyError:  # the scheduler's word for a worker that it no longer has
            raise OSError(f"{workers[0]} has left") from None
        self._futures.append(shared)

        plans: list[tuple] = [
            (ChainActor, shared, settings, snapshot.states_of(group))
            for snapshot in snapshots
            for group in settings.groups
        ]
        plans.append((SwapCoordinator, [snapshot.ladder for snapshot in snapshots], settings))
        homes = [workers[i % len(workers)] for i in range(len(plans))]
        futures = [
            client.submit(*plan, actor=True, workers=[home], pure=False)
            for plan, home in zip(plans, homes, strict=True)
        ]
        self._futures += futures
        while not all(future.done() for future in futures):
            await asyncio.sleep(0.02)
        for future, home in zip(futures, homes, strict=True):
            if future.status != "finished":
                error = await future.exception() if future.status == "error" else None
                if error is None or isinstance(error, KilledWorker) or _LOST in str(error):
                    raise OSError(f"{home} was lost while its actors were being built")
                trace = "".join(format_exception(type(error), error, await future.traceback()))
                raise RunError(f"The worker {home} cannot set up the chains:\n\n{trace}")
        with client.as_current():  # or an actor would talk through the default client
            *chains, self.coordinator = (
                Actor(plan[0], home, future.key)
                for plan, home, future in zip(plans, homes, futures, strict=True)
            )
        per_ladder = len(settings.groups)
        self.chains = [chains[i : i + per_ladder] for i in range(0, len(chains), per_ladder)]
        self._homes = dict(zip((future.key for future in futures), homes, strict=True))
        self._calls.clear()

    async def call(self, actor: Actor, method: str, *arguments: Any) -> Any:
        """Call an actor. An `OSError` means that it could not be reached."""
        worker = self._homes[actor.key]
        if not self._calls[worker]:
            self._heard[worker] = time.monotonic()
        self._calls[worker] += 1
        try:
            answer = pickle.loads(await getattr(actor, method)(pickle.dumps(arguments)))
        except Exception as error:  # the actors report their own failures as answers
            raise OSError(f"{worker} does not answer: {error!r}") from error
        self._calls[worker] -= 1
        self._heard[worker] = time.monotonic()
        if isinstance(answer, Failure):
            raise RunError(f"A chain failed on the worker {worker}:\n\n{answer.traceback}")
        return answer

    def longest_silence(self) -> tuple[float, str]:
        """Seconds since the slowest worker that owes an answer gave one, and its address."""
        now = time.monotonic()
        owing = (worker for worker, calls in self._calls.items() if calls)
        return max(((now - self._heard[worker], worker) for worker in owing), default=(0.0, ""))

    def dismiss(self) -> None:
        if self._client.status == "running":
            # A call that never resolves keeps its actor's future alive, so releasing is not enough.
            asyncio.ensure_future(self._client.cancel(self._futures, force=True))  # noqa: RUF006
        self._futures = []
