"""A store as it stood at one commit. A live writer does not disturb it.

A copy that was made while the run wrote holds parts of several commits. So the checkpoint must
match the marker's seal, and no committed draw may be padding. Each checkpoint carries the marker
that it was written with, to which a reader can fall back.
"""

import asyncio
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.api.asynchronous import open_array
from zarr.core.sync import sync

from csemtk.errors import StoreError, warn
from csemtk.store.backends import IncompleteError
from csemtk.store.format import (
    SAMPLES,
    UNWRITTEN,
    Commit,
    checkpoint_group,
    commit_from,
    read_commit,
    read_root,
    seal_of,
    survey_group,
)
from csemtk.store.location import Location, TornStoreError

_MOST_TRIES = 50
"""To read a checkpoint between two commits of a live writer. One or two usually do."""
_NEVER_NAN = ("temperature", "log_likelihood")


class StoredRun:
    def __init__(self, location: Location) -> None:
        self.location = location
        self.description = read_root(location)
        self._store = location.for_reading()
        self.identity = location.attributes(SAMPLES)
        marker = read_commit(location)
        for _ in range(_MOST_TRIES):
            torn = None
            try:
                self._load(marker)
                if marker.seal is not None:
                    return
            except TornStoreError as error:
                torn = error
            # After one more commit, a live writer would have begun on this checkpoint again.
            before, marker = marker, read_commit(location)
            if before.number == marker.number:
                if torn is not None:
                    self._fall_back(marker, torn)
                return
        raise StoreError(
            f"{location.name} is committed to faster than it can be read from here. Wait for the "
            "run, or resume it with a larger checkpoint_seconds."
        )

    def _load(self, commit: Commit) -> None:
        """Stand at a commit, if its checkpoint and its last draw are there."""
        self.commit, group = commit, checkpoint_group(commit.number)
        self._arrays: dict[str, zarr.Array] = {}
        self.checkpoint = self._read_checkpoint(group)
        names = self.variables if commit.draws else []
        last = {name: self._read(name, commit.draws - 1, commit.draws) for name in names}
        with self.location.failing_to("read", group):
            if commit.seal is None:
                matches = self._ends_with(last)
            else:
                matches = commit.seal == seal_of(self.identity, self.checkpoint)
            if not matches:
                raise IncompleteError(f"it is not the checkpoint of step {commit.step:,}")

    def _ends_with(self, last: dict[str, np.ndarray]) -> bool:
        """Without a seal, a checkpoint can be held only against a draw of its very step."""
        if not last or self.commit.step % self.description["settings"]["thin"]:
            return True
        drawn, kept = last["log_likelihood"][0], self.checkpoint["values"][..., 0]
        return np.array_equal(np.sort(drawn), np.sort(kept))

    def _fall_back(self, marker: Commit, torn: TornStoreError) -> None:
        records = (self.location.attributes(checkpoint_group(slot)) for slot in (0, 1))
        with self.location.failing_to("read", "checkpoints"):
            others = [commit_from(record) for record in records if record and record["draws"]]
        for commit in sorted(others, key=lambda commit: -commit.number):
            with suppress(TornStoreError):
                self._load(commit)
                break
        else:
            raise torn
        warn(
            f"{self.location.name} holds parts of different commits, as a copy made during its run "
            f"does. It is read at step {commit.step:,}, which is whole, and not {marker.step:,}."
        )

    def require_every_draw(self) -> None:
        """Read all the samples. Otherwise a gap in them shows only when it is reached."""
        block = 8 * self.chunk_draws
        for start in range(0, self.commit.draws, block):
            with self.location.failing_to("read", f"{SAMPLES}/step"):
                self.array(f"{SAMPLES}/step")[start : min(start + block, self.commit.draws)]
            for name in self.variables:
                self._read(name, start, start + block)

    def _read_checkpoint(self, group: str) -> dict[str, np.ndarray]:
        """All its arrays at once, since a far store must answer between two commits."""

        async def one(name: str) -> np.ndarray:
            path = f"{group}/{name}"
            array = await open_array(store=self._store, path=path, mode="r", zarr_format=3)
            return np.asarray(await array.getitem(...))

        async def all_of(names: list[str]) -> dict[str, np.ndarray]:
            return dict(zip(names, await asyncio.gather(*map(one, names)), strict=True))

        with self.location.failing_to("read", group):
            return sync(all_of(self.description["checkpoint_arrays"]))

    def require_same_run(self) -> None:
        """Samples are read when needed, and by then another run may lie at the same path."""
        if self.location.attributes(SAMPLES) != self.identity:
            raise StoreError(
                f"{self.location.name} was deleted or replaced after it was opened. Open it again."
            )

    @property
    def variables(self) -> list[str]:
        return list(self.description["sample_arrays"])

    @cached_property
    def chunk_draws(self) -> int:
        with self.location.failing_to("read", SAMPLES):
            return self.array(f"{SAMPLES}/step").chunks[0]

    def array(self, path: str) -> zarr.Array:
        if path not in self._arrays:
            self._arrays[path] = zarr.open_array(self._store, path=path, mode="r", zarr_format=3)
        return self._arrays[path]

    def read(self, name: str, start: int, stop: int, rungs: slice = slice(None)) -> np.ndarray:
        """Some draws of a variable, cut at the marker: (draw, ladder, rung, ...)."""
        self.require_same_run()
        return self._read(name, start, stop, rungs)

    def _read(self, name: str, start: int, stop: int, rungs: slice = slice(None)) -> np.ndarray:
        with self.location.failing_to("read", f"{SAMPLES}/{name}"):
            array = self.array(f"{SAMPLES}/{name}")
            stop = min(stop, self.commit.draws)
            if array.shape[0] < stop:
                raise IncompleteError(f"it has {array.shape[0]} of {stop} draws")
            values = np.asarray(array[start:stop, :, rungs])
            # A chunk holds whole rungs, and its padding whole draws.
            corner: Any = ..., *[slice(1)] * (values.ndim - 3)
            probe = values[corner]
            unwritten = np.isnan(probe) if name in _NEVER_NAN else probe.view("u8") == UNWRITTEN
            if unwritten.any():
                draw = start + int(np.nonzero(unwritten)[0][0])
                raise IncompleteError(f"it lacks draw {draw:,} of {self.commit.draws:,}")
            return values

    def labels(self, name: str) -> tuple[list[str], str]:
        """The names of a variable's own axes, and its units."""
        with self.location.failing_to("read", f"{SAMPLES}/{name}"):
            array: Any = self.array(f"{SAMPLES}/{name}")
            return list(array.metadata.dimension_names[3:]), array.attrs["units"]

    def survey_data(self, index: int) -> xr.Dataset:
        self.require_same_run()
        group = survey_group(index)
        with self.location.failing_to("read", group):
            data = xr.open_zarr(
                self._store, group=group, consolidated=False, chunks=None, zarr_format=3
            ).load()
        for name, column in data.variables.items():
            if column.dtype.kind in "OT":
                data[name] = column.copy(data=np.array(column.values.tolist(), str))
        return data.drop_encoding()
