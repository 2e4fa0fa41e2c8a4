"""Gains, clocks and static shifts that follow the earth, so that they do not hold it back.

A gain trades off against resistivity: with either fixed, the other can hardly move. So the state
does not hold an instrument's errors t (in prior deviations), but standard normals u, with

    t = c + C^-T u.

For the present earth, c is the most probable t, and C C^T the Gauss-Newton Hessian there. The
sampler's likelihood is that of the data times the ratio of the priors and the Jacobian,

    L(data | earth, t) exp(|u|^2 / 2 - |t|^2 / 2) / det C.

This is only a change of variables, so the posterior and the evidence are exact however rough c
and C are. The better they are, the less the likelihood depends on
u, and the earth then moves as if t were integrated out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import generic, helper
from csemtk.sampling.interface import Move, Problem
from csemtk.surveys.calibration.moves import InstrumentState
from csemtk.surveys.calibration.priors import Instruments
from csemtk.surveys.noise.density import Density, add_up, adjoint_and_weight, log_density

_MOST_STEPS = 20  # of Gauss-Newton; any centre keeps the sampling exact, so it may stop early
_CLOSE = 1e-4  # the squared length of a step, in deviations given the earth


@generic
def take_in(response: Any, raw: np.ndarray, headings: np.ndarray) -> None:
    """Keep what perfect instruments, turned by ``headings``, record of a prediction ``raw``."""


@generic
def first_guess(response: Any, errors: np.ndarray) -> None:
    """Improve on errors (instrument, 2) of zero, where they are too far off to descend from."""


@generic
def respond(response: Any, errors: np.ndarray, out: np.ndarray, derivatives: np.ndarray) -> None:
    """Write the rows under these errors, and their derivatives (2, row) by them."""


class Calibration(NamedTuple):
    response: Any
    noise: Density
    of_row: np.ndarray
    width: np.ndarray
    """Prior deviations: (instrument, 2)."""
    longest: np.ndarray
    """Of a step towards the centre, in the errors' own units."""
    normal_at: int
    heading_at: int
    errors_at: int
    # The rest is working space, which `find_centre` leaves as it is at the centre.
    centre: np.ndarray
    errors: np.ndarray
    gradient: np.ndarray
    factor: np.ndarray
    """C: (instrument, its entries 00 and 10 and 11)."""
    prediction: np.ndarray
    adjoint: np.ndarray
    weight: np.ndarray
    derivatives: np.ndarray
    white: np.ndarray
    """The derivatives by t, whitened like the residuals."""


def bind_calibration(
    instruments: Instruments, response: Any, noise: Density, problem: Problem, index: int
) -> tuple[Calibration, InstrumentState]:
    """Give the instruments of survey ``index`` their part of the state, a prior and a move."""
    count = len(instruments.names)
    rows = len(noise.value)
    add = problem.layout.add
    each = {f"instrument_{index}": count}
    both = {f"log_factor_and_clock_{index}": 2}
    normal_at = add(f"instrument_normal_{index}", "1", **each, **both)
    heading_at = add(f"instrument_heading_{index}", "degree", **each)
    errors_at = add(f"instrument_error_{index}", "1 and s", **each, **both)
    turning = 0.0 if not instruments.heading.any() else 0.8 if instruments.width.any() else 1.0
    sampled = InstrumentState(normal_at, heading_at, instruments.heading, response.mirror, turning)
    problem.priors.append(sampled)
    problem.starters.append(sampled.draw_into)
    problem.centres.append(sampled.centre)
    weight = (0.3 if turning else 0.08) * sum(move.weight for move in problem.moves)
    move = Move(f"instruments {index}", sampled, weight)
    if problem.usual.cheap_moves:
        repeats = count * (60 if turning else 5)
        move = move._replace(weight=0.5 * problem.moves[0].weight, repeats=repeats)
    problem.moves.append(move)
    problem.cost += 0.08 * rows
    calibration = Calibration(
        response,
        noise,
        instruments.of_row,
        instruments.width,
        response.longest,
        normal_at,
        heading_at,
        errors_at,
        centre=np.zeros((count, 2)),
        errors=np.zeros((count, 2)),
        gradient=np.zeros((count, 2)),
        factor=np.zeros((count, 3)),
        prediction=np.zeros(rows),
        adjoint=np.zeros(rows),
        weight=np.zeros(rows),
        derivatives=np.zeros((2, rows)),
        white=np.zeros((2, rows)),
    )
    return calibration, sampled


