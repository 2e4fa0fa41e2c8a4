"""Files that name other files."""

from pathlib import Path, PureWindowsPath

from csemtk.errors import InputError


def companion(path: Path, stated: str, key: str) -> Path:
    """The file that ``path`` names under ``key``: as stated, or else beside it in any case."""
    if not stated:
        raise InputError(f"{path} has no '{key}' line. Add it.")
    try:
        if (path.parent / stated).is_file():
            return path.parent / stated
        # The path may be that of the machine on which the inversion ran.
        wanted = PureWindowsPath(stated).name.lower()
        found = [entry for entry in path.parent.iterdir() if entry.name.lower() == wanted]
    except OSError:
        found = []
    if len(found) != 1:
        raise InputError(f"{path}: its {key} {stated[:200]!r} is not there. Put it in that folder.")
    return found[0]
