"""The errors and the warning that csemtk raises on purpose."""

import inspect
import warnings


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


def warn(message: str) -> None:
    """Issue a `CsemtkWarning` that points at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("csemtk."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CsemtkWarning, stacklevel=level)
