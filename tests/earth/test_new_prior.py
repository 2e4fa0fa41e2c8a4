"""A prior on sections that csemtk has never heard of gets all that `Voronoi` has.

It has a fixed dimension, no count and no nodes: a grid of cells that follows the seafloor, with one
standard normal number for each. docs/architecture.md walks through it.
"""

import math
from typing import NamedTuple

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from scipy import special

import csemtk as ct
from csemtk._compile import implements
from csemtk.earth.columns import ColumnSource, column_at
from csemtk.earth.section import CutPrior
from csemtk.earth.vector.moves import vector_moves, vector_prior
from csemtk.views.dashboard.app import Dashboard
from csemtk.views.dashboard.builder import Builder
from csemtk.views.dashboard.clauses import YES
from tests import small, small_line

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The condition holds in")]
ACROSS, DOWN, WIDTH, THICKNESS, LOW, HIGH = 3, 3, 4000.0, 500.0, -0.5, 2.0


class TileCutter(NamedTuple):
    width: float
    thickness: float


@implements(column_at, TileCutter)
def _column_at(cutter, state, distance, seafloor, column):
    tile = min(max(int(distance // cutter.width), 0), ACROSS - 1)
    for layer in range(DOWN):
        column.top[layer] = seafloor + layer * cutter.thickness
        for direction in range(len(column.values)):
            normal = state[(direction * ACROSS + tile) * DOWN + layer]
            column.values[direction, layer] = LOW + (HIGH - LOW) / (1 + math.exp(-normal))
    return DOWN


class Tiles(CutPrior):
    distance, depth, log10_resistivity = (0.0, ACROSS * WIDTH), (1000.0, 3000.0), (LOW, HIGH)

    def __init__(self, anisotropic=False):
        self.anisotropic = anisotropic

    def _arguments(self):
        return {"anisotropic": self.anisotropic}

    def _join(self, problem, seafloor):
        problem.layout.add("normal", "1", direction=1 + self.anisotropic, tile=ACROSS, layer=DOWN)
        size = problem.layout.size
        far = np.full(size, np.inf)
        density = vector_prior(-far, far, np.ones(size, bool), np.zeros(size), np.eye(size))
        problem.priors.append(density)
        problem.moves += vector_moves(density, "adaptive")
        problem.starters.append(lambda rng, state: rng.standard_normal(out=state[:size]))

    def _column_source(self):
        return ColumnSource(TileCutter(WIDTH, THICKNESS), most_layers=DOWN)


X = np.array([2000.0, 4500.0, 9000.0])
FLOOR = np.interp(X, *small_line.SLOPE)
SETTINGS = {"burn_in": 6000, "thin": 20, "seed": 2, "ladders": 2, "temperatures": 3}


def truth(distance):
    floor = np.interp(distance, *small_line.SLOPE)
    return ct.LayeredModel(
        floor + np.array([500, 1000]), [1, 20 if 4000 <= distance < 8000 else 1, 1]
    )


def survey():
    data = small_line.line(small_line.rows()).simulate(truth, relative=0.05, seed=0)
    return small_line.line(data)


@pytest.fixture(scope="module", autouse=True)
def registered():
    """This stands for the prior's one line in ``csemtk/__init__.py``."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ct, "Tiles", Tiles, raising=False)
        yield


@pytest.fixture(scope="module", params=[False, True], ids=["isotropic", "anisotropic"])
def store(request, tmp_path_factory, on_cluster):
    path = tmp_path_factory.mktemp("tiles") / "run.zarr"
    ct.invert(survey(), Tiles(request.param), path, steps=10_000, **SETTINGS, **on_cluster)
    return path


def by_hand(post):
    """log10 resistivity as (sample, direction, tile, layer). Each of `X` is in its own tile."""
    return LOW + (HIGH - LOW) * special.expit(post.to_xarray().normal.values)


def test_it_fits_the_line_and_finds_the_resistor(store):
    post = ct.open(store)
    assert post.rms.median() < 1.2
    line = post.surveys[0]
    residual = (line.predict(post.model(7)) - line.data.value) / line.data.error
    assert float(post.rms[7]) == pytest.approx(float((residual**2).mean() ** 0.5), abs=0.01)
    beside, over, _ = post.tau_quantiles(1000, 2200, 0.5, distance=X)[0]
    assert over > 2 * beside


def test_cubes_and_tau_are_those_of_its_columns(store):
    post = ct.open(store)
    values = by_hand(post)
    for direction, index in (("vertical", 0), ("horizontal", -1)):
        # The seafloor slopes, so this depth lies in another layer at each distance.
        found = post.log10_resistivity(2050, direction, distance=X)
        np.testing.assert_allclose(found, values[:, index, [0, 1, 2], [2, 1, 1]])
    thickness = np.column_stack([[500] * 3, [500] * 3, 2500 - FLOOR - 1000])
    tau = (10 ** values[:, 0] * thickness).sum(axis=2)
    np.testing.assert_allclose(post.tau(900, 2500, distance=X), tau)
    edges = np.linspace(LOW, HIGH, 11)
    expected = [np.histogram(v, edges)[0] / len(post) for v in values[:, 0, :, 1].T]
    cube = post.probability_cube([1800], bins=10, distance=X)
    np.testing.assert_allclose(cube[:, 0], expected, atol=1e-12)
    case = post.where("post.log10_resistivity(1800, distance=4500) > 0.75")
    assert case.prior_probability == pytest.approx(0.5, abs=0.02)
    assert "Tau from the seafloor" in post.summary()


def test_it_has_the_plots_and_the_dashboard_of_a_section(store, tmp_path):
    post = ct.open(store)
    post.report(tmp_path / "report.html", truth=truth)
    assert hv.render(post.plot.model()).title.text == "One model"
    with pytest.raises(ct.InputError, match="no count"):
        post.plot.count()
    dashboard = Dashboard(post)
    titles = ["Overview", "Section", "Marginals", "Scenarios", "Tau", "Data fit", "Diagnostics"]
    assert list(dashboard._pages) == titles
    for index, title in enumerate(titles):
        dashboard.tabs.active = index
        figures = dashboard.tabs[index].select(pn.pane.HoloViews)
        assert figures, title
        assert all(hv.render(figure.object).renderers for figure in figures), title
    builder = Builder(dashboard.subject)
    builder.draw()
    builder.clauses["tau"].switch.value = YES
    assert "count" not in builder.clauses
    assert builder.condition.startswith("post.tau(")
    assert builder.case.probability == post.where(builder.condition).probability


def test_it_resumes(store, tmp_path, on_cluster):
    ct.invert(survey(), ct.open(store).prior, tmp_path, steps=7000, **SETTINGS, **on_cluster)
    ct.resume(tmp_path, 10_000, **on_cluster)
    small.assert_same(small.contents(tmp_path), small.contents(store))


def test_a_survey_says_what_it_needs_of_a_prior(tmp_path):
    with pytest.raises(ct.InputError, match=r"gives one layered column.*got Tiles"):
        ct.invert(ct.CSEM(small.data(), small.SEA), Tiles(), tmp_path)
