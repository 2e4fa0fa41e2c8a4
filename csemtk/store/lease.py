"""One writer at a time.

Object stores have no locks, so the writer holds a lease that it renews every few seconds. On its
own machine the lease lasts as long as its process, even a paused one. From elsewhere it is free
once it has been watched for a while without a renewal; no two clocks are ever compared.
"""

import hashlib
import os
import shutil
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from csemtk.errors import StoreError
from csemtk.store import files
from csemtk.store.backends import DurableFolder
from csemtk.store.fence import Fenced, taken_over
from csemtk.store.format import WRITER
from csemtk.store.location import Location

RENEWAL_SECONDS = 5.0
"""Between renewals. Each is a write, and a second writer waits this long to see one."""
EXPIRY_SECONDS = 30.0
"""Six renewals, so that a slow network does not pass for a dead writer."""
_RACE_SECONDS = 0.1
"""The pause after signing, in which a writer that signs at the same moment shows itself."""
_HELD: set[str] = set()
"""The tokens of this process that are not released."""


def _machine() -> str:
    """Equal for processes that can look each other up by id. It gives away no host name."""
    namespace = ""
    with suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    return hashlib.sha256(f"{socket.gethostname()} {namespace}".encode()).hexdigest()[:16]


def _place(location: Location) -> str:
    """Tells a store from a copy of it, which has a copy of its lease."""
    if location.folder is None:
        return hashlib.sha256(location.name.rstrip("/").encode()).hexdigest()[:16]
    with location.failing_to("reach"):
        status = location.folder.stat()
    return f"{status.st_dev}:{status.st_ino}"


def _is_running(holder: dict[str, Any]) -> bool:
    if holder["process"] == os.getpid():
        return holder["token"] in _HELD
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
    deadline, expired = time.monotonic() + EXPIRY_SECONDS, False
    while holder:
        here, place = holder["machine"] == _machine(), _place(location)
        copied = holder.get("place", place) != place
        # A folder is surely a copy then, but two URLs may name one store.
        if here and (not _is_running(holder) or (copied and location.folder is not None)):
            return
        if (here and not copied) or holder != first:
            raise StoreError(
                f"Another run is writing {location.name} (process {holder['process']} on "
                f"{'this' if here else 'another'} machine), or is paused. Stop it first, or read "
                "the store with ct.open."
            )
        if expired:
            return
        time.sleep(RENEWAL_SECONDS / 10)
        expired = time.monotonic() > deadline  # before the last look, in case we were paused
        holder = location.attributes(WRITER)


class Lease:
    fenced: Location
    """Once signed: the store, for writes that must fail if the lease is lost."""

    def __init__(self) -> None:
        self._token = uuid.uuid4().hex
        self.signed = False
        self._released = threading.Event()
        self._renewing: threading.Thread | None = None
        self._staging: Path | None = None

    def acquire(self, location: Location) -> None:
        wait_until_free(location)
        try:
            self.sign(location)
            time.sleep(_RACE_SECONDS)  # of two that sign at once, the later keeps the lease
            self.keep(location)
        except BaseException:
            self.release()
            raise

    def sign(self, location: Location) -> None:
        """Take the lease, from whoever had it."""
        self._attach(location)
        self.signed = True
        _HELD.add(self._token)
        if self._staging is not None:
            with location.failing_to("write"):
                self._staging.mkdir(parents=True)
                for other in set(self._staging.parent.glob("*.staging")) - {self._staging}:
                    with suppress(FileNotFoundError):
                        files.rename(other, self._staging / other.name)  # in one stroke
                    shutil.rmtree(self._staging / other.name, ignore_errors=True)
        try:
            self._unfenced.set_attributes(WRITER, self._signature())
        except StoreError:
            if self._staging is not None and not self._staging.is_dir():
                raise taken_over(location.name) from None  # by one that signs at the same moment
            raise

    def _attach(self, location: Location) -> None:
        self._unfenced = location
        if location.folder is not None:
            self._staging = location.folder / WRITER / f"{self._token}.staging"
            self._unfenced = location.through(DurableFolder(location.folder, staging=self._staging))
        self.fenced = location.through(self.new_fence())

    def new_fence(self) -> Fenced:
        """The store of `fenced` once more, to be shut on its own."""
        return Fenced(self._unfenced.store, self._token, self._unfenced.name)

    def _signature(self) -> dict[str, Any]:
        return {
            "token": self._token,
            "machine": _machine(),
            "place": _place(self._unfenced),
            "process": os.getpid(),
            "started": psutil.Process().create_time(),
            "renewed": time.time(),
        }

    def keep(self, location: Location) -> None:
        """Renew a signed lease until `release`. The store may have been renamed since."""
        self._attach(location)
        self.check()
        self._renewing = threading.Thread(target=self._renew, name="csemtk lease", daemon=True)
        self._renewing.start()

    def check(self) -> None:
        if (self._unfenced.attributes(WRITER) or {}).get("token") != self._token:
            raise taken_over(self._unfenced.name)

    def _renew(self) -> None:
        while not self._released.wait(RENEWAL_SECONDS):
            with suppress(StoreError):  # the next commit will report it
                self.check()
                self.fenced.set_attributes(WRITER, self._signature())

    def release(self) -> None:
        self._released.set()
        if self._renewing is not None:
            self._renewing.join()
        if not self.signed:
            return
        with suppress(StoreError):  # then it expires
            self.check()
            try:
                self.fenced.set_attributes(WRITER, {})
            except StoreError:
                self.fenced.delete(f"{WRITER}/zarr.json")  # which works on a full disk too
        if self._staging is not None:
            shutil.rmtree(self._staging, ignore_errors=True)
        _HELD.discard(self._token)
