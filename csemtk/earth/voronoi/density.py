"""The density of the prior on Voronoi cells."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.voronoi.cells import VALUES, Tessellation, place
from csemtk.sampling.interface import log_prior


class CellDensity(NamedTuple):
    cells: Tessellation
    fewest: int
    log_volume: float
    """Of all that one cell may be: the section's area times the range of its values."""
    least_ratio: float
    most_ratio: float


@implements(log_prior, CellDensity)
def _log_prior(prior: CellDensity, state: np.ndarray) -> float:
    cells = prior.cells
    count = int(state[0])
    inside = count >= prior.fewest
    for row in range(VALUES + cells.directions):
        for cell in range(count):
            inside &= cells.low[row] <= state[place(cells, row, cell)] <= cells.high[row]
    for cell in range(count if cells.directions == 2 else 0):
        ratio = state[place(cells, VALUES, cell)] - state[place(cells, VALUES + 1, cell)]
        inside &= prior.least_ratio <= ratio <= prior.most_ratio
    return -count * prior.log_volume if inside else -math.inf
