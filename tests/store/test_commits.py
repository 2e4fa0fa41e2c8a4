import errno
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk.store import files, lease, reader
from csemtk.store.format import Commit
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.store.writer import Writer
from tests import small
from tests.store.tiny import VALUES, assert_holds, commit, new_writer

pytestmark = pytest.mark.usefixtures("chunks_of_eight_draws")


def fail_from_write(monkeypatch, number):
    """Like a kill or a full disk, it lets no later write through either."""
    writes, replace = [], files.replace_file

    def failing(path, *rest):
        writes.append(path)
        if len(writes) > number:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(path, *rest)

    monkeypatch.setattr(files, "replace_file", failing)
    return writes


def test_each_write_of_a_commit_may_fail(tmp_path, monkeypatch):
    for number in range(100):
        writer = new_writer(path := tmp_path / f"{number}.zarr")
        commit(writer, 3)
        commit(writer, 11)
        try:
            with monkeypatch.context() as patch:
                writes = fail_from_write(patch, number)
                commit(writer, 27)
            break
        except ct.StoreError as error:
            assert "disk is full" in str(error)
        finally:
            writer.close()
        assert_holds(path, 11)
        writer = Writer(Location(path))
        commit(writer, 40)
        writer.close()
        assert_holds(path, 40)
    assert number == len(writes) > 10
    assert writes[-1].parent.name == "commit"


def test_a_write_left_over_from_a_failed_commit_cannot_undo_a_later_one(tmp_path, monkeypatch):
    writer, replace = new_writer(tmp_path), files.replace_file

    def uneven(path, *rest):
        if "x/c/0/0/0" in path.as_posix():
            raise OSError(errno.EIO, "refused")
        time.sleep(0.5 * ("x/c/1" in path.as_posix()))
        replace(path, *rest)

    with monkeypatch.context() as patch, pytest.raises(ct.StoreError):
        patch.setattr(files, "replace_file", uneven)
        commit(writer, 10)
    assert writer.broken
    writer.close()
    writer = Writer(Location(tmp_path))
    commit(writer, 20)
    writer.close()
    time.sleep(0.6)
    assert_holds(tmp_path, 20)


def test_a_reader_notices_that_its_store_was_replaced(tmp_path):
    new_writer(path := tmp_path / "s").close()
    run = StoredRun(Location(path))
    shutil.rmtree(path)
    new_writer(path).close()
    with pytest.raises(ct.StoreError, match="replaced after it was opened"):
        run.read("x", 0, 1)


def test_a_reader_that_cannot_keep_up_says_so(tmp_path, monkeypatch):
    new_writer(tmp_path).close()
    commits = (Commit(number, 0, 0, {}, {"of": "a later commit"}) for number in range(1000))
    monkeypatch.setattr(reader, "read_commit", lambda _: next(commits))
    with pytest.raises(ct.StoreError, match="faster than it can be read"):
        StoredRun(Location(tmp_path))


def test_each_write_of_the_creation_may_fail_and_leaves_nothing(tmp_path, monkeypatch):
    for number in range(0, 16, 3):
        with monkeypatch.context() as patch, pytest.raises(ct.StoreError, match="disk is full"):
            fail_from_write(patch, number)
            new_writer(tmp_path / "s.zarr")
        assert not list(tmp_path.iterdir())


def test_a_creation_that_was_cut_short_in_place_can_be_repeated(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ct.StoreError):
        fail_from_write(patch, 8)
        new_writer(tmp_path)
    with pytest.raises(ct.StoreError, match="no commit marker"):
        StoredRun(Location(tmp_path))
    new_writer(tmp_path).close()
    assert_holds(tmp_path, 0)


def test_a_reader_keeps_its_commit_while_the_writer_goes_on(tmp_path):
    writer = new_writer(tmp_path)
    commit(writer, 5)
    run = StoredRun(Location(tmp_path))
    commit(writer, 20)
    writer.close()
    np.testing.assert_array_equal(run.read("x", 0, 1000), VALUES[:5])


