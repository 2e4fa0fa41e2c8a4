"""What a store's files may hold, how they reach the disk, and how others read them."""

import json
import os
import re
import shutil
import stat
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import csemtk as ct
from csemtk.store import creation, files
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.store.writer import Writer
from tests.store.tiny import VALUES, assert_holds, commit, new_writer

pytestmark = pytest.mark.usefixtures("chunks_of_eight_draws")


@pytest.fixture
def store(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "s")
    return tmp_path / "s"


@pytest.mark.parametrize("whole_table", [False, True])
def test_a_table_in_zarr_format_2_is_refused(store, whole_table):
    """Its codecs include pickle. No codec is looked at, so a harmless one shows it."""
    table, data = store / "surveys/0", ct.open(store).surveys[0].data
    shutil.rmtree(table if whole_table else table / "value")
    if whole_table:
        data.to_zarr(table, zarr_format=2, consolidated=False)
    else:
        zarr.create_array(table / "value", data=data.value.values, zarr_format=2)
    with pytest.raises(ct.StoreError, match="surveys/0"):
        ct.open(store).surveys  # noqa: B018
    with pytest.raises(ct.StoreError, match="surveys/0"):
        ct.resume(store, 1000)


@pytest.mark.parametrize(
    "array", ["surveys/0/value", "samples/step", "samples/temperature", "checkpoints/*/beta"]
)
def test_a_codec_that_is_not_ours_is_refused(store, array):
    for path in store.glob(f"{array}/zarr.json"):
        metadata = json.loads(path.read_text())
        metadata["codecs"].append({"name": "numcodecs.pickle", "configuration": {}})
        path.write_text(json.dumps(metadata))
    with pytest.raises(ct.StoreError, match=r"codec 'numcodecs\.pickle', which csemtk never"):
        ct.resume(store, 1000)


def test_the_length_asked_for_costs_nothing(tmp_path):
    writer = new_writer(tmp_path)
    writer.reserve(10**12)
    commit(writer, 11)
    writer.reserve(0)
    writer.close()
    assert_holds(tmp_path, 11)
    assert zarr.open_array(tmp_path / "samples/x").shape[0] == 11


def test_the_manuals_recipe_reads_a_live_store_and_one_killed_between_resizes(
    tmp_path, monkeypatch
):
    page = (Path(__file__).parents[2] / "docs/store.md").read_text()
    recipe = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]
    monkeypatch.chdir(tmp_path)
    commit(writer := new_writer("site.zarr"), 11)
    for length in (len(VALUES), 11):
        zarr.open_array("site.zarr/samples/step", mode="r+").resize((length,))
        exec(recipe, names := {})
        np.testing.assert_array_equal(names["samples"].x, VALUES[:11])
        np.testing.assert_array_equal(names["samples"].step, np.arange(1, 12))
    writer.close()


def test_only_what_changes_of_a_large_checkpoint_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(creation, "_CHECKPOINT_CHUNK_BYTES", 800)
    samples = xr.Dataset({"x": (("draw", "ladder", "rung", "layer"), VALUES[:0])})
    tuning = np.arange(1000.0).reshape(2, 500)
    checkpoint = xr.Dataset({"tuning": (("ladder", "entry"), tuning)})
    writer = Writer(Location(tmp_path), creation.Contents({}, [], samples, checkpoint, {}))
    written, usual = [], files.replace_file
    monkeypatch.setattr(files, "replace_file", lambda *a: (written.append(str(a[0])), usual(*a)))
    for step in range(1, 4):
        written.clear()
        tuning = tuning + (np.arange(500) == 4)
        writer.commit(step, 100, {"x": VALUES[:0]}, {"tuning": tuning}, {})
        np.testing.assert_array_equal(StoredRun(Location(tmp_path)).checkpoint["tuning"], tuning)
    assert sum("tuning" in path for path in written) == 1
    writer.close()


def test_a_file_is_flushed_before_its_rename_and_its_folder_after(tmp_path, monkeypatch):
    target, flushed = tmp_path / "new/file", []

    def note(descriptor):
        status = os.fstat(descriptor)
        flushed.append((status.st_ino if stat.S_ISDIR(status.st_mode) else "file", target.exists()))

    monkeypatch.setattr(os, "fsync", note)
    files.replace_file(target, b"content")
    outer, inner = tmp_path.stat().st_ino, target.parent.stat().st_ino
    assert flushed == [(outer, False), ("file", False), (inner, True)]


@pytest.mark.parametrize("windows", [True, False])
def test_on_windows_a_rename_waits_for_a_reader(windows, tmp_path, monkeypatch):
    refusals, usual = [PermissionError("the file is in use")] * 2, os.replace

    def refusing(source, target):
        if refusals:
            raise refusals.pop()
        usual(source, target)

    monkeypatch.setattr(files, "_WINDOWS", windows)
    monkeypatch.setattr(os, "replace", refusing)
    if windows:
        files.replace_file(tmp_path / "file", b"content")
        assert (tmp_path / "file").read_bytes() == b"content"
    else:
        with pytest.raises(PermissionError):
            files.replace_file(tmp_path / "file", b"content")
