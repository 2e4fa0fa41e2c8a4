"""The instruments of a survey, moved from their own seafloor to a level one."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import is_reciprocal, refuse_rows, words
from csemtk.data.line import LEVEL, ON_THE_FLOOR, line_of, real_positions, states
from csemtk.earth.profile import as_profile
from csemtk.errors import InputError

BURIED = 10.0  # m; a profile is coarser than the instruments' depths
_LEAST_RELIEF = 20.0  # m; a tow over a level seafloor rises and sinks by less
_HIGHEST_DEEP_TOW = 150.0  # m above the seafloor; a higher source does not follow it
_STEEPEST = 0.3  # m for each m; depths that change faster are not those of one smooth tow


def water_depth(data: xr.Dataset, role: str, from_profile: np.ndarray) -> np.ndarray:
    """The water depth at each row's source or receiver: as stated, or else from a profile."""
    direct, swapped = (
        data[name].values if states(data, name) else from_profile
        for name in ("sea_depth", "source_sea_depth")[:: 1 if role == "receiver" else -1]
    )
    return np.where(is_reciprocal(data), swapped, direct)


def lowered(
    data: xr.Dataset, role: str, water: np.ndarray, floor: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Keep an instrument's height above the seafloor; or its depth, if that is the smaller.

    Returns the depths over a seafloor at ``floor``, and which rows keep their height.
    """
    depth = data[f"{role}_z"].values
    if (depth > water + BURIED).any():
        row = int((depth - water).argmax())
        raise InputError(
            f"The {role} {str(words(data, role)[row])!r} at a depth of {depth[row]:g} m is "
            f"below the seafloor there, at {water[row]:g} m. Check the sea's depth, or give "
            "bathymetry=."
        )
    return over_a_floor(depth, water, floor)


def over_a_floor(
    depth: np.ndarray, water: np.ndarray, floor: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """What `lowered` returns, for instruments at ``depth`` in ``water`` m of water."""
    height = np.maximum(water - depth, 0)
    moved = np.where(depth < height, np.minimum(depth, floor), np.maximum(floor - height, 0))
    return moved, depth >= height


def levelled(data: xr.Dataset, seafloor: float) -> xr.Dataset:
    """A sounding's table over a level seafloor. Only a stated water depth moves an instrument."""
    unknown = np.full(data.sizes["datum"], np.nan)
    depths = {}
    for role in ("source", "receiver"):
        water = water_depth(data, role, unknown)
        depth = data[f"{role}_z"].values
        moved = lowered(data, role, water, seafloor)[0]
        depths[f"{role}_z"] = "datum", np.where(np.abs(moved - depth) > 1e-6, moved, depth)
    return data.assign(depths)


def with_water_depths(data: xr.Dataset, **depths: np.ndarray) -> xr.Dataset:
    return data.assign({name: ("datum", z, {"units": "m"}) for name, z in depths.items()})


def under_bathymetry(data: xr.Dataset, bathymetry: Any) -> xr.Dataset:
    """The table with the water depths of a profile."""
    profile = as_profile("bathymetry", bathymetry)
    line = line_of([data])
    sources, receivers = (profile.at(line.distance(each)) for each in real_positions(data))
    return with_water_depths(data, sea_depth=receivers, source_sea_depth=sources)


def tow_height(data: xr.Dataset, seafloor: float) -> float | None:
    """The height of a deep tow where it passes the receiver, if its depths show a slope.

    They do if it goes below the sounding's seafloor, or rises smoothly by more than that height.
    """
    sources, receivers = real_positions(data)
    if states(data, "source_sea_depth") or np.ptp(receivers, axis=0).max() > LEVEL:
        return None
    gaps = sources[:, :2] - receivers[:, :2]
    along = gaps @ np.linalg.eigh(gaps.T @ gaps)[1][:, -1]
    depths = pd.Series(sources[:, 2]).groupby(along.round())
    place = np.array(list(depths.groups))
    depth = depths.mean().to_numpy()
    if len(place) < 2 or (depths.max() - depths.min()).max() > BURIED:
        return None
    if (np.abs(np.diff(depth)) > _STEEPEST * np.diff(place) + LEVEL).any():
        return None
    passing = float(np.interp(0, place, depth))
    if not place[0] <= 0 <= place[-1]:  # from the nearest positions, along their trend
        near = np.abs(place) <= max(2 * np.abs(place).min(), np.sort(np.abs(place))[1])
        passing = float(np.polyfit(place[near], depth[near], 1)[1])
    floor = float(data.sea_depth.median()) if states(data, "sea_depth") else seafloor
    height = floor - passing
    relief = np.ptp(depth)
    sunk = depth.max() > floor + ON_THE_FLOOR and relief > LEVEL
    rises = relief > max(_LEAST_RELIEF, height) and height < _HIGHEST_DEEP_TOW
    deep = -ON_THE_FLOOR <= height < passing
    return max(height, 0.0) if deep and (sunk or rises) else None


def on_land(data: xr.Dataset) -> xr.Dataset:
    """The table with every instrument on the ground, at a depth of 0."""
    advice = "Without a sea, depths count from the ground, and instruments lie on it."
    for role in ("source", "receiver"):
        refuse_rows(data, f"{role}_z", data[f"{role}_z"].values > ON_THE_FLOOR, "0", advice)
    component = words(data, "component")
    advice = "No current crosses the ground, so there is none to measure. Select these rows away."
    refuse_rows(data, "component", component == "Ez", "another than Ez on land", advice)
    steep = (words(data, "source_type") == "electric") & (np.abs(data.source_dip.values) > 45)
    refuse_rows(data, "source_dip", steep, "near 0 for a wire on the ground")
    zeros = 0.0 * data.source_z
    flat = {"source_dip": words(data, "source_type") == "electric"}
    flat |= dict.fromkeys(("receiver_dip", "receiver_roll"), np.char.startswith(component, "E"))
    angles = {name: data[name].where(~wire, 0.0) for name, wire in flat.items()}
    return data.assign(angles).assign(source_z=zeros, receiver_z=zeros)
