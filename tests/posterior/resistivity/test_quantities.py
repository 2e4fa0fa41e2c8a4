"""Against plain loops over the stored models."""

import numpy as np
import pytest

import csemtk as ct
from csemtk.posterior.resistivity import sampled as resistivity
from csemtk.store import creation
from tests import small

pytestmark = pytest.mark.filterwarnings("ignore:The condition holds in")
DEPTHS = np.array([1000, 1400, 2050, 2700, 5000.0])


@pytest.fixture(scope="module")
def store(tmp_path_factory, on_cluster):
    path = tmp_path_factory.mktemp("runs") / "anisotropic.zarr"
    prior = ct.Layers((1010, 3000), (0, 4), anisotropic=True, horizons=[2600])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(creation, "_CHUNK_BYTES", 2000)  # several blocks
        ct.invert(ct.CSEM(small.data(), small.SEA), prior, path, **small.SETTINGS, **on_cluster)
    return path


@pytest.fixture(scope="module")
def models(store):
    samples = small.open_group(store).isel(rung=0).load()
    samples = samples.isel(draw=samples.step > 1000).stack(sample=["draw", "ladder"])
    found = zip(samples.interface_depth.T.values, samples.log10_resistivity.values.T, strict=True)
    return [
        ct.LayeredModel(z[:n], 10 ** x[: n + 1, 1], 10 ** x[: n + 1, 0])
        for z, x in found
        for n in [np.isfinite(z).sum()]
    ]


def at(model, depths, name="vertical_resistivity"):
    return np.log10(getattr(model, name)[np.searchsorted(model.interfaces, depths, "right")])


@pytest.mark.filterwarnings("ignore:900 to 900 m is in the sea")
def test_quantities_of_each_sample(store, models):
    post, data = ct.open(store), small.data()
    assert len(post) == len(models) == 600
    assert post.rms.step.values[[0, -1]].tolist() == [1010, 4000]
    assert post.rms.ladder.values[:3].tolist() == [0, 1, 0]
    assert post.interface_count.values.tolist() == [len(m.interfaces) for m in models]
    np.testing.assert_allclose(post.log10_resistivity(DEPTHS), [at(m, DEPTHS) for m in models])
    horizontal = post.log10_resistivity(depth=2050, direction="horizontal")
    np.testing.assert_allclose(horizontal, [at(m, 2050, "resistivity") for m in models])
    assert post.log10_resistivity(900).isnull().all()
    inside = [any(1900 <= z <= 2100 for z in m.interfaces) for m in models]
    assert post.has_interface(1900, 2100).values.tolist() == inside
    for i in range(0, 600, 75):
        faces = np.unique(np.clip([1500, *models[i].interfaces, 2800], 1500, 2800))
        assert post.tau(1500, 2800)[i] == pytest.approx(
            np.diff(faces) @ 10 ** at(models[i], faces[:-1])
        )
        residual = (post.surveys[0].predict(post.model(i)) - data.value) / data.error
        assert post.rms[i] == pytest.approx(float(np.sqrt((residual**2).mean())), abs=0.01)
        assert repr(post.model(i)) == repr(models[i])


def test_marginals_of_the_whole_and_of_a_subset(store, models, monkeypatch):
    post = ct.open(store)
    condition = post.has_interface(1800, 2300) & (post.tau(1500, 2500) > 5000)
    assert 0.05 < condition.mean() < 0.95
    for part, keep in ((post, np.ones(600, bool)), (post.where(condition), condition.values)):
        chosen = [model for model, kept in zip(models, keep, strict=True) if kept]
        values = np.array([at(m, DEPTHS) for m in chosen])
        assert part.probability == pytest.approx(keep.mean())
        expected = [np.histogram(v, 20, (-1, 2.3), density=True)[0] for v in values.T]
        np.testing.assert_allclose(part.resistivity_density(DEPTHS, 20), expected, atol=1e-12)
        quantiles = part.resistivity_quantiles([0.1, 0.5], DEPTHS)
        np.testing.assert_allclose(quantiles, np.quantile(values, [0.1, 0.5], axis=0))
        edges = np.linspace(1000, 3000, 8)
        expected = np.mean([np.histogram(m.interfaces, edges)[0] > 0 for m in chosen], axis=0)
        np.testing.assert_allclose(part.interface_probability(edges), expected)
    monkeypatch.setattr(resistivity, "_EXACT_VALUES", 0)
    expected = np.quantile([at(m, DEPTHS) for m in models], 0.301, axis=0)
    np.testing.assert_allclose(post.resistivity_quantiles(0.301, DEPTHS)[0], expected, atol=1e-3)


def test_the_prior_beside_the_interface_probability(store):
    post, rng, edges = ct.open(store), np.random.default_rng(0), np.linspace(1000, 3200, 6)
    drawn = [
        np.histogram(post.prior._draw(1000, rng).interfaces, edges)[0] > 0 for _ in range(3000)
    ]
    np.testing.assert_allclose(
        post.interface_probability(edges).prior, np.mean(drawn, 0), atol=0.03
    )


def test_conditions_nest_and_bad_ones_are_refused(store, small_run):
    post = ct.open(store)
    first, second = post.interface_count > 2, post.log10_resistivity([2050]) > 1
    nested = post.where(first).where(second)
    assert nested.probability == float((first & second).mean())
    assert nested.rms.equals(post.rms[(first & second).values[:, 0]])
    with pytest.warns(ct.CsemtkWarning, match="does not prove"):
        empty = post.where(post.rms < 0)
    assert (len(empty), empty.probability, empty.tau(1000, 2000).size) == (0, 0, 0)
    assert "probability 0" in empty.summary()
    with pytest.raises(ct.InputError, match="does not prove"):
        empty.resistivity_density()
    with pytest.raises(ct.InputError, match="True or False"):
        post.where(post.rms)
    with pytest.raises(ct.InputError, match="fewer samples"):
        post.where(nested.rms > 0)
    with pytest.raises(ct.InputError, match="another posterior"):
        ct.open(store, burn_in=2000).where(first)


def test_burn_in_can_be_changed_afterwards(store):
    assert ct.open(store, burn_in=3000).rms.step.min() == 3010
    with pytest.warns(ct.CsemtkWarning, match="heated and tuned until step 1,000"):
        assert len(ct.open(store, burn_in=0)) == 800
    with pytest.raises(ct.InputError, match="leaves nothing"):
        ct.open(store, burn_in=4000)


def test_the_best_model_beats_every_stored_one(store):
    post, data = ct.open(store), small.data()
    residual = (post.surveys[0].predict(post.best_model()) - data.value) / data.error
    assert np.sqrt((residual**2).mean()) < post.rms.min() + 0.01
