"""Keeps a writer that has lost its lease from changing the store, wherever it was paused.

A check before each write is not enough, since the pause may fall between the two. So the write
itself must fail:

- In a folder, each file is renamed into place from the writer's own staging folder. Whoever takes
  over removes that folder first.
- On S3, each write holds only if the object is still as it was before the lease was checked.

Other backends have the check alone. Readers refuse what a late write leaves there.
"""

import json
import time

from zarr.abc.store import Store
from zarr.core.buffer import Buffer, default_buffer_prototype
from zarr.storage import FsspecStore, WrapperStore

from csemtk.errors import StoreError
from csemtk.store.format import WRITER


def taken_over(name: str) -> StoreError:
    return StoreError(
        f"Another run has taken over {name}, or the store was moved. "
        "This run stops without writing more."
    )


class Fenced(WrapperStore):
    """A store as the holder of the lease ``token`` writes it. ``name`` is for messages."""

    def __init__(self, store: Store, token: str = "", name: str = "") -> None:
        super().__init__(store)
        self._token, self._name = token, name
        self._writing, self._shut = 0, False
        self._remote = isinstance(store, FsspecStore)
        self._conditional = isinstance(store, FsspecStore) and "s3" in store.fs.protocol

    async def set(self, key: str, value: Buffer) -> None:
        self._writing += 1
        try:
            if not self._shut:
                await self._set(key, value)
        except OSError:
            await self._require_lease()  # its loss would be the better explanation
            raise
        finally:
            self._writing -= 1

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not await self._store.exists(key):
            await self.set(key, value)

    async def delete(self, key: str) -> None:
        await self._require_lease()
        await self._store.delete(key)

    async def delete_dir(self, prefix: str) -> None:
        await self._require_lease()
        await self._store.delete_dir(prefix)

    async def _set(self, key: str, value: Buffer) -> None:
        if self._conditional:
            try:
                return await self._set_if_unchanged(key, value)
            except OSError as error:
                if "NotImplemented" not in repr(error.__cause__):
                    raise
                self._conditional = False  # a server that only resembles S3
        if self._remote:
            await self._require_lease()
        await self._store.set(key, value)

    async def _set_if_unchanged(self, key: str, value: Buffer) -> None:
        files, path = self._store.fs, f"{self._store.path.rstrip('/')}/{key}"
        bucket, inner, _ = files.split_path(path)
        place = {"Bucket": bucket, "Key": inner}
        try:
            head = await files._call_s3("head_object", files.kwargs, **place, **files.req_kw)  # noqa: SLF001
            condition = {"IfMatch": head["ETag"]}
        except FileNotFoundError:
            condition = {"IfNoneMatch": "*"}
        await self._require_lease()
        try:
            await files._call_s3("put_object", Body=value.to_bytes(), **place, **condition)  # noqa: SLF001
        except OSError:
            # A request that is repeated after its answer was lost finds its own first try.
            found = await self._store.get(key, default_buffer_prototype())
            if found is None or found.to_bytes() != value.to_bytes():
                raise

    async def _require_lease(self) -> None:
        staging = getattr(self._store, "staging", None)
        if staging is not None and not staging.is_dir():
            raise taken_over(self._name)
        content = await self._store.get(f"{WRITER}/zarr.json", default_buffer_prototype())
        holder = {} if content is None else json.loads(content.to_bytes()).get("attributes", {})
        if holder.get("token") != self._token:
            raise taken_over(self._name)

    def shut(self) -> None:
        """Drop the writes that have not begun, and wait for those that have.

        When one write fails, Zarr lets the others go on. A late one could undo a later commit.
        """
        self._shut = True
        while self._writing:
            time.sleep(0.01)
