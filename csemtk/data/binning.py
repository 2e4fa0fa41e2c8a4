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

from csemtk.data.amplitude import measurement_index
from csemtk.data.checks import check_table, words
from csemtk.data.numerals import is_finite
from csemtk.data.prepare import curve_index
from csemtk.data.table import COLUMNS, OPTIONAL_COLUMNS
from csemtk.errors import InputError, warn

_FEWEST = 4
_GEOMETRY = [name for name in COLUMNS if name.startswith(("source_", "receiver_"))]
_GEOMETRY = [name for name in _GEOMETRY if name != "source_type"] + ["source_sea_depth"]
_ANGLES = [name for name in _GEOMETRY if (COLUMNS | OPTIONAL_COLUMNS)[name].units == "degree"]


def bin_offsets(data: xr.Dataset, width: float) -> xr.Dataset:
    """Replace the data in each bin of offset by one datum at their mean offset.

    Receivers, frequencies, components, the two sides of a tow and different tow lines are kept
    apart. The result is not biased by the decay of the field across a bin. From n data with
    independent errors s it has an error of about ``1.5 s / sqrt(n)``, or more if they scatter
    beyond their errors. Bin before `floor_errors`: a floor does not average down.

    A bin stays as it is if it holds fewer than four offsets, or if its largest offset is more
    than twice its smallest. MT rows stay too.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`.
    width : float
        Width of the bins in m. Their edges are its multiples.

    Returns
    -------
    xarray.Dataset
        The binned table. A binned datum has the name of the source nearest to it.
    """
    check_table(data)
    if not is_finite(width) or width <= 0:
        raise InputError(f"width={width!r} must be a positive number of metres.")
    data = data.drop_vars(["response", "residual"], errors="ignore")
    names = ["value", "error", *(name for name in _GEOMETRY if name in data)]
    old = {name: data[name].values.astype(float) for name in names}
    new = {name: values.copy() for name, values in old.items()}
    quantity, offset = words(data, "quantity"), data.offset.values
    keep = np.ones(offset.size, bool)
    for rows in _bins(data, width):
        distance = offset[rows[:, 0]] - offset[rows[:, 0]].mean()
        kept = rows[np.abs(distance).argmin()]
        keep[rows], keep[kept] = False, True
        new["value"][kept], new["error"][kept], weights = _stack(
            distance / width, quantity[kept].tolist(), old["value"][rows], old["error"][rows]
        )
        # The same weights for the geometry, so that a wandering source cancels to first order.
        for name in names[2:]:
            change = old[name][rows[:, 0]] - old[name][kept[0]]
            if change.any():
                change = _wrap(change) if name in _ANGLES else change
                new[name][kept] += np.clip(weights @ change, change.min(), change.max())
    if keep.all():
        warn(f"No bin of {width:g} m holds {_FEWEST} offsets of one receiver, so none was binned.")
    new["offset"] = np.hypot(*(new[f"source_{axis}"] - new[f"receiver_{axis}"] for axis in "xy"))
    columns = {name: data[name].copy(data=values) for name, values in new.items()}
    return data.assign(columns).isel(datum=keep)


def _wrap(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180


def _bins(data: xr.Dataset, width: float) -> Iterator[np.ndarray]:
    """The row numbers of each bin, with shape (fields by offset, quantities by name)."""
    offset, field = data.offset.values, measurement_index(data)
    quantity = np.unique(words(data, "quantity"), return_inverse=True)[1]
    keys = {
        "curve": curve_index(data),
        "bin": np.floor(offset / width),
        "quantities": np.bincount(field, 2.0**quantity)[field],
    }
    group = pd.DataFrame(keys).groupby(list(keys), sort=False).ngroup().to_numpy()
    order = np.lexsort((quantity, field, offset, group))
    x, y = (data[f"source_{axis}"].values - data[f"receiver_{axis}"].values for axis in "xy")
    # Two tow lines past one receiver differ in bearing, heading or depth.
    angles = np.column_stack([np.degrees(np.arctan2(y, x)), *(data[a].values for a in _ANGLES)])
    depths = np.column_stack([data.source_z.values, data.receiver_z.values])
    for members in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        rows = members.reshape(-1, np.count_nonzero(field[members] == field[members[0]]))
        while len(rows) >= _FEWEST:
            first, middle = rows[:, 0], rows[len(rows) // 2, 0]
            alike = (np.abs(_wrap(angles[first] - angles[middle])) <= 10).all(axis=1)
            alike &= (np.abs(depths[first] - depths[middle]) <= 5 + 0.1 * width).all(axis=1)
            offsets = np.unique(offset[first[alike]].round(2))
            if offsets.size >= _FEWEST and offsets[-1] <= 2 * offsets[0]:
                yield rows[alike]
            rows = rows[~alike]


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
        series, sigma, undo = values[:, column], errors[:, column], np.ones(distance.size)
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
    clear = np.abs(field) > 3 * sigma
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
    root = 1 / np.maximum(sigma / np.median(sigma), 2)
    design = np.vander(distance / np.abs(distance).max(), 3, increasing=True)
    solve = np.linalg.pinv(design * root[:, None]) * root
    residual = np.abs(values - design @ (solve @ values)) / np.maximum(sigma, np.median(sigma))
    freedom = (distance.size - 3) * (2 if np.iscomplexobj(values) else 1)
    misfit = residual @ residual
    significant = misfit > freedom + 3 * np.sqrt(2 * freedom)
    return solve[0], float(np.sqrt(misfit / freedom)) if significant else 1.0
