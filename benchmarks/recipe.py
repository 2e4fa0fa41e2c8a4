"""The sampler of Ray et al. (2013) with its published step sizes, on our kernel and loop."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.layers.moves.birth import NEARBY, BirthDeath
from csemtk.earth.layers.moves.shift import Shift
from csemtk.earth.layers.stack import Stack, count, value_at
from csemtk.sampling.interface import Move, MoveContext, Problem, propose
from csemtk.sampling.rounds import Snapshot, first_snapshots
from csemtk.sampling.settings import Settings, make_settings
from csemtk.sampling.stream import normal


class UpdateAll(NamedTuple):
    stack: Stack


@implements(propose, UpdateAll)
def _update_all(move: UpdateAll, state: np.ndarray, context: MoveContext) -> float:
    for direction in range(move.stack.directions):
        for layer in range(count(state) + 1):
            state[value_at(move.stack, direction, layer)] += context.tuning[0] * normal(
                context.stream
            )
    return 0.0


def with_their_moves(problem: Problem) -> Problem:
    stack = problem.priors[0].stack
    moves = [
        Move("update all", UpdateAll(stack), 16, [0.006]),
        Move("birth", BirthDeath(stack, NEARBY, 0.0, 0.0), 10, [0.4]),
        Move("shift", Shift(stack, False), 6, [7.0]),
    ]
    return replace(problem, moves=moves)


def recipe(problem: Problem, steps: int, seed: int) -> tuple[Problem, Settings, list[Snapshot]]:
    """Twelve temperatures that may all swap at every step; step sizes grow along the ladder."""
    problem, ladder = with_their_moves(problem), np.geomspace(1, 2.5, 12).tolist()
    swaps = {"temperatures": ladder, "swaps": "any", "chains_per_actor": 12, "round_steps": 5000}
    settings = make_settings(steps=steps, seed=seed, **swaps)
    snapshots = first_snapshots(problem, settings)
    for snapshot in snapshots:
        snapshot.ladder.tuning[:] = np.linspace([0.006, 0.4, 7], [0.02, 0.6, 25], 12)
    return problem, settings, snapshots
