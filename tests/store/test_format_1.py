"""A store as format 1 wrote it, from `tests.small`. It must never be made anew."""

import shutil
from pathlib import Path

import pytest

import csemtk as ct


@pytest.fixture
def store(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "old.zarr")
    return tmp_path / "old.zarr"


def test_it_opens_whole(store):
    post = ct.open(store)
    [survey] = post.surveys
    assert (post.steps, len(post), post.prior.interfaces) == (600, 20, (1, 5))
    assert (survey.sea, survey.noise.scale) == (ct.Sea(1000, 0.3), "integrated")
    assert float(post.tau(1500, 2500).mean()) == pytest.approx(10130.03148)
    assert float(post.at_rung(1).log_likelihood.mean()) == pytest.approx(283.4295958)
    residual = (survey.predict(post.model(3)) - survey.data.value) / survey.data.error
    assert float(post.rms[3]) == pytest.approx(float((residual**2).mean() ** 0.5), abs=0.01)
    assert "NOT CONVERGED" in post.summary()


def test_it_resumes(store, on_cluster):
    before = ct.open(store).rms
    assert ct.resume(store, 1000, **on_cluster).rms[:20].equals(before)
