"""The whole algorithm in one process, with no cluster and no store.

It gives the same samples as a run on actors. Tests and benchmarks use it as the reference.
"""

import numpy as np

from csemtk.sampling.group import ChainGroup
from csemtk.sampling.interface import Problem
from csemtk.sampling.rounds import Round, Snapshot, first_snapshots
from csemtk.sampling.settings import Settings
from csemtk.sampling.tempering.ladder import exchange


def sample(
    problem: Problem, settings: Settings, start: list[Snapshot] | None = None
) -> tuple[dict[str, np.ndarray], list[Snapshot]]:
    """The samples after burn-in, as (draw, ladder, rung, ...) by name, and the final snapshots."""
    ladders, snapshots = [], []
    for snapshot in start or first_snapshots(problem, settings):
        groups = [ChainGroup(problem, settings, snapshot.states_of(g)) for g in settings.groups]
        step, parts = 0, []
        while step < settings.steps:
            round_ = Round(snapshot, step, settings)
            pairs = zip(groups, round_.orders, strict=True)
            standings = round_.gather([g.advance(step, round_.stop, rungs) for g, rungs in pairs])
            snapshot, samples = round_.finish(*exchange(snapshot.ladder, standings, settings))
            step = round_.stop
            parts.append(samples)
        ladders.append(np.concatenate(parts)[settings.burn_in // settings.thin :])
        snapshots.append(snapshot)
    table = np.stack(ladders, axis=1)
    return {v.name: v.take(table) for v in problem.layout.sample_variables()}, snapshots
