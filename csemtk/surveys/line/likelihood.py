"""The likelihood of a line, which computes only the columns that a step has changed.

The state remembers the cells that it was last evaluated for. For each column it keeps a digest
of its layers, how far away a node can still touch it, and its sums of residuals. A column out of
reach of every changed node is skipped, and so is one whose digest stays the same.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper, implements
from csemtk.earth.layers.stack import LN10
from csemtk.earth.voronoi.cells import (
    DEPTH,
    DISTANCE,
    VALUES,
    Cells,
    Cut,
    cut_column,
    place,
    reach,
    sort_nodes,
)
from csemtk.physics.plan import compute_fields
from csemtk.physics.seabed import Seabed
from csemtk.sampling.interface import log_likelihood, screen
from csemtk.surveys.line.plans import Plans, plan_of
from csemtk.surveys.noise.density import KNOWN, Density, add_up, log_density
from csemtk.surveys.quantities import Readings, read_out

DIGEST, REACH, SUMS = range(3)
"""The entries of a column in the state. Its sums are chi-squared, then one for each group."""
_SLACK = 4.0


class Section(NamedTuple):
    """Rows are in the order of the columns."""

    cells: Cells
    distance: np.ndarray
    seafloor: np.ndarray
    first_row: np.ndarray
    visit: np.ndarray
    """The columns, in an order of which every beginning is spread over the line."""
    plans: Plans
    readings: Readings
    noise: Density
    remembered_at: int
    columns_at: int
    prediction_at: int
    """Where the state holds every row's prediction, if the noise ties columns together; else 0."""
    cut: Cut
    seabed: Seabed
    prediction: np.ndarray
    changed: np.ndarray
    """The distances that changed nodes had and have."""


@helper
def entries_of(line: Section, column: int) -> int:
    return line.columns_at + column * (SUMS + 1 + len(line.noise.sizes))


@helper
def sort_cells(line: Section, state: np.ndarray) -> None:
    x, z = place(line.cells, DISTANCE, 0), place(line.cells, DEPTH, 0)
    sort_nodes(line.cut, state[x:], state[z:], int(state[0]))


@helper
def cut_at(line: Section, state: np.ndarray, column: int) -> int:
    cells, floor = line.cells, line.seafloor[column]
    count, bottom = int(state[0]), cells.high[DEPTH]
    return cut_column(line.cut, count, cells.scale, line.distance[column], floor, bottom)


@helper
def fill_seabed(line: Section, state: np.ndarray, layers: int) -> None:
    cells, cut, seabed = line.cells, line.cut, line.seabed
    for layer in range(layers):
        cell = cut.order[cut.owner[layer]]
        conductivity = math.exp(-LN10 * state[place(cells, VALUES, cell)])
        seabed.vertical_conductivity[layer] = conductivity
        if cells.directions == 2:
            conductivity = math.exp(-LN10 * state[place(cells, VALUES + 1, cell)])
        seabed.horizontal_conductivity[layer] = conductivity
        if layer > 0:
            seabed.thickness[layer - 1] = cut.top[layer] - cut.top[layer - 1]


@helper
def _mix(digest: np.uint64, value: float) -> np.uint64:
    mixed = (digest ^ np.float64(value).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> np.uint64(29))


@helper
def _digest(line: Section, state: np.ndarray, layers: int) -> float:
    """53 bits, so that two different columns share one about once in 10^16 comparisons."""
    cut, digest = line.cut, np.uint64(layers)
    for layer in range(layers):
        digest = _mix(digest, cut.top[layer])
        for row in range(VALUES, VALUES + line.cells.directions):
            digest = _mix(digest, state[place(line.cells, row, cut.order[cut.owner[layer]])])
    return np.float64(_mix(digest, 0.0) >> np.uint64(11))


