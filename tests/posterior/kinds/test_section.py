"""Against the nearest node of every stored model, found by plain numpy."""

import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk.posterior.contract import internals
from csemtk.posterior.domains.line import AroundLine
from csemtk.posterior.resistivity import sampled as resistivity
from tests import small, small_line

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The condition holds in")]
X, Z = np.array([500.0, 4500, 9000]), np.array([1050.0, 1500, 2050, 2900, 4000])
AT = {"depth": Z, "distance": X}


def brute_force(store, depths, direction=0):
    """(sample, distance, depth)"""
    stored = small.open_group(store).isel(rung=0).load()
    stored = stored.isel(draw=stored.step > 1000, direction=direction)
    x, z, values = (
        stored[name].values.reshape(400, 1, 1, -1)
        for name in ("node_distance", "node_depth", "log10_resistivity")
    )
    squares = ((x - X[:, None, None]) / 10) ** 2 + (z - np.minimum(depths, 3000)[:, None]) ** 2
    found = np.take_along_axis(values, np.nanargmin(squares, axis=-1)[..., None], axis=-1)[..., 0]
    return np.where(depths < np.interp(X, *small_line.SLOPE)[:, None], np.nan, found)


def test_cubes_and_sections_of_the_whole_and_of_a_subset(line_run, monkeypatch):
    post, everything = ct.open(line_run), brute_force(line_run, Z)
    np.testing.assert_array_equal(post.log10_resistivity(Z, distance=X), everything)
    horizontal = post.log10_resistivity(2050, "horizontal", distance=4500)
    np.testing.assert_array_equal(horizontal, brute_force(line_run, Z, 1)[:, 1, 2])
    limit = np.median(everything[:, 1, 2])
    case = post.where(post.log10_resistivity(2050, distance=4500) > limit)
    assert case.probability == np.mean(everything[:, 1, 2] > limit)
    for part, values in ((post, everything), (case, everything[everything[:, 1, 2] > limit])):
        sea, edges = np.where(np.isnan(values[0]), np.nan, 1), np.linspace(-0.5, 2, 11)
        cube = np.apply_along_axis(lambda v, e=edges: np.histogram(v, e)[0], 0, values) * sea
        expected = np.moveaxis(cube, 0, -1) / len(values)
        np.testing.assert_allclose(part.probability_cube(bins=10, **AT), expected, atol=1e-12)
        np.testing.assert_allclose(part.resistivity_mean(**AT), values.mean(0), atol=1e-12)
        np.testing.assert_allclose(part.exceedance(2, **AT), (10**values > 2).mean(0) * sea)
        low, high = quantiles = np.quantile(values, [0.1, 0.9], axis=0)
        np.testing.assert_allclose(part.resistivity_quantiles([0.1, 0.9], **AT), quantiles)
        np.testing.assert_allclose(part.resistivity_width(0.8, **AT), high - low, atol=1e-12)
    monkeypatch.setattr(resistivity, "_EXACT_VALUES", 0)
    monkeypatch.setattr(resistivity, "_BINS_AT_ONCE", 1)
    expected = np.quantile(everything, 0.301, axis=0, method="inverted_cdf")
    np.testing.assert_allclose(post.resistivity_quantiles(0.301, **AT)[0], expected, atol=1e-3)
    tops = X, [1300, 1500, 1700]
    expected = np.quantile(post.tau(tops, 2500, distance=X), 0.301, 0, method="inverted_cdf")
    np.testing.assert_allclose(post.tau_quantiles(tops, 2500, 0.301, distance=X)[0], expected, 1e-3)


