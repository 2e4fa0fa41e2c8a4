"""The gradient and the Gauss-Newton Hessian of a line's misfit, by the nodes and their values.

The interface at depth t between the node j above and the node i below moves as

    dt/dz_i = (z_i - t) / (z_i - z_j),    dt/dx_i = (x_i - x) / (scale^2 (z_i - z_j)),

and the same with i and j exchanged.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.layers.stack import LN10
from csemtk.earth.voronoi.cells import DEPTH, DISTANCE, VALUES
from csemtk.physics import sensitivity
from csemtk.physics.arithmetic import dots
from csemtk.physics.plan import finish_fields, weigh
from csemtk.sampling.gauss_newton import MOST_PARAMETERS, Quadratic, add_curvature
from csemtk.sampling.interface import log_likelihood
from csemtk.surveys.line.likelihood import (
    Section,
    cut_at,
    fill_seabed,
    sort_cells,
)
from csemtk.surveys.line.plans import plan_of
from csemtk.surveys.noise.density import pull_rows
from csemtk.surveys.quantities import Readings, pull_back, read_out

_MOST_LAYERS = 40
"""A column with more adds nothing, which leaves the move exact."""


class LineFit(NamedTuple):
    line: Section
    inverse_error: np.ndarray
    """Of each field: (column, field)."""
    listed: np.ndarray
    """Where each cell's parameters begin among those listed; -1 if they are not."""
    pull: np.ndarray
    weight: np.ndarray
    field_pull: np.ndarray
    tape: np.ndarray
    of_response: np.ndarray
    of_fields: np.ndarray
    """Derivatives: (layer, kind, ...)."""
    parameter: np.ndarray
    jacobian: np.ndarray


def make_line_fit(line: Section, inverse_error: np.ndarray) -> LineFit:
    layers, kinds = min(line.cells.capacity, _MOST_LAYERS), 1 + line.cells.directions
    fields = len(line.plans.fields)
    return LineFit(
        line,
        inverse_error,
        np.zeros(line.cells.capacity, np.int64),
        np.zeros_like(line.prediction),
        np.zeros_like(line.prediction),
        np.zeros(fields, complex),
        sensitivity.make_tape(layers),
        np.zeros((layers, kinds, *line.plans.response.shape)),
        np.zeros((layers, kinds, fields), complex),
        np.zeros(MOST_PARAMETERS, np.int64),
        np.zeros((MOST_PARAMETERS, 2 * fields)),
    )


@implements(log_likelihood, LineFit)
def _log_likelihood(fit: LineFit, state: np.ndarray) -> float:
    return log_likelihood(fit.line, state)


@helper
def _differentiate(fit: LineFit, state: np.ndarray, column: int, layers: int) -> float:
    """Fill ``of_fields`` and ``field_pull``. Returns the root of the rows' mean weight."""
    line, plan, rows = fit.line, plan_of(fit.line.plans, column), fit.line.readings
    start, stop = line.first_row[column], line.first_row[column + 1]
    fill_seabed(line, state, layers)
    of = fit.of_response
    sensitivity.differentiate(plan.lanes, line.seabed, layers, fit.tape, plan.response, of)
    finish_fields(plan)
    if not line.prediction_at:
        read_out(rows, plan.fields, start, stop, line.prediction)
        pull_rows(line.noise, line.prediction, start, stop, state, fit.pull, fit.weight)
    own = Readings(
        rows.quantity[start:stop], rows.first[start:stop], rows.second[start:stop], rows.observed
    )
    pull_back(own, plan.fields, fit.pull[start:stop], fit.field_pull)
    for layer in range(layers):
        for kind in range(of.shape[1]):
            weigh(plan.span, plan.weights, of[layer, kind], fit.of_fields[layer, kind])
    total = 0.0
    for row in range(start, stop):
        total += fit.weight[row]
    return math.sqrt(total / (stop - start))


@helper
def _by_interface(line: Section, column: int, layer: int, other: int, row: int) -> float:
    """How the interface between two neighbouring layers moves with the node of the first."""
    cut = line.cut
    node, depth = cut.owner[layer], cut.top[max(layer, other)]
    lever = cut.z[node] - depth
    if row == DISTANCE:
        lever = (cut.x[node] - line.distance[column]) / line.cells.scale**2
    return lever / (cut.z[node] - cut.z[cut.owner[other]])


@helper
def _add_column(fit: LineFit, column: int, layers: int, emphasis: float, local: Quadratic) -> None:
    line, of, size = fit.line, fit.of_fields, 0
    fields, each = line.plans.sizes[line.plans.of_column[column], 2], len(line.cells.low)
    for layer in range(layers):
        first = fit.listed[line.cut.order[line.cut.owner[layer]]]
        above, below = max(layer - 1, 0), min(layer + 1, layers - 1)
        for row in range(each if first >= 0 else 0):
            top = base = 0.0
            if row <= DEPTH:
                top = _by_interface(line, column, layer, above, row) if above < layer else 0.0
                base = _by_interface(line, column, layer, below, row) if below > layer else 0.0
            slope, i, gradient = fit.jacobian[size], first + row, 0.0
            for f in range(fields):
                if row <= DEPTH:  # a deeper interface thickens one layer and thins the next
                    change = top * (of[above, 0, f] - of[layer, 0, f])
                    change += base * (of[layer, 0, f] - of[below, 0, f])
                else:
                    change = -LN10 * of[layer, line.cells.directions + VALUES - row, f]
                gradient += (fit.field_pull[f] * change).real
                scale = emphasis * fit.inverse_error[column, f]
                slope[2 * f], slope[2 * f + 1] = scale * change.real, scale * change.imag
            local.gradient[i] += gradient
            fit.parameter[size], size = i, size + 1
            for k in range(size):
                j, other = fit.parameter[k], fit.jacobian[k]
                product = dots(slope, slope, other, other, 2 * fields)[0]
                local.hessian[max(i, j), min(i, j)] += product


@implements(add_curvature, LineFit)
def _add_curvature(fit: LineFit, state: np.ndarray, local: Quadratic, size: int) -> None:
    line, cut = fit.line, fit.line.cut
    log_likelihood(line, state)  # the noise needs its sums, and the step will need them anyway
    if line.prediction_at:
        prediction = state[line.prediction_at :]
        pull_rows(line.noise, prediction, 0, len(fit.pull), state, fit.pull, fit.weight)
    for cell in range(int(state[0])):
        fit.listed[cell] = -1
    for i in range(0, size, len(line.cells.low)):
        fit.listed[local.entries[i] - 1] = i
    sort_cells(line, state)
    for column in range(len(line.distance)):
        layers, moves = cut_at(line, state, column), False
        for layer in range(layers):
            moves |= fit.listed[cut.order[cut.owner[layer]]] >= 0
        if moves and layers <= len(fit.tape):
            _add_column(fit, column, layers, _differentiate(fit, state, column, layers), local)
