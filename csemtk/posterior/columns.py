"""Arithmetic on many layered columns at once."""

from typing import NamedTuple

import numpy as np


class Columns(NamedTuple):
    """One column for each sample. Places beyond a column's layers hold NaN."""

    seafloor: float
    interfaces: np.ndarray
    """(sample, interface)"""
    values: np.ndarray
    """(sample, layer)"""

    def at(self, depths: np.ndarray) -> np.ndarray:
        """(sample, depth). A depth on an interface is in the layer below; in the sea it is NaN."""
        result = np.empty((len(self.values), len(depths)))
        rows = np.arange(len(result))
        for i, depth in enumerate(depths):
            result[:, i] = self.values[rows, (self.interfaces <= depth).sum(axis=1)]
        result[:, depths < self.seafloor] = np.nan
        return result

    def _edges(self) -> np.ndarray:
        """(sample, layer + 1), with the unused layers at an infinite depth."""
        inner = np.where(np.isnan(self.interfaces), np.inf, self.interfaces)
        return np.pad(inner, ((0, 0), (1, 1)), constant_values=((0, 0), (self.seafloor, np.inf)))

    def integral(self, top: float, bottom: float) -> np.ndarray:
        """Of 10^value over the seabed between two depths."""
        thickness = np.diff(np.clip(self._edges(), top, bottom), axis=1)
        return np.nansum(thickness * np.exp(np.log(10) * self.values), axis=1)

    def histogram(self, depths: np.ndarray, edges: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Weight in each (depth, bin), for increasing depths.

        A layer adds its weight at its top and takes it off at its base, and a running sum fills
        in between: the work does not grow with the count of depths.
        """
        inside = (self.values >= edges[0]) & (self.values <= edges[-1])
        sample, layer = np.nonzero(inside)
        bins = len(edges) - 1
        column = np.minimum(np.searchsorted(edges, self.values[inside], "right") - 1, bins - 1)
        faces, size = self._edges(), (len(depths) + 1) * bins
        top, base = (
            np.bincount(
                np.searchsorted(depths, faces[sample, at]) * bins + column, weight[sample], size
            )
            for at in (layer, layer + 1)
        )
        return np.cumsum((top - base).reshape(-1, bins), axis=0)[:-1]


def quantiles_of_histogram(mass: np.ndarray, edges: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(level, row) from (row, bin), linear within a bin. NaN where a row has no mass."""
    result = np.full((len(levels), len(mass)), np.nan)
    for i, row in enumerate(np.cumsum(mass, axis=1)):
        if row[-1] > 0.5:
            wanted = np.clip(levels, 1e-12, 1 - 1e-12) * row[-1]
            bin_ = np.searchsorted(row, wanted)
            share = 1 - (row[bin_] - wanted) / mass[i, bin_]
            result[:, i] = edges[bin_] + share * np.diff(edges)[bin_]
    return result
