"""The parts of a store, by name. docs/store.md describes them."""

import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from csemtk.errors import StoreError
from csemtk.store.location import Location

FORMAT = 1
FORMAT_KEY = "csemtk_format"
SAMPLES, COMMIT, WRITER = "samples", "commit", "writer"
SOUNDINGS = "soundings"
UNWRITTEN = np.uint64(0x7FF8_6373_656D_746B)
"""The bits of the NaN that pads a chunk beyond its last draw. No arithmetic gives this one, so
it tells a chunk that is older than the marker from one whose samples hold NaN."""


def survey_group(index: int) -> str:
    return f"surveys/{index}"


def checkpoint_group(commit_number: int) -> str:
    """Commits alternate between two groups, so the last checkpoint is never being written."""
    return f"checkpoints/{commit_number % 2}"


class Commit(NamedTuple):
    """The marker, written last. Whatever lies beyond it does not count."""

    number: int
    step: int
    draws: int
    notes: dict[str, Any]
    """What can change during a run, such as the steps asked for."""
    seal: dict[str, Any] | None = None
    """What ties the other parts to this commit. The first stores of format 1 have none."""

    @property
    def finished(self) -> bool:
        """Whether the run has done what was last asked of it, its audit included."""
        # Where the note is absent, the result of the audit, which is written last, stands for it.
        return bool(self.notes.get("finished", "forward_error" in self.notes))


def seal_of(run: Mapping[str, Any] | None, checkpoint: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The random name of a run's samples, and a CRC-32 of each array of its checkpoint."""
    sums = {name: zlib.crc32(np.ascontiguousarray(a).data) for name, a in checkpoint.items()}
    return {"run": (run or {}).get("run"), "checkpoint": sums}


def read_root(location: Location) -> dict[str, Any]:
    """The root's attributes, if this is the store of one run."""
    root = _read_any_root(location)
    if SOUNDINGS in root:
        raise StoreError(
            f"{location.name} holds one run for each receiver. Call invert_receivers again to "
            "continue them, or name one of its folders."
        )
    return root


def read_soundings(location: Location) -> dict[str, Any] | None:
    """The index of a store of many runs: for each receiver, its ``folder`` and any ``failure``."""
    return _read_any_root(location).get(SOUNDINGS)


def write_soundings(location: Location, index: dict[str, Any]) -> None:
    location.set_attributes("", {FORMAT_KEY: FORMAT, SOUNDINGS: index})


def _read_any_root(location: Location) -> dict[str, Any]:
    name = location.name
    if location.folder is not None and location.folder.is_file():
        raise StoreError(f"{name} is a file, but a store is a folder that invert has written.")
    root = location.attributes()
    if root is None and location.is_empty():
        raise StoreError(f"There is no store at {name}.")
    if root is None or FORMAT_KEY not in root:
        raise StoreError(f"{name} is not a csemtk store. Give the path that invert wrote to.")
    if root[FORMAT_KEY] != FORMAT:
        raise StoreError(
            f"{name} has store format {root[FORMAT_KEY]!r}, which is newer than the format "
            f"{FORMAT} that this csemtk reads. Upgrade csemtk."
        )
    return root


def read_commit(location: Location) -> Commit:
    marker = location.attributes(COMMIT)
    if marker is None:
        raise StoreError(
            f"{location.name} has no commit marker: its creation was cut short, or it is an "
            "incomplete copy. Copy it again, or call invert again."
        )
    with location.failing_to("read", COMMIT):
        return commit_from(marker)


def commit_from(record: Mapping[str, Any]) -> Commit:
    return Commit(
        record["number"], record["step"], record["draws"], record["notes"], record.get("seal")
    )
