"""The misfit of imperfect receivers and its derivatives, for likelihoods written in NumPy."""

import numpy as np
from scipy import sparse

from csemtk._compile import compiled
from csemtk.surveys.calibration.centring import Calibration, centred_log_likelihood, find_centre
from csemtk.surveys.calibration.fit import recorded
from csemtk.surveys.calibration.moves import InstrumentState
from csemtk.surveys.calibration.receivers import prediction_adjoint
from csemtk.surveys.derivatives.cell_fit import row_derivatives


@compiled
def _centre(
    calibration: Calibration, raw: np.ndarray, state: np.ndarray, adjoint: np.ndarray
) -> None:
    find_centre(calibration, raw, state)
    prediction_adjoint(calibration.response, calibration.adjoint, adjoint)


@compiled
def _log_likelihood(calibration: Calibration, state: np.ndarray) -> float:
    return centred_log_likelihood(calibration, state)


def at_centre(
    calibration: Calibration, raw: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find the most probable gains and clocks. It writes to ``state``.

    Returns the derivatives of -log L by the basis ``raw``, and one over each row's effective error.
    """
    adjoint = np.empty(len(raw))
    _centre(calibration, raw, state, adjoint)
    return adjoint, np.sqrt(calibration.weight + 1e-300) * calibration.noise.inverse_error


def misfit(calibration: Calibration, state: np.ndarray) -> float:
    """-log L, after `at_centre`. It moves the working arrays from the centre to the state."""
    return -_log_likelihood(calibration, state)


def by_basis(calibration: Calibration, weight: np.ndarray, size: int) -> sparse.csr_array:
    """The derivatives of the weighted rows by the ``size`` rows of the basis."""
    count = len(weight)
    receivers = calibration.response
    readings = calibration.response.readings
    field, row = np.r_[readings.first, readings.second], np.tile(np.arange(count), 2)
    band = receivers.band[field]
    by_field = row_derivatives(readings, receivers.fields, weight) * receivers.factors[band]
    shares = by_field[:, None] * receivers.shares[receivers.owner[band]] * receivers.sign[field]
    place = receivers.place[field].ravel()
    shares = shares.ravel()
    return sparse.csr_array(
        (
            np.r_[shares.real, -shares.imag],
            (np.tile(row.repeat(3), 2), np.r_[place, place + 1]),
        ),
        (count, size),
    )


def by_errors(calibration: Calibration, weight: np.ndarray) -> sparse.csr_array:
    """The derivatives of the weighted rows by the gains and the clocks, in prior deviations."""
    derivatives = calibration.derivatives * weight * calibration.width[calibration.of_row].T
    place = (
        np.tile(np.arange(len(weight)), 2),
        np.r_[2 * calibration.of_row, 2 * calibration.of_row + 1],
    )
    return sparse.csr_array((derivatives.ravel(), place), (len(weight), calibration.width.size))


def with_errors_following(rows: np.ndarray, by_errors: sparse.csr_array) -> np.ndarray:
    """Weighted rows, less what the instruments absorb; then the errors that absorb it."""
    hessian = (by_errors.T @ by_errors).toarray() + np.eye(by_errors.shape[1])
    follow = -np.linalg.solve(hessian, by_errors.T @ rows)
    return np.vstack([rows + by_errors @ follow, follow])


def best_headings(
    calibration: Calibration, sampled: InstrumentState, raw: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """On a grid, by a misfit that forgives what the earth does not fit yet."""
    noise = calibration.noise
    width = sampled.heading
    turns = np.linspace(-1, 1, 241)[:, None] * np.minimum(4 * width, 180)
    misfits = []
    for turn in turns:
        rows = recorded(calibration.response, raw, turn, errors, len(noise.value))
        misfit = np.log1p(((rows - noise.value) * noise.inverse_error / 10) ** 2) * 50
        prior = (turn / np.where(width > 0, width, 1)) ** 2 / 2
        misfits.append(np.bincount(calibration.of_row, np.nan_to_num(misfit, nan=1e9)) + prior)
    return turns[np.argmin(misfits, axis=0), np.arange(len(width))]
