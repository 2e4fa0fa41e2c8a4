"""Warnings for a CSEM inversion that would converge, but on the wrong problem."""

import numpy as np
import xarray as xr

from csemtk.data.amplitude import relative_error
from csemtk.data.line import states
from csemtk.earth.capabilities import ColumnPrior
from csemtk.earth.model import Sea
from csemtk.errors import warn

_DEPTH_SLACK, _RESISTIVITY_FACTOR = 5.0, 1.5
_LEAST_ERROR, _DENSE_ROWS = 0.005, 2000
_THICKEST_FORCED_LAYER = 100.0  # m


def warn_of_another_sea(data: xr.Dataset, sea: Sea, seafloor: float | None = None) -> None:
    """Hold the given sea against the one that the data state, if they do."""
    if seafloor is not None and states(data, "sea_depth"):
        low, high = float(data.sea_depth.min()), float(data.sea_depth.max())
        if not low - _DEPTH_SLACK <= seafloor <= high + _DEPTH_SLACK:
            warn(
                f"The sea is given as {seafloor:g} m deep, but the data state {high:g} m. Leave "
                "the sea out to use theirs."
            )
    if states(data, "sea_resistivity"):
        stated, given = float(data.sea_resistivity.median()), np.atleast_1d(sea.resistivity)
        if not given.min() / _RESISTIVITY_FACTOR < stated < given.max() * _RESISTIVITY_FACTOR:
            warn(
                f"The sea is given {sea.resistivity} ohm-m, but the data state {stated:.3g}. Leave "
                "the sea out to use theirs; a conductivity in S/m must be inverted."
            )


def warn_of_tiny_errors(data: xr.Dataset) -> None:
    tiny = np.mean(relative_error(data) < _LEAST_ERROR)
    if tiny > 0.1:
        warn(
            f"{tiny:.0%} of the data have errors under {_LEAST_ERROR:.1%} of their field, less "
            "than navigation and a layered model allow. The posterior would be overconfident, "
            "and slow to find. Raise them: ct.floor_errors(data, relative=0.03)."
        )


def warn_of_dense_data(data: xr.Dataset) -> None:
    if data.sizes["datum"] > _DENSE_ROWS:
        warn(
            f"One sounding has {data.sizes['datum']:,} data, all counted as independent. That may "
            "take hours, and give too narrow a posterior. Select components and offsets, then "
            "use ct.bin_offsets, ct.cut_noisy and ct.floor_errors."
        )


def warn_of_a_thick_top(prior: ColumnPrior, seafloor: float) -> None:
    top = prior._shallowest_interface()
    if top is not None and (gap := top - seafloor) > _THICKEST_FORCED_LAYER:
        warn(
            f"The prior allows no interface from the seafloor at {seafloor:g} m to "
            f"{top:g} m, so those {gap:.0f} m are one layer. Depths are below sea "
            "level: unless that layer is known, start depth= just under the seafloor."
        )
