"""What is worked out once before the chains start, and kept with the run.

A likelihood may predict by a fast approximation, corrected by exact physics at a central state.
The correction is fixed before the first step, so all chains sample one posterior, also on resume.
"""

import numpy as np

from csemtk.sampling.adaptation.randomised_optima import find_optimum
from csemtk.sampling.differentiable import MOST_PROBABLE
from csemtk.sampling.interface import Correction, Problem

# A search for an optimum ends when a step gains less than its tolerance, in nats.
_FIRST_TOLERANCE = 100.0
"""Loose, since the fast prediction is then only scaled, and its optimum is not the true one."""
_CENTRAL_TOLERANCE = 10.0
"""For the state at which it is corrected, which need only lie amid the posterior."""
_TRIAL_TOLERANCE = 30.0
"""For the states at which the correction is tried, which should lie as far off as samples do."""
_TRIALS = 3
"""Such states. They are few, since each costs a prediction by the exact physics."""


def prepare(problem: Problem, size: int) -> dict[str, np.ndarray]:
    """For a standard normal prior on ``size`` entries: the most probable state, and corrections."""
    rng = np.random.default_rng(0)
    middle = np.zeros(size)
    kept: dict[str, np.ndarray] = {}
    corrections = [each for each in problem.approximations if isinstance(each, Correction)]
    state = problem.draw(rng)
    state[:size] = middle
    for each in corrections:
        each.scale_at(state)
    for centre in problem.centres:  # which may predict, and so must wait for the scaling
        centre(state)
    if corrections:
        for final, tolerance in ((False, _FIRST_TOLERANCE), (True, _CENTRAL_TOLERANCE)):
            find_optimum(problem.differentiable, state, middle, tolerance=tolerance)
            for each in corrections:
                each.correct_at(state, final)
        # Randomised optima are as rough as samples, which the most probable state is not.
        trials = np.tile(state, (_TRIALS, 1))
        for trial in trials:
            find_optimum(
                problem.differentiable, trial, rng.standard_normal(size), tolerance=_TRIAL_TOLERANCE
            )
        for each in corrections:
            kept |= each.settle(trials)
    find_optimum(problem.differentiable, state, middle)
    return kept | {MOST_PROBABLE: state[:size]}
