"""A copy made while the run writes holds parts of different commits."""

import json
import shutil
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import csemtk as ct
from csemtk.store.format import read_commit
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.store.writer import Writer
from tests import small
from tests.store.tiny import VALUES, assert_holds, commit, new_writer

pytestmark = pytest.mark.usefixtures("chunks_of_eight_draws")
DRAWS = 3, 6, 11


@pytest.fixture
def copies(tmp_path):
    """Each is made while the writer lives, and so has its lease."""
    writer = new_writer(tmp_path / "live")
    for draws in DRAWS:
        commit(writer, draws)
        shutil.copytree(tmp_path / "live", tmp_path / str(draws))
    yield {draws: tmp_path / str(draws) for draws in DRAWS}
    writer.close()


def mix(base, target, parts):
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(base, target)
    for part, source in parts.items():
        shutil.rmtree(target / part, ignore_errors=True)
        if (source / part).exists():
            shutil.copytree(source / part, target / part)
    return target


def outcome(store):
    """The draws of the whole commit at which it opens, or None if it is refused by name."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            run = StoredRun(Location(store))
            values = run.read("x", 0, 1000)
        except ct.StoreError as error:
            assert str(store) in str(error)
            assert "copied while its run wrote" in str(error)
            return None
    draws = run.commit.draws
    np.testing.assert_array_equal(values, VALUES[:draws])
    assert all((array == draws).all() for array in run.checkpoint.values())
    fell_back = any("parts of different commits" in str(each.message) for each in told)
    assert fell_back == (draws != read_commit(run.location).draws)
    return draws


def test_every_mix_of_three_commits_is_whole_or_refused(copies, tmp_path):
    for marker, checkpoints, samples in product(DRAWS, repeat=3):
        parts = {"checkpoints": copies[checkpoints], "samples": copies[samples]}
        held = {3: [3], 6: [3, 6], 11: [6, 11]}[checkpoints]
        whole = [draws for draws in held if draws <= samples]
        expected = marker if marker in whole else max(whole, default=None)
        assert outcome(mix(copies[marker], tmp_path / "torn", parts)) == expected


@pytest.mark.slow
def test_so_is_every_mix_of_single_arrays_and_chunks(copies, tmp_path):
    names = "checkpoints/0", "checkpoints/1/a", "checkpoints/1/b", "samples/x/c/0", "samples/x/c/1"
    found = set()
    for marker, *ages in product(copies.values(), repeat=1 + len(names)):
        found.add(outcome(mix(marker, tmp_path / "torn", dict(zip(names, ages, strict=True)))))
    assert found == {None, *DRAWS}


def test_a_copy_is_resumed_from_its_whole_commit_while_the_original_runs(copies, tmp_path):
    torn = mix(copies[11], tmp_path / "torn", {"checkpoints": copies[6]})
    with pytest.warns(ct.CsemtkWarning, match="read at step 6"):
        writer = Writer(Location(torn))
    assert_holds(torn, 6)
    commit(writer, 20)
    writer.close()
    assert_holds(torn, 20)


def test_a_stale_chunk_before_the_last_is_found(copies, tmp_path):
    run = StoredRun(Location(mix(copies[11], tmp_path / "torn", {"samples/x/c/0": copies[6]})))
    with pytest.raises(ct.StoreError, match=r"samples/x .*lacks draw 6 of 11"):
        run.require_every_draw()


def test_a_stale_chunk_from_before_an_extension_is_found(tmp_path):
    writer = new_writer(tmp_path / "s")
    writer.reserve(3)
    commit(writer, 3)
    shutil.copytree(tmp_path / "s", tmp_path / "old")
    writer.reserve(6)
    commit(writer, 6)
    writer.close()
    assert outcome(mix(tmp_path / "s", tmp_path / "torn", {"samples/x/c": tmp_path / "old"})) == 3


def test_the_samples_of_another_run_are_refused(copies, tmp_path):
    commit(other := new_writer(tmp_path / "other"), 11)
    other.close()
    assert outcome(mix(copies[11], tmp_path / "torn", {"samples": tmp_path / "other"})) is None


def test_a_store_without_seals_is_held_against_its_last_draw(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    marker = json.loads((tmp_path / "commit/zarr.json").read_text())
    assert "seal" not in marker["attributes"]
    marker["attributes"]["step"] -= (
        thin := StoredRun(Location(tmp_path)).description["settings"]["thin"]
    )
    marker["attributes"]["draws"] = marker["attributes"]["step"] // thin
    (tmp_path / "commit/zarr.json").write_text(json.dumps(marker))
    with pytest.raises(ct.StoreError, match="not the checkpoint of step"):
        ct.open(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("older", ["checkpoints", "samples"])
def test_a_torn_run_resumes_to_the_samples_of_a_whole_one(older, small_run, tmp_path, on_cluster):
    small.invert(store := tmp_path / "s", steps=2000, **on_cluster)
    shutil.copytree(store, tmp_path / "old")
    ct.resume(store, 3000, **on_cluster)
    torn = mix(store, tmp_path / "torn", {older: tmp_path / "old"})
    if older == "samples":
        with pytest.raises(ct.StoreError, match=r"samples/.*Copy it again"):
            ct.resume(torn, 4000, **on_cluster)
        return
    with pytest.warns(ct.CsemtkWarning, match="read at step 2,000"):
        ct.resume(torn, 4000, **on_cluster)
    small.assert_same(small.contents(torn), small.contents(small_run))
