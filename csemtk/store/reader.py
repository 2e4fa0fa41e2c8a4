"""A store as it stood at one commit. A live writer does not disturb it."""

import asyncio
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.api.asynchronous import open_array
from zarr.core.sync import sync

from csemtk.errors import StoreError
from csemtk.store.format import SAMPLES, checkpoint_group, read_commit, read_root, survey_group
from csemtk.store.location import Location

_MOST_TRIES = 50


class StoredRun:
    def __init__(self, location: Location) -> None:
        self.location = location
        self.description = read_root(location)
        self._store = location.for_reading()
        self._arrays: dict[str, zarr.Array] = {}
        self._identity = location.attributes(SAMPLES)
        self.commit = read_commit(location)
        for _ in range(_MOST_TRIES):
            self.checkpoint = self._read_checkpoint(checkpoint_group(self.commit.number))
            # After one more commit, the writer would have begun on this group again.
            before, self.commit = self.commit, read_commit(location)
            if before.number == self.commit.number:
                return
        raise StoreError(
            f"{location.name} is committed to faster than it can be read from here. Wait for the "
            "run, or resume it with a larger checkpoint_seconds."
        )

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
        if self.location.attributes(SAMPLES) != self._identity:
            raise StoreError(
                f"{self.location.name} was deleted or replaced after it was opened. Open it again."
            )

    @property
    def variables(self) -> list[str]:
        return list(self.description["sample_arrays"])

    @cached_property
    def chunk_draws(self) -> int:
        with self.location.failing_to("read", SAMPLES):
            return self._array(f"{SAMPLES}/step").chunks[0]

    def _array(self, path: str) -> zarr.Array:
        if path not in self._arrays:
            self._arrays[path] = zarr.open_array(self._store, path=path, mode="r", zarr_format=3)
        return self._arrays[path]

    def read(self, name: str, start: int, stop: int, rungs: slice = slice(None)) -> np.ndarray:
        """Some draws of a variable, cut at the marker: (draw, ladder, rung, ...)."""
        self.require_same_run()
        with self.location.failing_to("read", f"{SAMPLES}/{name}"):
            array = self._array(f"{SAMPLES}/{name}")
            stop = min(stop, self.commit.draws)
            if array.shape[0] < stop:
                raise ValueError(f"it has {array.shape[0]} of {stop} draws")
            return np.asarray(array[start:stop, :, rungs])

    def labels(self, name: str) -> tuple[list[str], str]:
        """The names of a variable's own axes, and its units."""
        with self.location.failing_to("read", f"{SAMPLES}/{name}"):
            array: Any = self._array(f"{SAMPLES}/{name}")
            return list(array.metadata.dimension_names[3:]), array.attrs["units"]

    def survey_data(self, index: int) -> xr.Dataset:
        self.require_same_run()
        group = survey_group(index)
        with self.location.failing_to("read", group):
            data = xr.open_zarr(self._store, group=group, consolidated=False, chunks=None).load()
        for name, column in data.variables.items():
            if column.dtype.kind in "OT":
                data[name] = column.copy(data=np.array(column.values.tolist(), str))
        return data.drop_encoding()
