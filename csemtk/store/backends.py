"""Zarr stores with the guarantees that a run needs and Zarr's own do not give.

The ``_sync`` methods serve the synchronous pipeline that newer versions of Zarr offer.
"""

import asyncio
import json
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from zarr.core.buffer import Buffer
from zarr.storage import LocalStore, WrapperStore

from csemtk.store import files

_OUR_CODECS = ("bytes", "vlen-utf8", "zstd", "crc32c")
_FORMAT_2 = (".zarray", ".zgroup", ".zattrs", ".zmetadata")


class IncompleteError(ValueError):
    """A part of a store that is missing, or that belongs to another commit."""


class DurableFolder(LocalStore):
    """With a ``staging`` folder, every change passes through it, and fails once it is gone."""

    def __init__(self, root: Path, *, read_only: bool = False, staging: Path | None = None) -> None:
        super().__init__(root, read_only=read_only)
        self.staging = staging
        self._is_open = True  # on opening, Zarr would create the folder, even for a look at it

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Buffer | None:
        with suppress(PermissionError):
            return await super().get(key, prototype, byte_range)
        await asyncio.to_thread(files.patiently, (self.root / key).read_bytes)
        return await super().get(key, prototype, byte_range)

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    def set_sync(self, key: str, value: Buffer) -> None:
        self._check_writable()
        files.replace_file(self.root / key, value.to_bytes(), self.staging)

    async def delete(self, key: str) -> None:
        if self.staging is None:
            return await super().delete(key)
        with suppress(FileNotFoundError):
            scrap = self.staging / f"{uuid.uuid4().hex}.partial"
            await asyncio.to_thread(files.rename, self.root / key, scrap)


class Strict(WrapperStore):
    """Lets Zarr see only what csemtk writes.

    Zarr reads a missing chunk as fill values, which would pass for samples. It also decodes with
    whatever codec the metadata name, and one of those is pickle.
    """

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Buffer | None:
        if key.endswith(_FORMAT_2):
            return None
        content = await self._store.get(key, prototype, byte_range)
        if content is None and key.endswith("zarr.json"):
            node = key.removesuffix("zarr.json")
            if await self._store.exists(f"{node}.zarray"):
                raise ValueError(f"{node} is an array of Zarr format 2, which csemtk never writes")
        return _checked(key, content)

    def get_sync(self, key: str, **options: Any) -> Buffer | None:
        if key.endswith(_FORMAT_2):
            return None
        return _checked(key, self._store.get_sync(key, **options))


def _checked(key: str, content: Buffer | None) -> Buffer | None:
    if key.endswith("zarr.json"):
        if content is not None:
            _require_ours(key, json.loads(content.to_bytes()))
    elif content is None and "/c/" in key:
        raise IncompleteError(f"the chunk {key} is missing")
    return content


def _require_ours(key: str, node: dict[str, Any]) -> None:
    codecs = [each["name"] if isinstance(each, dict) else each for each in node.get("codecs", ())]
    foreign = [f"the codec {name!r}" for name in codecs if name not in _OUR_CODECS]
    foreign += [
        name for name in ("storage_transformers", "filters", "compressor") if node.get(name)
    ]
    if node.get("zarr_format") != 3:
        foreign.append(f"Zarr format {node.get('zarr_format')!r}")
    if foreign:
        raise ValueError(f"{key} asks for {foreign[0]}, which csemtk never writes")
    for name, inner in ((node.get("consolidated_metadata") or {}).get("metadata") or {}).items():
        _require_ours(f"{name} in {key}", inner)
