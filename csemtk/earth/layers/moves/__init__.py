"""The moves of a layered model, and how often each is tried."""

from functools import partial

import numpy as np

from csemtk.earth.bounds import Bounds
from csemtk.earth.layers.moves.birth import FROM_PRIOR, KEEPING_MEAN, BirthDeath
from csemtk.earth.layers.moves.shift import Shift
from csemtk.earth.layers.moves.stretch import Stretch
from csemtk.earth.layers.moves.update import Contrast, UpdateOne
from csemtk.earth.layers.stack import Stack
from csemtk.sampling.interface import Move

_ACCEPTANCE = 0.35  # between the best rates of a random walk in one dimension and in many
_FIRST_STEP = 0.1  # in log10 resistivity; only a start, since burn-in tunes it
_STEPS_IN_THE_RANGE = 50  # of the prior's depths; likewise only a start
_SPLIT_SHARE = 0.35  # of the range of log10 resistivity: the usual contrast of a split layer


def layer_moves(stack: Stack, bounds: Bounds, fewest: int, most: int) -> list[Move]:
    """Those that can be accepted under a prior with ``fewest`` to ``most`` free interfaces."""
    low, high = float(bounds.low.min()), float(bounds.high.max())
    width = high - low
    span = stack.deepest - stack.shallowest
    known = bounds.low == bounds.high if bounds.by_layer else np.zeros(stack.capacity + 1, bool)
    pairs = not (known[1:] | known[:-1]).all()
    jumps = most > fewest
    # A smaller contrast is always accepted more often, so there is no rate to tune a birth to.
    # Its widths follow the prior's range instead.
    tuned = partial(Move, target=_ACCEPTANCE)
    in_value, in_depth = [_FIRST_STEP], [span / _STEPS_IN_THE_RANGE]
    moves = [
        tuned(
            "update",
            UpdateOne(stack, known),
            weight=not known.all(),
            tuning=in_value,
            largest=width,
        ),
        tuned("contrast", Contrast(stack), weight=pairs, tuning=in_value, largest=width),
        tuned("shift", Shift(stack, True), weight=most > 0, tuning=in_depth, largest=span),
        tuned(
            "stretch",
            Stretch(stack),
            weight=most > 0 and not known.all(),
            tuning=in_depth,
            largest=span / 5,
        ),
        Move("birth", BirthDeath(stack, FROM_PRIOR, low, high), weight=2 * jumps),
        Move(
            "split",
            BirthDeath(stack, KEEPING_MEAN, low, high),
            weight=6 * jumps,
            tuning=[_SPLIT_SHARE * width],
        ),
    ]
    return [move._replace(weight=float(move.weight)) for move in moves if move.weight]
