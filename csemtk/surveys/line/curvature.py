"""The gradient and the Gauss-Newton Hessian of a line's misfit, from its columns' derivatives."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.earth.columns import FACES, ColumnDerivatives, column_derivatives, prepare_derivatives
from csemtk.earth.layers.stack import LN10
from csemtk.physics.arithmetic import dots
from csemtk.physics.layered import sensitivity
from csemtk.physics.layered.plan import finish_fields, weigh
from csemtk.sampling.gauss_newton import MOST_PARAMETERS, Quadratic, add_curvature
from csemtk.sampling.interface import log_likelihood
from csemtk.surveys.line.likelihood import (
    Section,
    cut_at,
    fill_seabed,
)
from csemtk.surveys.line.plans import plan_of
from csemtk.surveys.noise.density import adjoint_rows
from csemtk.surveys.quantities import Readings, jtvec, read_out

_MOST_LAYERS = 40
"""A column with more adds nothing, which leaves the move exact."""


class LineFit(NamedTuple):
    line: Section
    inverse_error: np.ndarray
    """Of each field: (column, field)."""
    derivatives: ColumnDerivatives
    adjoint: np.ndarray
    weight: np.ndarray
    field_adjoint: np.ndarray
    tape: np.ndarray
    of_response: np.ndarray
    of_fields: np.ndarray
    """Derivatives: (layer, kind, ...)."""
    jacobian: np.ndarray


def make_line_fit(line: Section, inverse_error: np.ndarray) -> LineFit:
    layers = min(len(line.layering.top), _MOST_LAYERS)
    kinds = 1 + len(line.layering.values)
    fields = len(line.plans.fields)
    return LineFit(
        line,
        inverse_error,
        ColumnDerivatives(
            *np.zeros((3, MOST_PARAMETERS), np.int64), *np.zeros((3, MOST_PARAMETERS))
        ),
        np.zeros_like(line.prediction),
        np.zeros_like(line.prediction),
        np.zeros(fields, complex),
        sensitivity.make_tape(layers),
        np.zeros((layers, kinds, *line.plans.response.shape)),
        np.zeros((layers, kinds, fields), complex),
        np.zeros((MOST_PARAMETERS, 2 * fields)),
    )


@implements(log_likelihood, LineFit)
def _log_likelihood(fit: LineFit, state: np.ndarray) -> float:
    return log_likelihood(fit.line, state)


@helper
def _differentiate(fit: LineFit, state: np.ndarray, column: int, layers: int) -> float:
    """Fill ``of_fields`` and ``field_adjoint``. Returns the root of the rows' mean weight."""
    line = fit.line
    plan = plan_of(fit.line.plans, column)
    rows = fit.line.readings
    start, stop = line.first_row[column], line.first_row[column + 1]
    fill_seabed(line, layers)
    of = fit.of_response
    sensitivity.differentiate(plan.lanes, line.seabed, layers, fit.tape, plan.response, of)
    finish_fields(plan)
    if not line.prediction_at:
        read_out(rows, plan.fields, start, stop, line.prediction)
        adjoint_rows(line.noise, line.prediction, start, stop, state, fit.adjoint, fit.weight)
    readings = Readings(
        rows.quantity[start:stop], rows.first[start:stop], rows.second[start:stop], rows.observed
    )
    jtvec(readings, plan.fields, fit.adjoint[start:stop], fit.field_adjoint)
    for layer in range(layers):
        for kind in range(of.shape[1]):
            weigh(plan.span, plan.weights, of[layer, kind], fit.of_fields[layer, kind])
    total = 0.0
    for row in range(start, stop):
        total += fit.weight[row]
    return math.sqrt(total / (stop - start))


@helper
def _add_column(
    fit: LineFit, column: int, layers: int, count: int, emphasis: float, local: Quadratic
) -> None:
    plans = fit.line.plans
    of = fit.of_fields
    derivatives = fit.derivatives
    fields = plans.sizes[plans.of_column[column], 2]
    directions = len(fit.line.layering.values)
    for n in range(count):
        i = derivatives.parameter[n]
        layer = derivatives.layer[n]
        direction = derivatives.direction[n]
        above, below = max(layer - 1, 0), min(layer + 1, layers - 1)
        top, base, value = (
            derivatives.by_top[n],
            derivatives.by_base[n],
            -LN10 * derivatives.by_value[n],
        )
        derivative = fit.jacobian[n]
        gradient = 0.0
        for f in range(fields):
            if direction == FACES:  # a deeper interface thickens one layer and thins the next
                change = top * (of[above, 0, f] - of[layer, 0, f])
                change += base * (of[layer, 0, f] - of[below, 0, f])
            else:
                change = value * of[layer, directions - direction, f]
            gradient += (fit.field_adjoint[f] * change).real
            scale = emphasis * fit.inverse_error[column, f]
            derivative[2 * f], derivative[2 * f + 1] = scale * change.real, scale * change.imag
        local.gradient[i] += gradient
        for k in range(n + 1):
            j = derivatives.parameter[k]
            other = fit.jacobian[k]
            local.hessian[max(i, j), min(i, j)] += dots(
                derivative, derivative, other, other, 2 * fields
            )[0]


@implements(add_curvature, LineFit)
def _add_curvature(fit: LineFit, state: np.ndarray, local: Quadratic, size: int) -> None:
    line = fit.line
    log_likelihood(line, state)  # the noise needs its sums, and the step will need them anyway
    if line.prediction_at:
        prediction = state[line.prediction_at :]
        adjoint_rows(line.noise, prediction, 0, len(fit.adjoint), state, fit.adjoint, fit.weight)
    add_columns(fit, state, local, size)


@helper
def add_columns(fit: LineFit, state: np.ndarray, local: Quadratic, size: int) -> None:
    """If the state holds the prediction, ``fit.adjoint`` and ``fit.weight`` must be up to date."""
    line = fit.line
    prepare_derivatives(line.cutter, state, local.entries, size)
    for column in range(len(line.distance)):
        layers = cut_at(line, state, column)
        count = column_derivatives(line.cutter, line.distance[column], layers, fit.derivatives)
        if count and layers <= len(fit.tape):
            emphasis = _differentiate(fit, state, column, layers)
            _add_column(fit, column, layers, count, emphasis, local)
