"""The probability cube and its quantiles, as netCDF in the CF conventions."""

from pathlib import Path

import numpy as np
import xarray as xr

from csemtk.data.geography import projection
from csemtk.posterior.exports.source import Source
from csemtk.posterior.kinds.soundings import Soundings

_BINS = 50


def write(source: Source, file: Path) -> None:
    result, direction = source.result, source.direction
    cube = source.placed(result.probability_cube(bins=_BINS, direction=direction))
    quantiles = source.placed(result.resistivity_quantiles(direction=direction))
    edges = 10 ** result._value_edges(_BINS)
    # Soundings may share a distance, and a CF coordinate must increase strictly.
    along = "sounding" if isinstance(result, Soundings) else "distance"

    def metres(name: str, **attributes: str) -> tuple:
        return along, cube[name].values, {"units": "m", **attributes}

    depth = {"units": "m", "standard_name": "depth", "positive": "down", "axis": "Z"}
    bins = {
        "units": "ohm m",
        "long_name": f"{direction} resistivity",
        "bounds": "resistivity_bounds",
    }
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
            "seafloor": metres("seafloor", standard_name="sea_floor_depth_below_sea_surface"),
            "resistivity_bounds": (
                ("resistivity", "end"),
                np.column_stack([edges[:-1], edges[1:]]),
            ),
        },
        {
            "distance": metres("distance", long_name="distance along the line"),
            "easting": metres("easting", standard_name="projection_x_coordinate"),
            "northing": metres("northing", standard_name="projection_y_coordinate"),
            "depth": ("depth", cube.depth.values, depth | {"long_name": "depth below sea level"}),
            "resistivity": ("resistivity", 10**cube.log10_resistivity.values, bins),
            "quantile": ("quantile", quantiles["quantile"].values, {"units": "1"}),
        },
        {
            "Conventions": "CF-1.8",
            "title": "Posterior distribution of resistivity",
            "source": " ".join(source.heading()),
            "cautions": "\n".join(source.cautions()) or "none",
        },
    )
    if isinstance(result, Soundings):
        names = cube.receiver.values
        content.coords["receiver"] = along, names
        content["caution"] = along, [result._standings[name].stamp or "none" for name in names]
    if source.frame.crs:
        content["crs"] = (), np.int32(0), projection(source.frame.crs).to_cf()
        for name in ("probability", "resistivity_quantile", "seafloor"):
            content[name].attrs["grid_mapping"] = "crs"
    whole = [n for n, v in content.coords.items() if v.dtype.kind == "f"] + ["resistivity_bounds"]
    content.to_netcdf(file, engine="scipy", encoding={n: {"_FillValue": None} for n in whole})
