"""Tempered against untempered chains on the six-layer crust, at an equal count of steps.

As in Sambridge (2014, figure 8), every chain starts from the prior, and the measure is how soon
those at T = 1 fit the data. A chain has arrived once it is within 20 of the truth's log-likelihood.
``--plain`` keeps only the moves of nodes and of one velocity, like the paper's sampler.
"""

import argparse
import time

import numpy as np

from benchmarks.crusts import six_layer
from csemtk._examples import Example
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint
from csemtk.surveys.noise.scale import integrated_log_likelihood

PLAIN_MOVES = ("update", "node shift", "node birth")
RUNGS = 6


def whitened_squares(example: Example) -> tuple[float, float]:
    """The truth's sum of squared innovations, and the constant of the log-likelihood."""
    survey, rho = example.survey, example.survey._correlation()
    residual = (survey.data.value - survey.predict(example.truth)) / survey.data.error
    traces = residual.values.reshape(-1, len(survey._time))
    later = (traces[:, 1:] - rho * traces[:, :-1]) ** 2 / (1 - rho * rho)
    constant = Joint(survey, example.prior).problem().likelihoods[0].noise.constant
    return float((traces[:, 0] ** 2).sum() + later.sum()), constant


def main(plain: bool) -> None:
    example = six_layer(period=40)
    problem, (squares, constant) = Joint(*example[:2]).problem(), whitened_squares(example)
    truth = constant + integrated_log_likelihood(squares, 626, *example.survey.noise.scale_bounds)
    steps, ladders = 60_000 if plain else 12_000, 8
    if plain:
        problem.moves = [move for move in problem.moves if move.name in PLAIN_MOVES]
    sample(problem, make_settings(steps=100, seed=0, ladders=1).paced(problem.cost))  # compiles
    print(f"{ladders * RUNGS} chains of {steps:,} steps; the truth has log L = {truth:.1f}")
    for name, options in {
        "tempered": {"ladders": ladders, "temperatures": RUNGS},
        "untempered": {"ladders": ladders * RUNGS, "temperatures": 1},
    }.items():
        settings = make_settings(steps=steps, burn_in=steps // 2, seed=1, **options)
        start = time.process_time()
        fits = sample(problem, settings.paced(problem.cost))[0]["log_likelihood"][:, :, 0]
        arrived = np.median(fits[-len(fits) // 5 :], axis=0) > truth - 20
        print(
            f"{name:>10}: {arrived.sum()} of {len(arrived)} cold chains have arrived; mean log L "
            f"after burn-in {fits.mean():.1f}; {time.process_time() - start:.0f} s of CPU"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain", action="store_true")
    main(parser.parse_args().plain)
