"""A run on the synthetic world: its store, its summaries and its pictures."""

import holoviews as hv
import numpy as np
import panel as pn
import pytest

import csemtk as ct
from csemtk.posterior.kinds import world as module
from csemtk.views.dashboard.world import tabs
from tests.small_world import buried_granite

pytestmark = pytest.mark.slow

SETTINGS = {"burn_in": 1000, "thin": 20, "seed": 1, "ladders": 2, "temperatures": 2}


@pytest.fixture(scope="module")
def example():
    return buried_granite()


@pytest.fixture(scope="module")
def post(example, tmp_path_factory, on_cluster):
    store = tmp_path_factory.mktemp("world") / "run.zarr"
    ct.invert(example.surveys, example.prior, store, steps=3000, **SETTINGS, **on_cluster)
    return ct.open(store)


def test_a_resumed_run_has_the_same_samples(example, post, tmp_path, on_cluster):
    store = tmp_path / "run.zarr"
    ct.invert(example.surveys, example.prior, store, steps=1530, **SETTINGS, **on_cluster)
    resumed = ct.resume(store, 3000, **on_cluster)
    np.testing.assert_array_equal(resumed.parameters, post.parameters)


def test_the_posterior_covers_the_truth_and_fits_to_the_noise(example, post):
    truth = example.truth._values[example.prior._free]
    scores = (post.parameters.mean("sample") - truth) / post.parameters.std("sample")
    assert np.abs(scores).max() < 4
    assert 0.8 < post.rms.median() < 1.2
    assert post.rock("density").sel(layer="basement").std() < 30
    assert "granite" in post.summary()


def test_summaries_equal_a_count_over_the_models(post, monkeypatch):
    monkeypatch.setattr(module, "_BATCH_NUMBERS", 200)
    some = post.where(np.arange(len(post)) % 7 == 0)
    models = [some.model(i) for i in range(len(some))]
    x, y, depth = [2000, 9000, 15_000], [7000, 12_000], np.array([4000, 0, 1000, 1800, 6000])
    tops = np.array([model.top(x, y) for model in models])
    np.testing.assert_allclose(some.top(x, y), tops)
    layer = (tops[:, 1:, None] <= depth[:, None, None]).sum(axis=1)
    shares = np.array([(layer == i).mean(axis=0) for i in range(3)])
    assert ((shares > 0) & (shares < 1)).any()
    np.testing.assert_allclose(some.layer_probability(x=x, y=y, depth=depth), shares, atol=1e-12)
    for name, cases in ((None, shares), ("granite", np.array([shares[1], 1 - shares[1]]))):
        bits = -(cases * np.log2(cases + 1e-300)).sum(axis=0)
        np.testing.assert_allclose(some.entropy(name, x=x, y=y, depth=depth), bits, atol=1e-10)
    mean = np.mean([post.surveys[1].predict(model) for model in models], axis=0)
    np.testing.assert_allclose(
        some.residuals(1).residual, post.surveys[1].data.value - mean, atol=1e-3
    )
    assert post.layer_probability(y=500).sizes == {"layer": 3, "depth": 60, "x": 40}


def test_plots_show_the_summaries_and_can_be_saved(example, post, tmp_path):
    section = post.plot.probability("granite", y=9000, truth=example.truth)
    image = section.get(0)
    expected = post.layer_probability(x=image.data["x"], y=9000, depth=image.data["depth"])[1]
    np.testing.assert_array_equal(image.data["Probability"], expected)
    plots = section, post.plot.entropy(depth=2000), *map(post.plot.residuals, (0, 2))
    for i, plot in enumerate(plots):
        assert hv.render(plot, backend="bokeh") is not None
        ct.save_figure(plot, tmp_path / f"{i}.png", dpi=70)
    with pytest.raises(ct.InputError, match="one number"):
        post.plot.entropy(x=1, y=1)


def test_the_tabs_follow_their_widgets(post):
    content = {title: build() for title, build in tabs(post).items()}
    content["Slices"].select(pn.widgets.Select)[0].value = "cover"
    content["Residuals"].select(pn.widgets.Select)[0].value = 1
    for title, words in (("Slices", "cover at depth"), ("Residuals", "Magnetics")):
        root = content[title].get_root()
        assert any(words in str(getattr(model, "text", "")) for model in root.references())
