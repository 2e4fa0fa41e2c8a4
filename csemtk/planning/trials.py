"""A target in its background, cut into common layers, and the earths that are tried around it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from csemtk.earth.model import LayeredModel
from csemtk.errors import InputError
from csemtk.surveys.section.earths import earth_of

SLABS = 4  # two of overburden, the target's host, and what lies below
NUDGE = 20.0
"""By which the target is lowered, m, to find how the data change with its depth."""
_HOST = 500.0  # m under the target, which the data can hardly tell from the target itself
_LEAST_CONTRAST = 1e-6  # in log resistivity, or in ohm-m^2; any less is rounding
_SPARE = 4  # layers, for a model that has more beyond the survey than under it
STEP = 0.02  # of a slab's resistivity; small enough for the fields to change linearly

Change = tuple[int, ...] | None
"""The direction and the slab in which the background is raised by `STEP`, if any."""


class TrialEarth(NamedTuple):
    """Arrays are (distance, layer), after a first axis of horizontal and vertical."""

    tops: np.ndarray
    """The first is the seafloor. A layer may have no thickness."""
    background: np.ndarray
    """Resistivity, ohm-m."""
    contrast: np.ndarray
    """Target over background."""
    lowered: np.ndarray
    """The same, with the target `NUDGE` deeper."""
    slab: np.ndarray
    """Which of the `SLABS` each layer lies in."""

    def resistivity(
        self, strength: float, change: Change = None, lowered: bool = False
    ) -> np.ndarray:
        """With the target's excess over the background multiplied by ``strength``."""
        ratio = self.lowered if lowered else self.contrast
        # What conducts better than the background must stay positive, and is not amplified.
        scaled = np.where(ratio > 1, 1 + strength * (ratio - 1), ratio ** min(strength, 1))
        if change is not None:
            scaled[change[0]] += STEP * (self.slab == change[1])
        return self.background * scaled

    def excess(self) -> np.ndarray:
        """(distance, layer): tau above the background, ohm-m^2. The half-space has none."""
        thickness = np.diff(self.tops, append=self.tops[:, -1:])
        return thickness * self.background[1] * np.maximum(self.contrast[1] - 1, 0)


def layering(
    target: Any,
    background: Any,
    floor: Callable[[np.ndarray], np.ndarray],
    reach: np.ndarray,
    span: tuple[float, float] | None = None,
) -> Callable[[np.ndarray], TrialEarth]:
    """A function of distances. ``reach`` are those at which the target is looked for.

    The slabs are the upper and the lower half of the overburden, the target's host, and the rest.
    ``span`` is the top and the base of a target that the models do not hold.
    """
    earths = earth_of(target), earth_of(background)

    # The 2.5-D solver asks several times, and needs the same count of layers each time.
    width = max(earth(reach).base.shape[1] for earth in earths) + _SPARE

    def cut(distance: np.ndarray, levels: np.ndarray) -> TrialEarth:
        with_target, other = stacks = [earth(distance) for earth in earths]
        seafloor = floor(distance)[:, None]
        slabs = np.maximum(np.c_[(seafloor + levels[0]) / 2, levels + 0 * seafloor], seafloor)
        bases = np.hstack([_padded(each.base, width) for each in (with_target, other)])
        faces = [bases, bases + NUDGE, slabs, seafloor]
        tops = np.maximum(np.hstack(faces), seafloor)
        deepest = np.where(np.isfinite(tops), tops, 0).max(axis=1, keepdims=True)
        tops = np.sort(np.minimum(tops, deepest), axis=1)
        middle = tops + np.diff(tops, append=deepest + 2 * NUDGE) / 2

        def at(depth: np.ndarray) -> list[np.ndarray]:
            found = []
            for stack in stacks:
                layer = (stack.base[:, None, :] <= depth[:, :, None]).sum(axis=2)
                values = np.array([stack.horizontal, stack.vertical])
                found.append(1 / np.take_along_axis(values, layer[None], axis=2))
            return found

        here, above = at(middle), at(np.maximum(middle - NUDGE, seafloor))
        slab = (middle[:, :, None] > slabs[:, None, :]).sum(axis=2)
        return TrialEarth(tops, here[1], here[0] / here[1], above[0] / above[1], slab)

    if span is not None:
        return lambda distance: cut(distance, np.add(span, [0, _HOST]))
    first = cut(reach, np.zeros(2))
    if (np.abs(np.log(first.contrast[:, :, -1])) > _LEAST_CONTRAST).any():
        raise InputError(
            "target and background differ in the half-space, where tau has no end. Give both the "
            "same deepest layer."
        )
    inside = first.excess() > _LEAST_CONTRAST
    if not inside.any():
        raise InputError(
            "target is nowhere more resistive than background, within reach of the survey. It is "
            "the earth with the target; background is the same earth without it."
        )
    levels = np.array([first.tops[inside].min(), first.tops[:, 1:][inside[:, :-1]].max() + _HOST])
    return lambda distance: cut(distance, levels)


def _padded(base: np.ndarray, width: int) -> np.ndarray:
    if base.shape[1] > width:
        raise InputError("The model has many more layers beyond the survey than under it. Crop it.")
    return np.pad(base, ((0, 0), (0, width - base.shape[1])), constant_values=np.inf)


def as_model(tops: np.ndarray, resistivity: np.ndarray) -> LayeredModel:
    """One column of a `TrialEarth` as a layered model."""
    present = np.diff(tops, append=np.inf) > 0
    return LayeredModel(tops[present][1:], *resistivity[:, present])
