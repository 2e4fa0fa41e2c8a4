"""A seismic line in depth from SEG-Y, to be drawn over a section."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk._extras import import_extra
from csemtk.errors import InputError

_MOST_TRACES, _FEET = 2000, 2


def read_seismic(path: Any, *, depth_step: float | None = None) -> xr.DataArray:
    """Read a seismic line in depth from SEG-Y, as an overlay for a section.

    Parameters
    ----------
    path : path
        A stacked 2-D line, with depths from sea level. Its traces must have CDP or source
        coordinates in m, in the coordinate system of the CSEM data.
    depth_step : float, optional
        Between samples, m. By default a thousandth of the file's sample interval, provided that its
        textual header says "depth" and does not speak of two-way time or feet.

    Returns
    -------
    xarray.DataArray
        Along ``trace`` and ``depth``, with ``easting`` and ``northing`` in m. Of a long line,
        2,000 evenly spaced traces are kept.
    """
    segyio = import_extra("segyio", "export", "SEG-Y")
    field = segyio.TraceField
    try:
        with segyio.open(str(Path(path).expanduser()), ignore_geometry=True) as file:
            kept = slice(None, None, 1 + (file.tracecount - 1) // _MOST_TRACES)
            names = "CDP_X", "CDP_Y", "SourceX", "SourceY", "SourceGroupScalar"
            *places, scalar = (1.0 * file.attributes(getattr(field, n))[kept] for n in names)
            text, values = bytes(file.text[0]).decode("ascii", "replace"), file.trace.raw[kept]
            header = file.header[0]
            interval = file.bin[segyio.BinField.Interval] or header[field.TRACE_SAMPLE_INTERVAL]
            feet = file.bin[segyio.BinField.MeasurementSystem] == _FEET
            start = header[field.DelayRecordingTime]
    except (OSError, RuntimeError, IndexError, ValueError) as error:
        raise InputError(f"{path} cannot be read as SEG-Y: {error}.") from None
    if depth_step is None:
        # Headers in time often mention the depth of the water, or of a source.
        said = re.sub(r"(?i)(water|source|gun|cable|streamer|receiver)\W+depth", "", text)
        timed = re.search(r"(?i)\b(twt|two.way|time (domain|migrat)|pstm|m?secs?|ms|feet)\b", said)
        if feet or timed or interval <= 0 or not re.search(r"(?i)\b(depth|psdm)", said):
            raise InputError(
                f"{path} does not say clearly that it is in depth, in m. A line in time must be "
                "converted first. If it is in depth, give the step between samples: depth_step."
            )
        depth_step = interval / 1000
    east, north = places[:2] if np.any(places[:2]) else places[2:]
    scale = np.where(scalar < 0, -1 / np.minimum(scalar, -1), np.maximum(scalar, 1))
    step = check.number("depth_step", depth_step, positive=True)
    coordinates = {
        "depth": ("depth", start + step * np.arange(values.shape[1]), {"units": "m"}),
        "easting": ("trace", east * scale, {"units": "m"}),
        "northing": ("trace", north * scale, {"units": "m"}),
    }
    return xr.DataArray(values, coordinates, ("trace", "depth"), "amplitude")
