"""Voronoi cells inside a state vector, and the layered column through them.

The state begins: count of cells | distance of each node | its depth | log10 vertical resistivity
| log10 horizontal resistivity, if anisotropic. Cells are in no order; unused places hold NaN.

A point belongs to the node with the least (z - z_i)^2 + h_i, where h_i = ((x - x_i) / scale)^2.
Down a column these are parabolas of one shape, so its layers are their lower envelope, which one
pass over the nodes in order of depth finds (Felzenszwalb and Huttenlocher 2012).
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper

DISTANCE, DEPTH, VALUES = range(3)


class Tessellation(NamedTuple):
    """The room that a state has for Voronoi cells, and their bounds."""

    capacity: int
    directions: int
    scale: float
    low: np.ndarray
    high: np.ndarray
    """Bounds on the distance, the depth and each value of a cell."""


class Cut(NamedTuple):
    """Working space: the nodes in order of depth, and the layers of the last column."""

    order: np.ndarray
    x: np.ndarray
    z: np.ndarray
    owner: np.ndarray
    """The node of each layer, as a place in ``order``."""
    top: np.ndarray
    aside: np.ndarray
    """The h of each layer's node."""


def make_cut(capacity: int) -> Cut:
    order, owner = np.zeros((2, capacity), np.int64)
    x, z, top, aside = np.zeros((4, capacity))
    return Cut(order, x, z, owner, top, aside)


@helper
def place(cells: Tessellation, row: int, cell: int) -> int:
    """Where the distance, the depth or a value of a cell stands in the state."""
    return 1 + row * cells.capacity + cell


@helper
def separation(cells: Tessellation, state: np.ndarray, cell: int, x: float, z: float) -> float:
    """The square of the scaled distance from a node to a point."""
    across = (state[place(cells, DISTANCE, cell)] - x) / cells.scale
    return across**2 + (state[place(cells, DEPTH, cell)] - z) ** 2


@helper
def nearest(cells: Tessellation, state: np.ndarray, x: float, z: float, other_than: int) -> int:
    best, least = -1, math.inf
    for cell in range(int(state[0])):
        square = separation(cells, state, cell, x, z)
        if square < least and cell != other_than:
            best, least = cell, square
    return best


@helper
def sort_nodes(cut: Cut, x: np.ndarray, z: np.ndarray, count: int) -> None:
    for cell in range(count):
        i = cell
        while i > 0 and cut.z[i - 1] > z[cell]:
            cut.z[i], cut.order[i] = cut.z[i - 1], cut.order[i - 1]
            i -= 1
        cut.z[i], cut.order[i] = z[cell], cell
    for i in range(count):
        cut.x[i] = x[cut.order[i]]


@helper
def cut_column(
    cut: Cut, count: int, scale: float, distance: float, seafloor: float, bottom: float
) -> int:
    """Find the layers under a distance, and return their count. The last goes on below."""
    layers = 0
    squeeze = 1 / scale
    for node in range(count):
        z = cut.z[node]
        aside = ((cut.x[node] - distance) * squeeze) ** 2
        top = seafloor
        while layers > 0:
            above = cut.z[cut.owner[layers - 1]]
            top = (z + above + (aside - cut.aside[layers - 1]) / (z - above)) / 2
            if top > cut.top[layers - 1]:
                break
            layers = layers - 1
            top = seafloor
        if top < bottom or layers == 0:
            cut.owner[layers], cut.top[layers], cut.aside[layers] = node, top, aside
            layers += 1
    return layers


@helper
def reach(cut: Cut, layers: int, bottom: float) -> float:
    """A node whose h is above this owns nothing of the last column, at any depth."""
    most = 0.0
    for layer in range(layers):
        z = cut.z[cut.owner[layer]]
        base = cut.top[layer + 1] if layer + 1 < layers else bottom
        most = max(most, max((cut.top[layer] - z) ** 2, (base - z) ** 2) + cut.aside[layer])
    return most * (1 + 1e-9)


@compiled
def cut_many(
    cut: Cut,
    nodes: np.ndarray,
    scale: float,
    distance: float,
    seafloor: float,
    bottom: float,
    interfaces: np.ndarray,
    owners: np.ndarray,
) -> int:
    """The column of each model, from ``nodes``: (model, x and z, node in order of depth).

    Places beyond a column's layers get NaN and -1. Returns the most layers of any.
    """
    most = 1
    for model in range(len(nodes)):
        count = 0
        while count < nodes.shape[2] and not math.isnan(nodes[model, DEPTH, count]):
            cut.x[count], cut.z[count] = nodes[model, DISTANCE, count], nodes[model, DEPTH, count]
            count += 1
        layers = cut_column(cut, count, scale, distance, seafloor, bottom)
        most = max(most, layers)
        for layer in range(nodes.shape[2]):
            owners[model, layer] = cut.owner[layer] if layer < layers else -1
            interfaces[model, layer] = cut.top[layer + 1] if layer + 1 < layers else math.nan
    return most


def columns_through(
    nodes: np.ndarray, scale: float, distance: float, seafloor: float, bottom: float
) -> tuple[np.ndarray, np.ndarray]:
    """Interfaces (model, interface) and the node that owns each layer, as `cut_many` finds them."""
    interfaces = np.empty(nodes[:, 0].shape)
    owners = np.empty(nodes[:, 0].shape, np.int64)
    numbers = map(float, (scale, distance, seafloor, bottom))
    most = cut_many(make_cut(nodes.shape[2]), nodes, *numbers, interfaces, owners)  # type: ignore[call-arg,arg-type]
    return interfaces[:, : most - 1], owners[:, :most]
