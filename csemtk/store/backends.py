"""Zarr stores with the guarantees that a run needs and Zarr's own do not give.

The ``_sync`` methods serve the synchronous pipeline that newer versions of Zarr offer.
"""

import asyncio
import os
import time
import uuid
from pathlib import Path
from typing import Any

from zarr.abc.store import Store
from zarr.core.buffer import Buffer
from zarr.storage import LocalStore, WrapperStore


class DurableFolder(LocalStore):
    """Flushes a file before renaming it, so that a power cut cannot empty a committed chunk."""

    def __init__(self, root: Path, *, read_only: bool = False) -> None:
        super().__init__(root, read_only=read_only)
        self._is_open = True  # on opening, Zarr would create the folder, even for a look at it

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        await asyncio.to_thread(_replace, self.root / key, value.to_bytes())

    def set_sync(self, key: str, value: Buffer) -> None:
        self._check_writable()
        _replace(self.root / key, value.to_bytes())


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


class Strict(WrapperStore):
    """Zarr reads a missing chunk as fill values, which would pass for samples."""

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Buffer | None:
        return _present(key, await self._store.get(key, prototype, byte_range))

    def get_sync(self, key: str, **options: Any) -> Buffer | None:
        return _present(key, self._store.get_sync(key, **options))


def _present(key: str, content: Buffer | None) -> Buffer | None:
    if content is None and "/c/" in key:
        raise ValueError(f"the chunk {key} is missing")
    return content


class Fenced(WrapperStore):
    """When one write fails, Zarr lets the others go on. A late one could undo a later commit."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._writing, self._shut = 0, False

    async def set(self, key: str, value: Buffer) -> None:
        await self._unless_shut(self._store.set, key, value)

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        await self._unless_shut(self._store.set_if_not_exists, key, value)

    async def _unless_shut(self, write: Any, key: str, value: Buffer) -> None:
        self._writing += 1
        try:
            if not self._shut:
                await write(key, value)
        finally:
            self._writing -= 1

    def shut(self) -> None:
        """Drop the writes that have not begun, and wait for those that have."""
        self._shut = True
        while self._writing:
            time.sleep(0.01)
