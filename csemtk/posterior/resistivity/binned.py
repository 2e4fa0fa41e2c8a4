"""One column of an ensemble, binned once, so that the marginals of any subset take one product.

Each sample is a sparse column of a matrix: +1 in the bin where each of its layers begins, -1
where it ends, and 1 for each bin of depth that holds an interface.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from csemtk.posterior.axes import centres
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.agreement import binned_quantiles
from csemtk.posterior.domains.base import DEPTHS
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.resistivity.columns import Columns

# Parts into which each bin of resistivity is split, so that quantiles draw as smooth lines.
_FINE = 12
_LEVELS = np.array([0.05, 0.5, 0.95])  # the median and the 90 % interval


class ColumnMarginals(NamedTuple):
    density: np.ndarray
    """(depth, bin)"""
    quantiles: np.ndarray
    """At 5, 50 and 95 %, to a twelfth of a bin."""
    interfaces: np.ndarray


class Binned:
    def __init__(
        self, posterior: ResistivityPosterior, direction: str, place: Mapping[str, float], bins: int
    ) -> None:
        """``place`` holds the arguments that name the column, such as ``distance``."""
        inner = internals(posterior)
        self.depth_edges = inner.domain.depth_edges(DEPTHS)
        self.value_edges = inner.resistivity.value_edges(bins)
        self._fine = inner.resistivity.value_edges(bins * _FINE)
        self._ensemble = inner.ensemble
        self._steps = (DEPTHS + 1) * bins * _FINE
        each = inner.resistivity.each_column(inner.domain.places(**place), direction)
        blocks = self._ensemble.blocks(inner.archive.model_variables)
        self._matrix = sparse.hstack([self._bin(next(each(b))[1]) for b in blocks], "csc")

    def _bin(self, columns: Columns) -> sparse.csc_array:
        fine = self._fine
        edges = self.depth_edges
        index = np.searchsorted(centres(edges), columns.faces())
        width = len(fine) - 1
        sample, layer = np.nonzero(np.diff(index, axis=1))
        value = np.searchsorted(fine, columns.values[sample, layer], "right").clip(1, width) - 1
        rows = [index[sample, layer + side] * width + value for side in (0, 1)]
        counted = (columns.interfaces >= edges[0]) & (columns.interfaces <= edges[-1])
        if columns.least_step:
            counted &= np.abs(np.diff(columns.values, axis=1)) >= columns.least_step
        holder, face = np.nonzero(counted)
        depth_bin = (
            np.searchsorted(edges, columns.interfaces[holder, face], "right").clip(1, DEPTHS) - 1
        )
        first = np.diff(holder * DEPTHS + depth_bin, prepend=-1) != 0
        signs = np.repeat(np.array([1, -1, 1], np.float32), [len(sample), len(sample), first.sum()])
        entries = [*rows, self._steps + depth_bin[first]], [sample, sample, holder[first]]
        where = tuple(np.concatenate(each).astype(np.int32) for each in entries)
        return sparse.csc_array((signs, where), shape=(self._steps + DEPTHS, len(columns.values)))

    def of(self, subset: ResistivityPosterior) -> ColumnMarginals:
        """The marginals of the posterior itself, or of a subset that its ``where`` made."""
        whole = self._ensemble
        chosen = internals(subset).ensemble.chosen
        # Ones add up exactly, even in single precision.
        weights = np.ones(len(whole.numbers)) if whole.importance is None else whole.weights
        weights = (weights if chosen is None else weights * chosen[whole.numbers]).astype(
            np.float32
        )
        sums = (self._matrix @ weights).astype(float) / max(weights.sum(dtype=float), 1e-300)
        mass = np.cumsum(sums[: self._steps].reshape(DEPTHS + 1, -1), axis=0)[:-1].clip(0)
        density = mass.reshape(DEPTHS, -1, _FINE).sum(axis=2) / np.diff(self.value_edges)
        quantiles = binned_quantiles(
            mass, self._fine, _LEVELS, internals(subset).ensemble.equal_count
        )
        return ColumnMarginals(density, quantiles, sums[self._steps :])
