"""Commits: first the samples, then the checkpoint, then the marker.

Each file is replaced atomically, and no write before the marker changes what the last marker
covers. A kill between any two writes therefore leaves the last commit whole.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr

from csemtk.store.backends import Fenced
from csemtk.store.creation import Contents, create
from csemtk.store.format import COMMIT, SAMPLES, Commit, checkpoint_group, read_commit, read_root
from csemtk.store.lease import Lease
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun


class Writer:
    """The one writer of a store: of a new one if ``contents`` are given. Close it when done."""

    def __init__(self, location: Location, contents: Contents | None = None) -> None:
        self._location, self._lease, self._store = location, Lease(), Fenced(location.store)
        self.broken = False
        """After a failed commit nobody knows which writes have landed, so no other may follow."""
        if contents is not None:
            create(location, contents, self._lease)
            self._lease.keep(location)
        else:
            read_root(location)
            read_commit(location)
            self._lease.acquire(location)
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        self.stored = run = StoredRun(self._location)
        """The store as this writer found it."""
        self.last = run.commit
        self._chunk = run.chunk_draws
        first = self.last.draws - self.last.draws % self._chunk
        self._tail = {name: run.read(name, first, self.last.draws) for name in run.variables}
        self._arrays: dict[str, zarr.Array] = {}
        if self._location.folder is not None:
            for scrap in self._location.folder.rglob("*.partial"):  # left by a kill
                if scrap.parent.name != "writer":
                    scrap.unlink(missing_ok=True)

    def _array(self, path: str) -> zarr.Array:
        if path not in self._arrays:
            array = zarr.open_array(self._store, path=path, mode="r+", zarr_format=3)
            self._arrays[path] = array.with_config({"write_empty_chunks": True})
        return self._arrays[path]

    def reserve(self, draws: int) -> None:
        """Set the length of all the sample arrays, so that commits need not resize them."""
        self._lease.check()
        with self._location.failing_to("write", SAMPLES):
            for name in ("step", *self._tail):
                array = self._array(f"{SAMPLES}/{name}")
                if array.shape[0] != max(draws, self.last.draws):
                    array.resize((max(draws, self.last.draws), *array.shape[1:]))

    def commit(
        self,
        step: int,
        thin: int,
        samples: Mapping[str, np.ndarray],
        checkpoint: Mapping[str, np.ndarray],
        notes: dict[str, Any],
    ) -> None:
        """Append ``samples``, the draws since the last commit, and record the run at ``step``."""
        self._lease.check()
        assert not self.broken
        self.broken = True
        first, draws = self.last.draws - self.last.draws % self._chunk, step // thin
        tail = {name: np.concatenate([old, samples[name]]) for name, old in self._tail.items()}
        if draws > self.last.draws:
            with self._location.failing_to("write", SAMPLES):
                self._array(f"{SAMPLES}/step")[first:draws] = thin * np.arange(first + 1, draws + 1)
                for name, values in tail.items():
                    self._write_chunks(self._array(f"{SAMPLES}/{name}"), first, values)
        commit = Commit(self.last.number + 1, step, draws, notes)
        group = checkpoint_group(commit.number)
        with self._location.failing_to("write", group):
            for name, values in checkpoint.items():
                self._array(f"{group}/{name}")[...] = values
        self._lease.check()
        self._location.set_attributes(COMMIT, commit._asdict())
        self.last, self.broken = commit, False
        self._tail = {n: v[len(v) - draws % self._chunk :].copy() for n, v in tail.items()}

    def _write_chunks(self, array: zarr.Array, first: int, values: np.ndarray) -> None:
        """Padded to whole chunks, which Zarr writes without reading them first."""
        padding = min(-len(values) % self._chunk, array.shape[0] - first - len(values))
        padded = np.concatenate([values, np.full((padding, *values.shape[1:]), np.nan)])
        if padded.size:
            array[first : first + len(padded)] = padded

    def close(self) -> None:
        self._store.shut()
        self._lease.release()
