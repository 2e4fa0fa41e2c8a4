"""The moves of a layered model, and how often each is tried."""

import numpy as np

from csemtk.earth.bounds import Bounds
from csemtk.earth.layers.moves.birth import FROM_PRIOR, KEEPING_MEAN, BirthDeath
from csemtk.earth.layers.moves.shift import Shift
from csemtk.earth.layers.moves.stretch import Stretch
from csemtk.earth.layers.moves.update import Contrast, UpdateOne
from csemtk.earth.layers.stack import Stack
from csemtk.sampling.interface import Move

_ACCEPTANCE = 0.35


def layer_moves(stack: Stack, bounds: Bounds, fewest: int, most: int) -> list[Move]:
    """Those that can be accepted under a prior with ``fewest`` to ``most`` free interfaces."""
    low, high = float(bounds.low.min()), float(bounds.high.max())
    width, span = high - low, stack.deepest - stack.shallowest
    known = bounds.low == bounds.high if bounds.by_layer else np.zeros(stack.capacity + 1, bool)
    pairs, jumps = not (known[1:] | known[:-1]).all(), most > fewest
    # A smaller contrast is always accepted more often, so there is no rate to tune a birth to.
    # Its widths follow the prior's range instead.
    moves = [
        Move("update", UpdateOne(stack, known), not known.all(), [0.1], _ACCEPTANCE, width),
        Move("contrast", Contrast(stack), pairs, [0.1], _ACCEPTANCE, width),
        Move("shift", Shift(stack, True), most > 0, [span / 50], _ACCEPTANCE, span),
        Move(
            "stretch",
            Stretch(stack),
            most > 0 and not known.all(),
            [span / 50],
            _ACCEPTANCE,
            span / 5,
        ),
        Move("birth", BirthDeath(stack, FROM_PRIOR, low, high), 2 * jumps),
        Move("split", BirthDeath(stack, KEEPING_MEAN, low, high), 6 * jumps, [0.35 * width]),
    ]
    return [move._replace(weight=float(move.weight)) for move in moves if move.weight]
