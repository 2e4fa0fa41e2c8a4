"""Files of a local store, replaced so that neither a kill nor a power cut leaves half of one."""

import errno
import os
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

_WINDOWS = os.name == "nt"
_PATIENCE_SECONDS = 10.0
"""Far longer than a reader holds a file. After that, a refusal is one of permissions."""


def replace_file(path: Path, content: bytes, staging: Path | None = None) -> None:
    """Write a file in the folder ``staging``, or beside its place, and rename it into place."""
    scratch = (staging or path.parent) / f"{uuid.uuid4().hex}.partial"
    if staging is None:
        _make_folder(path.parent)
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _make_folder(path.parent)
        rename(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def rename(source: Path, target: Path) -> None:
    """Until its folder is flushed, a rename may reach the disk after a later one, or never."""
    patiently(os.replace, source, target)
    _flush_folder(target.parent)


def patiently(action: Callable[..., Result], *arguments: Any) -> Result:
    """Windows refuses to replace a file that is being read, and to read one being replaced."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return action(*arguments)
        except PermissionError:
            if not _WINDOWS or time.monotonic() > deadline:
                raise
        time.sleep(0.02)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _flush_folder(folder.parent)


def _flush_folder(folder: Path) -> None:
    if _WINDOWS:  # it cannot open a folder as a file
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:  # some network file systems do not offer it
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES, errno.EBADF):
            raise
