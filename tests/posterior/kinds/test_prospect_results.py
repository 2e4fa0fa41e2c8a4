"""All that a user does with a finished run of prospects. One file, since its run is costly."""

import shutil

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import csemtk as ct
from csemtk._cli import main
from csemtk.posterior.resistivity.expected import expected_resistivity
from csemtk.views.dashboard.app import Dashboard
from csemtk.views.dashboard.clauses import YES, make_clauses
from csemtk.views.reports import tables
from tests import browser
from tests.views.dashboard.test_dashboard import open_tab, shown_case

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::csemtk.CsemtkWarning")]
WINDOW = 1500, 2500


@pytest.fixture(scope="module")
def post(prospect_run):
    return ct.open(prospect_run)


def labelled(plot, label):
    return [each for each in plot.values() if each.label == label]


def test_a_selection_has_the_sizes_of_its_own_samples(post):
    area = post.prospect("North").area
    case = post.where(area > float(area.median()))
    assert 0 < len(case) < len(post)
    assert case.prospect("North").area.values.tolist() == area[area > area.median()].values.tolist()
    area.values[:] = -1
    assert (post.prospect("North").area >= 0).all()


def test_conditions_keep_their_text_and_their_prior(post, tmp_path):
    cases = {"There": post.prospect("West").present, "Drilled": post.presence(x=1500, y=0)}
    post.save_scenarios(tmp_path / "cases.json", cases)
    table = post.compare(post.load_scenarios(tmp_path / "cases.json"))
    assert table.probability.tolist() == pytest.approx([float(c.mean()) for c in cases.values()])
    assert table.probability["There"] == pytest.approx(float(post.chance.sel(prospect="West")))
    assert table.prior_probability["There"] == pytest.approx(0.5, abs=0.03)
    assert 0 < table.prior_probability["Drilled"] < 0.53


def test_both_chances_of_a_selection_are_conditional(post):
    chance = post.given("post.prospect('North').tau > 1000").chance
    north, west = chance
    assert [float(each) for each in (north, north.before, north.low, north.high)] == [1] * 4
    assert float(west.before) == pytest.approx(0.5, abs=0.04)
    assert chance.log10_bayes_factor.isnull().all()
    unknown = post.where(np.arange(len(post)) % 2 == 0)
    assert unknown.chance.before.isnull().all()
    assert "before the data" not in unknown.summary()


@pytest.mark.parametrize("step", [5, 250])
def test_the_expected_section_keeps_tau_at_any_step(post, step):
    depths = np.arange(WINDOW[0] + step / 2, WINDOW[1], step)
    section = 10 ** expected_resistivity(post, depths, "vertical")
    np.testing.assert_allclose(section.sum("depth") * step, post.tau(*WINDOW).mean("sample"))


def test_the_expected_horizontal_section_keeps_conductance(post):
    fine = np.arange(WINDOW[0] + 0.25, WINDOW[1], 0.5)
    conductance = (0.5 / post.resistivity(fine, "horizontal", distance=2500)).sum("depth").mean()
    cells = 10 ** expected_resistivity(post, np.array([1750.0, 2250.0]), "horizontal", 2500)
    assert float((500 / cells).sum()) == pytest.approx(float(conductance), rel=1e-3)


def test_the_default_section_shows_the_reservoir(post):
    plot = post.plot.section()
    assert plot.values()[0].range(2)[1] > 1
    x, depth = labelled(plot, "Median prospect")[0].array().T
    north = post.where("post.prospect('North').present").prospect("North").median()
    assert 1000 * x.min() < north.distance < 1000 * x.max()
    assert np.ptp(depth) == pytest.approx(float(north.thickness), rel=0.2)


def test_the_map_holds_the_chance_of_presence(post):
    plot = post.plot.presence()
    image = plot.values()[0]
    easting, northing = (image.dimension_values(i, expanded=False)[::4] for i in range(2))
    shown = np.nan_to_num(image.dimension_values(2, flat=False)[::4, ::4])
    exact = post.presence(x=northing, y=easting).mean("sample").transpose("x", "y")
    assert shown.max() > 0.9
    np.testing.assert_allclose(shown, exact, atol=0.08)
    assert all(labelled(plot, label) for label in ("10 %", "50 %", "90 %", "Line", "Receivers"))


