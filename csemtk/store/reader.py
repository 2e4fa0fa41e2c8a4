"""A store as it stood at one commit. A live writer does not disturb it."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import zarr

from csemtk.store.format import SAMPLES, checkpoint_group, read_commit, read_root, survey_group
from csemtk.store.location import Location


class StoredRun:
    def __init__(self, location: Location) -> None:
        self.location = location
        self.description = read_root(location)
        self._store = location.for_reading()
        self._arrays: dict[str, zarr.Array] = {}
        self.commit = read_commit(location)
        while True:
            group = checkpoint_group(self.commit.number)
            with location.failing_to("read", group):
                names = self.description["checkpoint_arrays"]
                self.checkpoint = {n: np.asarray(self._array(f"{group}/{n}")[...]) for n in names}
            # After one more commit, the writer would have begun on this group again.
            before, self.commit = self.commit, read_commit(location)
            if before.number == self.commit.number:
                break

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
        group = survey_group(index)
        with self.location.failing_to("read", group):
            data = xr.open_zarr(self._store, group=group, consolidated=False, chunks=None).load()
        for name, column in data.variables.items():
            if column.dtype.kind in "OT":
                data[name] = column.copy(data=np.array(column.values.tolist(), str))
        return data.drop_encoding()
