"""Moves of a row of control crusts in a vector: for each, its thicknesses and then its Vs.

A step of every parameter at once cannot leave a fit in which one conversion is taken for another.
These moves change a few numbers, in one control or in a run of neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.sampling.interface import Move, MoveContext, propose
from csemtk.sampling.stream import integer, mixed_normal, uniform

# The widths of a borrowed control's Cauchy draws, in natural logarithms.
_THICKNESS_WIDTH = 0.15  # neighbouring crusts differ by some kilometres
_VS_WIDTH = 0.03  # but by only about 100 m/s

_ACCEPTANCE = 0.25  # near the optimum of a random walk in several numbers at once
_FIRST_SHIFTS = 50  # steps across the thickest layer, until burn-in has tuned them
_FIRST_SCALE = 0.05  # natural logarithm of the factor, likewise
_LARGEST_SCALE = 0.5  # a factor of 1.6, which spans most priors on Vs
_BORROW_WEIGHT = 0.5  # against 1 for the others: it serves the search more than the sampling


class Controls(NamedTuple):
    size: int
    interfaces: int
    """The count of interfaces in each control."""


@helper
def indices_of(controls: Controls, control: int) -> tuple[int, int]:
    """Where the thicknesses of a control start in the state, and where its velocities do."""
    first = control * (2 * controls.interfaces + 1)
    return first, first + controls.interfaces


@helper
def _pick_run(controls: Controls, stream: np.ndarray) -> tuple[int, int]:
    one = integer(stream, controls.size)
    other = integer(stream, controls.size) if integer(stream, 2) else one
    return min(one, other), max(one, other) + 1


class ControlShift(NamedTuple):
    """Move one interface. Those below it stay, or move with it."""

    controls: Controls


@implements(propose, ControlShift)
def _shift(move: ControlShift, state: np.ndarray, context: MoveContext) -> float:
    layer = integer(context.stream, move.controls.interfaces)
    alone = integer(context.stream, 2)
    change = context.tuning[0] * mixed_normal(context.stream)
    start, stop = _pick_run(move.controls, context.stream)
    for control in range(start, stop):
        thickness = indices_of(move.controls, control)[0] + layer
        state[thickness] += change
        if alone and layer + 1 < move.controls.interfaces:
            state[thickness + 1] -= change
    return 0.0


class ControlScale(NamedTuple):
    """Multiply the Vs of some layers by a factor, and perhaps their thickness, to keep the delays.

    The Jacobian is that factor for each number changed.
    """

    controls: Controls


@implements(propose, ControlScale)
def _scale(move: ControlScale, state: np.ndarray, context: MoveContext) -> float:
    stream = context.stream
    layers = move.controls.interfaces + 1
    top = integer(stream, layers)
    change = context.tuning[0] * mixed_normal(stream)
    base = layers if integer(stream, 2) else top + 1
    keep_delays = integer(stream, 2)
    start, stop = _pick_run(move.controls, stream)
    factor = math.exp(change)
    changed = 0
    for control in range(start, stop):
        thickness, vs = indices_of(move.controls, control)
        for layer in range(top, base):
            state[vs + layer] *= factor
            changed += 1
            if keep_delays and layer + 1 < layers:
                state[thickness + layer] *= factor
                changed += 1
    return changed * change


class ControlBorrow(NamedTuple):
    """Draw a whole control anew around a neighbour, so that a good fit spreads along the line.

    The logarithm of each number is a Cauchy draw, whose tails make the way back possible from
    anywhere. Only the proposal favours likeness: its ratio takes that out again.
    """

    controls: Controls


@implements(propose, ControlBorrow)
def _borrow(move: ControlBorrow, state: np.ndarray, context: MoveContext) -> float:
    pair, side = integer(context.stream, move.controls.size - 1), integer(context.stream, 2)
    borrower = indices_of(move.controls, pair + side)[0]
    lender = indices_of(move.controls, pair + 1 - side)[0]
    log_ratio = 0.0
    for i in range(2 * move.controls.interfaces + 1):
        width = _THICKNESS_WIDTH if i < move.controls.interfaces else _VS_WIDTH
        old = math.log(state[borrower + i] / state[lender + i]) / width
        new = math.tan(math.pi * (uniform(context.stream) - 0.5))
        state[borrower + i] = state[lender + i] * math.exp(width * new)
        log_ratio += width * (new - old) + math.log((1 + new * new) / (1 + old * old))
    return log_ratio


def control_moves(controls: Controls, thickest: float) -> list[Move]:
    return [
        Move(
            "shift",
            ControlShift(controls),
            weight=1.0,
            tuning=[thickest / _FIRST_SHIFTS],
            target=_ACCEPTANCE,
            largest=thickest,
        ),
        Move(
            "scale",
            ControlScale(controls),
            weight=1.0,
            tuning=[_FIRST_SCALE],
            target=_ACCEPTANCE,
            largest=_LARGEST_SCALE,
        ),
        Move("borrow", ControlBorrow(controls), weight=_BORROW_WEIGHT * (controls.size > 1)),
    ]
