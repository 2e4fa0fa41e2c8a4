"""Where a store lies: a folder or an fsspec URL. Credentials stay inside this object."""

import copy
import errno
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fsspec
from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore

from csemtk._extras import how_to_install
from csemtk.errors import CsemtkError, InputError, StoreError
from csemtk.store.backends import DurableFolder, IncompleteError, Strict


class TornStoreError(StoreError):
    """The parts of a store are not those of one commit."""


class Location:
    def __init__(self, store: Any, storage_options: Mapping[str, Any] | None = None) -> None:
        if not isinstance(store, str | os.PathLike) or not os.fspath(store):
            raise InputError(f"store must be a path or a URL; got {store!r}.")
        self._url = str(os.fspath(store))
        self._options = dict(storage_options or {})
        self.name = (
            re.sub(r"(?<=://)[^/]*@|\?.*", "", self._url) if "://" in self._url else self._url
        )
        """What may be shown."""
        self.folder: Path | None = None
        protocol, path = fsspec.core.split_protocol(self._url)
        if protocol in (None, "file", "local"):
            if self._options:
                raise InputError(f"storage_options go with a URL, but {self.name} is a local path.")
            self.folder = Path(path).expanduser().resolve()
        with self.failing_to("reach"):
            self.store: Store = self._connect()

    def _connect(self) -> Store:
        if self.folder is not None:
            return DurableFolder(self.folder)
        # A cached listing would hide what a live run has just written.
        options = {"use_listings_cache": False, **self._options}
        try:
            return FsspecStore.from_url(self._url, storage_options=options)
        except ImportError as error:
            advice = f" {how_to_install('s3')}" if self._url.startswith("s3") else ""
            raise StoreError(
                f"{self.name} needs a library that is not installed ({error}).{advice}"
            ) from None

    def child(self, name: str) -> "Location":
        if self.folder is not None:
            return Location(self.folder / name)
        return Location(f"{self._url.rstrip('/')}/{name}", self._options)

    def through(self, store: Store) -> "Location":
        """The same place, read and written through another Zarr store."""
        other = copy.copy(self)
        other.store = store
        return other

    def for_reading(self) -> Store:
        return Strict(self.store.with_read_only(True))

    def is_empty(self) -> bool:
        with self.failing_to("reach"):
            if self.folder is not None:
                folder = self.folder
                return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
            assert isinstance(self.store, FsspecStore)
            return not sync(self.store.fs._exists(self.store.path)) or sync(self.store.is_empty(""))  # noqa: SLF001

    def attributes(self, group: str = "") -> dict[str, Any] | None:
        """The attributes of a group, read afresh; None if there is no such group."""
        with self.failing_to("read"):
            key = f"{group}/zarr.json".lstrip("/")
            content = sync(self.store.get(key, default_buffer_prototype()))
            return None if content is None else json.loads(content.to_bytes()).get("attributes", {})

    def set_attributes(self, group: str, attributes: Mapping[str, Any]) -> None:
        """Create or replace a group's attributes, in one atomic write."""
        document = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        content = json.dumps(document, indent=1, allow_nan=False).encode()
        with self.failing_to("write"):
            buffer = default_buffer_prototype().buffer.from_bytes(content)
            sync(self.store.set(f"{group}/zarr.json".lstrip("/"), buffer))

    def delete(self, key: str) -> None:
        with self.failing_to("write"):
            sync(self.store.delete(key))

    @contextmanager
    def failing_to(self, verb: str, part: str = "") -> Iterator[None]:
        """Turn whatever a storage library raises into a `StoreError` that says what to do."""
        try:
            yield
        except CsemtkError:
            raise
        except Exception as error:
            kind, cause = StoreError, self._scrubbed(f"{type(error).__name__}: {error}")
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                advice = "The disk is full. Free some space and resume: the last commit is intact."
            elif isinstance(error, IncompleteError):
                kind, cause = TornStoreError, self._scrubbed(str(error))
                advice = "The store is damaged, or was copied while its run wrote. Copy it again."
            elif verb == "read" and isinstance(error, ValueError | LookupError | RuntimeError):
                advice = "The store is damaged. Restore it from a copy, or run it again."
            else:
                advice = "Check the location, its permissions and storage_options."
            # The original may quote a credential, so it is not chained.
            what = f"{part} of the store" if part else "the store"
            raise kind(f"Cannot {verb} {what} {self.name} ({cause}). {advice}") from None

    def _scrubbed(self, text: str) -> str:
        text = text.replace(self._url, self.name)
        secrets = [*_strings(self._options), *re.findall(r"://[^/:]*:([^/]*)@", self._url)]
        for secret in sorted((s for s in secrets if len(s) > 3), key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def _strings(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        value = [item for key, item in value.items() if key not in ("endpoint_url", "region_name")]
    if isinstance(value, list | tuple):
        return [text for item in value for text in _strings(item)]
    return [value] if isinstance(value, str) else []
