"""A worker of the local cluster: ``python -m csemtk.cluster.local_worker ADDRESS FOLDER PID``."""

import asyncio
import os
import sys
import threading
from contextlib import suppress

import psutil
from distributed import Worker


def _end_with_the_driver(driver: int, platform: str) -> None:
    if platform == "win32":
        # There, a thread that waits on stdin blocks the loading of libraries, and so any import.
        with suppress(psutil.NoSuchProcess):
            psutil.Process(driver).wait()
    else:  # the driver holds the other end of this pipe, which closes however the driver ends
        os.read(sys.stdin.fileno(), 1)
    os._exit(0)


async def _serve(address: str, folder: str) -> None:
    worker = await Worker(
        address,
        nthreads=1,
        host="127.0.0.1",
        dashboard=False,
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
        local_directory=folder,
    )
    await worker.finished()


if __name__ == "__main__":
    watched = int(sys.argv[3]), sys.platform
    threading.Thread(target=_end_with_the_driver, args=watched, daemon=True).start()
    asyncio.run(_serve(*sys.argv[1:3]))
    os._exit(0)
