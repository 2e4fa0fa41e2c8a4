"""The workers of a cluster: waiting for them, checking them, keeping them and letting go."""

import asyncio
import pkgutil
import time
from collections.abc import Callable
from typing import Any

from distributed import Client, get_worker, secede
from distributed.core import Status

from csemtk._build import BUILD
from csemtk.errors import RunError

_POLL_SECONDS = 0.1
"""Between looks while waiting: small beside the seconds that a worker takes to start."""
_GATEWAY_SECONDS = 2.0
"""Between questions about a gateway's size. Not less, since each runs code on the scheduler."""


class Workers:
    """Each method gives the count of threads of some workers, by address."""

    def __init__(self, client: Client, timeout: float) -> None:
        self._client, self._timeout = client, timeout
        self._wanted: int | None = None
        self._asked: float | None = None

    async def running(self) -> dict[str, int]:
        client = self._client
        try:
            if client.status != "running":
                raise OSError(f"the client is {client.status}")
            return dict(await asyncio.wait_for(client.scheduler.ncores_running(), self._timeout))
        except (OSError, AttributeError) as error:
            raise RunError(
                f"The connection to the Dask scheduler is lost ({error or 'no answer'})."
            ) from None

    async def staying(self, running: dict[str, int]) -> dict[str, int]:
        """Without those that a gateway is asked to shed. It closes none that holds an actor.

        All the runs on a cluster let go of the same workers.
        """
        now = time.monotonic()
        if self._asked is None or (
            self._wanted is not None and now > self._asked + _GATEWAY_SECONDS
        ):
            try:
                asking = self._client.run_on_scheduler(_question_of_size())
                self._wanted = await asyncio.wait_for(asking, self._timeout)
            except Exception:  # a scheduler may refuse to run code; `running` reports a lost one
                pass
            self._asked = now
        return dict(sorted(running.items())[: self._wanted])

    async def wait(self) -> dict[str, int]:
        deadline, demand = time.monotonic() + self._timeout, None
        while not (workers := await self.staying(running := await self.running())):
            if not running:  # an adaptive cluster starts a worker only for a task that waits
                demand = demand or self._client.submit(int, pure=False)
            if time.monotonic() > deadline:
                raise RunError(
                    f"The cluster has had no worker for {self._timeout:g} s. Scale it up, or raise "
                    "timeout=."
                )
            await asyncio.sleep(_POLL_SECONDS)
        return workers


def _question_of_size() -> Callable[..., int | None]:
    """An inner function travels whole, so the scheduler needs no csemtk."""

    def workers_asked_of_the_gateway(dask_scheduler: Any) -> int | None:
        for plugin in dask_scheduler.plugins.values():
            if type(plugin).__name__ == "GatewayPlugin":
                return plugin.service.count
        return None

    return workers_asked_of_the_gateway


async def check_builds(client: Client, addresses: list[str]) -> None:
    """Raise unless these workers run this very csemtk. They need not have it to answer."""
    answers = await client.run(
        pkgutil.resolve_name, "csemtk._build:BUILD", workers=addresses, on_error="return"
    )
    for address, answer in answers.items():
        if isinstance(answer, OSError):
            raise answer
        if answer != BUILD:
            found = f"csemtk {answer}" if isinstance(answer, str) else f"no csemtk ({answer!r})"
            raise RunError(
                f"The worker {address} has {found}, but this process has csemtk {BUILD}. Install "
                "the same csemtk everywhere, then restart the workers and this process."
            )


def occupy(key: bytes) -> None:
    """A task that lasts until it is released, and takes none of the worker's threads.

    Busy actors look idle to the scheduler. While this task runs, neither an idle timeout nor
    adaptive scaling closes the worker; when the driver dies, the scheduler releases it.
    """
    worker = get_worker()
    secede()
    task = worker.state.tasks.get(key.decode())
    alive = (Status.running, Status.paused)
    while task and task.state in ("executing", "long-running") and worker.status in alive:
        time.sleep(2 * _POLL_SECONDS)
