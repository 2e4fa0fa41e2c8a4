"""A prior on a map that csemtk has never heard of gets tau, scenarios, tables and a dashboard.

Its parameters are not cells: they are the radius and the resistivity of one round reservoir.
docs/architecture.md walks through it.
"""

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest
import xarray as xr

import csemtk as ct
from csemtk.earth.map import MapPrior
from csemtk.earth.vector.moves import vector_moves, vector_prior
from csemtk.views.dashboard.app import Dashboard
from csemtk.views.dashboard.builder import Builder
from csemtk.views.dashboard.clauses import YES

pytestmark = pytest.mark.filterwarnings("ignore:The run has not converged")
CENTRE, TOP, BASE, SEAFLOOR = (1000.0, -500.0), 2000.0, 2100.0, 1000.0
LOW, HIGH = np.array([500.0, 1.0]), np.array([2500.0, 2.0])


class Disc(MapPrior):
    """In 1 ohm-m. The state is the radius in m, and log10 resistivity."""

    x, y, depth = (-3000.0, 5000.0), (-3500.0, 2500.0), (SEAFLOOR, 3000.0)
    log10_resistivity, anisotropic = (-1.0, 3.0), False

    def _arguments(self):
        return {}

    def _join(self, problem, seafloor):
        problem.layout.add("disc", "1", parameter=2)
        density = vector_prior(LOW, HIGH, np.zeros(2, bool), LOW, np.eye(2))
        problem.priors.append(density)
        problem.moves += vector_moves(density, "adaptive")
        problem.starters.append(lambda rng, state: np.copyto(state[:2], rng.uniform(LOW, HIGH)))

    def _columns(self, samples, x, y, direction):
        radius, value = samples["disc"].T
        for gap in np.hypot(x - CENTRE[0], y - CENTRE[1]):
            values = np.column_stack([0 * value, value * (gap < radius), 0 * value])
            yield np.tile([TOP, BASE], (len(value), 1)), values

    def _model(self, state):
        samples = {"disc": np.array([state[:2]])}

        def column(x, y):
            [(faces, values)] = self._columns(samples, np.array([x]), np.array([y]), 0)
            return ct.LayeredModel(faces[0], 10 ** values[0])

        return column


@pytest.fixture(scope="module")
def post(tmp_path_factory, on_cluster):
    """A well at the centre found 10^1.5 ohm-m, to 0.1 decades. Nothing is known of the radius."""

    def well(model):
        return np.log10([model(*CENTRE).resistivity[1]])

    store = tmp_path_factory.mktemp("disc") / "run.zarr"
    survey = ct.Forward(well, {"value": [1.5], "error": [0.1]}, seafloor=SEAFLOOR)
    settings = {"steps": 3000, "burn_in": 1000, "thin": 4, "ladders": 2, "temperatures": 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ct, "Disc", Disc, raising=False)  # its one line in csemtk/__init__.py
        yield ct.invert(survey, Disc(), store, seed=1, **settings, **on_cluster)


def tau_by_hand(post, x, y):
    """(sample, place), from 1,500 to 2,500 m."""
    radius, value = post.to_xarray().disc.values.T[:, :, None]
    inside = np.hypot(np.ravel(x) - CENTRE[0], np.ravel(y) - CENTRE[1]) < radius
    return 900 + 100 * 10 ** (value * inside)


def test_plain_arrays_give_a_grid_and_data_arrays_give_points(post):
    x, y = [1000, 2200, 4000], [-500, 700]
    grid = post.tau(1500, 2500, x=x, y=y)
    assert grid.dims == ("sample", "y", "x")
    expected = tau_by_hand(post, *np.meshgrid(x, y)).reshape(-1, 2, 3)
    np.testing.assert_allclose(grid, expected)
    wells = xr.Dataset({"x": ("well", x[:2]), "y": ("well", y)}, {"well": ["A", "B"]})
    points = post.tau(1500, 2500, x=wells.x, y=wells.y)
    assert points.dims == ("sample", "well")
    np.testing.assert_allclose(points.sel(well="B"), expected[:, 1, 1])
    np.testing.assert_allclose(post.tau(1500, 2500, x=2200, y=-500), expected[:, 0, 1])
    assert np.log10(post.resistivity(2050, x=1000, y=-500)).mean() == pytest.approx(1.5, abs=0.03)
    above = post.exceedance(5, [900, 2050], x=x, y=y)
    assert above.dims == ("y", "x", "depth")
    np.testing.assert_allclose(above.sel(depth=2050), (expected > 1400).mean(axis=0), atol=1e-9)
    assert above.sel(depth=900).isnull().all()


