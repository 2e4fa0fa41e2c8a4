"""What a CSEM receiver records, with the log gain g, the clock error t and a turn h:

    F = exp(g + i omega t) [F0 (1 + cos h - sin h) / 2 + F90 sin h + F180 (1 - cos h - sin h) / 2].

F0, F90 and F180 are the fields along its sensor after turns about the vertical by those angles.
That is exact for a point sensor of any tilt, and for a wire that is short beside its offset.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.surveys.calibration.centring import first_guess, respond, take_in
from csemtk.surveys.quantities import QUANTITIES, Readings, jtvec, read_out

_REAL, _IMAG, _LOG10_AMPLITUDE, _PHASE = map(
    QUANTITIES.index, ("real", "imag", "log10_amplitude", "phase")
)
_SCANNED = 0.3  # radians: a clock that is surer than this needs no search


class Receivers(NamedTuple):
    """A band is one frequency of one receiver. They are sorted by receiver."""

    readings: Readings
    place: np.ndarray
    """(field, turn): where the prediction holds the real part, which the imaginary one follows."""
    sign: np.ndarray
    band: np.ndarray
    phasor: np.ndarray
    """Of each field: exp(i observed phase) over the variance of that phase, or 0."""
    owner: np.ndarray
    omega: np.ndarray
    """Of each band."""
    first_band: np.ndarray
    clock: np.ndarray
    mirror: np.ndarray
    longest: np.ndarray
    """Of each receiver."""
    # The rest is working space.
    shares: np.ndarray
    """(receiver, turn)"""
    factors: np.ndarray
    """Of each band."""
    turned: np.ndarray
    fields: np.ndarray
    field_adjoint: np.ndarray


@implements(take_in, Receivers)
def _take_in(receivers: Receivers, raw: np.ndarray, headings: np.ndarray) -> None:
    shares = receivers.shares
    for i in range(len(shares)):
        cos, sin = math.cos(math.radians(headings[i])), math.sin(math.radians(headings[i]))
        shares[i, 0], shares[i, 1], shares[i, 2] = (1 + cos - sin) / 2, sin, (1 - cos - sin) / 2
    for field, band in enumerate(receivers.band):
        total = 0j
        for turn in range(3):
            at = receivers.place[field, turn]
            share = shares[receivers.owner[band], turn]
            total += share * receivers.sign[field, turn] * complex(raw[at], raw[at + 1])
        receivers.turned[field] = total


@implements(first_guess, Receivers)
def _first_guess(receivers: Receivers, errors: np.ndarray) -> None:
    """Search an uncertain clock on a grid, since high frequencies give its misfit many minima."""
    summed = False
    for i, width in enumerate(receivers.clock):
        spacing = receivers.longest[i, 1] / 2
        if width / receivers.longest[i, 1] < _SCANNED:
            continue
        if not summed:
            summed = True
            for band in range(len(receivers.factors)):
                receivers.factors[band] = 0
            for field, value in enumerate(receivers.turned):
                size = math.sqrt(value.real**2 + value.imag**2) + 1e-150
                receivers.factors[receivers.band[field]] += (
                    receivers.phasor[field] * value.conjugate() * (1 / size)
                )
        best = -math.inf
        reach = int(5 * width / spacing) + 1
        for step in range(-reach, reach + 1):
            time = step * spacing
            score = -((time / width) ** 2) / 2
            for band in range(receivers.first_band[i], receivers.first_band[i + 1]):
                angle = receivers.omega[band] * time
                agreement = receivers.factors[band]
                score += agreement.real * math.cos(angle) + agreement.imag * math.sin(angle)
            if score > best:
                best = score
                errors[i, 1] = time


@implements(respond, Receivers)
def _respond(
    receivers: Receivers, errors: np.ndarray, out: np.ndarray, derivatives: np.ndarray
) -> None:
    rows = receivers.readings
    for band, i in enumerate(receivers.owner):
        gain = math.exp(errors[i, 0])
        angle = receivers.omega[band] * errors[i, 1]
        receivers.factors[band] = complex(gain * math.cos(angle), gain * math.sin(angle))
    for field, band in enumerate(receivers.band):
        receivers.fields[field] = receivers.factors[band] * receivers.turned[field]
    read_out(rows, receivers.fields, 0, len(out), out)
    for row, quantity in enumerate(rows.quantity):
        value = receivers.fields[rows.first[row]]
        by_gain = out[row]
        by_phase = 0.0
        if quantity <= _IMAG:
            by_phase = -value.imag if quantity == _REAL else value.real
        elif quantity == _LOG10_AMPLITUDE:
            by_gain = 1 / math.log(10.0)
        elif quantity == _PHASE:
            by_gain, by_phase = 0.0, 180 / math.pi
        derivatives[0, row], derivatives[1, row] = (
            by_gain,
            by_phase * receivers.omega[receivers.band[rows.first[row]]],
        )


@helper
def prediction_adjoint(receivers: Receivers, adjoint: np.ndarray, out: np.ndarray) -> None:
    """From derivatives by the rows to those by the prediction, after `respond`."""
    jtvec(receivers.readings, receivers.fields, adjoint, receivers.field_adjoint)
    for at in range(len(out)):
        out[at] = 0.0
    for field, band in enumerate(receivers.band):
        by_field = receivers.field_adjoint[field] * receivers.factors[band]
        for turn in range(3):
            at = receivers.place[field, turn]
            share = receivers.shares[receivers.owner[band], turn] * receivers.sign[field, turn]
            out[at] += share * by_field.real
            out[at + 1] -= share * by_field.imag
