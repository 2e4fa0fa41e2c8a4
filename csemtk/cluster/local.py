"""The default cluster: a scheduler in this process and a worker process for each core.

Dask's own local workers are started by multiprocessing, which runs a script that has no
``__main__`` guard again in each of them, and they die of the Ctrl-C meant for the driver. These
are plain subprocesses in a session of their own, or on Windows a process group.
"""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from csemtk.errors import RunError

_DRIVER_BYTES = 700e6
"""Memory set aside for the user's own process, which holds the scheduler and the posterior."""
_WORKER_BYTES = 500e6
"""Memory set aside for each worker, which loads the libraries and may have to compile."""
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.low-level-log-length": 100,
}
"""Dask's own monitoring would take a few percent of every core."""
_CONFIGURING = threading.Lock()  # Dask's configuration belongs to the whole process
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_NEW_PROCESS_GROUP = 0x200  # subprocess has its name on Windows only


def _out_of_reach_of_ctrl_c(platform: str) -> dict[str, Any]:
    if platform == "win32":  # which ignores start_new_session
        return {"creationflags": _NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def affordable_workers() -> int:
    """As many as the CPU and memory limits of this machine or container allow."""
    return max(1, min(CPU_COUNT, int((MEMORY_LIMIT - _DRIVER_BYTES) / _WORKER_BYTES)))


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self.count, self._lock = count, threading.Lock()
        self._processes: list[subprocess.Popen] = []
        self._folder = tempfile.TemporaryDirectory(prefix="csemtk-", ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "workers.log")
        with _CONFIGURING, dask.config.set(_QUIET):
            self._cluster = LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                protocol="tcp",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False, "http_prefix": "/"},
                silence_logs=logging.CRITICAL,
            )
            self._processes = [self._start() for _ in range(count)]
            self.client = Client(self._cluster, set_as_default=False, direct_to_workers=True)

    def _start(self) -> subprocess.Popen:
        settings = {
            "DASK_" + key.upper().replace(".", "__").replace("-", "_"): str(value)
            for key, value in _QUIET.items()
        }
        # The driver's path, so that a worker finds the same csemtk and the user's own modules.
        path = {"PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path)}
        command = [sys.executable, "-P", "-m", "csemtk.cluster.local_worker"]
        with self._log.open("ab") as log:
            return subprocess.Popen(
                [*command, self._cluster.scheduler_address, self._folder.name, str(os.getpid())],
                stdin=subprocess.PIPE,
                stderr=log,
                env=os.environ | settings | _ONE_THREAD | path,
                **_out_of_reach_of_ctrl_c(sys.platform),
            )

    def tend(self) -> None:
        """Replace workers that were killed. One that fails by itself would only fail again."""
        with self._lock:
            for i, process in enumerate(self._processes):
                if (code := process.poll()) is None:
                    continue
                if code > 0:
                    log = self._log.read_text(errors="replace")[-2000:]
                    raise RunError(f"A local worker ended with the status {code}:\n\n{log}")
                _end(process)
                self._processes[i] = self._start()

    def close(self) -> None:
        with self._lock:
            self.client.close()
            for process in self._processes:
                _end(process)
            self._processes = []
            self._cluster.close()
            self._folder.cleanup()


def _end(process: subprocess.Popen) -> None:
    process.kill()
    process.wait()
    if process.stdin is not None:
        process.stdin.close()
