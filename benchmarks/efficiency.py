"""Effective samples per CPU second at the worst depth: `invert` beside the published recipe.

Both have four ladders on the same kernel, and burn-in counts as time spent. `invert` is charged
for the whole call, in this process and on two running workers; the recipe for its bare loop.
"""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import psutil

import csemtk as ct
from benchmarks.common import RAY_2013, distance_to_authors, ray_2013
from benchmarks.recipe import recipe
from csemtk._examples import anisotropic_reservoir
from csemtk.cluster.local import LocalWorkers
from csemtk.posterior.diagnostics.convergence import convergence
from csemtk.posterior.resistivity.columns import Columns
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

PROBLEMS = {"five-layer": ray_2013, "anisotropic": anisotropic_reservoir}
NAMES = "interface_depth", "log10_resistivity"
LADDERS = 4


def effective_sizes(prior: Any, interfaces: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The least and the median bulk effective size over 50 depths, from (draw, ladder, rung)."""
    interfaces, values = interfaces[:, :, :1], values[:, :, :1]
    shape, depths = values.shape[:3], np.linspace(*prior.depth, 101)[1::2]
    sizes = [
        convergence(at.reshape(shape))[1]
        for direction in values.reshape(-1, *values.shape[3:]).swapaxes(0, 1)
        for at in Columns(1000, interfaces.reshape(len(direction), -1), direction).at(depths).T
    ]
    return min(sizes), float(np.median(sizes))


def measure(name: str, options: dict[str, Any], seed: int) -> tuple[float, float, float, int]:
    """Of our bare loop: CPU seconds, the least and the median effective size, and round trips."""
    survey, prior, _ = PROBLEMS[name]()
    problem = Joint(survey, prior).problem()
    settings = make_settings(seed=seed, usual=problem.usual, **options).paced(problem.cost)
    sample(problem, make_settings(steps=10))  # loads the compiled code
    start = time.process_time()
    samples, snapshots = sample(problem, settings)
    elapsed, trips = (
        time.process_time() - start,
        sum(s.tallies.round_trips.sum() for s in snapshots),
    )
    return elapsed, *effective_sizes(prior, *(samples[each] for each in NAMES)), trips


def recipe_ladder(name: str, steps: int, seed: int, ladder: int) -> tuple:
    """CPU seconds, interfaces and resistivities."""
    problem, settings, snapshots = recipe(Joint(*PROBLEMS[name]()[:2]).problem(), steps, seed)
    sample(problem, make_settings(steps=10))
    start = time.process_time()
    samples, _ = sample(problem, settings, [snapshots[ladder]])
    return time.process_time() - start, *(samples[each] for each in NAMES)


def of_the_recipe(name: str, steps: int, seed: int) -> float:
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        runs = [pool.submit(recipe_ladder, name, steps, seed, i) for i in range(LADDERS)]
        seconds, *arrays = zip(*(run.result() for run in runs), strict=True)
    sizes = effective_sizes(PROBLEMS[name]().prior, *(np.concatenate(a, axis=1) for a in arrays))
    return show(f"recipe, seed {seed}", sum(seconds), *sizes)


def cpu_seconds() -> float:
    """Of this process and its workers."""
    driver = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in (driver, *driver.children()))


def of_invert(name: str, steps: int, seed: int, cluster: LocalWorkers) -> float:
    survey, prior, _ = PROBLEMS[name]()
    with tempfile.TemporaryDirectory() as folder:
        options = {"seed": seed, "client": cluster.client, "progress": False}
        ct.invert(survey, prior, f"{folder}/warm", steps=10, **options)
        start, began = cpu_seconds(), time.perf_counter()
        post = ct.invert(survey, prior, f"{folder}/run", steps=steps, **options)
        seconds, wall, run = cpu_seconds() - start, time.perf_counter() - began, post._archive.run
        sizes = effective_sizes(prior, *(run.read(n, post._cold.first, steps) for n in NAMES))
        rate = show(f"invert, seed {seed} ({wall:.0f} s of waiting)", seconds, *sizes)
        if name == "five-layer" and RAY_2013.is_dir():
            gaps = ", ".join(f"{key} {gap:.3f}" for key, gap in distance_to_authors(post).items())
            print(f"  from the authors: {gaps} (at most 0.06, at most 0.10, 0.4 to 0.6)")
    return rate


def show(label: str, seconds: float, least: float, median: float) -> float:
    print(
        f"{label}: {seconds:.0f} CPU s, worst {least:.0f} ({least / seconds:.2f}/s), "
        f"median {median / seconds:.1f}/s",
        flush=True,
    )
    return least / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", choices=PROBLEMS, default="five-layer")
    parser.add_argument("--steps", type=int, default=400_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--recipe-steps", type=int, default=1_000_000)
    parser.add_argument("--recipe-seeds", type=int, default=1)
    given, cluster = parser.parse_args(), LocalWorkers(2)
    try:
        cluster.client.wait_for_workers(2)
        ours = [of_invert(given.problem, given.steps, seed, cluster) for seed in range(given.seeds)]
    finally:
        cluster.close()
    print(f"invert: {np.mean(ours):.1f} a CPU second")
    if theirs := [
        of_the_recipe(given.problem, given.recipe_steps, seed) for seed in range(given.recipe_seeds)
    ]:
        print(f"That is {np.mean(ours) / np.mean(theirs):.1f} times the recipe.")


if __name__ == "__main__":
    main()
