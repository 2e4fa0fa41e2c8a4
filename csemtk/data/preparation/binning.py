"""Binning in offset.

The mean of a field that falls by a large factor across a bin is not the field at the bin's
centre. So each bin is divided by its own exponential trend, a parabola in offset is fitted to
what remains, and the result is that parabola at the centre. This is a weighted sum of the data,
whose error follows exactly.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.amplitude import measurement_index, wrapped
from csemtk.data.checks import check_table, words
from csemtk.data.line import moving_receivers, real_positions
from csemtk.data.parsing.numerals import is_finite
from csemtk.data.preparation.selection import curve_index, receiver_names, tow_distance
from csemtk.data.table import COLUMNS, OPTIONAL_COLUMNS
from csemtk.errors import InputError, warn

_FEWEST = 4  # offsets in a bin: three fix a parabola, and a fourth shows the scatter
_WIDEST = 2  # largest over smallest offset of a bin: nearer the source, the decay is no exponential
_SAME_CHANNEL = 0.04  # of the offset: room for a streamer's stretch and feathering
_CHANNEL_GAP = 20.0  # m: offsets that jump by more belong to another channel
_SAME_ANGLE = 10  # degrees: a source yaws by less along one tow
_SAME_DEPTH = 5  # m: a source heaves by less
_DEPTH_PER_WIDTH = 0.1  # and it may follow a seafloor of this slope across a bin
_SAME_TRACK = 20  # m to the side: a towed array wanders by less
_TRACK_PER_WIDTH = 0.2  # and its track may bend by this share of a bin
_CLEAR = 3  # errors: a field that is weaker has too uncertain a phase to give a trend
_OUTLIER = 2  # times the median error: up to here, data weigh the same
_SIGNIFICANT = 3  # standard deviations of chi-squared: a smaller excess of scatter may be chance
_GEOMETRY = [name for name in COLUMNS if name.startswith(("source_", "receiver_"))]
_GEOMETRY = [name for name in _GEOMETRY if name != "source_type"] + ["source_sea_depth"]
_ANGLES = [name for name in _GEOMETRY if (COLUMNS | OPTIONAL_COLUMNS)[name].units == "degree"]

Bin = tuple[np.ndarray, np.ndarray]
"""Row numbers (fields in order, quantities by name), and the offset or midpoint of each field."""


def bin_offsets(data: xr.Dataset, width: float) -> xr.Dataset:
    """Replace the data in each bin of offset by one datum at their mean offset.

    Receivers, frequencies, components, the two sides of a tow and different tow lines are kept
    apart. The result is not biased by the decay of the field across a bin. From n data with
    independent errors s it has an error of about ``1.5 s / sqrt(n)``, or more if they scatter
    beyond their errors. Bin before `floor_errors`: a floor does not average down.

    A bin stays as it is if it holds fewer than four offsets, or if its largest offset is more
    than twice its smallest. MT rows stay too.

    The receivers of a towed array move, and each keeps its offset. Their data are binned by
    midpoint along the tow instead, each channel on its own.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`.
    width : float
        Width of the bins in m, of offset or of midpoint. Their edges are its multiples.

    Returns
    -------
    xarray.Dataset
        The binned table. A binned datum has the name of the source nearest to it.
    """
    check_table(data, need_angles=False)
    if not is_finite(width) or width <= 0:
        raise InputError(f"width={width!r} must be a positive number of metres.")
    data = data.drop_vars(["response", "residual"], errors="ignore")
    names = ["value", "error", *(name for name in _GEOMETRY if name in data)]
    old = {name: data[name].values.astype(float) for name in names}
    new = {name: values.copy() for name, values in old.items()}
    quantity = words(data, "quantity")
    keep = np.ones(quantity.size, bool)
    for rows, position in _all_bins(data, width):
        distance = position - position.mean()
        kept = rows[np.abs(distance).argmin()]
        keep[rows], keep[kept] = False, True
        new["value"][kept], new["error"][kept], weights = _stack(
            distance / width, quantity[kept].tolist(), old["value"][rows], old["error"][rows]
        )
        # The same weights for the geometry, so that a wandering source cancels to first order.
        for name in names[2:]:
            change = old[name][rows[:, 0]] - old[name][kept[0]]
            if change.any():
                change = wrapped(change) if name in _ANGLES else change
                new[name][kept] += np.clip(weights @ change, change.min(), change.max())
    if keep.all():
        warn(
            f"No bin of {width:g} m holds {_FEWEST} offsets of one receiver, or midpoints of a "
            "towed one, so none was binned."
        )
    new["offset"] = np.hypot(*(new[f"source_{axis}"] - new[f"receiver_{axis}"] for axis in "xy"))
    columns = {name: data[name].copy(data=values) for name, values in new.items()}
    return data.assign(columns).isel(datum=keep)


def _all_bins(data: xr.Dataset, width: float) -> list[Bin]:
    """A receiver is towed if its name moves; or, without names, if places are as many as shots."""
    towed, active = moving_receivers(data), words(data, "source_type") != "natural"
    bins = list(_bins(data, width, active & ~towed, towed=False))
    sources, receivers = (len(np.unique(each[active], axis=0)) for each in real_positions(data))
    if not bins and not towed.any() and 2 * receivers >= sources:
        towed = active
    return bins + list(_bins(data, width, towed & active, towed=True))


def _bins(data: xr.Dataset, width: float, chosen: np.ndarray, *, towed: bool) -> Iterator[Bin]:
    """The bins among the chosen rows."""
    if not chosen.any():
        return
    offset, field = data.offset.values, measurement_index(data)
    quantity = np.unique(words(data, "quantity"), return_inverse=True)[1]
    x, y = (data[f"source_{axis}"].values - data[f"receiver_{axis}"].values for axis in "xy")
    keys = {"quantities": np.bincount(field, 2.0**quantity)[field]}
    position, aside = offset, 0 * offset
    if towed:
        middle = np.mean(real_positions(data), axis=0)[:, :2]
        gaps = np.array([x[chosen], y[chosen]])
        across, along = np.linalg.eigh(gaps @ gaps.T)[1].T
        position, aside = middle @ (along * np.sign(along[np.abs(along).argmax()])), middle @ across
        keys |= {name: data[name].values for name in ("frequency", "reciprocal", "receiver_length")}
        keys |= {name: words(data, name) for name in ("component", "source_type")}
        keys["name"] = np.where(moving_receivers(data), receiver_names(data), "")
        keys["side"] = tow_distance(data) < 0
    else:
        keys["curve"] = curve_index(data)
    keys["bin"] = np.floor(np.round(position / width, 9)) if towed else np.floor(offset / width)
    group = pd.DataFrame(keys).groupby(list(keys), sort=False).ngroup().to_numpy()
    order = np.lexsort((quantity, field, position, group))
    order = order[chosen[order]]
    # Two tow lines past one receiver differ in bearing, heading or depth.
    angles = np.column_stack([np.degrees(np.arctan2(y, x)), *(data[a].values for a in _ANGLES)])
    angles = np.nan_to_num(angles)
    depths = np.column_stack([data.source_z.values, data.receiver_z.values])
    for members in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        rows = members.reshape(-1, np.count_nonzero(field[members] == field[members[0]]))
        while len(rows) >= _FEWEST:
            first, one = rows[:, 0], rows[len(rows) // 2, 0]
            alike = (np.abs(wrapped(angles[first] - angles[one])) <= _SAME_ANGLE).all(axis=1)
            alike &= (
                np.abs(depths[first] - depths[one]) <= _SAME_DEPTH + _DEPTH_PER_WIDTH * width
            ).all(axis=1)
            if towed:
                alike &= np.abs(aside[first] - aside[one]) <= _TRACK_PER_WIDTH * width + _SAME_TRACK
                alike &= _same_channel(offset[first], offset[one])
            places = np.unique(position[first[alike]].round(2))
            if places.size >= _FEWEST and (towed or places[-1] <= _WIDEST * places[0]):
                yield rows[alike], position[first[alike]]
            rows = rows[~alike]


def _same_channel(offsets: np.ndarray, offset: float) -> np.ndarray:
    """Offsets near this one, up to the first clear gap on each side."""
    near = np.unique(offsets[np.abs(offsets - offset) <= _SAME_CHANNEL * offset])
    channel = np.cumsum(np.diff(near, prepend=near[0]) > _CHANNEL_GAP)
    return np.isin(offsets, near[channel == channel[np.searchsorted(near, offset)]])


def _stack(
    distance: np.ndarray, quantities: list[str], values: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Value and error of each quantity at distance 0, and the weights that gave them."""
    value, error = np.empty(len(quantities)), np.empty(len(quantities))
    paired = "real" in quantities and "imag" in quantities
    for column, quantity in enumerate(quantities):
        if paired and quantity == "imag":
            continue
        if paired and quantity == "real":
            both = [column, quantities.index("imag")]
            field, sigma = values[:, both] @ np.array([1, 1j]), errors[:, both]
            typical = np.sqrt((sigma**2).mean(axis=1))
            undo = _undo_trend(distance, field, typical)
            weights, inflation = _parabola(distance, field * undo, typical * np.abs(undo))
            total = weights * undo
            value[both] = (total @ field).real, (total @ field).imag
            variance = total.real**2 @ sigma**2 + total.imag**2 @ sigma[:, ::-1] ** 2
            error[both] = inflation * np.sqrt(variance)
            continue
        series, sigma = values[:, column], errors[:, column]
        undo = np.ones(distance.size)
        if quantity == "phase":
            series = np.unwrap(series, period=360)
            series -= (series - values[:, column])[np.abs(distance).argmin()]
        elif quantity != "log10_amplitude" and (series > 0).all():
            undo = _undo_trend(distance, series, sigma).real
        weights, inflation = _parabola(distance, series * undo, sigma * undo)
        value[column] = weights @ (series * undo)
        error[column] = inflation * np.linalg.norm(weights * undo * sigma)
    return value, error, weights


def _undo_trend(distance: np.ndarray, field: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """exp(-b distance), for the complex rate b of the data that stand clear of their noise."""
    clear = np.abs(field) > _CLEAR * sigma
    if clear.sum() <= distance.size / 2 or np.ptp(distance[clear]) < np.ptp(distance) / 2:
        return np.ones(distance.size, complex)
    logarithm = np.log(np.abs(field[clear])) + 1j * np.unwrap(np.angle(field[clear]))
    centred = distance[clear] - distance[clear].mean()
    return np.exp(-distance * (centred @ logarithm) / (centred @ centred))


def _parabola(
    distance: np.ndarray, values: np.ndarray, sigma: np.ndarray
) -> tuple[np.ndarray, float]:
    """Weights that give the fitted parabola at 0, and the factor by which to raise its error."""
    # Equal weights but for outliers: errors that were set from the noisy amplitudes would
    # favour the data that came out low.
    root = 1 / np.maximum(sigma / np.median(sigma), _OUTLIER)
    design = np.vander(distance / np.abs(distance).max(), 3, increasing=True)
    solve = np.linalg.pinv(design * root[:, None]) * root
    residual = np.abs(values - design @ (solve @ values)) / np.maximum(sigma, np.median(sigma))
    freedom = (distance.size - 3) * (2 if np.iscomplexobj(values) else 1)
    misfit = residual @ residual
    significant = misfit > freedom + _SIGNIFICANT * np.sqrt(2 * freedom)
    return solve[0], float(np.sqrt(misfit / freedom)) if significant else 1.0
