"""Effective samples per CPU second at the worst depth: our defaults beside the published recipe.

Both run in one process on the same kernel, with four ladders, and burn-in counts as time spent.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.common import ray_2013
from benchmarks.recipe import recipe
from csemtk._examples import anisotropic_reservoir
from csemtk.posterior.columns import Columns
from csemtk.posterior.convergence import convergence
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

PROBLEMS = {"five-layer": ray_2013, "anisotropic": anisotropic_reservoir}
RECIPE_STEPS = 250_000


def measure(
    name: str, options: dict[str, Any] | None, seed: int
) -> tuple[float, float, float, int]:
    """CPU seconds, the least and the median bulk effective size over 50 depths, and round trips.

    ``options`` are for our sampler; None stands for the recipe.
    """
    survey, prior, _ = PROBLEMS[name]()
    problem, snapshots = Joint(survey, prior).problem(), None
    if options is None:
        problem, settings, snapshots = recipe(problem, RECIPE_STEPS, seed)
    else:
        settings = make_settings(seed=seed, **options).paced(problem.cost)
    sample(problem, make_settings(steps=10))  # loads the compiled code
    start = time.process_time()
    samples, snapshots = sample(problem, settings, snapshots)
    elapsed = time.process_time() - start

    names = "interface_depth", "log10_resistivity"
    interfaces, values = (samples[name][:, :, : settings.cold_rungs] for name in names)
    shape, depths = values.shape[:3], np.linspace(*prior.depth, 101)[1::2]
    sizes = [
        convergence(at.reshape(shape))[1]
        for direction in values.reshape(-1, *values.shape[3:]).swapaxes(0, 1)
        for at in Columns(1000, interfaces.reshape(len(direction), -1), direction).at(depths).T
    ]
    return (
        elapsed,
        min(sizes),
        float(np.median(sizes)),
        sum(s.tallies.round_trips.sum() for s in snapshots),
    )


def main(seeds: int = 4) -> None:
    for name in PROBLEMS:
        worst = {}
        for sampler in ("defaults", "recipe"):
            with ProcessPoolExecutor(2) as pool:
                runs = list(
                    pool.map(
                        measure,
                        [name] * seeds,
                        [{} if sampler == "defaults" else None] * seeds,
                        range(seeds),
                    )
                )
            for seed, (elapsed, least, median, _) in enumerate(runs):
                print(
                    f"{name:12}{sampler:9} seed {seed}: {elapsed:4.0f} s, worst {least:6.0f} "
                    f"({least / elapsed:5.1f}/s), median {median / elapsed:5.1f}/s",
                    flush=True,
                )
            worst[sampler] = np.mean([least / elapsed for elapsed, least, *_ in runs])
        print(f"{name}: the defaults are {worst['defaults'] / worst['recipe']:.1f} x the recipe\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
