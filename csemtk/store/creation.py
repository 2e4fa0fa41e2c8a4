"""A new store, complete with its first commit or not there at all."""

import math
import shutil
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
import zarr
from zarr.abc.store import Store
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.core.sync import sync

from csemtk.errors import StoreError
from csemtk.store import files
from csemtk.store.format import (
    COMMIT,
    FORMAT,
    FORMAT_KEY,
    SAMPLES,
    Commit,
    checkpoint_group,
    seal_of,
    survey_group,
)
from csemtk.store.lease import Lease, wait_until_free
from csemtk.store.location import Location

_CODECS = (ZstdCodec(level=1), Crc32cCodec())  # the quickest level: floats shrink little
_CHUNK_BYTES = 400_000
"""Of samples. It is small, since the last chunk is written again at every commit."""
_MOST_CHUNK_DRAWS = 4096
"""About the draws of a default run, so that a small problem writes little padding."""
_CHECKPOINT_CHUNK_BYTES = 2_000_000
"""A large checkpoint is cut up, since a commit writes only the chunks that have changed."""


class Contents(NamedTuple):
    """What a store holds from the start."""

    description: Mapping[str, Any]
    surveys: Sequence[xr.Dataset]
    samples: xr.Dataset
    """With no draws yet: (draw, ladder, rung, ...)."""
    checkpoint: xr.Dataset
    notes: dict[str, Any]


def is_vacant(location: Location) -> bool:
    """Whether a new store can go here without the loss of anything."""
    return location.is_empty() or _was_cut_short(location)


def refuse_existing(location: Location) -> None:
    if is_vacant(location):
        return
    raise StoreError(
        f"{location.name} already exists, and nothing is overwritten. Choose another store, or "
        "continue a run that it holds with resume."
    )


def _was_cut_short(location: Location) -> bool:
    if location.folder is not None and not location.folder.is_dir():
        return False
    root = location.attributes() or {}
    if root.get(FORMAT_KEY) != FORMAT or "sample_arrays" not in root:
        return False
    if location.attributes(COMMIT) is not None:
        return False
    wait_until_free(location)
    with location.failing_to("read"):
        return not sync(location.store.exists(f"{SAMPLES}/step/c/0"))


def create(location: Location, contents: Contents, lease: Lease) -> None:
    refuse_existing(location)
    folder = location.folder
    if folder is None or folder.exists():
        try:
            _fill(location, contents, lease)
        except BaseException:
            lease.release()
            raise
        return
    draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        scratch = Location(draft)
        scratch.name = location.name
        _fill(scratch, contents, lease)
        with location.failing_to("create"):
            try:
                files.rename(draft, folder)
            except OSError:
                if draft.exists():
                    refuse_existing(location)  # another run may have been quicker
                raise
    except BaseException:
        lease.release()
        raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _fill(location: Location, contents: Contents, lease: Lease) -> None:
    samples, checkpoint = contents.samples, contents.checkpoint
    arrays = {"sample_arrays": list(samples), "checkpoint_arrays": list(checkpoint)}
    root = {FORMAT_KEY: FORMAT, **contents.description, **arrays}
    location.set_attributes("", root)
    lease.sign(location)
    location = lease.fenced
    # Once more, under the lease: a run that began at the same moment may have written its own.
    location.set_attributes("", root)
    store = lease.new_fence()
    run = {"run": uuid.uuid4().hex}
    with location.failing_to("create"), ExitStack() as cleanup:
        cleanup.callback(store.shut)
        for group in ("surveys", SAMPLES, "checkpoints", *map(checkpoint_group, (0, 1))):
            location.set_attributes(group, run if group == SAMPLES else {})
        for index, data in enumerate(contents.surveys):
            _write_table(store, survey_group(index), data)

        widest = max(math.prod(v.shape[3:]) for v in samples.values())
        draws = max(
            1, min(_MOST_CHUNK_DRAWS, _CHUNK_BYTES // (8 * samples.sizes["ladder"] * widest))
        )
        step = xr.DataArray(np.zeros(0, np.int64), dims="draw", attrs={"units": "1"})
        _create_array(store, f"{SAMPLES}/step", step, (draws,))
        for name, array in samples.items():
            # Most questions are put to T = 1, which is read without the other rungs.
            rungs = 1 if array.ndim > 3 else array.sizes["rung"]
            chunks = (draws, array.sizes["ladder"], rungs, *array.shape[3:])
            array = array.assign_attrs(coordinates="step")
            _create_array(store, f"{SAMPLES}/{name}", array, chunks)
        for slot in (0, 1):
            for name, array in checkpoint.items():
                path = f"{checkpoint_group(slot)}/{name}"
                pieces = max(1, math.ceil(array.nbytes / _CHECKPOINT_CHUNK_BYTES))
                chunks = (*array.shape[:-1], math.ceil(array.shape[-1] / pieces))
                _create_array(store, path, array, chunks)[...] = array.values
    seal = seal_of(run, {str(name): array.values for name, array in checkpoint.items()})
    location.set_attributes(COMMIT, Commit(0, 0, 0, contents.notes, seal)._asdict())


def _create_array(
    store: Store, path: str, like: xr.DataArray, chunks: tuple[int, ...]
) -> zarr.Array:
    return zarr.create_array(
        store,
        name=path,
        shape=like.shape,
        dtype=like.dtype,
        chunks=tuple(max(1, size) for size in chunks),
        compressors=_CODECS,
        fill_value=np.nan if like.dtype.kind == "f" else 0,
        dimension_names=[str(dim) for dim in like.dims],
        attributes=dict(like.attrs),
        overwrite=True,
        config={"write_empty_chunks": True},
    )


def _write_table(store: Store, group: str, data: xr.Dataset) -> None:
    data = data.drop_encoding().copy()
    for name, column in data.variables.items():
        if column.dtype.kind in "UT":  # Zarr 3 specifies strings of variable length only
            data[name] = column.astype(object)
    data.to_zarr(
        store,
        group=group,
        mode="w",
        zarr_format=3,
        consolidated=False,
        write_empty_chunks=True,
        encoding={name: {"compressors": _CODECS} for name in data.variables},
    )
