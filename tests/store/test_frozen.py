"""Stores of every kind of run, as `tests.store.freeze` left them, open and resume for ever."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import csemtk as ct
from tests.store import freeze

FROZEN = Path(__file__).with_name("frozen")
STEPS = 600


def thaw(name, folder):
    shutil.unpack_archive(FROZEN / f"{name}.zip", folder)
    return folder


def resume(name, store, **options):
    """The samples of each posterior, once the run has gone on to `STEPS`."""
    if name == "receivers":
        freeze.receivers(store, **freeze.SETTINGS | {"steps": STEPS}, **options)
    else:
        function = freeze.straight_line if name == "parameters" else ()
        ct.resume(store, STEPS, function=function, **options)
    return {key: post.to_xarray() for key, post in freeze.posteriors(store).items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", freeze.RUNS)
def test_it_opens_with_the_same_answers(name, tmp_path):
    expected = json.loads((FROZEN / f"{name}.json").read_text())
    found = freeze.answers(name, thaw(name, tmp_path))
    assert found.keys() == expected.keys()
    for key, values in expected.items():
        np.testing.assert_allclose(found[key], values, rtol=1e-6, err_msg=key)


@pytest.mark.slow
@pytest.mark.parametrize("name", freeze.RUNS)
def test_it_resumes(name, tmp_path, on_cluster):
    store = thaw(name, tmp_path)
    before = {key: post.to_xarray() for key, post in freeze.posteriors(store).items()}
    after = resume(name, store, **on_cluster)
    assert after.keys() == before.keys()
    for key, old in before.items():
        kept, new = (after[key].isel(sample=part) for part in (slice(10), slice(10, None)))
        assert kept.drop_vars("weight").equals(old.drop_vars("weight"))
        assert np.isfinite(new.log_likelihood).all()
        assert len(np.unique(new.log_likelihood)) > 5
        assert new.sizes["sample"] == 10
