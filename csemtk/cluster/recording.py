"""Between the sampler's snapshots and samples, and the named arrays of a store."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from csemtk.cluster.ledger import FinishedRounds
from csemtk.errors import InputError, StoreError
from csemtk.sampling.callback import PythonLikelihood
from csemtk.sampling.group import ChainGroup, ChainStates
from csemtk.sampling.interface import Problem
from csemtk.sampling.rounds import Snapshot, Tallies, first_snapshots
from csemtk.sampling.settings import Settings
from csemtk.sampling.tempering.ladder import Ladder
from csemtk.store.creation import Contents
from csemtk.store.reader import StoredRun
from csemtk.store.writer import Writer

_CHECKPOINT_DIMS = {
    "values": ("chain", "value"),
    "stream": ("chain", "word"),
    "was_hot": ("chain",),
    "best": ("chain", "value"),
    "occupant": ("rung",),
    "beta": ("rung",),
    "tuning": ("rung", "tuning_entry"),
    "swap_stream": ("word",),
    "move_tally": ("rung", "move", "outcome"),
    "swap_tally": ("rung", "hotter_rung", "outcome"),
    "round_trips": ("rung",),
}


def checkpoint_of(snapshots: Sequence[Snapshot]) -> dict[str, np.ndarray]:
    ladders = [{k: v for part in s for k, v in part._asdict().items()} for s in snapshots]
    return {name: np.stack([ladder[name] for ladder in ladders]) for name in _CHECKPOINT_DIMS}


def snapshots_of(checkpoint: Mapping[str, np.ndarray]) -> list[Snapshot]:
    kinds: tuple[Any, ...] = ChainStates, Ladder, Tallies
    return [
        Snapshot(*(kind(*(checkpoint[name][i] for name in kind._fields)) for kind in kinds))
        for i in range(len(checkpoint["beta"]))
    ]


def settings_of(run: StoredRun) -> Settings:
    stored = run.description["settings"]
    temperatures = tuple(map(float, stored["temperatures"]))
    return Settings(**stored | {"temperatures": temperatures}, steps=run.commit.notes["steps"])


def first_contents(
    problem: Problem,
    settings: Settings,
    description: Mapping[str, Any],
    surveys: Sequence[xr.Dataset],
    notes: dict[str, Any],
) -> Contents:
    """A run at step 0."""
    stored = asdict(settings)
    stored["temperatures"] = [t if t < math.inf else "inf" for t in settings.temperatures]
    notes = {"steps": stored.pop("steps"), **notes}
    empty = (0, settings.ladders, settings.rungs)
    samples = {
        v.name: (("draw", "ladder", "rung", *v.dims), np.empty(empty + v.shape), {"units": v.units})
        for v in problem.layout.sample_variables()
    }
    checkpoint = {
        name: (("ladder", *_CHECKPOINT_DIMS[name]), array)
        for name, array in checkpoint_of(first_snapshots(problem, settings)).items()
    }
    description = {**description, "settings": stored, "moves": _moves(problem)}
    starts = np.cumsum([0, *(len(move.tuning) for move in problem.moves)]).tolist()
    description["counters"] = {
        name: [number, starts[number] + entry]
        for number, move in enumerate(problem.moves)
        for name, entry in move.counters
    }
    return Contents(description, surveys, xr.Dataset(samples), xr.Dataset(checkpoint), notes)


def _moves(problem: Problem) -> dict[str, float]:
    weights = {move.name: move.weight for move in problem.moves}
    assert len(weights) == len(problem.moves), "each move of a problem needs a name of its own"
    return weights


def as_recorded(problem: Problem, run: StoredRun) -> Problem:
    """The problem with the moves and the weights that began a run, whatever the defaults are."""
    recorded, known = run.description["moves"], {move.name: move for move in problem.moves}
    moves = [known[name]._replace(weight=w) for name, w in recorded.items() if name in known]
    if missing := [name for name in recorded if name not in known]:
        fault = f"moves that this version lacks ({', '.join(missing)})"
    elif sum(len(move.tuning) for move in moves) != run.checkpoint["tuning"].shape[-1]:
        fault = "moves that are tuned in another way"
    elif run.variables != [variable.name for variable in problem.layout.sample_variables()]:
        fault = "other variables"
    else:
        return replace(problem, moves=moves)
    raise StoreError(
        f"{run.location.name} was sampled with {fault}, by csemtk "
        f"{run.description['versions']['csemtk']}. It opens here; use that version to continue it."
    )


class Recorder:
    """Collects finished rounds, and commits them."""

    def __init__(self, writer: Writer, problem: Problem, thin: int) -> None:
        run = writer.stored
        self._writer, self._thin = writer, thin
        self._variables = problem.layout.sample_variables()
        self.step, self.snapshots = run.commit.step, snapshots_of(run.checkpoint)
        self.notes = dict(run.commit.notes)
        shape = *run.checkpoint["beta"].shape, 1 + run.checkpoint["values"].shape[-1]
        self._pending = [np.empty((0, *shape))]

    def require_same_likelihood(self, problem: Problem, settings: Settings) -> None:
        """A function given again for a resumed run must be the one that began it."""
        if self.step == 0 or not any(
            isinstance(part, PythonLikelihood) and not part.ours for part in problem.likelihoods
        ):
            return
        snapshot = self.snapshots[0]
        group = settings.groups[0]
        again = ChainGroup(problem, settings, snapshot.states_of(group))
        now = again.advance(self.step, self.step, snapshot.rungs_of(group)[1]).chains.values[:, 0]
        before = snapshot.chains.values[group, 0]
        if not np.allclose(now, before, rtol=1e-6, atol=0.01):
            raise InputError(
                f"This function gives the log-likelihood {now[0]:.6g} where the run had "
                f"{before[0]:.6g}. Resume with the function that began it, or start a new store."
            )

    def add(self, stretch: FinishedRounds | None) -> None:
        if stretch is not None:
            self.step, self.snapshots = stretch.step, stretch.snapshots
            self._pending.append(stretch.samples)

    def cold_states(self) -> dict[str, np.ndarray]:
        """The variables of each ladder's chain at T = 1, as it stands."""
        rows = [s.chains.values[s.ladder.occupant[0]] for s in self.snapshots]
        table = np.column_stack([np.ones(len(rows)), rows])
        return {variable.name: variable.take(table) for variable in self._variables}

    @property
    def has_news(self) -> bool:
        return self.step != self._writer.last.step or self.notes != self._writer.last.notes

    def commit(self) -> None:
        if self._writer.broken or not self.has_news:
            return
        table = np.concatenate(self._pending)
        samples = {variable.name: variable.take(table) for variable in self._variables}
        checkpoint = checkpoint_of(self.snapshots)
        self._writer.commit(self.step, self._thin, samples, checkpoint, dict(self.notes))
        self._pending = [table[:0].copy()]