@helper
def whiten(calibration: Calibration, change: np.ndarray, row: int) -> float:
    """A change of the prediction, in units of the effective error of a row's innovation."""
    noise = calibration.noise
    value = change[row] * noise.inverse_error[row]
    if len(noise.rho):
        rho, before = noise.rho[row], noise.before[row]
        value = (value - rho * change[before] * noise.inverse_error[before]) / (1 - rho)
    return value * math.sqrt(calibration.weight[row])


@helper
def solve(factor: np.ndarray, first: float, second: float) -> tuple[float, float]:
    """(C C^T)^-1 times a vector, for one instrument."""
    first /= factor[0]
    second = (second - factor[1] * first) / factor[2] ** 2
    return (first - factor[1] * second) / factor[0], second


@helper
def _expand(calibration: Calibration, state: np.ndarray) -> None:
    """The gradient of -log(L x prior) by t, and C, at ``calibration.centre``."""
    gradient = calibration.gradient
    factor = calibration.factor
    width = calibration.width
    for i in range(len(width)):
        for kind in range(2):
            calibration.errors[i, kind] = width[i, kind] * calibration.centre[i, kind]
            gradient[i, kind] = calibration.centre[i, kind]
        factor[i, 0], factor[i, 1], factor[i, 2] = 1.0, 0.0, 1.0
    respond(
        calibration.response, calibration.errors, calibration.prediction, calibration.derivatives
    )
    adjoint_and_weight(
        calibration.noise, calibration.prediction, state, calibration.adjoint, calibration.weight
    )
    for row, i in enumerate(calibration.of_row):
        for kind in range(2):
            gradient[i, kind] += (
                width[i, kind] * calibration.derivatives[kind, row] * calibration.adjoint[row]
            )
            calibration.white[kind, row] = width[i, kind] * whiten(
                calibration, calibration.derivatives[kind], row
            )
        first, second = calibration.white[0, row], calibration.white[1, row]
        factor[i, 0] += first * first
        factor[i, 1] += first * second
        factor[i, 2] += second * second
    for i in range(len(width)):
        factor[i, 0] = math.sqrt(factor[i, 0])
        factor[i, 1] /= factor[i, 0]
        factor[i, 2] = math.sqrt(max(factor[i, 2] - factor[i, 1] ** 2, 1.0))


@helper
def find_centre(calibration: Calibration, raw: np.ndarray, state: np.ndarray) -> None:
    """Gauss-Newton steps, from a start that depends on the state alone."""
    width = calibration.width
    centre = calibration.centre
    take_in(calibration.response, raw, state[calibration.heading_at :])
    for i in range(len(width)):
        calibration.errors[i, 0] = calibration.errors[i, 1] = 0.0
    first_guess(calibration.response, calibration.errors)
    for i in range(len(width)):
        for kind in range(2):
            centre[i, kind] = (
                calibration.errors[i, kind] / width[i, kind] if width[i, kind] else 0.0
            )
    for attempt in range(_MOST_STEPS):
        _expand(calibration, state)
        moved = False
        for i in range(len(width)):
            first, second = solve(
                calibration.factor[i], calibration.gradient[i, 0], calibration.gradient[i, 1]
            )
            length = first * calibration.gradient[i, 0] + second * calibration.gradient[i, 1]
            if length > _CLOSE and attempt + 1 < _MOST_STEPS:
                excess = max(abs(first) * width[i, 0] / calibration.longest[i, 0], 1.0)
                excess = max(abs(second) * width[i, 1] / calibration.longest[i, 1], excess)
                centre[i, 0] -= first / excess
                centre[i, 1] -= second / excess
                moved = True
        if not moved:
            break


@helper
def centred_log_likelihood(calibration: Calibration, state: np.ndarray) -> float:
    """After `find_centre`. It writes the instruments' errors to the state."""
    total = 0.0
    for i in range(len(calibration.width)):
        factor = calibration.factor[i]
        u = state[calibration.normal_at + 2 * i]
        v = state[calibration.normal_at + 2 * i + 1]
        first = calibration.centre[i, 0] + (u - factor[1] * v / factor[2]) / factor[0]
        second = calibration.centre[i, 1] + v / factor[2]
        total += (u * u + v * v - first**2 - second**2) / 2 - math.log(factor[0] * factor[2])
        state[calibration.errors_at + 2 * i] = calibration.errors[i, 0] = (
            calibration.width[i, 0] * first
        )
        state[calibration.errors_at + 2 * i + 1] = calibration.errors[i, 1] = (
            calibration.width[i, 1] * second
        )
    respond(
        calibration.response, calibration.errors, calibration.prediction, calibration.derivatives
    )
    add_up(
        calibration.noise,
        calibration.prediction,
        0,
        len(calibration.prediction),
        state,
        calibration.noise.sums_at,
    )
    return total + log_density(calibration.noise, state)
