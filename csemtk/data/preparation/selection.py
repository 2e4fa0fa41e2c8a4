"""Choosing what to invert: one receiver, one side of the tow, and data above the noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.amplitude import measurement_index, relative_error
from csemtk.data.checks import check_columns, is_reciprocal, refuse_rows, words
from csemtk.data.options import listing
from csemtk.data.parsing.numerals import is_finite
from csemtk.errors import InputError


def select_receiver(
    data: xr.Dataset,
    receiver: str | int | Sequence[str | int] | None = None,
    *,
    tow: str = "both",
) -> xr.Dataset:
    """Keep the rows of one or more receivers, on one side of the tow or both.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`. Where its file used reciprocity, the real receivers are meant.
    receiver : str or list of str, optional
        Names as the file gives them; without names they are "1", "2", ... All by default.
    tow : {"both", "in", "out"}
        ``"in"`` keeps the sources that approach the receiver, ``"out"`` those that have passed
        it. The source is taken to move the way its dipole points. MT rows are on both sides.

    Returns
    -------
    xarray.Dataset
        The chosen rows, in their order.
    """
    check_columns(data)
    if tow not in ("both", "in", "out"):
        raise InputError(f"tow={tow!r} must be 'in', 'out' or 'both'.")
    names = receiver_names(data)
    keep = np.ones(names.size, bool)
    if receiver is not None:
        wanted = [str(name) for name in np.atleast_1d(np.asarray(receiver, dtype=object))]
        present = pd.unique(names).tolist()
        if not wanted or not set(wanted) <= set(present):
            absent = listing(repr(name) for name in wanted if name not in present) or "[]"
            raise InputError(f"There is no receiver {absent}. Choose from {listing(present, 40)}.")
        keep = np.isin(names, wanted)
    if tow != "both":
        along = tow_distance(data)
        is_mt = words(data, "source_type") == "natural"
        refuse_rows(data, "receiver", keep & np.isnan(along), "one whose tow direction is known")
        side = keep & ~is_mt & ((along < 0) if tow == "in" else (along >= 0))
        if not side.any():
            raise InputError(f"The receivers {listing(names[keep])} have no {tow}-tow data.")
        keep = side | (keep & is_mt)
    return data.isel(datum=keep)


def cut_noisy(data: xr.Dataset, signal_to_noise: float, *, beyond: bool = False) -> xr.Dataset:
    """Keep the fields whose amplitude is at least ``signal_to_noise`` times their error.

    The rows of one complex field stay or go together. Cut before `floor_errors`, so that the
    ratio is that of the measured noise.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`.
    signal_to_noise : float
        The smallest ratio to keep: 3 drops what has an error above a third of its amplitude.
    beyond : bool
        Also drop all that lies beyond the offset at which a curve first sinks into the noise.
        A field that passes out there has mostly been lifted by noise, and so is too large.

    Returns
    -------
    xarray.Dataset
        The rows that pass, in their order.
    """
    check_columns(data)
    if not is_finite(signal_to_noise) or signal_to_noise <= 0:
        raise InputError(f"signal_to_noise={signal_to_noise!r} must be a positive number.")
    refuse_rows(data, "error", ~(data.error.values > 0), "positive", "Set the errors first.")
    # The minor axis of an ellipse and a lone real part tell nothing of the signal on their own.
    noise = pd.Series(relative_error(data)).groupby(measurement_index(data)).transform("max")
    advice = "Keep both parts of each field, or its amplitude."
    refuse_rows(data, "quantity", noise.isna().to_numpy(), "part of a known amplitude", advice)
    keep = noise.to_numpy() * signal_to_noise <= 1 + 1e-12
    if beyond:
        offset, curve = data.offset.values, curve_index(data)
        # Counted from the best datum, since receivers saturate at the shortest offsets.
        best = offset[noise.groupby(curve).transform("idxmin").to_numpy()]
        failed = pd.Series(np.where(~keep & (offset > best), offset, np.inf))
        keep &= offset < failed.groupby(curve).transform("min").to_numpy()
    if not keep.any():
        raise InputError(
            f"No datum reaches signal_to_noise={signal_to_noise:g}; the best has "
            f"{1 / noise.min():.3g}. Lower it, or cut before flooring the errors."
        )
    return data.isel(datum=keep)


def receiver_names(data: xr.Dataset) -> np.ndarray:
    """The name of the instrument that really received each row."""
    return np.where(is_reciprocal(data), words(data, "source"), words(data, "receiver"))


def tow_distance(data: xr.Dataset) -> np.ndarray:
    """How far the towed source has passed the real receiver, in m; negative in-tow."""
    swapped = is_reciprocal(data)
    # With the roles swapped, the towed dipole is the sensor axis that the row names.
    axis = np.where(np.char.endswith(words(data, "component"), "x"), 0.0, 90.0)
    heading = np.where(swapped, data.receiver_azimuth.values + axis, data.source_azimuth.values)
    x, y = (data[f"source_{axis}"].values - data[f"receiver_{axis}"].values for axis in "xy")
    along = x * np.cos(np.radians(heading)) + y * np.sin(np.radians(heading))
    # Rounded, so that the error of cos(90 degrees) does not decide the side of a broadside datum.
    return np.round(np.where(swapped, -along, along), 6)


def curve_index(data: xr.Dataset) -> np.ndarray:
    """Number the curves against offset: one receiver, side, frequency and component each."""
    swapped = is_reciprocal(data)
    keys = {name: data[name].values for name in ("frequency", "reciprocal")}
    keys |= {name: words(data, name) for name in ("component", "source_type")}
    keys |= {"receiver": receiver_names(data), "side": tow_distance(data) < 0}
    for part in ("x", "y", "z", "azimuth", "dip", "length"):
        source, receiver = data[f"source_{part}"].values, data[f"receiver_{part}"].values
        keys[part] = np.where(swapped, source, receiver)
    keys["roll"] = np.where(swapped, 0.0, data.receiver_roll.values)
    return pd.DataFrame(keys).groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
