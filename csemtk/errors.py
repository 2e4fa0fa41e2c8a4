"""The errors and the warning that csemtk raises on purpose."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class CsemtkError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(CsemtkError, ValueError):
    """A file, a table or an argument that cannot be used."""


class StoreError(CsemtkError, OSError):
    """A store that cannot be created, opened, read or written."""


class RunError(CsemtkError, RuntimeError):
    """A run that could not go on. Its store holds everything up to the last commit."""


class CsemtkWarning(UserWarning):
    """Something that deserves a look before the result is trusted."""


_COLLECTED: ContextVar[list[str]] = ContextVar("csemtk warnings")


@contextmanager
def collecting() -> Iterator[list[str]]:
    """The messages that this thread gives to `warn` meanwhile. They are issued as well."""
    token = _COLLECTED.set([])
    try:
        yield _COLLECTED.get()
    finally:
        _COLLECTED.reset(token)


def warn(message: str) -> None:
    """Issue a `CsemtkWarning` that points at the user's own line."""
    _COLLECTED.get([]).append(message)
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("csemtk."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CsemtkWarning, stacklevel=level)
