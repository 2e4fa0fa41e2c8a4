"""Two writers that reach for one store at the same moment. The loser is told so, in plain words."""

import pytest
import xarray as xr

import csemtk as ct
from csemtk.store import creation, files, lease
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.store.writer import Writer
from tests.store.tiny import VALUES, assert_holds, commit, new_writer

pytestmark = pytest.mark.usefixtures("chunks_of_eight_draws")


def overtake(monkeypatch, owner, name, rival, when=lambda *arguments: True):
    """The rival runs once, just before a call. Returns a list that then holds its result."""
    usual, results = getattr(owner, name), []

    def overtaken(*arguments):
        if when(*arguments):
            monkeypatch.setattr(owner, name, usual)
            results.append(rival())
        return usual(*arguments)

    monkeypatch.setattr(owner, name, overtaken)
    return results


def assert_wins(writer, path):
    commit(writer, 12)
    writer.close()
    assert_holds(path, 12)


@pytest.mark.parametrize("moment", ["replace_file", "rename"])
def test_a_writer_that_is_overtaken_as_it_signs_is_told_of_the_other(moment, tmp_path, monkeypatch):
    new_writer(tmp_path).close()
    held = set(lease._HELD)
    winners = overtake(monkeypatch, files, moment, lambda: Writer(Location(tmp_path)))
    with pytest.raises(ct.StoreError, match=r"^Another run has taken over"):
        Writer(Location(tmp_path))
    assert_wins(winners[0], tmp_path)
    assert held == lease._HELD


def test_the_slower_of_two_that_create_one_folder_is_told_that_it_exists(tmp_path, monkeypatch):
    path, held = tmp_path / "s.zarr", set(lease._HELD)
    winners = overtake(
        monkeypatch, files, "rename", lambda: new_writer(path), lambda _, target: target == path
    )
    with pytest.raises(ct.StoreError, match="already exists, and nothing is overwritten"):
        new_writer(path)
    assert_wins(winners[0], path)
    assert list(tmp_path.iterdir()) == [path]
    assert held == lease._HELD


def test_of_two_that_fill_one_empty_folder_the_winner_describes_it(tmp_path, monkeypatch):
    def create(name):
        samples = xr.Dataset({"x": (("draw", "ladder", "rung", "layer"), VALUES[:0])})
        checkpoint = xr.Dataset({each: ("ladder", [0, 0]) for each in "ab"})
        contents = creation.Contents({"prior": name}, [], samples, checkpoint, {})
        writer = Writer(Location(tmp_path), contents)
        writer.reserve(len(VALUES))
        return writer

    losers = overtake(monkeypatch, lease.Lease, "sign", lambda: create("the loser's"))
    winner = create("the winner's")
    with pytest.raises(ct.StoreError, match=r"^Another run has taken over"):
        commit(losers[0], 3)
    losers[0].close()
    assert_wins(winner, tmp_path)
    assert StoredRun(Location(tmp_path)).description["prior"] == "the winner's"
