"""Bounds on resistivity: by depth or by layer, and on the anisotropy ratio."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from csemtk import _checks as check
from csemtk._compile import compiled
from csemtk._limits import MAX_INTERFACES
from csemtk.earth.limits import at_most
from csemtk.errors import InputError


class Bounds(NamedTuple):
    """Bounds on log10 resistivity, in rows: zones of depth, or layers."""

    tops: np.ndarray
    low: np.ndarray
    high: np.ndarray
    by_layer: bool
    least_ratio: float
    most_ratio: float
    """On log10 of vertical over horizontal resistivity."""


def parse_bounds(values: Any, ratio: Any, anisotropic: bool) -> tuple[Bounds, Any, Any]:
    """The bounds, and both arguments again as plain values."""
    name = "log10_resistivity"
    plain: Any
    tops = np.array([-math.inf])
    by_layer = False
    if isinstance(values, Mapping):
        at_most(f"depths in {name}", len(values), MAX_INTERFACES, "Join neighbouring zones.")
        tops = check.increasing(f"The depths in {name}", list(values))
        rows = [check.interval(f"{name} from {top} m", pair) for top, pair in values.items()]
        plain = {repr(top): row for top, row in zip(tops.tolist(), rows, strict=True)}
    elif check.finite(name, values).ndim == 2:
        plain = rows = [check.interval(f"Each of {name}", v, may_be_point=True) for v in values]
        by_layer = True
    else:
        plain = check.interval(name, values)
        rows = [plain]
    if not rows or np.abs(rows).max() > 8:
        raise InputError(
            f"{name} must lie within -8 to 8; got {values!r}. It is a logarithm: "
            "0.1 to 200 ohm-m is (-1, 2.3)."
        )
    least, most = -math.inf, math.inf
    if ratio is not None:
        if not anisotropic:
            raise InputError("anisotropy= bounds a ratio of resistivities: add anisotropic=True.")
        ratio = check.interval("anisotropy", check.finite("anisotropy", ratio, positive=True))
        least, most = math.log10(ratio[0]), math.log10(ratio[1])
    low, high = np.array(rows).T.copy()
    return Bounds(tops, low, high, by_layer, least, most), plain, ratio


@compiled
def limits(bounds: Bounds, layer: int, top: float, base: float) -> tuple[float, float]:
    """The bounds of a layer: those that all the zones that it touches have in common."""
    if bounds.by_layer:
        return bounds.low[layer], bounds.high[layer]
    low = -math.inf
    high = math.inf
    zones = len(bounds.tops)
    for zone in range(zones):
        starts_above = zone == 0 or bounds.tops[zone] < base
        if starts_above and (zone == zones - 1 or bounds.tops[zone + 1] > top):
            low, high = max(low, bounds.low[zone]), min(high, bounds.high[zone])
    return low, high


@compiled
def volume(bounds: Bounds, width: float, directions: int) -> float:
    """Length or area of the values allowed in bounds of this width. A known value counts 1."""
    if width == 0:
        return 1.0 if bounds.least_ratio <= 0 <= bounds.most_ratio else 0.0
    if directions == 1:
        return width
    # The part of a square between two diagonals.
    least, most = (
        min(max(bounds.least_ratio, -width), width),
        min(max(bounds.most_ratio, -width), width),
    )
    return width * (most - least) - (most * abs(most) - least * abs(least)) / 2


def draw_values(
    bounds: Bounds, low: np.ndarray, high: np.ndarray, directions: int, rng: np.random.Generator
) -> np.ndarray:
    """Uniform draws (direction, layer) within the limits of each layer and the ratio's bounds."""
    if directions == 1:
        return rng.uniform(low, high)[None]
    width = high - low
    least, most = (np.clip(r, -width, width) for r in (bounds.least_ratio, bounds.most_ratio))
    # The difference has a triangular density, whose integral is inverted here.
    area = rng.uniform(*(width * d - d * np.abs(d) / 2 for d in (least, most)))
    difference = np.sign(area) * (width - np.sqrt(np.maximum(width**2 - 2 * np.abs(area), 0)))
    smaller = low + rng.random(len(low)) * (width - np.abs(difference))
    return np.array([smaller + np.maximum(difference, 0), smaller - np.minimum(difference, 0)])
