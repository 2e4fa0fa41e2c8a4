"""The Voronoi prior's scale: the fit that short runs reach on the segmented reservoir."""

import sys
import time

import numpy as np

import csemtk as ct
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

STEPS = 120_000


def main() -> None:
    survey, usual, truth = ct.example("segmented_reservoir")
    floor = float((((survey.predict(truth) - survey.data.value) / survey.data.error) ** 2).sum())
    ladder = {"ladders": 3, "temperatures": 3, "hottest": 3, "chains_per_actor": 3}
    print("Scale, CPU microseconds a step, and each ladder's chi-squared above the truth's")
    for scale in map(float, sys.argv[1:] or (1, 10, 30, 100)):
        problem = Joint(survey, ct.Voronoi(**usual._arguments() | {"scale": scale})).problem()
        sample(problem, make_settings(steps=2, seed=0))  # which compiles
        settings = make_settings(steps=STEPS, burn_in=STEPS * 9 // 10, thin=100, seed=0, **ladder)
        start = time.process_time()
        found = sample(problem, settings.paced(problem.cost))[0]["chi_squared_0"][:, :, 0]
        cost = (time.process_time() - start) / (9 * STEPS) * 1e6
        print(f"{scale:5g} {cost:5.0f}", np.sort(found.mean(axis=0) - floor).round(), flush=True)


if __name__ == "__main__":
    main()
