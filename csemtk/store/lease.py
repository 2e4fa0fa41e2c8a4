"""One writer at a time.

Object stores have no locks, so the writer holds a lease that it renews every few seconds. A lease
is free once its process is gone, or when it has not been renewed for a while. The writer checks
that it still holds the lease before every commit.
"""

import hashlib
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from typing import Any

import psutil

from csemtk.errors import StoreError
from csemtk.store.format import WRITER
from csemtk.store.location import Location

RENEWAL_SECONDS = 5.0
EXPIRY_SECONDS = 30.0
_RACE_SECONDS = 0.1


def _machine() -> str:
    """Equal for processes that can look each other up by id. It gives away no host name."""
    namespace = ""
    with suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    return hashlib.sha256(f"{socket.gethostname()} {namespace}".encode()).hexdigest()[:16]


def _is_running(holder: dict[str, Any]) -> bool:
    try:
        process = psutil.Process(holder["process"])
        same = abs(process.create_time() - holder["started"]) < 2
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def wait_until_free(location: Location) -> None:
    """Return if no live writer holds the store. One on another machine is watched for a while."""
    first = holder = location.attributes(WRITER)
    deadline = time.monotonic() + EXPIRY_SECONDS
    while (
        holder and time.time() - holder["renewed"] < EXPIRY_SECONDS and time.monotonic() < deadline
    ):
        here = holder["machine"] == _machine()
        if here and not _is_running(holder):
            return
        if here or holder != first:
            raise StoreError(
                f"Another run is writing {location.name} (process {holder['process']} on "
                f"{'this' if here else 'another'} machine). Stop it first, or read the store "
                "with ct.open."
            )
        time.sleep(RENEWAL_SECONDS / 10)
        holder = location.attributes(WRITER)


class Lease:
    def __init__(self) -> None:
        self._token = uuid.uuid4().hex
        self.signed = False
        self._released = threading.Event()
        self._renewing: threading.Thread | None = None

    def acquire(self, location: Location) -> None:
        wait_until_free(location)
        self.sign(location)
        time.sleep(_RACE_SECONDS)  # of two that sign at once, the later keeps the lease
        self.keep(location)

    def sign(self, location: Location) -> None:
        self._location, self.signed = location, True
        holder = {"token": self._token, "machine": _machine(), "process": os.getpid()}
        times = {"started": psutil.Process().create_time(), "renewed": time.time()}
        location.set_attributes(WRITER, holder | times)

    def keep(self, location: Location) -> None:
        """Renew a signed lease until `release`."""
        self._location = location
        self.check()
        self._renewing = threading.Thread(target=self._renew, name="csemtk lease", daemon=True)
        self._renewing.start()

    def _is_held(self) -> bool:
        return (self._location.attributes(WRITER) or {}).get("token") == self._token

    def check(self) -> None:
        if not self._is_held():
            raise StoreError(
                f"Another run has taken over {self._location.name}, or the store was moved. "
                "This run stops without writing more."
            )

    def _renew(self) -> None:
        while not self._released.wait(RENEWAL_SECONDS):
            with suppress(StoreError):  # the next commit will report it
                if self._is_held():
                    self.sign(self._location)

    def release(self) -> None:
        self._released.set()
        if self._renewing is not None:
            self._renewing.join()
        with suppress(StoreError):  # then it expires
            if self._is_held():
                self._location.delete(f"{WRITER}/zarr.json")  # which works on a full disk too
                self._location.set_attributes(WRITER, {})
