"""Commits: first the samples, then the checkpoint, then the marker.

Each file is replaced atomically, and no write before the marker changes what the last marker
covers. A kill between any two writes therefore leaves the last commit whole.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from zarr.core.array import AsyncArray
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import StorePath

from csemtk.store.creation import Contents, create
from csemtk.store.format import (
    COMMIT,
    SAMPLES,
    UNWRITTEN,
    Commit,
    checkpoint_group,
    read_commit,
    read_root,
    seal_of,
)
from csemtk.store.lease import Lease
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun


class Writer:
    """The one writer of a store: of a new one if ``contents`` are given. Close it when done."""

    def __init__(self, location: Location, contents: Contents | None = None) -> None:
        self._lease = Lease()
        self.broken = False
        """After a failed commit nobody knows which writes have landed, so no other may follow."""
        if contents is not None:
            create(location, contents, self._lease)
            self._lease.keep(location)
        else:
            read_root(location)
            read_commit(location)
            self._lease.acquire(location)
        self._store = self._lease.new_fence()
        self._location = location.through(self._store)
        try:
            self._open(location)
        except BaseException:
            self.close()
            raise

    def _open(self, location: Location) -> None:
        self.stored = run = StoredRun(location)
        """The store as this writer found it."""
        self.last = run.commit
        self._chunk = run.chunk_draws
        first = self.last.draws - self.last.draws % self._chunk
        self._tail = {name: run.read(name, first, self.last.draws) for name in run.variables}
        self._lengths: dict[str, int] = {}
        self._checkpoints = {checkpoint_group(self.last.number): run.checkpoint}
        """What each of the two groups is known to hold."""
        if read_commit(location) != self.last:  # a torn copy
            self._location.set_attributes(COMMIT, self.last._asdict())
        if location.folder is not None:
            for scrap in location.folder.rglob("*.partial"):  # left by a kill
                if "writer" not in scrap.relative_to(location.folder).parts:
                    scrap.unlink(missing_ok=True)

    def _array(self, path: str, length: int | None = None) -> zarr.Array:
        """For writing, as if it had this length. The reader has vetted its metadata."""
        metadata: Any = self.stored.array(path).metadata
        if length is not None:
            metadata = metadata.update_shape((length, *metadata.shape[1:]))
        config: Any = {"write_empty_chunks": True}
        return zarr.Array(AsyncArray(metadata, StorePath(self._store, path), config))

    def reserve(self, draws: int) -> None:
        """Set the length of all the sample arrays, so that commits need not resize them."""
        self._lease.check()
        length = max(draws, self.last.draws)
        with self._location.failing_to("write", SAMPLES):
            for path in (f"{SAMPLES}/{name}" for name in ("step", *self._tail)):
                if self._lengths.get(path, self.stored.array(path).shape[0]) != length:
                    # Zarr's own resize would visit every chunk that might exist.
                    metadata = self._array(path, length).metadata
                    document = metadata.to_buffer_dict(default_buffer_prototype())["zarr.json"]
                    sync(self._store.set(f"{path}/zarr.json", document))
                    self._lengths[path] = length

    def commit(
        self,
        step: int,
        thin: int,
        samples: Mapping[str, np.ndarray],
        checkpoint: Mapping[str, np.ndarray],
        notes: dict[str, Any],
    ) -> None:
        """Append ``samples``, the draws since the last commit, and record the run at ``step``.

        The arrays of ``checkpoint`` are kept, and must not change afterwards.
        """
        self._lease.check()
        assert not self.broken
        self.broken = True
        first, draws = self.last.draws - self.last.draws % self._chunk, step // thin
        tail = {name: np.concatenate([old, samples[name]]) for name, old in self._tail.items()}
        if draws > self.last.draws:
            with self._location.failing_to("write", SAMPLES):
                self._write_samples(first, draws, thin, tail)
        seal = seal_of(self.stored.identity, checkpoint)
        commit = Commit(self.last.number + 1, step, draws, notes, seal)
        group = checkpoint_group(commit.number)
        with self._location.failing_to("write", group):
            self._write_checkpoint(group, checkpoint)
        self._location.set_attributes(group, commit._asdict())
        self._lease.check()
        self._location.set_attributes(COMMIT, commit._asdict())
        self.last, self.broken = commit, False
        self._tail = {n: v[len(v) - draws % self._chunk :].copy() for n, v in tail.items()}

    def _write_samples(
        self, first: int, draws: int, thin: int, tail: Mapping[str, np.ndarray]
    ) -> None:
        """Padded to whole chunks, which Zarr writes without reading them first."""
        end = draws + -draws % self._chunk
        self._array(f"{SAMPLES}/step", end)[first:] = thin * np.arange(first + 1, end + 1)
        for name, values in tail.items():
            padding = np.full((end - draws, *values.shape[1:]), UNWRITTEN).view(float)
            if values.size:
                self._array(f"{SAMPLES}/{name}", end)[first:] = np.concatenate([values, padding])

    def _write_checkpoint(self, group: str, checkpoint: Mapping[str, np.ndarray]) -> None:
        """Only the chunks that change: a tuning may be megabytes, and is fixed after burn-in."""
        held = self._checkpoints.get(group)
        for name, values in checkpoint.items():
            array = self._array(f"{group}/{name}")
            for start in range(0, values.shape[-1], array.chunks[-1]):
                part = ..., slice(start, start + array.chunks[-1])
                if held is None or held[name][part].tobytes() != values[part].tobytes():
                    array[part] = values[part]
        self._checkpoints[group] = dict(checkpoint)

    def close(self) -> None:
        self._store.shut()
        self._lease.release()