def test_a_place_of_the_wrong_kind_is_refused(post):
    with pytest.raises(ct.InputError, match="this is a map"):
        post.tau(1500, 2500, distance=1000)
    with pytest.raises(ct.InputError, match="both x= and y="):
        post.tau(1500, 2500, x=1000)
    with pytest.raises(ct.InputError, match="same length"):
        post.tau(1500, 2500, x=xr.DataArray([0, 1], dims="p"), y=xr.DataArray([0], dims="p"))
    with pytest.raises(ct.InputError, match="each horizon must be one depth"):
        post.has_horizons([([0, 1000], [2000, 2100])], 10, x=0, y=0)
    with pytest.raises(ct.InputError, match="one x= and one y="):
        post.where("post.tau(1500, 2500, x=[0, 1], y=[0, 1]) > 0")
    with pytest.warns(ct.CsemtkWarning, match="outside the map"):
        post.tau(1500, 2500, x=6_500_000, y=450_000)


def test_scenarios_name_their_places_and_are_saved(post, tmp_path):
    radius = post.to_xarray().disc.values[:, 0]
    wet = post.tau(1500, 2500, x=2000, y=-500) > 1500
    wells = xr.Dataset({"x": ("well", [1000, 3000]), "y": ("well", [1700, -500])})
    dry = (post.tau(1500, 2500, x=wells.x, y=wells.y) < 1500).all("well")
    case = post.given(dry).where(wet)
    assert case.condition == "post.tau(1500, 2500, x=2000, y=-500) > 1500"
    assert case.probability == pytest.approx((radius[radius < 2000] > 1000).mean())
    assert case.prior_probability == pytest.approx(2 / 3, abs=0.02)
    assert "at x 2,000 m, y -500 m is above 1,500" in case._repr_html_()
    post.save_scenarios(tmp_path / "saved.json", {"Between the wells": case})
    again = post.load_scenarios(tmp_path / "saved.json")["Between the wells"]
    np.testing.assert_array_equal(again.rms.sample, case.rms.sample)
    assert again.probability == case.probability


def test_it_exports_a_table_and_declares_no_section(post, tmp_path):
    post.export(tmp_path / "tau.csv", tau=(1500, 2500))
    table = pd.read_csv(tmp_path / "tau.csv")
    assert len(table) == table.x_m.nunique() * table.y_m.nunique() > 800
    expected = np.quantile(tau_by_hand(post, table.x_m, table.y_m), [0.05, 0.5, 0.95], axis=0)
    np.testing.assert_allclose(table.filter(like="tau_q").T, expected)
    np.testing.assert_allclose(table[["northing_m", "easting_m"]], table[["x_m", "y_m"]])
    assert table.cautions.str.contains("x is taken as northing").all()
    with pytest.raises(ct.InputError, match=r"this is a map. Write .csv or .geojson"):
        post.export(tmp_path / "section.sgy")


def test_it_has_diagnostics_plots_and_a_dashboard(post, tmp_path):
    assert "tau 2000 to 3000 m at x 2000 m, y -500 m" in post.diagnostics().quantities.quantity
    assert "by x and y" in post.summary()
    assert hv.render(post.plot.models(3, x=0, y=500)).title.text == "3 models at x 0 km, y 0.5 km"
    dashboard = Dashboard(post)
    for title in "Marginals", "Tau":
        dashboard.tabs.active = list(dashboard._pages).index(title)
        assert dashboard.tabs[dashboard.tabs.active].select(pn.pane.HoloViews), title
    builder = Builder(dashboard.subject)
    builder.draw()
    builder.clauses["tau"].switch.value = YES
    assert "x=1000, y=-500" in builder.condition
    assert builder.case.probability == post.where(builder.condition).probability
