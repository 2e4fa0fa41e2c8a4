"""What a section's summary says of a resistor that may end across the line."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import csemtk as ct
from csemtk.posterior.diagnostics import finite_width
from tests import small

ROWS = ct.geometry(
    range(2000, 9000, 1500),
    [0.25, 0.75],
    source_depth=950,
    receiver_depth=1000,
    receivers=np.arange(2000, 14_000, 2000.0),
)


@pytest.fixture(scope="module")
def survey():
    return ct.CSEM2D(ROWS, small.SEA)


@pytest.fixture(scope="module")
def cells(survey):
    return ct.RandomField((-6000, 12_000), (1000, 4500))._under(survey._seafloor)._cells()


def section(cells, tau, basement=2.0):
    """Samples of 2 ohm-m, with a resistor from 1 to 6 km whose row differs among them."""
    tops = cells.faces(cells.distance)
    samples = np.tile(np.where(tops > 3500, basement, 2.0), (3, 1, 1, 1))
    middle = np.searchsorted(tops[0], 2100) - 1
    for sample, row in zip(samples, middle + np.arange(-1, 2), strict=True):
        sample[0, np.abs(cells.distance - 3500) < 2500, row] += tau / np.diff(tops[0])[row]
    return np.log10(samples)


def test_it_finds_a_resistor_and_no_basement(survey, cells):
    found = finite_width.strongest_resistor(cells, section(cells, 3000, 50), survey._pairs)
    assert (found.start, found.stop) == pytest.approx((1000, 6000), abs=400)
    assert (found.burial, found.tau) == pytest.approx((1100, 3000), rel=0.1)
    assert found.layers[1:, [0, -1]] == pytest.approx(np.array([[2, 50], [2, 50]]))
    for values in (section(cells, 0, 50), section(cells, 300)):
        assert finite_width.finite_width_lines(cells, values, [survey]) == []


def test_the_dips_around_a_resistor_are_not_its_background(survey, cells):
    values, tops = section(cells, 3000), cells.faces(cells.distance)
    dips = (np.abs(cells.distance - 3500) < 2500)[:, None] & (tops < 3500) & (10**values < 2.1)
    values[dips] = 0
    found = finite_width.strongest_resistor(cells, values, survey._pairs)
    assert found.layers[2] == pytest.approx(2)
    assert found.tau == pytest.approx(3000 - 1400, rel=0.15)


def test_the_summary_gives_each_width_and_outlives_a_failure(survey, cells, monkeypatch):
    values = section(cells, 4000)
    lines = finite_width.finite_width_lines(cells, values, [survey])
    assert lines[-4].startswith("  3.5 km across  about ")
    assert lines[-2].startswith("  1.5 km across  more than 3")
    assert "ct.Prospects" in lines[-1]
    assert finite_width.finite_width_lines(cells, values, [ct.CSEM(ROWS, small.SEA)]) == []
    monkeypatch.setattr("csemtk.surveys.prospects.sheets.MAX_SHEET_VALUES", 1)
    text = " ".join(finite_width.finite_width_lines(cells, values, [survey]))
    assert "could not be worked out" in text and "ct.Prospects" in text


@pytest.mark.slow
@pytest.mark.parametrize(("width", "seen"), [(1500, 1050), (2500, 2200), (3500, 3400)])
def test_it_recovers_a_tau_of_5000(survey, width, seen):
    """``seen`` is what 2.5-D physics makes of it, 1.1 km below the seafloor, to 12 %."""
    layers = np.array([[0.0], [1.0], [2.0]])
    low, high = (
        finite_width.tau_at_width(
            finite_width.Resistor(1000, 6000, 1100, tau, layers), width, survey, survey._pairs
        )
        for tau in (0.88 * seen, 1.12 * seen)
    )
    assert low < 5000 < high


@pytest.mark.slow
def test_a_posterior_works_it_out_once(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[2] / "store/frozen/section.zip", tmp_path)
    resistor, calls = (
        finite_width.Resistor(-2000, 1000, 1000, 1000, np.array([[0.0], [1], [1]])),
        [],
    )
    monkeypatch.setattr(finite_width, "strongest_resistor", lambda *_: calls.append(1) or resistor)
    post = ct.open(tmp_path)
    assert all("3.5 km across  about" in post.summary() for _ in range(2))
    assert len(calls) == 1
