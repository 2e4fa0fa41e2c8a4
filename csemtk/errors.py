"""The errors and the warning that csemtk raises on purpose."""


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
