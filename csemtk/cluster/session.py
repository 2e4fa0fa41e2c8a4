"""A driver at work, seen from an ordinary thread: it commits, reports, and stops when told."""

import asyncio
import concurrent.futures
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from distributed import Client

from csemtk.cluster.driver import Driver
from csemtk.cluster.ledger import Ledger
from csemtk.cluster.recording import Recorder
from csemtk.errors import RunError, warn
from csemtk.sampling.settings import Settings

_POLL_SECONDS = 0.2
"""Between looks at the driver: short enough for a stop to feel immediate."""
_STOPPING_SECONDS = 5.0
"""The wait for the last report after a stop: a little longer than the driver's own wait for it."""


def sample_on_cluster(
    client: Client,
    problem: bytes,
    settings: Settings,
    recorder: Recorder,
    *,
    stop: threading.Event,
    on_poll: Callable[[], None],
    checkpoint_seconds: float,
    timeout: float,
    first_worker: int | None,
) -> None:
    """Sample until ``settings.steps`` or ``stop``. Whatever happens, commit the finished rounds."""
    ledger = Ledger(recorder.step, recorder.snapshots)
    driver = Driver(client, problem, ledger, timeout, checkpoint_seconds, first_worker)
    _require_running(client)
    loop = cast(Any, client.loop).asyncio_loop
    work = asyncio.run_coroutine_threadsafe(driver.run(settings), loop)
    committed = time.monotonic()
    try:
        while not stop.is_set():
            done, _ = concurrent.futures.wait([work], min(_POLL_SECONDS, checkpoint_seconds))
            recorder.add(ledger.take())
            on_poll()
            while driver.notices:
                warn(driver.notices.popleft())
            if done and not work.cancelled():
                return work.result()
            _require_running(client, not done)  # a closed client's loop runs nothing more
            next_report = time.monotonic() + driver.interval
            if recorder.has_news and next_report >= committed + checkpoint_seconds:
                committed = time.monotonic()
                recorder.commit()
        with suppress(RuntimeError, TimeoutError):  # the loop is closed
            asyncio.run_coroutine_threadsafe(driver.last_report(), loop).result(_STOPPING_SECONDS)
    finally:
        with suppress(RuntimeError):  # the loop is closed
            work.cancel()
        recorder.add(ledger.take())
        recorder.commit()


def _require_running(client: Client, alive: bool = True) -> None:
    if client.status != "running" or not alive:
        raise RunError("The connection to the Dask scheduler is lost, or the client was closed.")
