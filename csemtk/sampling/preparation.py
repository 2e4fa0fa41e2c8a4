"""What is worked out once before the chains start, and kept with the run.

A likelihood may predict by a fast approximation, corrected by exact physics at a central state.
The correction is fixed before the first step, so all chains sample one posterior, also on resume.
"""

import numpy as np

from csemtk.sampling.adaptation.randomised_optima import find_optimum
from csemtk.sampling.differentiable import MOST_PROBABLE
from csemtk.sampling.interface import Problem

_ROUGH_GAIN, _TRIALS = 10.0, 3


def prepare(problem: Problem, size: int) -> dict[str, np.ndarray]:
    """For a standard normal prior on ``size`` entries: the most probable state, and corrections."""
    rng, middle = np.random.default_rng(0), np.zeros(size)
    kept: dict[str, np.ndarray] = {}
    state = problem.draw(rng)
    state[:size] = middle
    for each in problem.approximations:
        each.scale_at(state)
    for centre in problem.centres:  # which may predict, and so must wait for the scaling
        centre(state)
    if problem.approximations:
        for final, gain in ((False, 10 * _ROUGH_GAIN), (True, _ROUGH_GAIN)):
            find_optimum(problem.differentiable, state, middle, tolerance=gain)
            for each in problem.approximations:
                each.correct_at(state, final)
        # They are as rough as samples, which the most probable state is not.
        trials = np.tile(state, (_TRIALS, 1))
        for trial in trials:
            find_optimum(
                problem.differentiable, trial, rng.standard_normal(size), tolerance=3 * _ROUGH_GAIN
            )
        for each in problem.approximations:
            kept |= each.settle(trials)
    find_optimum(problem.differentiable, state, middle)
    return kept | {MOST_PROBABLE: state[:size]}
