"""The likelihood of a line, which computes only the columns that a step has changed.

For each column the state keeps a digest of its layers, the cutter's note on it, and its sums of
residuals. A column is skipped if the cutter knows it to be unchanged, or if its digest stays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import compiled, helper, implements
from csemtk.earth.columns import Layering, column_at, column_note, may_differ, prepare_columns
from csemtk.earth.layers.stack import LN10
from csemtk.physics.layered.plan import compute_fields
from csemtk.physics.layered.seabed import Seabed
from csemtk.sampling.interface import log_likelihood, screen
from csemtk.surveys.line.plans import Plans, plan_of
from csemtk.surveys.noise.density import KNOWN, Density, add_up, log_density
from csemtk.surveys.quantities import Readings, read_out

DIGEST, NOTE, SUMS = range(3)
"""The entries of a column in the state. Its sums are chi-squared, then one for each group."""
_SLACK = 4.0  # in log-likelihood; what the other columns may still make up for


class Section(NamedTuple):
    """Rows are in the order of the columns."""

    cutter: Any
    """The prior's, as in `earth.columns`."""
    distance: np.ndarray
    seafloor: np.ndarray
    first_row: np.ndarray
    visit: np.ndarray
    """The columns, in an order of which every beginning is spread over the line."""
    plans: Plans
    readings: Readings
    noise: Density
    memory_at: int
    columns_at: int
    prediction_at: int
    """Where the state holds every row's prediction, if the noise ties columns together; else 0."""
    layering: Layering
    seabed: Seabed
    prediction: np.ndarray


@helper
def entries_of(line: Section, column: int) -> int:
    return line.columns_at + column * (SUMS + 1 + len(line.noise.sizes))


@helper
def cut_at(line: Section, state: np.ndarray, column: int) -> int:
    distance = line.distance[column]
    floor = line.seafloor[column]
    return column_at(line.cutter, state, distance, floor, line.layering)


@helper
def fill_seabed(line: Section, layers: int) -> None:
    top, values = line.layering
    seabed = line.seabed
    for layer in range(layers):
        conductivity = math.exp(-LN10 * values[0, layer])
        seabed.vertical_conductivity[layer] = conductivity
        if len(values) == 2:
            conductivity = math.exp(-LN10 * values[1, layer])
        seabed.horizontal_conductivity[layer] = conductivity
        if layer > 0:
            seabed.thickness[layer - 1] = top[layer] - top[layer - 1]


@helper
def _mix(digest: np.uint64, value: float) -> np.uint64:
    mixed = (digest ^ np.float64(value).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> np.uint64(29))


@helper
def _digest(column: Layering, layers: int) -> float:
    """53 bits, so that two different columns share one about once in 10^16 comparisons."""
    digest = np.uint64(layers)
    for layer in range(layers):
        digest = _mix(digest, column.top[layer])
        for direction in range(len(column.values)):
            digest = _mix(digest, column.values[direction, layer])
    return np.float64(_mix(digest, 0.0) >> np.uint64(11))


@compiled
def refresh(line: Section, state: np.ndarray, floor: float) -> tuple[float, float]:
    """Bring the columns up to date, unless the running gain in log-likelihood falls below floor.

    Returns the lowest and the highest that the running gain has been. For any noise but the plain
    Gaussian it is a cautious guess, which needs no scale.
    """
    noise = line.noise
    prepared = prepare_columns(line.cutter, state, line.memory_at)
    plain = noise.scale == KNOWN and noise.freedom == math.inf and len(noise.rho) == 0
    prediction = state[line.prediction_at :] if line.prediction_at else line.prediction
    gain = lowest = highest = 0.0
    for column in line.visit:
        at = entries_of(line, column)
        if not may_differ(line.cutter, prepared, line.distance[column], state[at + NOTE]):
            continue
        layers = cut_at(line, state, column)
        state[at + NOTE] = column_note(line.cutter, layers)
        digest = _digest(line.layering, layers)
        if digest == state[at + DIGEST]:
            continue
        state[at + DIGEST], before = digest, state[at + SUMS]
        fill_seabed(line, layers)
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