def test_width_and_tau_are_those_of_the_samples(post):
    plot, north = post.plot.width_and_tau("North"), post.prospect("North")
    expected = np.transpose([north.width, north.tau])[north.present.values]
    np.testing.assert_allclose(10 ** labelled(plot, "Samples")[0].array(), expected)
    box = 10 ** labelled(plot, "Prior's bounds")[0].array()
    np.testing.assert_allclose([box.min(axis=0), box.max(axis=0)], [[1500, 500], [4000, 30_000]])
    with pytest.raises(ct.InputError, match="too few to show its sizes"):
        post.where(np.arange(len(post)) < 10).plot.width_and_tau("North")
    with pytest.raises(ct.InputError, match="North"):
        post.plot.width_and_tau("South")


def test_the_plots_of_prospects_draw_in_both_backends(post, tmp_path):
    chances = post.plot.prospects()
    assert labelled(chances, "After the data")[0]["chance"].tolist() == post.chance.values.tolist()
    for number, plot in enumerate(
        [chances, post.plot.presence(), post.plot.width_and_tau("North")]
    ):
        assert hv.render(plot, backend="bokeh").renderers
        ct.save_figure(plot, tmp_path / f"{number}.png", dpi=40)
        assert (tmp_path / f"{number}.png").stat().st_size > 1000


def test_p90_is_the_low_case(post):
    north = post.prospect("North")
    cases = np.quantile(north.area[north.present] / 1e6, [0.1, 0.5, 0.9])
    row = tables.sizes(post).split("Area, km²")[1].split("</tr>")[0]
    shown = [float(cell.rpartition(">")[2]) for cell in row.split("</td>")[:3]]
    assert shown == pytest.approx(cases, rel=0.01)


def test_exports_hold_the_chance_and_keep_the_reservoir(post, prospect_run, tmp_path):
    segyio = pytest.importorskip("segyio")
    for name, *options in (["a.csv", "--tau", *WINDOW], ["a.nc"], ["a.sgy"], ["a.resistivity"]):
        command = ["export", prospect_run, tmp_path / name, *options]
        assert CliRunner().invoke(main, list(map(str, command))).exit_code == 0
    chance = post.presence().mean("sample")
    cube = xr.load_dataset(tmp_path / "a.nc", engine="scipy")
    for written in (pd.read_csv(tmp_path / "a.csv"), cube):
        np.testing.assert_allclose(written["chance_of_presence"], chance, atol=1e-9)
    tau = post.tau(1000, 3500).mean("sample")
    np.testing.assert_allclose(cube.expected_resistivity.mean("depth") * 2500, tau)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        np.testing.assert_allclose(file.trace.raw[:].sum(axis=1) * file.samples[1], tau, rtol=0.02)
    assert "the prospects end across the line" in (tmp_path / "a.resistivity").read_text()


def test_a_reality_check_points_to_the_audit(post):
    with pytest.raises(ct.InputError, match="physics already"):
        post.reality_check()


def test_the_builder_asks_about_prospects(post):
    clauses = make_clauses(Dashboard(post).subject)
    for clause in clauses.values():
        clause.switch.value = YES
    north = post.prospect("North")
    clauses["size"].controls[3].value = most = round(float(north.area.median()) / 1e6, 3)
    expected = {
        "prospect": north.present,
        "size": north.present & (north.area <= most * 1e6),
        "presence": post.presence(distance=2000),
    }
    for name, condition in expected.items():
        assert len(post.where(clauses[name].text)) == condition.sum() > 0


def test_a_name_stays_text_in_the_report(prospect_run, tmp_path):
    store = shutil.copytree(prospect_run, tmp_path / "named.zarr")
    description = store / "zarr.json"
    description.write_text(description.read_text().replace('"North"', '"<img src=x> {N}"'))
    ct.open(store).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;img src=x&gt; {N}, if present" in page
    assert "P90 (low)" in page
    assert "<img src=x>" not in page


def test_the_dashboard_shows_prospects(post, prospect_run):
    with browser.exploring(prospect_run) as page:
        open_tab(page, "Prospects", 3)
        page.locator("th", has_text="North, if present").wait_for()
        open_tab(page, "Scenarios", 3)
        page.get_by_role("button", name="Yes").first.click()
        assert shown_case(page, post, "prospect").probability == float(post.chance[0])
