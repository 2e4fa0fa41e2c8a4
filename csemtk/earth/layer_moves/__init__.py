"""The moves of a layered model, and how often each is tried."""

import numpy as np

from csemtk.earth.bounds import Bounds
from csemtk.earth.layer_moves.birth import BirthDeath
from csemtk.earth.layer_moves.shift import Shift, Slide, Stretch
from csemtk.earth.layer_moves.thin import ThinLayer
from csemtk.earth.layer_moves.update import Contrast, UpdateAll, UpdateOne
from csemtk.earth.stack import Stack
from csemtk.sampling.interface import Move


def layer_moves(stack: Stack, bounds: Bounds, fewest: int, most: int) -> list[Move]:
    low, high = float(bounds.low.min()), float(bounds.high.max())
    width, span = high - low, stack.deepest - stack.shallowest
    known = bounds.low == bounds.high if bounds.by_layer else np.zeros(stack.capacity + 1, bool)
    return [
        Move("all", UpdateAll(stack), 0, [0.01], 0.25, width),
        Move("update", UpdateOne(stack, known), 1, [0.1], 0.35, width),
        Move("contrast", Contrast(stack), 1, [0.1], 0.35, width),
        Move("shift", Shift(stack, True), 1, [span / 50], 0.35, span),
        Move("gshift", Shift(stack, False), 0, [span / 50], 0.35, span),
        Move("stretch0", Stretch(stack, 0), 1, [span / 50], 0.35, span / 5),
        Move("stretch1", Stretch(stack, 1), 1, [span / 50], 0.35, span / 5),
        Move("slide", Slide(stack), 1, [span / 50], 0.35, span),
        Move("birth", BirthDeath(stack, False, False, low, high), 1, [0.4]),
        Move("pbirth", BirthDeath(stack, False, True, low, high), 1, [0.4]),
        Move("split", BirthDeath(stack, True, False, low, high), 1, [0.4]),
        Move("thin", ThinLayer(stack, low, high), 1, [0.1]),
    ]
