"""The expected resistivity of cells: the section that keeps a thin resistor of uncertain depth.

At any one depth, such a resistor is in a minority of the samples, so a median drops it.
"""

from typing import Any

import numpy as np
import xarray as xr

from csemtk.posterior.axes import LOG_UNITS, centres, depth_axis
from csemtk.posterior.contract import internals
from csemtk.posterior.domains.place import PLACE
from csemtk.posterior.resistivity.columns import Columns

EXPECTED = "expected"


def expected_resistivity(
    result: Any, depths: np.ndarray, direction: str, distance: Any = None
) -> xr.DataArray:
    """log10 of the mean over the samples and over a cell around each depth; NaN in the sea.

    Vertical resistivity is averaged, which keeps the mean tau. Horizontally it is conductivity.
    """
    inner = internals(result)
    places = inner.domain.places(distance)
    middles = centres(depths)
    edges = np.r_[2 * depths[0] - middles[0], middles, 2 * depths[-1] - middles[-1]]
    power = 1 if direction == "vertical" else -1

    def means(columns: Columns, _: int, weight: np.ndarray) -> np.ndarray:
        sums = columns._replace(values=power * columns.values).running_integral(edges, weight)
        rock = np.diff(np.maximum(edges, columns.seafloor))
        return np.diff(sums) / np.where(depths < columns.seafloor, np.nan, rock)

    array = xr.DataArray(
        power * np.log10(inner.resistivity.add_up(places, direction, means)),
        {"depth": depth_axis(depths)},
        (PLACE, "depth"),
        "log10_resistivity",
        {"units": LOG_UNITS, "direction": direction},
    )
    return places.label(array)