@helper
def _find_changes(line: Section, state: np.ndarray) -> int:
    """Remember the cells anew, and list where the changed ones were and are."""
    cells, then, found = line.cells, line.remembered_at, 0
    old, new = 0 if math.isnan(state[then]) else int(state[then]), int(state[0])
    for cell in range(max(old, new)):
        same = cell < min(old, new)
        for row in range(VALUES + cells.directions):
            same &= state[place(cells, row, cell)] == state[then + place(cells, row, cell)]
        if same:
            continue
        for start, count in ((then, old), (0, new)):
            if cell < count:
                line.changed[found], found = state[start + place(cells, DISTANCE, cell)], found + 1
        for row in range(VALUES + cells.directions):
            state[then + place(cells, row, cell)] = state[place(cells, row, cell)]
    state[then] = new
    return found


@helper
def _touched(line: Section, column: int, changes: int, limit: float) -> bool:
    limit *= line.cells.scale**2
    for i in range(changes):  # noqa: SIM110 (a generator would not compile)
        if not (line.changed[i] - line.distance[column]) ** 2 > limit:
            return True
    return False


@compiled
def refresh(line: Section, state: np.ndarray, floor: float) -> tuple[float, float]:
    """Bring the columns up to date, unless the running gain in log-likelihood falls below floor.

    Returns the lowest and the highest that the running gain has been. For any noise but the plain
    Gaussian it is a cautious guess, which needs no scale.
    """
    noise, changes = line.noise, _find_changes(line, state)
    plain = noise.scale == KNOWN and noise.freedom == math.inf and len(noise.rho) == 0
    prediction = state[line.prediction_at :] if line.prediction_at else line.prediction
    gain = lowest = highest = 0.0
    if changes:
        sort_cells(line, state)
    for column in line.visit:
        at = entries_of(line, column)
        if not _touched(line, column, changes, state[at + REACH]):
            continue
        layers = cut_at(line, state, column)
        state[at + REACH] = reach(line.cut, layers, line.cells.high[DEPTH])
        digest = _digest(line, state, layers)
        if digest == state[at + DIGEST]:
            continue
        state[at + DIGEST], before = digest, state[at + SUMS]
        fill_seabed(line, state, layers)
        plan = plan_of(line.plans, column)
        compute_fields(plan, line.seabed, layers)
        start, stop = line.first_row[column], line.first_row[column + 1]
        read_out(line.readings, plan.fields, start, stop, prediction)
        add_up(noise, prediction, start, stop, state, at + SUMS)
        after = state[at + SUMS]
        change = (before - after) / 2 if plain else (stop - start) / 4 * math.log(before / after)
        gain += change if abs(change) < math.inf else 0.0
        lowest, highest = min(lowest, gain), max(highest, gain)
        if gain < floor:
            break
    return lowest, highest


@helper
def add_up_line(line: Section, state: np.ndarray) -> None:
    noise = line.noise
    if line.prediction_at:
        add_up(noise, state[line.prediction_at :], 0, len(line.prediction), state, noise.sums_at)
        return
    for i in range(1 + len(noise.sizes)):
        total = 0.0
        for column in range(len(line.distance)):
            total += state[entries_of(line, column) + SUMS + i]
        state[noise.sums_at + i] = total


@implements(log_likelihood, Section)
def _log_likelihood(line: Section, state: np.ndarray) -> float:
    refresh(line, state, -math.inf)
    add_up_line(line, state)
    return log_density(line.noise, state)


@implements(screen, Section)
def _screen(line: Section, state: np.ndarray, beta: float, log_ratio: float, log_u: float) -> float:
    """Most proposals are hopeless, and the first few columns show it.

    One passes with the chance min(1, exp(slack + beta x lowest gain)). On the way back the same
    columns change in the same order with the opposite gains, so that chance is known too.
    """
    forth, back = _SLACK + max(log_ratio, 0.0), _SLACK + max(-log_ratio, 0.0)
    floor = (log_u - forth) / beta
    lowest, highest = refresh(line, state, floor)
    if lowest < floor:
        return -math.inf
    return min(back - beta * highest, 0.0) - min(forth + beta * lowest, 0.0)
