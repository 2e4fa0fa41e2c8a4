"""A survey as the solver sees it: dipoles in the line's own axes, and the sea."""

from typing import NamedTuple

import numpy as np

from csemtk.physics.constants import MU0
from csemtk.physics.dipoles import Dipoles, separation


class Ocean(NamedTuple):
    """Level layers of water over a seafloor that is linear between points, and level beyond."""

    distance: np.ndarray
    depth: np.ndarray
    boundaries: np.ndarray
    """The depths between the layers, m."""
    conductivity: np.ndarray
    """Of each layer, S/m."""

    def floor(self, distance: np.ndarray) -> np.ndarray:
        return np.interp(distance, self.distance, self.depth)


class Pairs(NamedTuple):
    """One complex field for each row."""

    frequency: np.ndarray
    sources: Dipoles
    receivers: Dipoles

    def take(self, rows: np.ndarray) -> "Pairs":
        return Pairs(self.frequency[rows], self.sources.take(rows), self.receivers.take(rows))

    @property
    def gap(self) -> np.ndarray:
        """The least distance between the two wires, m."""
        return separation(self.sources, self.receivers)

    @property
    def offset(self) -> np.ndarray:
        return np.linalg.norm(self.sources.position - self.receivers.position, axis=1)

    @property
    def gap_in_section(self) -> np.ndarray:
        """The least distance between the wires' shadows on the section, m."""
        return separation(_shadow(self.sources), _shadow(self.receivers))

    @property
    def aside(self) -> np.ndarray:
        """The greatest distance between the wires along strike, m."""
        ends = self.sources, self.receivers
        reach = sum(each.length * np.abs(each.direction[:, 0]) / 2 for each in ends)
        return np.abs(ends[0].position[:, 0] - ends[1].position[:, 0]) + reach

    def bands(self, ratio: float) -> list[np.ndarray]:
        """The rows, in groups whose frequencies span at most ``ratio``."""
        groups, left = [], np.arange(len(self.frequency))
        while len(left):
            within = self.frequency[left] >= self.frequency[left].max() / ratio
            groups.append(left[within])
            left = left[~within]
        return groups


def _shadow(dipoles: Dipoles) -> Dipoles:
    direction = dipoles.direction * [0, 1, 1]
    size = np.linalg.norm(direction, axis=1)
    direction = np.where(size[:, None] > 0, direction / (size[:, None] + 1e-300), [0, 1, 0])
    return Dipoles(dipoles.position * [0, 1, 1], direction, dipoles.length * size, dipoles.magnetic)


def extent(dipoles: Dipoles, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """From where to where each wire reaches along an axis, m."""
    half = dipoles.length * np.abs(dipoles.direction[:, axis]) / 2
    return dipoles.position[:, axis] - half, dipoles.position[:, axis] + half


def skin_depth(frequency: np.ndarray | float, conductivity: float) -> np.ndarray:
    return np.sqrt(1 / (np.pi * np.asarray(frequency) * MU0 * conductivity))
