"""The probability cube and its quantiles, as netCDF in the CF conventions."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import xarray as xr

from csemtk._version import __version__
from csemtk.data.geography import projection
from csemtk.posterior.exports.exported import Exported
from csemtk.posterior.footprints import chance_along
from csemtk.posterior.resistivity.expected import EXPECTED

_BINS = 50  # of resistivity, as in `probability_cube`


def write(source: Exported, file: Path) -> None:
    result = source.result
    direction = source.direction
    cube = source.placed(result.probability_cube(bins=_BINS, direction=direction))
    quantiles = source.placed(result.resistivity_quantiles(direction=direction))
    edges = 10 ** source.internals.resistivity.value_edges(_BINS)
    # Soundings may share a distance, and a CF coordinate must increase strictly.
    along = "sounding" if "receiver" in cube.coords else "distance"

    def metres(name: str, **attributes: str) -> tuple:
        return along, cube[name].values, {"units": "m", **attributes}

    depth = {"units": "m", "standard_name": "depth", "positive": "down", "axis": "Z"}
    bins = {
        "units": "ohm m",
        "long_name": f"{direction} resistivity",
        "bounds": "resistivity_bounds",
    }
    levels = {"units": "1", "long_name": "probability below the quantile"}
    content = xr.Dataset(
        {
            "probability": (
                (along, "depth", "resistivity"),
                cube.transpose("distance", "depth", ...).values,
                {"units": "1", "long_name": "posterior probability of each bin of resistivity"},
            ),
            "resistivity_quantile": (
                ("quantile", along, "depth"),
                10 ** quantiles.transpose("quantile", "distance", "depth").values,
                {"units": "ohm m", "long_name": f"quantile of the {direction} resistivity"},
            ),
            "seafloor": metres(
                "seafloor",
                long_name="depth of the seafloor",
                standard_name="sea_floor_depth_below_sea_surface",
            ),
            "resistivity_bounds": (
                ("resistivity", "end"),
                np.column_stack([edges[:-1], edges[1:]]),
                {"long_name": "edges of each bin of resistivity"},
            ),
        },
        {
            "distance": metres("distance", long_name="distance along the line"),
            "easting": metres(
                "easting", long_name="easting", standard_name="projection_x_coordinate"
            ),
            "northing": metres(
                "northing", long_name="northing", standard_name="projection_y_coordinate"
            ),
            "depth": ("depth", cube.depth.values, depth | {"long_name": "depth below sea level"}),
            "resistivity": ("resistivity", 10**cube.log10_resistivity.values, bins),
            "quantile": ("quantile", quantiles["quantile"].values, levels),
        },
        {
            "Conventions": "CF-1.8",
            "title": "Posterior distribution of resistivity",
            "source": " ".join(source.heading()),
            "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} exported by csemtk {__version__}",
            "cautions": "\n".join(source.cautions()) or "none",
        },
    )
    if "receiver" in cube.coords:
        names = cube.receiver.values
        content.coords["receiver"] = along, names, {"long_name": "name of the sounding"}
        stamps = [stamp or "none" for stamp in source.stamps().values()]
        content["caution"] = along, stamps, {"long_name": "cautions on the sounding"}
    if source.internals.offers.prospects:
        content = content.assign(_of_prospects(source, cube))
    if source.frame.crs:
        system = projection(source.frame.crs).to_cf() | {"long_name": "coordinate system"}
        content["crs"] = (), np.int32(0), system
        for variable in content.data_vars.values():
            if along in variable.dims and variable.dtype.kind == "f":
                variable.attrs["grid_mapping"] = "crs"
    whole = [n for n, v in content.coords.items() if v.dtype.kind == "f"] + ["resistivity_bounds"]
    content.to_netcdf(file, engine="scipy", encoding={n: {"_FillValue": None} for n in whole})


def _of_prospects(source: Exported, cube: xr.DataArray) -> dict[str, tuple]:
    """What the quantiles at each depth hide of a thin body."""
    return {
        "chance_of_presence": (
            "distance",
            chance_along(source.result, cube.distance.values),
            {"units": "1", "long_name": "probability that a prospect lies under the line"},
        ),
        "expected_resistivity": (
            ("distance", "depth"),
            source.section(EXPECTED, cube.depth.values).values,
            {"units": "ohm m", "long_name": f"expected {source.direction} resistivity of a cell"},
        ),
    }
