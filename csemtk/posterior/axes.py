"""The axes of results, from the arguments that ask for them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.earth.profile import as_profile
from csemtk.errors import InputError, warn

DIRECTIONS = ("vertical", "horizontal")
LOG_UNITS = "log10(ohm m)"
TAU_UNITS = "ohm m^2"


def depth_axis(depths: np.ndarray) -> tuple:
    return "depth", depths, {"units": "m", "long_name": "depth below sea level"}


def distance_axis(distances: np.ndarray) -> tuple:
    return "distance", distances, {"units": "m", "long_name": "distance along the line"}


def centres(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def bin_edges(name: str, bins: int | ArrayLike, equal: Callable[[int], np.ndarray]) -> np.ndarray:
    if np.ndim(bins) == 0:
        return equal(check.whole(name, bins, 1, 100_000))
    edges = check.increasing(name, bins)
    check.whole(f"The count of edges in {name}", len(edges), 2)
    return edges


def quantile_levels(quantiles: ArrayLike) -> np.ndarray:
    levels = check.vector("quantiles", quantiles)
    if ((levels < 0) | (levels > 1)).any():
        raise InputError(f"quantiles must lie from 0 to 1; got {levels.tolist()}.")
    return levels


def windows(top: Any, bottom: Any, distances: np.ndarray, thin: bool = False) -> np.ndarray:
    """The top and the bottom at each distance, m. Each is given as a depth, or as a horizon."""
    if np.isscalar(top) and np.isscalar(bottom):
        pair = check.interval("(top, bottom)", (top, bottom), may_be_point=thin)
        return np.tile(pair, (len(distances), 1))
    if np.isnan(distances).any():
        raise InputError(f"top and bottom must be depths in m; got {top!r} and {bottom!r}.")
    result = np.column_stack(
        [as_profile("top", top).at(distances), as_profile("bottom", bottom).at(distances)]
    )
    if (crossed := result[:, 0] > result[:, 1]).any():
        raise InputError(f"top lies below bottom at the distance {distances[crossed][0]:g} m.")
    return result


def check_tau_window(tau: Any) -> None:
    """The argument ``tau=`` of an export or a report, which may be left out."""
    if tau is not None and not (isinstance(tau, list | tuple) and len(tau) == 2):
        raise InputError(f"tau must be a pair (top, bottom) in m below sea level; got {tau!r}.")


def asked_distances(distance: ArrayLike, left: float, right: float) -> np.ndarray:
    """Check the user's distances. Warn if they seem to be in km, or are all far off the line."""
    check.whole("The count of distances", np.size(distance), 1)
    distances = check.vector("distance", distance)
    span = right - left
    line = f"The line runs from {left:,.0f} to {right:,.0f} m."
    furthest = distances[np.abs(distances).argmax()]
    in_km = left <= 1000 * distances.min() and 1000 * distances.max() <= right
    if furthest and in_km and abs(furthest) < span / 100:
        warn(f"distance={furthest:g} is taken in m, although plots show km. {line}")
    elif span and ((distances < left - span / 4) | (distances > right + span / 4)).all():
        warn(f"distance={furthest:g} is far off the line, so it gets the answer of its end. {line}")
    return distances