def test_tau_in_a_window_and_between_horizons(line_run):
    post, depths = ct.open(line_run), np.arange(1000.5, 2500)
    fine, top = (
        10 ** brute_force(line_run, depths),
        xr.DataArray([1300, 2200], {"distance": X[::2]}),
    )
    # A step of 1 m misplaces each interface by up to half of that.
    np.testing.assert_allclose(post.tau(900, 2500, distance=X), np.nansum(fine, axis=2), atol=150)
    inside = depths > np.interp(X, top.distance, top)[:, None]
    tau = post.tau(top, 2500, distance=X)
    np.testing.assert_allclose(tau, np.nansum(fine * inside, axis=2), atol=150)
    assert np.median(np.abs(tau / np.nansum(fine * inside, axis=2) - 1)) < 2e-3
    edges = np.linspace(0, 2e4, 21)
    expected = [np.histogram(v, edges)[0] / 400 / 1000 for v in tau.values.T]
    np.testing.assert_allclose(post.tau_density(top, 2500, edges, distance=X), expected, atol=1e-15)
    anywhere = post.where((post.tau(top, 2500, distance=X) > tau.median().item()).any("distance"))
    assert 0 < anywhere.prior_probability <= 1
    with pytest.raises(ct.InputError, match="below bottom at the distance 9000"):
        post.tau(top, 2000, distance=X)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_misfit_and_saving(line_run, tmp_path):
    post = ct.open(line_run)
    few = post.where(post.rms.step == 3000)
    misfit, line = few.misfit(), post.surveys[0]
    residual = ((few.predictions() - line.data.value) / line.data.error).values
    own = ((line.midpoint == 5000) & (line.data.offset == 4000)).values
    assert misfit.sel(distance=5000, offset=4000) == pytest.approx(
        np.sqrt((residual[:, own] ** 2).mean())
    )
    for i, array in enumerate([post.probability_cube(**AT), post.tau(1500, 2500), misfit]):
        array.to_netcdf(tmp_path / f"{i}.nc")
        array.to_zarr(tmp_path / f"{i}.zarr")
        for back in (
            xr.load_dataarray(tmp_path / f"{i}.nc"),
            xr.open_zarr(tmp_path / f"{i}.zarr")[array.name],
        ):
            np.testing.assert_array_equal(back, array)
            assert back.distance.units == "m"
    assert "Cells" in post.summary()


def test_a_distance_in_km_or_off_the_line_is_named(line_run):
    post = ct.open(line_run)
    with pytest.warns(ct.CsemtkWarning, match="5.5 is taken in m, although plots show km"):
        post.tau(1500, 2500, distance=5.5)
    with pytest.warns(ct.CsemtkWarning, match="far off the line.*from 0 to 10,000 m"):
        post.resistivity(2000, distance=55_000)
    for usual in (0, 500, [5, 5000], 11_000):
        post.tau(1500, 2500, distance=usual)
    with pytest.raises(ct.InputError, match="For one place, give the quantity distance="):
        post.where(post.tau(1500, 2500) > 3000)
    with pytest.raises(ct.InputError, match=r"ct.read_model\('Topo.prfl'\)"):
        ct.CSEMLine(post.surveys[0].data, post.surveys[0].sea, bathymetry="Topo.prfl")


def test_a_place_beside_a_line_has_the_distance_of_the_nearest_point_on_it(line_run):
    post = ct.open(line_run)
    with pytest.raises(ct.InputError, match="are for a map, and this is a section"):
        post.tau(1500, 2500, x=4000, y=0)

    class Beside(type(post)):
        def _domain(self):
            return AroundLine(self._archive, self.prior.distance, self.prior.depth[1])

    beside = Beside(post._ensemble, post._cold)
    on_line = internals(beside).domain.places([3000, 7000])
    receivers = post.surveys[0].data
    np.testing.assert_allclose(on_line.y, receivers.receiver_y[0], atol=1e-6)
    tau = beside.tau(1500, 2500, x=on_line.x, y=[-800, 0, 800])
    assert tau.dims == ("sample", "y", "x")
    np.testing.assert_allclose(tau.sel(y=800), post.tau(1500, 2500, distance=[3000, 7000]))
    with pytest.raises(ct.InputError, match="not by both"):
        beside.tau(1500, 2500, distance=3000, x=3000, y=0)
