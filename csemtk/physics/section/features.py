"""What a model means for the mesh: its skin depth, its level interfaces and its abrupt ends."""

from collections.abc import Callable

import numpy as np

from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.physics.section.medium import Stacks
from csemtk.physics.section.meshing import SeabedFeatures

Earth = Callable[[np.ndarray], Stacks]
"""The seabed under some distances."""

_WINDOWS = np.array([0, 100, 200, 400, 700, 1000, 1400, 2000, 3000, 4500.0])
"""The edges of the windows in which ends are sought, m below the seafloor. They widen with depth,
as resolution falls."""
_SEARCH_STEP = 200.0
"""Between the columns that are compared, m: half of the fine mesh's widest element."""
_HALVINGS = 24
"""Of that step. They leave 0.01 mm, across which only a true jump is still large."""
_LEAST_JUMP = 0.3
"""In the natural log of a window's resistance or conductance. A weaker end needs no side."""
_MOST_ENDS = 40
"""The strongest are kept, since each adds a column to the mesh."""


def seabed_of(earth: Earth, pairs: Pairs, ocean: Ocean) -> SeabedFeatures:
    y = np.r_[pairs.sources.position[:, 1], pairs.receivers.position[:, 1]]
    y = np.linspace(y.min(), y.max(), 24)
    stacks = earth(y)
    below = np.maximum(stacks.base - ocean.floor(y)[:, None], 0)
    share = np.diff(1 - np.exp(-below / 300), prepend=0, axis=1)
    conductivity = float((share * stacks.horizontal).sum(axis=1).max())
    contrast = sum(np.abs(np.diff(np.log(each), axis=1)) for each in stacks[1:3])
    real = np.isfinite(below[:, :-1]) & (below[:, :-1] > 0)
    depths, which_depth, count = np.unique(below[:, :-1][real].round(3), False, True, True)
    total = np.bincount(which_depth, np.asarray(contrast)[real], len(depths))
    order = np.argsort(-total / (depths + 500), kind="stable")
    # Weak steps, such as those between the rows of a smooth model, need no row of their own.
    strong = (count >= 3) & (total > count * np.minimum(0.25 * (len(depths) - 6), 2))
    margin = pairs.offset.max() / 8
    ends = _abrupt_ends(earth, ocean, y[0] - margin, y[-1] + margin)
    return SeabedFeatures(conductivity, depths[order][strong[order]].tolist(), ends)


def _abrupt_ends(earth: Earth, ocean: Ocean, start: float, stop: float) -> list[float]:
    """The distances at which the resistance or the conductance of a window of depth jumps."""

    def windows(y: np.ndarray) -> np.ndarray:
        stacks = earth(y)
        below = (stacks.base - ocean.floor(y)[:, None])[:, None]
        inside = np.clip(below, _WINDOWS[:-1, None], _WINDOWS[1:, None]) - _WINDOWS[:-1, None]
        values = np.stack([stacks.horizontal, 1 / stacks.vertical], axis=-1)
        return np.log(np.diff(inside, prepend=0, axis=2) @ values).reshape(len(y), -1)

    def jump(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.abs(first - second).max(axis=1)

    y = np.arange(start, stop + _SEARCH_STEP, _SEARCH_STEP)
    values = windows(y)
    sizes = jump(values[1:], values[:-1])
    chosen = np.argsort(-sizes, kind="stable")[: min(_MOST_ENDS, (sizes > _LEAST_JUMP).sum())]
    if not len(chosen):
        return []
    left, right, before, after = y[chosen], y[chosen + 1], values[chosen], values[chosen + 1]
    for _ in range(_HALVINGS):
        middle = (left + right) / 2
        there = windows(middle)
        early = jump(before, there) > jump(there, after)
        right[early], after[early] = middle[early], there[early]
        left[~early], before[~early] = middle[~early], there[~early]
    return ((left + right) / 2)[jump(before, after) > _LEAST_JUMP].tolist()
