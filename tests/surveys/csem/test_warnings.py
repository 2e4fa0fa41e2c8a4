"""Set-ups that converge on the wrong problem are pointed out at once, and ever after."""

import numpy as np
import pytest

import csemtk as ct
from tests import small

SHORT = {"steps": 400, "burn_in": 100, "seed": 0}


def stating(depth=1000.0, resistivity=0.3):
    rows = np.ones(small.data().sizes["datum"])
    sea = {"sea_depth": ("datum", depth * rows), "sea_resistivity": ("datum", resistivity * rows)}
    return small.data().assign(sea)


@pytest.mark.parametrize(
    ("data", "prior", "message"),
    [
        (lambda: stating(depth=109), small.PRIOR, "the data state 109 m"),
        (lambda: stating(resistivity=3.3), small.PRIOR, "the data state 3.3"),
        (stating, ct.Layers((1900, 3000), (1, 5)), "those 900 m are one layer"),
        (lambda: stating().assign(error=stating().error / 50), small.PRIOR, "floor_errors"),
        (lambda: small.data(offsets=np.arange(1000, 6005, 5)), small.PRIOR, "bin_offsets"),
    ],
)
def test_a_doubt_comes_before_any_work(data, prior, message, tmp_path):
    with pytest.raises(ct.CsemtkWarning, match=message):
        ct.invert(ct.CSEM(data(), small.SEA), prior, tmp_path / "s")
    assert not list(tmp_path.iterdir())


def test_it_stays_with_the_store_beside_the_sea_and_a_large_noise_scale(tmp_path, on_cluster):
    data = stating(depth=109)
    data["value"] = data.value + 10 * data.error * np.random.default_rng(0).normal(size=10)
    survey = ct.CSEM(data, small.SEA, noise=ct.Noise(scale="integrated"))
    with pytest.warns(ct.CsemtkWarning):
        ct.invert(survey, small.PRIOR, tmp_path, **SHORT, **on_cluster)
    summary = " ".join(ct.resume(tmp_path, 500, **on_cluster).summary().split())
    for text in ("the data state 109 m", "Sea(depth=1000.0", "times as large as stated"):
        assert text in summary


def test_a_sea_that_agrees_and_a_first_layer_that_is_meant_raise_no_doubt(tmp_path, on_cluster):
    survey = ct.CSEM(stating(depth=1002, resistivity=0.28), small.SEA)
    post = ct.invert(survey, ct.Layers((1900, 3000), 2), tmp_path, **SHORT, **on_cluster)
    assert not post._archive.run.commit.notes["cautions"]
