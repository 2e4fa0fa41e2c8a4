"""The sampled part of the instruments: their headings, and the standard normals of `centring`."""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper, implements
from csemtk.sampling.interface import MoveContext, log_prior, propose
from csemtk.sampling.stream import integer, mixed_normal, normal, uniform

_FINEST_TURN = 0.03  # degrees; finer than data resolve a heading


class InstrumentState(NamedTuple):
    """It is both their prior and their move, which changes one instrument."""

    normal_at: int
    heading_at: int
    heading: np.ndarray
    """Prior deviation of each turn from the stated heading, degrees; infinite if uniform."""
    mirror: np.ndarray
    """The turn that points an instrument along its tow. Inline data cannot tell its two sides."""
    turning: float
    """The share of the proposals that change a heading."""

    def draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        count = len(self.heading)
        unknown = np.isinf(self.heading)
        state[self.normal_at : self.normal_at + 2 * count] = rng.standard_normal(2 * count)
        known = np.where(unknown, 0, self.heading) * rng.standard_normal(count)
        turns = np.where(unknown, rng.uniform(-180, 180, count), known)
        state[self.heading_at : self.heading_at + count] = turns

    def centre(self, state: np.ndarray) -> None:
        count = len(self.heading)
        state[self.normal_at : self.normal_at + 2 * count] = 0
        state[self.heading_at : self.heading_at + count] = 0


@implements(log_prior, InstrumentState)
def _log_prior(instruments: InstrumentState, state: np.ndarray) -> float:
    squares = 0.0
    for i, width in enumerate(instruments.heading):
        squares += (
            state[instruments.normal_at + 2 * i] ** 2
            + state[instruments.normal_at + 2 * i + 1] ** 2
        )
        if width > 0:
            squares += (state[instruments.heading_at + i] / width) ** 2
    return -squares / 2


@helper
def _turned(heading: float, width: float, mirror: float, stream: np.ndarray) -> float:
    """A symmetric proposal. Steps span all sizes, since data may pin a heading or leave it free."""
    choice = uniform(stream)
    if choice < 0.1:
        heading = 2 * mirror - heading
    elif choice < 0.2 and width > 30:
        heading += 180.0 if choice < 0.15 else -180.0
    else:
        widest = min(2 * width, 120.0)
        finest = min(_FINEST_TURN, widest / 10)
        heading += finest * (widest / finest) ** uniform(stream) * normal(stream)
    return heading if width < math.inf else (heading + 180) % 360 - 180


@implements(propose, InstrumentState)
def _propose(instruments: InstrumentState, state: np.ndarray, context: MoveContext) -> float:
    stream = context.stream
    i = integer(stream, len(instruments.heading))
    if uniform(stream) < instruments.turning and instruments.heading[i] > 0:
        at = instruments.heading_at + i
        state[at] = _turned(state[at], instruments.heading[i], instruments.mirror[i], stream)
        return 0.0
    afresh = uniform(stream) < 0.7
    log_ratio = 0.0
    for at in range(instruments.normal_at + 2 * i, instruments.normal_at + 2 * i + 2):
        if afresh:
            before = state[at]
            state[at] = normal(stream)
            log_ratio += (state[at] ** 2 - before**2) / 2
        else:
            state[at] += mixed_normal(stream)
    return log_ratio
