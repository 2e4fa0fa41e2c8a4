"""Plan views: easting to the right and northing up, on one scale, with names."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from csemtk.views.drawing import style

EASTING = hv.Dimension("easting", label="Easting", unit="m")
NORTHING = hv.Dimension("northing", label="Northing", unit="m")
AXES = [EASTING, NORTHING]
# Pixels along each side of a map, so that a column's panel fits beside it on a laptop.
SIZE = 460
# Most names written on a map. More would cover each other.
_MOST_NAMES = 60


def names(easting: np.ndarray, northing: np.ndarray, labels: Sequence[str]) -> hv.Labels:
    """They lean away from a line that runs east. Of very many, the tooltip gives the rest."""
    some = slice(None, None, 1 + len(labels) // _MOST_NAMES)
    texts = [f"       {style.plain(label)}" for label in labels[some]]
    angle = 60 if np.ptp(easting) > 2 * np.ptp(northing) else 0
    marks = hv.Labels((easting[some], northing[some], texts), AXES, "name")
    look = {"text_align": "left", "text_font_size": "8pt", "text_color": style.LINE}
    return style.styled(marks, angle=angle, **look)


def ring(easting: Any, northing: Any) -> hv.Scatter:
    """Around the place that is chosen."""
    marks = hv.Scatter((easting, northing), *AXES)
    return style.styled(marks, color="black", size=34, fill_alpha=0, line_width=2.5)


def plan(layers: Sequence[Any], easting: Any, northing: Any, title: str) -> hv.Overlay:
    """The frame holds the given places, with room for their names."""
    half = 0.65 * max(np.ptp(easting), np.ptp(northing), 1000.0)
    xlim, ylim = (
        (middle - half, middle + half)
        for middle in ((np.min(each) + np.max(each)) / 2 for each in (easting, northing))
    )
    corners = style.styled(hv.Scatter((xlim, ylim), *AXES), alpha=0)
    axes = {
        "xformatter": "%d",
        "yformatter": "%d",
        "xticks": 5,
        "legend_cols": 2,
        "xlim": xlim,
        "ylim": ylim,
    }
    return style.frame([*layers, corners], title, SIZE, SIZE, data_aspect=1, **axes)
