"""A choice of a store's samples, with their weights, worked through chunk by chunk."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from csemtk._limits import MAX_TEMPERATURES
from csemtk.errors import InputError
from csemtk.posterior.stored import Archive

# Chunks of the store that one task reads: enough to outweigh the cost of starting a task.
_CHUNKS_IN_A_BLOCK = 8

Block = dict[str, np.ndarray]
"""Some samples: each stored variable along a first axis, and their ``"weight"``."""


def in_parallel(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """Apply a function on this process's threads. A cluster's workers may not see the store."""
    tasks = [dask.delayed(lambda item=item: function(item), pure=False)() for item in items]
    # Libraries that silence warnings for a moment can, from several threads, leave them silenced.
    with warnings.catch_warnings():
        return list(dask.compute(*tasks, scheduler="threads"))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Samples are numbered through (draw, ladder, rung), from the draw ``first`` on."""

    archive: Archive
    first: int
    rungs: range
    importance: np.ndarray | None = None
    """The weight of every numbered sample, if they differ."""
    chosen: np.ndarray | None = None
    """Which of them belong to the ensemble, if not all."""

    @property
    def shape(self) -> tuple[int, int, int]:
        draws = max(self.archive.run.commit.draws - self.first, 0)
        return draws, len(self.archive.beta), len(self.rungs)

    @cached_property
    def numbers(self) -> np.ndarray:
        return (
            np.arange(np.prod(self.shape)) if self.chosen is None else np.flatnonzero(self.chosen)
        )

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each member. They add up to 1."""
        weights = np.ones(len(self.numbers))
        if self.importance is not None:
            weights = self.importance[self.numbers]
        return weights / max(weights.sum(), 1e-300)

    def narrowed(self, keep: np.ndarray) -> "Ensemble":
        chosen = np.zeros(np.prod(self.shape), bool)
        chosen[self.numbers[keep]] = True
        return replace(self, chosen=chosen)

    def require_samples(self) -> None:
        if not self.shape[0]:
            raise InputError(
                f"{self.archive.name} has no sample after burn-in yet. Wait for the run, or "
                "resume it."
            )
        if not self.weights.sum():
            raise InputError(
                "No sample meets the condition, so there is nothing to summarise. That does not "
                "prove the case impossible: unless it lies outside the prior, it may be too rare "
                "for this many samples."
            )

    def _spans(self) -> list[tuple[int, int]]:
        size = self.archive.run.chunk_draws * _CHUNKS_IN_A_BLOCK
        last = self.first + self.shape[0]
        return list(
            pairwise([self.first, *range((self.first // size + 1) * size, last, size), last])
        )

    def _block(self, names: Sequence[str], span: tuple[int, int]) -> Block:
        _, ladders, rungs = self.shape
        start, stop = ((draw - self.first) * ladders * rungs for draw in span)
        members = slice(*np.searchsorted(self.numbers, [start, stop]))
        block = {"weight": self.weights[members]}
        for name in names:
            array = self.archive.read(name, *span, self.rungs)
            array = array.reshape(stop - start, *array.shape[3:])
            block[name] = array if self.chosen is None else array[self.chosen[start:stop]]
        return block

    def blocks(self, names: Sequence[str]) -> Iterator[Block]:
        return (self._block(names, span) for span in self._spans())

    def gather(self, names: Sequence[str], function: Callable[[Block], np.ndarray]) -> np.ndarray:
        """A function's results for all the members, along the first axis."""
        return np.concatenate(in_parallel(lambda s: function(self._block(names, s)), self._spans()))

    def stored(self, name: str) -> np.ndarray:
        return self.gather([name], lambda block: block[name])

    def add_up(self, names: Sequence[str], function: Callable[[Block], np.ndarray]) -> np.ndarray:
        """The sum of a function over blocks, holding one partial sum for each thread."""
        self.require_samples()
        spans = self._spans()
        shares = [spans[i::CPU_COUNT] for i in range(min(CPU_COUNT, len(spans)))]
        parts = in_parallel(
            lambda share: sum(function(self._block(names, s)) for s in share), shares
        )
        return np.asarray(sum(parts))

    def quantiles(self, values: np.ndarray, levels: Any, attained: bool = False) -> np.ndarray:
        """Quantiles along the first axis, interpolated between samples.

        If the members are weighted, or with ``attained``, each is the value of one sample.
        """
        if self.importance is None and not attained:
            return np.quantile(values, levels, axis=0)
        result = np.quantile(values, levels, axis=0, weights=self.weights, method="inverted_cdf")
        return np.where(np.isnan(values[0]), np.nan, result)

    @property
    def equal_count(self) -> int | None:
        """How many members there are, unless they are weighted."""
        return len(self.numbers) if self.importance is None else None

    def spread(self, count: int) -> np.ndarray:
        """The positions of up to ``count`` members that stand for the whole, by weight."""
        self.require_samples()
        if self.importance is None and count >= len(self.numbers):
            return np.arange(len(self.numbers))
        # With a fixed stride, all might come from one ladder.
        marks = (np.arange(count) + np.random.default_rng(0).random(count)) / count
        return np.searchsorted(np.cumsum(self.weights)[:-1], marks)

    def members(self, names: Sequence[str], positions: Any) -> np.ndarray:
        """The state of some members, with the named variables end to end: (member, entry)."""
        _, ladders, rungs = self.shape
        numbers = self.numbers[positions]
        draws = self.first + numbers // (ladders * rungs)
        rows = {}
        for span in self._spans():
            inside = np.flatnonzero((draws >= span[0]) & (draws < span[1]))
            if not len(inside):
                continue
            if self.archive.full:  # a whole block would be read again for every model
                span = int(draws[inside].min()), int(draws[inside].max()) + 1
            arrays = [self.archive.read(name, *span, self.rungs) for name in names]
            for i in inside:
                index = (draws[i] - span[0], *divmod(numbers[i] % (ladders * rungs), rungs))
                rows[int(i)] = np.concatenate([array[index].ravel() for array in arrays])
        return np.array([rows[i] for i in range(len(numbers))])

    @cached_property
    def coordinates(self) -> dict[str, np.ndarray]:
        """The ladder and the step of each member, and a number for its run and its rung."""
        draws, ladders, rungs = self.shape
        draw, ladder, rung = np.unravel_index(self.numbers, (max(draws, 1), ladders, rungs))
        origin = self.archive.mark * MAX_TEMPERATURES + self.rungs.start + rung
        step = (self.first + draw + 1) * self.archive.thin
        return {"ladder": ladder, "step": step, "origin": origin}

    def label(self, values: np.ndarray, name: str, units: str, **coordinates: Any) -> xr.DataArray:
        """Values of the members as an array along ``sample``, then the given coordinates."""
        labels = {"sample": self.numbers} | {k: ("sample", v) for k, v in self.coordinates.items()}
        return xr.DataArray(
            values, labels | coordinates, ("sample", *coordinates), name, {"units": units}
        )
