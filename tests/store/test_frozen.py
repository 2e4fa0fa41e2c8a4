"""Stores of every kind of run, as `tests.store.freeze` left them, open and resume for ever."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import csemtk as ct
from csemtk.store.format import read_commit
from csemtk.store.location import Location
from csemtk.surveys.joint import Joint
from tests import small
from tests.store import freeze

FROZEN = Path(__file__).with_name("frozen")
STEPS = 600


def thaw(name, folder):
    shutil.unpack_archive(FROZEN / f"{name}.zip", folder)
    return folder


def resume(name, store, **options):
    """The samples of each posterior, once the run has gone on to `STEPS`."""
    if name.startswith("receivers"):
        freeze.RUNS[name](store, **freeze.SETTINGS | {"steps": STEPS}, **options)
    else:
        function = freeze.straight_line if name == "parameters" else ()
        ct.resume(store, STEPS, function=function, **options)
    return {key: post.to_xarray() for key, post in freeze.posteriors(store).items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*freeze.RUNS, *freeze.SECTIONS])
def test_it_opens_with_the_same_answers(name, tmp_path):
    expected = json.loads((FROZEN / f"{name}.json").read_text())
    found = freeze.answers(name, thaw(name, tmp_path))
    assert found.keys() == expected.keys()
    for key, values in expected.items():
        np.testing.assert_allclose(found[key], values, rtol=1e-6, err_msg=key)


@pytest.mark.slow
@pytest.mark.parametrize("name", freeze.SECTIONS)
def test_a_section_resumes_on_its_own_corrected_mesh(name, tmp_path, on_cluster):
    before = ct.open(thaw(name, tmp_path)).log_likelihood.values
    after = ct.resume(tmp_path, 12, **on_cluster).log_likelihood.values
    np.testing.assert_array_equal(after[:8], before)
    assert len(np.unique(after[8:])) > 3


def change_the_defaults(monkeypatch, change):
    plan = Joint.problem

    def changed(joint, prepared=None):
        problem = plan(joint, prepared)
        problem.moves = change(problem.moves)
        return problem

    monkeypatch.setattr(Joint, "problem", changed)


def improved(moves):
    """One more move, and the others in another order and with other weights."""
    others = [move._replace(weight=1.0 + i) for i, move in enumerate(reversed(moves))]
    return [moves[0]._replace(name="novel", weight=5.0), *others]


@pytest.mark.slow
@pytest.mark.parametrize("name", freeze.RUNS)
def test_it_resumes_alike_whatever_the_default_moves(name, tmp_path, on_cluster, monkeypatch):
    store = thaw(name, tmp_path / "first")
    before = {key: post.to_xarray() for key, post in freeze.posteriors(store).items()}
    after = resume(name, store, **on_cluster)
    assert after.keys() == before.keys()
    for key, old in before.items():
        kept, new = (after[key].isel(sample=part) for part in (slice(10), slice(10, None)))
        assert kept.drop_vars("weight").equals(old.drop_vars("weight"))
        assert np.isfinite(new.log_likelihood).all()
        assert len(np.unique(new.log_likelihood)) > 5
        assert new.sizes["sample"] == 10

    change_the_defaults(monkeypatch, improved)
    again = resume(name, thaw(name, tmp_path / "second"), **on_cluster)
    assert all(again[key].equals(samples) for key, samples in after.items())


@pytest.mark.slow
def test_a_new_run_takes_the_new_defaults_and_keeps_them(tmp_path, on_cluster, monkeypatch):
    options = {"steps": 1500, **on_cluster}
    usual = small.invert(tmp_path / "usual", **options)
    change_the_defaults(monkeypatch, improved)
    whole = small.invert(tmp_path / "whole", **options)
    assert "novel" in whole.diagnostics().tempering.move
    assert not whole.rms.equals(usual.rms)
    small.invert(tmp_path / "half", **options | {"steps": 1200})
    change_the_defaults(monkeypatch, lambda moves: [m._replace(weight=1.0) for m in moves])
    ct.resume(tmp_path / "half", 1500, **on_cluster)
    small.assert_same(small.contents(tmp_path / "half"), small.contents(tmp_path / "whole"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda moves: moves[1:], r"lacks \(update\)"),
        (lambda moves: [m._replace(tuning=[*m.tuning, 0.0]) for m in moves], "tuned in another"),
    ],
)
def test_a_move_that_is_gone_or_tuned_anew_is_refused(
    change, words, tmp_path, on_cluster, monkeypatch
):
    change_the_defaults(monkeypatch, change)
    with pytest.raises(ct.StoreError, match=words):
        resume("joint", thaw("joint", tmp_path), **on_cluster)
    assert ct.open(tmp_path).steps == freeze.SETTINGS["steps"]


@pytest.mark.slow
def test_a_finished_run_is_left_alone_and_an_extended_one_finishes_again(tmp_path, on_cluster):
    location = Location(thaw("joint", tmp_path), None)
    frozen = read_commit(location)
    assert frozen.finished
    ct.resume(tmp_path, **on_cluster)
    assert read_commit(location) == frozen
    ct.resume(tmp_path, 10**8, background=True, **on_cluster).stop()
    stopped = read_commit(location)
    assert not stopped.finished
    ct.resume(tmp_path, stopped.step + 40, **on_cluster)
    assert read_commit(location).finished
