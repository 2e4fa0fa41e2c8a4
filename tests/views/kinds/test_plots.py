import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk.views.kinds.fit import fit_panels
from tests import small, small_line
from tests.data import samples

LOG = xr.Dataset({"resistivity": ("depth", [1.0, 10, 100])}, {"depth": [1500.0, 2000, 2050]})
CASES = {"thick {x} $": "post.tau(1500, 2500) > 8000", "never": "post.rms < 0"}


def test_compared_panels_share_their_scales(small_run):
    layout = ct.open(small_run).plot.compare(CASES, small.TRUTH, overlays={"Well": LOG})
    whole, case, *interfaces = layout
    scales = {each.Image.I.opts.get().kwargs["clim"] for each in (whole, case)}
    assert len(scales) == len({each.opts.get().kwargs["xlim"] for each in interfaces}) == 1
    assert case.Curve.Well["log10_resistivity"].tolist() == [0, 1, 2]


def test_resistivity_reads_in_ohm_metres_and_cautions_follow(small_run):
    post = ct.open(small_run)
    figure = hv.render(post.plot.resistivity()[0])
    assert figure.xaxis.axis_label == "Resistivity (ohm-m)"
    assert {0: "1", 1: "10", 2: "100"}.items() <= figure.xaxis.major_label_overrides.items()
    assert figure.right[0].title.endswith("clipped")
    assert "not converged" in figure.select_one({"name": "stamp"}).text
    tau = post.plot.tau(1500, 2500, small.TRUTH)
    assert 10 ** tau.Curve.Truth["log10_tau"] == pytest.approx(10_900)
    derived = post.plot.histogram(post.tau(1500, 2500) / 1000).values()[0].kdims[0]
    assert (derived.name, derived.unit) == ("value", None)


def test_the_fit_shows_the_same_amplitudes_and_phases_from_any_quantities():
    shown = []
    for quantities in (["real", "imag"], ["amplitude", "phase"], ["log10_amplitude", "phase"]):
        rows = small.data(quantities=quantities)
        exact = ct.CSEM(rows, small.SEA).predict(small.TRUTH).values
        amplitude, phase, residuals = fit_panels(rows.assign(value=("datum", exact)), exact[None])
        shown.append([panel.values()[-1].dimension_values(1) for panel in (amplitude, phase)])
        assert not residuals.values()[0].dimension_values(1).any()
    np.testing.assert_allclose(shown[1:], [shown[0]] * 2, rtol=1e-9)


def test_names_stay_text_in_html(small_run):
    data = small.data()
    data["receiver"] = data.receiver.str.replace("1", "<img src=x>")
    assert "&lt;img src=x&gt;" in ct.CSEM(data, small.SEA)._repr_html_()
    post = ct.open(small_run)
    assert post.diagnostics().verdict[:13] in post._repr_html_()


def test_a_figure_is_never_overwritten(small_run, tmp_path):
    plot = ct.open(small_run).plot.count()
    ct.save_figure(plot, file := tmp_path / "count.pdf")
    assert file.read_bytes().startswith(b"%PDF")
    for name, words in {"count.pdf": "new file", "count.doc": "ending"}.items():
        with pytest.raises(ct.InputError, match=words):
            ct.save_figure(plot, tmp_path / name)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The weights for T")
def test_every_plot_renders_with_bokeh_and_to_a_file(small_run, line_run, tmp_path):
    from matplotlib.image import imread

    one, two, truth = ct.open(small_run).plot, ct.open(line_run).plot, small_line.truth
    plots = [one.resistivity(small.TRUTH), one.models(5), one.tau(1500, 2500, 10_900), one.fit(3)]
    plots += [one.trace(), one.swaps(), one.temperatures(rungs=[0, 1], reweighted=True)]
    plots += [one.compare(CASES), one.crossplot("post.rms", "post.tau(1500, 2500)")]
    plots += [two.section("mean", truth), two.exceedance(3), two.slice(2050, truth), two.model()]
    plots += [two.tau(1500, 2500, truth), two.misfit(), two.fit(3), two.resistivity(truth)]
    for i, plot in enumerate(plots):
        hv.render(plot, backend="bokeh")
        ct.save_figure(plot, tmp_path / f"{i}.png", dpi=40)
        assert imread(tmp_path / f"{i}.png")[..., :3].std() > 0.05


def test_a_well_stands_at_its_distance_and_the_misfit_by_receiver_is_the_runs(line_run, tmp_path):
    (tmp_path / "well.las").write_text(samples.LAS)
    post, log = ct.open(line_run), ct.read_model(tmp_path / "well.las", reference_height=24)
    section = post.plot.section(overlays={"Well": log.assign_coords(distance=3000)})
    (well,) = (each for each in section if each.label == "Well")
    x, depth = well.array().T
    assert (x[0], np.nanmax(depth)) == pytest.approx((3.0, 5020 * 0.3048 - 24))
    rms = next(iter(post.plot.misfit(by="receiver"))).dimension_values("rms")
    assert len(rms) == 9
    assert np.sqrt(np.mean(rms**2)) == pytest.approx(float((post.rms**2).mean() ** 0.5), rel=0.1)
