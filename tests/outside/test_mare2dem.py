"""The 2.5-D solver against MARE2DEM's demo, and on field receivers."""

import numpy as np
import pytest

import csemtk as ct
from benchmarks import sections

pytestmark = pytest.mark.slow


def test_the_response_and_the_data_of_the_demo(shared):
    line = sections.demo_response()
    found = line._predict_unchecked(sections.demo_truth())
    gap = sections.gap_to_mare2dem(line, found)
    print(f"Median gap {np.median(gap):.2%}, 95 % within {np.quantile(gap, 0.95):.2%}")
    assert np.median(gap) <= 0.015
    assert np.quantile(gap, 0.95) <= 0.04
    line = sections.demo_line()
    residual = (line._predict_unchecked(sections.demo_truth()) - line.data.value) / line.data.error
    assert np.sqrt((residual**2).mean()) <= 1.03


def test_a_folder_of_receivers_agrees_with_columns_over_layers(shared):
    data = ct.read(shared / "emgs")
    wanted = (data.frequency == data.frequency.min()) & data.component.isin(["Ex", "By"])
    data = ct.bin_offsets(
        data.isel(datum=wanted & (data.offset > 1500) & (data.offset < 8000)), 1000
    )
    model = ct.LayeredModel([800, 1500], [1, 5, 2], [2, 10, 3])
    true, columns = (
        kind(data).predict(model).values.view(complex) for kind in (ct.CSEM2D, ct.CSEMLine)
    )
    # The seafloor there slopes by a few metres in a kilometre, which the columns leave out.
    assert np.median(np.abs(true / columns - 1)) < 0.03
