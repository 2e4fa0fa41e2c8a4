"""What a worker must have in common with the driver: the version and the very source."""

import hashlib
from pathlib import Path

from csemtk._version import __version__


def _digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        if ".ipynb_checkpoints" not in path.parts:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


BUILD = f"{__version__} (source {_digest()})"
