"""The workers of a cluster: waiting for them, checking them, and keeping them."""

import asyncio
import pkgutil
import time

from distributed import Client, get_worker, secede
from distributed.core import Status

from csemtk._build import BUILD
from csemtk.errors import RunError

_POLL_SECONDS = 0.1


async def threads_by_worker(client: Client, timeout: float) -> dict[str, int]:
    """The workers that are running now."""
    try:
        if client.status != "running":
            raise OSError(f"the client is {client.status}")
        return dict(await asyncio.wait_for(client.scheduler.ncores_running(), timeout))
    except (OSError, AttributeError) as error:
        raise RunError(
            f"The connection to the Dask scheduler is lost ({error or 'no answer'})."
        ) from None


async def wait_for_workers(client: Client, timeout: float) -> dict[str, int]:
    deadline, demand = time.monotonic() + timeout, None
    while not (workers := await threads_by_worker(client, timeout)):
        # An adaptive cluster starts a worker only for a task that waits.
        demand = demand or client.submit(int, pure=False)
        if time.monotonic() > deadline:
            raise RunError(
                f"The cluster has had no worker for {timeout:g} s. Scale it up, or raise timeout=."
            )
        await asyncio.sleep(_POLL_SECONDS)
    return workers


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