def test_a_second_writer_is_refused_until_the_first_has_closed(tmp_path):
    first = new_writer(tmp_path)
    with pytest.raises(ct.StoreError, match="Another run is writing"):
        Writer(Location(tmp_path))
    first.close()
    Writer(Location(tmp_path)).close()


def test_a_dead_writers_lease_is_free_at_once(tmp_path):
    new_writer(tmp_path).close()
    code = (
        "import os, sys; from csemtk.store.writer import *; Writer(Location(sys.argv[1])); "
        "os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)
    assert (tmp_path / "writer/zarr.json").exists()
    writer = Writer(Location(tmp_path))
    commit(writer, 4)
    writer.close()
    assert_holds(tmp_path, 4)


def test_a_writer_on_another_machine_is_watched(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 0.05)
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 1.0)
    first = new_writer(tmp_path)
    names = iter(range(10**6))
    monkeypatch.setattr(lease, "_machine", lambda: str(next(names)))
    time.sleep(0.2)
    with pytest.raises(ct.StoreError, match="on another machine"):
        Writer(Location(tmp_path))
    first._lease._released.set()  # it falls silent, as on a suspended laptop
    second = Writer(Location(tmp_path))
    with pytest.raises(ct.StoreError, match="taken over"):
        commit(first, 3)
    first.close()
    commit(second, 5)
    second.close()
    assert_holds(tmp_path, 5)


@pytest.mark.parametrize("array", ["samples/log10_resistivity", "surveys/0/value"])
@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        lambda chunk: chunk.write_bytes(b""),
        lambda chunk: chunk.write_bytes(chunk.read_bytes()[:-9]),
        lambda chunk: chunk.write_bytes(
            bytes(b ^ (i == 40) for i, b in enumerate(chunk.read_bytes()))
        ),
    ],
)
def test_a_damaged_chunk_is_named(small_run, tmp_path, array, damage):
    store = shutil.copytree(small_run, tmp_path / "s")
    damage(min(path for path in (store / array / "c").rglob("*") if path.is_file()))
    with pytest.raises(ct.StoreError, match=f"{array[:9]}.*damaged"):
        post = ct.open(store)
        post.tau(1500, 2500), post.surveys


def test_what_is_no_store_of_ours_is_refused_and_left_alone(small_run, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    newer = shutil.copytree(small_run, tmp_path / "newer")
    root = json.loads((newer / "zarr.json").read_text())
    root["attributes"]["csemtk_format"] = 2
    (newer / "zarr.json").write_text(json.dumps(root))
    before = sorted(tmp_path.rglob("*"))
    for path, message in [
        (tmp_path, "not a csemtk store"),
        (tmp_path / "notes.txt", "is a file"),
        (tmp_path / "absent", "no store at"),
        (newer, "format 2.*Upgrade"),
    ]:
        for function in (ct.open, ct.resume):
            with pytest.raises(ct.StoreError, match=message):
                function(path)
        if path.exists():
            with pytest.raises(ct.StoreError, match="already exists"):
                small.invert(path)
    assert sorted(tmp_path.rglob("*")) == before


def test_xarray_opens_every_group_and_the_store_describes_itself(small_run):
    tree = xr.open_datatree(small_run, engine="zarr", consolidated=False)
    samples, post = tree["samples"], ct.open(small_run)
    assert samples.log10_resistivity.dims == ("draw", "ladder", "rung", "direction", "layer")
    assert samples.step[-1] == post.steps == small.SETTINGS["steps"]
    assert all("units" in variable.attrs for variable in samples.variables.values())
    assert tree.attrs["versions"]["csemtk"] == ct.__version__
    assert tree["checkpoints/0"].stream.dtype == np.uint64
    xr.testing.assert_identical(post.surveys[0].data, small.data())
    assert (post.surveys[0].sea, repr(post.prior)) == (small.SEA, repr(small.PRIOR))
