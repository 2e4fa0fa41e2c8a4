"""The sea of a sounding: what the user gives, completed by what the data state."""

import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import LEVEL, states
from csemtk.earth.model import Sea, has_depth
from csemtk.errors import InputError


def whole_sea(data: xr.Dataset, sea: Sea | None) -> Sea:
    """A sea that has a depth and a resistivity."""
    if sea is None:
        if not (states(data, "sea_depth") and states(data, "sea_resistivity")):
            raise InputError(
                "These data do not state the sea. Give it: ct.Sea(depth=..., resistivity=...), or "
                "ct.Sea(0) on land."
            )
        return Sea(_stated_depth(data), mean_resistivity(data))
    check.instance("sea", sea, Sea, "a ct.Sea(depth=..., resistivity=...)")
    if has_depth(sea):
        return sea
    if not states(data, "sea_depth"):
        raise InputError(
            f"{sea!r} has no depth, and neither the data nor a bathymetry give one. Give it: "
            "ct.Sea(depth=..., resistivity=...)."
        )
    return Sea(_stated_depth(data), sea.resistivity)


def _stated_depth(data: xr.Dataset) -> float:
    shallowest, deepest = float(data.sea_depth.min()), float(data.sea_depth.max())
    if deepest - shallowest > LEVEL:
        raise InputError(
            f"The receivers lie in {shallowest:g} to {deepest:g} m of water, but a sounding has "
            "one seafloor. Select one receiver, use ct.invert_receivers or ct.CSEMLine, or give "
            "the sea."
        )
    return deepest


def mean_resistivity(data: xr.Dataset) -> float:
    """Of the water, from the mean of the conductivities that the rows state, ohm-m."""
    return 1 / float((1 / data.sea_resistivity).mean())
