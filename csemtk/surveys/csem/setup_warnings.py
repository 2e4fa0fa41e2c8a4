"""Warnings for a CSEM inversion that would converge, but on the wrong problem."""

import numpy as np
import xarray as xr

from csemtk.data.amplitude import relative_error
from csemtk.data.line import ON_THE_FLOOR, real_positions, states, stay_in_place
from csemtk.data.options import listing
from csemtk.data.preparation.selection import receiver_names
from csemtk.earth.capabilities import ColumnPrior
from csemtk.earth.model import Sea
from csemtk.errors import warn

_DEPTH_SLACK = 5.0  # m; two measurements of one water depth may differ by this much
_RESISTIVITY_FACTOR = 1.5  # more than the water of one survey varies with depth
_LEAST_ERROR = 0.005  # of the field; navigation alone errs by more
_DENSE_ROWS = 2000  # many more than a binned sounding has
_THICKEST_FORCED_LAYER = 100.0  # m; the data resolve layers this thick near the seafloor
_ONE_SITE = 1000.0  # m; receivers that are closer see much the same earth
_TINY_SHARE = 0.1  # of the data; a few tiny errors do not decide a posterior


def is_another_depth(data: xr.Dataset, seafloor: float) -> bool:
    """Whether the data state water depths at their receivers, and this is none of them."""
    if not states(data, "sea_depth"):
        return False
    low, high = float(data.sea_depth.min()), float(data.sea_depth.max())
    return not low - _DEPTH_SLACK <= seafloor <= high + _DEPTH_SLACK


def warn_of_another_sea(data: xr.Dataset, sea: Sea, seafloor: float | None = None) -> None:
    """Hold the given sea against the one that the data state, if they do."""
    if seafloor is not None and is_another_depth(data, seafloor):
        warn(
            f"The sea is given as {seafloor:g} m deep, but the data state "
            f"{float(data.sea_depth.max()):g} m. Leave the sea out to use theirs."
        )
    if sea.seafloor and states(data, "sea_resistivity"):
        stated, given = float(data.sea_resistivity.median()), np.atleast_1d(sea.resistivity)
        if not given.min() / _RESISTIVITY_FACTOR < stated < given.max() * _RESISTIVITY_FACTOR:
            warn(
                f"The sea is given {sea.resistivity} ohm-m, but the data state {stated:.3g}. Leave "
                "the sea out to use theirs; a conductivity in S/m must be inverted."
            )


def warn_of_pooled_receivers(data: xr.Dataset) -> None:
    """The gather of one receiver, of one source or of one midpoint is a sounding."""
    sources, receivers = (each[:, :2] for each in real_positions(data))
    spreads = [
        np.hypot(*np.ptp(each, axis=0)) for each in (receivers, sources, (sources + receivers) / 2)
    ]
    if min(spreads) >= _ONE_SITE:
        warn(
            f"This sounding pools the receivers {listing(receiver_names(data))}, which lie up to "
            f"{spreads[0] / 1000:.3g} km apart, and gives them all one layered earth. Choose one "
            "with ct.select_receiver; for CSEM, ct.invert_receivers and ct.CSEMLine take them all."
        )


def warn_of_floating_receivers(data: xr.Dataset, water: np.ndarray | float) -> None:
    """``water`` is the depth of the seafloor under each row's receiver."""
    height = water - real_positions(data)[1][:, 2]
    floating = height > _DEPTH_SLACK
    natural = (data.source_type == "natural").all()
    if floating.any() and (natural or stay_in_place(data)):
        warn(
            f"The receivers {listing(receiver_names(data)[floating])} stay in place up to "
            f"{height.max():.0f} m above the seafloor, and are modelled in mid-water. If they lie "
            "on the seafloor, correct their depths or the sea's."
        )


def warn_of_topography(data: xr.Dataset) -> None:
    highest = -min(data.source_z.values.min(), data.receiver_z.values.min())
    if highest > ON_THE_FLOOR:
        warn(
            f"There is no sea, and instruments stand up to {highest:.0f} m above z = 0. All are "
            "modelled on level ground, and the depths of the prior and the posterior count from it."
        )


def warn_of_tiny_errors(data: xr.Dataset) -> None:
    tiny = np.mean(relative_error(data) < _LEAST_ERROR)
    if tiny > _TINY_SHARE:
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
