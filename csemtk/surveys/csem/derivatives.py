"""The gradient and the Gauss-Newton Hessian of a CSEM misfit, from the derivatives of X.

Fields at neighbouring offsets change together, so the Hessian is built from a few *patterns* of
them for each frequency, and its cost does not grow with the data. One further row for each
frequency takes all the residuals back through the plan's weights, and gives the exact gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper
from csemtk.earth.layers.stack import LN10, VERTICAL, Stack, value_at
from csemtk.physics.arithmetic import dots
from csemtk.physics.layered import sensitivity
from csemtk.physics.layered.plan import Plan, weigh
from csemtk.sampling.gauss_newton import MOST_PARAMETERS, Quadratic
from csemtk.surveys.quantities import Readings, jtvec

_WEAKEST_PATTERN = 2e-3  # of the strongest singular value; weaker ones add little to the Hessian
_MOST_PATTERNS = 24  # for each frequency, which bounds the cost of a Hessian
_PATTERN_DRAWS = 200  # from the prior; several times as many as there can be patterns


class Derivatives(NamedTuple):
    span: np.ndarray
    weights: np.ndarray
    """Packed as in a plan: first the gradient's row of each frequency, then the patterns."""
    frequency_of_field: np.ndarray
    frequency_of_pattern: np.ndarray
    emphasis: np.ndarray
    """For each frequency, the sum of its rows' weights, and their count."""
    adjoint: np.ndarray
    tape: np.ndarray
    of_response: np.ndarray
    of_patterns: np.ndarray
    """Derivatives: (layer, kind, ...)."""
    jacobian: np.ndarray


def make_derivatives(plan: Plan, stack: Stack, drawn: np.ndarray, error: np.ndarray) -> Derivatives:
    """``drawn`` are fields over the prior (draw, field), and ``error`` is that of each field."""
    spans, frequency = np.unique(plan.span, axis=0, return_inverse=True)
    frequency = frequency.ravel()
    rows = np.split(
        plan.weights[0] + 1j * plan.weights[1], np.cumsum(plan.span[:-1, 1]).astype(int)
    )
    patterns = []
    for fields in (np.flatnonzero(frequency == i) for i in range(len(spans))):
        shapes = drawn[:, fields] / error[fields]
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
        strength, basis = np.linalg.svd(shapes[:_PATTERN_DRAWS], full_matrices=False)[1:]
        basis = basis[strength >= _WEAKEST_PATTERN * strength[0]][:_MOST_PATTERNS]
        patterns.append(
            (basis.conj() / error[fields]) @ np.array([rows[field] for field in fields])
        )
    owner = np.repeat(np.arange(len(spans)), [len(each) for each in patterns])
    weights = np.concatenate([np.zeros(plan.response.shape[1]), *map(np.ravel, patterns)])
    layers = min(stack.capacity + 1, MOST_PARAMETERS)
    kinds = 1 + stack.directions
    return Derivatives(
        np.concatenate([spans, spans[owner]]),
        np.array([weights.real, weights.imag]),
        frequency,
        owner,
        np.zeros((2, len(spans))),
        np.zeros_like(plan.fields),
        sensitivity.make_tape(layers),
        np.zeros((layers, kinds, *plan.response.shape)),
        np.zeros((layers, kinds, len(spans) + len(owner)), complex),
        np.zeros((min(layers * kinds, MOST_PARAMETERS), 2 * len(owner))),
    )


@helper
def _gradient_rows(derivatives: Derivatives, plan: Plan) -> None:
    """Write each frequency's row of weights for the gradient, laid out like the response."""
    target = derivatives.weights
    w = plan.weights
    start = np.uint64(0)
    for i in range(plan.response.shape[1]):
        target[0, i] = target[1, i] = 0.0
    for field, adjoint in enumerate(derivatives.adjoint):
        first, count = plan.span[field, 0], plan.span[field, 1]
        for i in range(count):
            real, imag = w[0, start + i], w[1, start + i]
            target[0, first + i] += adjoint.real * real - adjoint.imag * imag
            target[1, first + i] += adjoint.real * imag + adjoint.imag * real
        start += count


@helper
def add_derivatives(
    derivatives: Derivatives,
    plan: Plan,
    rows: Readings,
    stack: Stack,
    layers: int,
    adjoint: np.ndarray,
    weight: np.ndarray,
    local: Quadratic,
    size: int,
) -> None:
    """Add to ``local``, once ``derivatives.of_response`` and the plan's fields are up to date."""
    jtvec(rows, plan.fields, adjoint, derivatives.adjoint)
    _gradient_rows(derivatives, plan)
    frequencies = derivatives.emphasis.shape[1]
    emphasis = derivatives.emphasis
    of = derivatives.of_patterns
    for frequency in range(frequencies):
        emphasis[0, frequency] = emphasis[1, frequency] = 0.0
    for row, field in enumerate(rows.first):
        emphasis[0, derivatives.frequency_of_field[field]] += weight[row]
        emphasis[1, derivatives.frequency_of_field[field]] += 1
    for frequency in range(frequencies):
        emphasis[0, frequency] = math.sqrt(emphasis[0, frequency] / emphasis[1, frequency])
    for layer in range(layers):
        for kind in range(of.shape[1]):
            weigh(
                derivatives.span,
                derivatives.weights,
                derivatives.of_response[layer, kind],
                of[layer, kind],
            )

    for i in range(size):
        entry = local.entries[i]
        derivative = derivatives.jacobian[i]
        if entry <= stack.capacity:  # a deeper interface thickens one layer and thins the next
            by_layer, other = of[entry - 1, sensitivity.THICKNESS], of[entry, sensitivity.THICKNESS]
            factor, other_factor = 1.0, -1.0
        else:
            direction, layer = divmod(entry - value_at(stack, VERTICAL, 0), stack.capacity + 1)
            by_layer = other = of[layer, stack.directions - direction]
            factor, other_factor = -LN10, 0.0
        for j in range(frequencies):
            local.gradient[i] += factor * by_layer[j].real + other_factor * other[j].real
        for j, frequency in enumerate(derivatives.frequency_of_pattern):
            a = by_layer[frequencies + j]
            b = other[frequencies + j]
            scale = emphasis[0, frequency]
            derivative[2 * j] = scale * (factor * a.real + other_factor * b.real)
            derivative[2 * j + 1] = scale * (factor * a.imag + other_factor * b.imag)
        for j in range(i + 1):
            row = derivatives.jacobian[j]
            local.hessian[i, j] += dots(derivative, derivative, row, row, len(row))[0]
