"""Sizes beyond which a prior, a sea or a survey is refused at once. All are far above real use."""

from typing import Any

import numpy as np

from csemtk.errors import InputError

MAX_HORIZONS = 200
"""Of a random field. Each adds a row to it, and an interpretation has a few dozen at most."""

MAX_WATER_LAYERS = 1_000
"""Of a sea. A cast that is sampled every metre can be averaged to far fewer."""

MAX_PROFILE_POINTS = 1_000_000
"""Of a bathymetry or a horizon: one every metre along 1,000 km."""

MAX_DEPTH = 7e6
"""In m. The centre of the earth is nearer. A sea may be as deep, which takes the air away."""

MAX_DISTANCE = 1e8
"""Along a line, m. A northing is at most a tenth of this."""

MAX_OFFSET = 1e6
"""From source to receiver, m. Marine surveys reach 20 km, and the longest on land some 100 km."""

MAX_WIRE = 1e5
"""Length of a source or a receiver, m. Towed wires are under 1 km long."""

CORRELATION_LENGTHS = 0.01, 1e9
"""The least and the most, m. The most leaves no variation over any line."""


def within(name: str, value: Any, most: float) -> None:
    """Refuse lengths in m that are larger in size than ``most``."""
    largest = np.abs(np.asarray(value, float)).max(initial=0)
    if largest > most:
        raise InputError(
            f"{name} reaches {largest:,.12g} m; the limit is {most:,.0f} m. Check its unit."
        )


def at_most(noun: str, count: int, most: int, advice: str) -> None:
    if count > most:
        raise InputError(f"There are {count:,} {noun}; the limit is {most:,}. {advice}")
