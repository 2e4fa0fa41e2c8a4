import shutil

import holoviews as hv
import numpy as np
import pytest

import csemtk as ct
from tests import browser, small


def test_the_classic_plot_shows_the_posteriors_numbers_with_depth_down(small_run):
    post = ct.open(small_run)
    density, interfaces = post.plot.resistivity(truth=small.TRUTH)
    np.testing.assert_allclose(density.Image.I.data["density"], post.resistivity_density(bins=80))
    np.testing.assert_allclose(interfaces.Rectangles.I["x1"], post.interface_probability())
    assert density.Curve.Truth["log10_resistivity"].tolist() == [0, 0, 2, 2, 0, 0]
    for panel in (density, interfaces):
        figure = hv.render(panel)
        assert (figure.y_range.start, figure.y_range.end) == (3000, 1000)
        assert figure.yaxis.axis_label == "Depth (m)"


def test_names_stay_text_and_nothing_is_overwritten(small_run, tmp_path):
    post = ct.open(shutil.copytree(small_run, tmp_path / "<b>bold.zarr"))
    post.save_scenarios(tmp_path / "<b>bold.zarr.scenarios.json", {"<b>bold": "post.rms < 9"})
    post.report(tmp_path / "report.html")
    assert "<b>bold" not in (page := (tmp_path / "report.html").read_text())
    for words in ("Files and preparation", "Data fit", "In ohm-m²", "the RMS misfit is below 9"):
        assert words in page
    with pytest.raises(ct.InputError, match="already exists"):
        post.report(tmp_path / "report.html")


@pytest.mark.slow
def test_the_report_draws_in_a_browser_without_the_network(small_run, tmp_path):
    ct.open(small_run).report(path := tmp_path / "report.html", truth=small.TRUTH)
    with browser.visiting(path.as_uri()) as page:
        page.wait_for_function("Bokeh.documents.length && Bokeh.documents.every(d => d.is_idle)")
        assert page.locator(".bk-Figure").count() == 7
