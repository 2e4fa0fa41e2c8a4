"""The profile of 18 receivers, optimised from random starts, against its truth.

The ladder reaches T = 50, as in Sambridge (2014). Untempered chains get as many steps in all.
"""

import math

import numpy as np

from benchmarks.crusts import dipping_profile
from benchmarks.receiver_function_tempering import whitened_squares
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

STEPS, RUNGS, STARTS = 25_000, 8, 4


def main() -> None:
    example = survey, prior, truth = dipping_profile(period=40)
    problem, rows = Joint(survey, prior).problem(), survey.data.sizes["datum"]
    squares, constant = whitened_squares(example)
    level = constant - rows / 2 * (1 + math.log(squares / rows))
    print(f"The truth has log L = {level:.1f}, and noise of {0.01 * math.sqrt(squares / rows):.5f}")
    for name, steps, options in (
        ("tempered", STEPS, {"temperatures": RUNGS, "hottest": 50}),
        ("untempered", STEPS * RUNGS, {"temperatures": 1}),
    ):
        settings = make_settings(
            steps=steps, burn_in=steps * 4 // 5, ladders=STARTS, seed=2, **options
        )
        samples = sample(problem, settings.paced(problem.cost))[0]
        fits = samples["log_likelihood"]
        best = np.unravel_index(fits.argmax(), fits.shape)
        pairs = list(zip(survey.crusts(samples["parameters"][best]), truth, strict=True))
        depth = np.abs([found.interfaces - true.interfaces for found, true in pairs])
        vs = np.abs([found.vs - true.vs for found, true in pairs])
        print(
            f"{name}: best log L of each start less the truth's: "
            f"{(fits.max(axis=(0, 2)) - level).round(1).tolist()}\n"
            f"  best of all: noise {0.01 * math.sqrt(samples['squares_0'][best][0] / rows):.5f}; "
            f"interfaces off by {depth.mean():.0f} m on average and {depth.max():.0f} at worst; "
            f"Vs by {vs.mean():.0f} and {vs.max():.0f} m/s"
        )


if __name__ == "__main__":
    main()
