"""A group of chains of one ladder that advance together."""

from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from csemtk._threads import one_blas_thread
from csemtk.sampling import loop
from csemtk.sampling.callback import PythonPart
from csemtk.sampling.interface import Move, Problem
from csemtk.sampling.linking import Linker
from csemtk.sampling.metropolis import LOG_LIKELIHOOD, STATE, make_target
from csemtk.sampling.settings import Settings, make_settings
from csemtk.sampling.tempering.swaps import SCHEMES

_TRACE_MOMENTS = 64
"""Log-likelihoods kept of each rung in a round of burn-in. Swap rates come from all their pairs, so
the work grows as the square of this."""


class ChainStates(NamedTuple):
    """All that is needed to carry chains on, by chain."""

    values: np.ndarray
    """The log-likelihood, then the stored entries of the state."""
    stream: np.ndarray
    was_hot: np.ndarray
    best: np.ndarray
    """The likeliest values so far."""


class Report(NamedTuple):
    """A group's account of one round."""

    chains: ChainStates
    rungs: loop.Rungs
    record: loop.Record


def compile_half(problem: Problem, half: int) -> None:
    """Compile the moves that use derivatives if ``half`` is 1, and otherwise all the rest.

    The two take about equally long. Python's own parts are left out, since linking calls them.
    """

    def share(move: Move) -> bool:
        return not isinstance(move.kernel, PythonPart) and isinstance(move.kernel, tuple) != half

    if not (moves := list(filter(share, problem.moves))):
        return
    if half:
        make_target(Problem(moves=moves), Linker())
        return
    likelihoods = [part for part in problem.likelihoods if not isinstance(part, PythonPart)]
    problem = replace(problem, moves=moves, likelihoods=likelihoods)
    values = np.zeros((1, 1 + len(problem.layout.stored)))
    states = ChainStates(values, np.ones((1, 4), np.uint64), np.zeros(1, bool), values)
    group = ChainGroup(problem, make_settings(seed=0), states)
    group._fresh = False  # no step is taken, and these values are no model  # noqa: SLF001
    group.advance(0, 0, loop.Rungs(np.arange(1), np.ones(1), np.zeros((1, 1)), -1))


class ChainGroup:
    def __init__(self, problem: Problem, settings: Settings, states: ChainStates) -> None:
        parts = *problem.likelihoods, *(move.kernel for move in problem.moves)
        self._in_python = [part for part in parts if isinstance(part, PythonPart)]
        self._settings = settings
        self._linker = Linker()
        self._target = make_target(problem, self._linker)
        # Compiled code calls no BLAS. Python may, and a worker may have any number of threads.
        self._blas = ThreadpoolController() if self._in_python else None
        self._columns = np.array([LOG_LIKELIHOOD, *(STATE + i for i in problem.layout.stored)])
        rows = np.full((len(states.values), STATE + problem.layout.size), np.nan)
        rows[:, self._columns] = states.values
        self._chains = loop.Chains(
            rows, states.stream.copy(), states.was_hot.copy(), states.best.copy(), rows[0].copy()
        )
        self._fresh = True

    def advance(self, start: int, stop: int, rungs: loop.Rungs) -> Report:
        """Run from step ``start`` to ``stop`` on the given rungs."""
        settings, chains = self._settings, self._chains
        count = len(chains.rows)
        # Arrays off the wire may be read-only, which Numba would compile for anew.
        rungs = loop.Rungs(
            rungs.occupant.copy(), rungs.beta.copy(), rungs.tuning.copy(), int(rungs.hottest)
        )
        draws = stop // settings.thin - start // settings.thin
        moments = min(_TRACE_MOMENTS, stop - start) if start < settings.burn_in else 0
        record = loop.Record(
            columns=self._columns,
            samples=np.empty((draws, count, len(self._columns))),
            trace=np.empty((moments, count)),
            moves=np.zeros((count, len(self._target.moves), 2), np.int64),
            swaps=np.zeros((count, count, 2), np.int64),
            round_trips=np.zeros(count, np.int64),
        )
        scheme = SCHEMES.index(settings.swaps)
        schedule = loop.Schedule(
            start, stop, settings.burn_in, settings.cooling_steps, settings.thin, scheme
        )
        try:
            with one_blas_thread(self._blas) if self._blas else nullcontext():
                loop.advance(self._target, chains, rungs, schedule, record, self._fresh)
        finally:
            for part in self._in_python:
                part.raise_failure()
        self._fresh = False
        kept = (array.copy() for array in (chains.streams, chains.was_hot, chains.best))
        return Report(ChainStates(chains.rows[:, self._columns], *kept), rungs, record)
