"""Arithmetic on many layered columns at once."""

from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper


@helper
def count_below(ordered: np.ndarray, value: float) -> int:
    """How many entries are less than a value."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@helper
def bin_of(edges: np.ndarray, value: float) -> int:
    """The bin that numpy's histogram gives to a value within the edges."""
    return min(count_below(edges, np.nextafter(value, np.inf)), len(edges) - 1) - 1


@compiled
def _add_steps(
    faces: np.ndarray,
    values: np.ndarray,
    weight: np.ndarray,
    depths: np.ndarray,
    edges: np.ndarray,
    steps: np.ndarray,
) -> None:
    for sample in range(len(values)):
        top = count_below(depths, faces[sample, 0])
        for layer in range(values.shape[1]):
            if top == len(depths):
                break
            base = count_below(depths, faces[sample, layer + 1])
            value = values[sample, layer]
            if base > top and edges[0] <= value <= edges[-1]:
                column = bin_of(edges, value)
                steps[top, column] += weight[sample]
                steps[base, column] -= weight[sample]
            top = base


class Columns(NamedTuple):
    """One column for each sample. Entries beyond a column's layers hold NaN."""

    seafloor: float
    interfaces: np.ndarray
    """(sample, interface)"""
    values: np.ndarray
    """(sample, layer)"""
    least_step: float = 0.0
    """A smaller change of value is no interface."""

    def at(self, depths: np.ndarray) -> np.ndarray:
        """The values (sample, depth). The sea has NaN, and an interface the value below it."""
        result = np.empty((len(self.values), len(depths)))
        rows = np.arange(len(result))
        for i, depth in enumerate(depths):
            result[:, i] = self.values[rows, (self.interfaces <= depth).sum(axis=1)]
        result[:, depths < self.seafloor] = np.nan
        return result

    def faces(self) -> np.ndarray:
        """The depths of the layers' tops and bases (sample, layer + 1); infinite if unused."""
        faces = np.full((len(self.values), self.values.shape[1] + 1), np.inf)
        faces[:, 0] = self.seafloor
        np.fmin(self.interfaces, np.inf, out=faces[:, 1:-1])
        return faces

    def _thickness(self, top: float, bottom: float) -> np.ndarray:
        return np.diff(np.clip(self.faces(), top, bottom), axis=1)

    def integral(self, top: float, bottom: float) -> np.ndarray:
        """The integral of 10^value over the seabed between two depths."""
        thickness = self._thickness(top, bottom)
        powers = np.exp(np.log(10) * self.values, where=thickness > 0, out=np.zeros_like(thickness))
        return np.einsum("ij,ij->i", thickness, powers)

    def running_integral(self, depths: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The weighted sum of `integral` from the seafloor to each of some increasing depths."""
        tops = np.maximum(self.faces()[:, :-1], self.seafloor)
        jumps = np.diff(10 ** np.nan_to_num(self.values), axis=1, prepend=0) * weight[:, None]
        above = tops < depths[-1]
        index = np.searchsorted(depths, tops[above])
        slope, offset = (
            np.cumsum(np.bincount(index, part, len(depths)))
            for part in (jumps[above], jumps[above] * tops[above])
        )
        return slope * depths - offset

    def thickness_above(self, top: float, bottom: float, level: float) -> np.ndarray:
        """The total thickness of the layers between two depths whose value is above a level."""
        return (self._thickness(top, bottom) * (self.values > level)).sum(axis=1)

    def statistic(self, top: float, bottom: float, name: str) -> np.ndarray:
        """The "mean", "min" or "max" of the values between two depths; NaN in the sea."""
        thickness = self._thickness(top, bottom)
        values = np.where(thickness > 0, self.values, np.nan)
        if name != "mean":
            return (np.fmin if name == "min" else np.fmax).reduce(values, axis=1)
        with np.errstate(invalid="ignore"):
            return np.nansum(thickness * values, axis=1) / thickness.sum(axis=1)

    def has_interface(self, top: float, bottom: float, contrast: float = 0.0) -> np.ndarray:
        found = (self.interfaces >= top) & (self.interfaces <= bottom)
        if contrast := max(contrast, self.least_step):
            found &= np.abs(np.diff(self.values, axis=1)) >= contrast
        return np.count_nonzero(found, axis=1) > 0

    def interface_histogram(self, edges: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The weight of the columns with at least one interface in each bin."""
        index = np.searchsorted(edges, self.interfaces, "right") - (self.interfaces == edges[-1])
        if self.least_step:
            index = np.sort(index * (np.abs(np.diff(self.values, axis=1)) >= self.least_step))
        first = np.diff(index, axis=1, prepend=-1) != 0  # depths are sorted
        return np.bincount(index.ravel(), (first * weight[:, None]).ravel(), len(edges) + 1)[1:-1]

    def weighted_sum(self, depths: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The weighted sum of the values at some increasing depths, found as in `histogram`."""
        index = np.searchsorted(depths, self.faces())
        size = len(depths) + 1
        parts = (np.nan_to_num(self.values) * weight[:, None]).ravel()
        top, base = (np.bincount(i.ravel(), parts, size) for i in (index[:, :-1], index[:, 1:]))
        return np.cumsum(top - base)[:-1]

    def histogram(self, depths: np.ndarray, edges: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Weight in each (depth, bin), for increasing depths.

        A layer adds its weight at its top and takes it off at its base, and a running sum fills
        in between: the work does not grow with the count of depths.
        """
        steps = np.zeros((len(depths) + 1, len(edges) - 1))
        arrays = (np.require(a, float, ["C", "W"]) for a in (self.values, weight, depths, edges))
        _add_steps(self.faces(), *arrays, steps)  # type: ignore[call-arg]
        return np.cumsum(steps, axis=0, out=steps)[:-1]


def quantiles_of_histogram(mass: np.ndarray, edges: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(level, row) from (row, bin), linear within a bin. NaN where a row has no mass."""
    total = np.cumsum(mass, axis=1)
    rows = np.arange(len(mass))
    result = np.empty((len(levels), len(mass)))
    for i, level in enumerate(np.clip(levels, 1e-9, 1 - 1e-9)):
        wanted = level * total[:, -1]
        bin_ = (total >= wanted[:, None]).argmax(axis=1)
        share = 1 - (total[rows, bin_] - wanted) / np.maximum(mass[rows, bin_], 1e-300)
        result[i] = edges[bin_] + share * np.diff(edges)[bin_]
    return np.where(total[:, -1] > 0.5, result, np.nan)
