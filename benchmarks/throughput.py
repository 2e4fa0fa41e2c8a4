"""Steps per second of the five-layer inversion: beside BayesBay, the bare loop, and two workers."""

import multiprocessing
import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import bayesbay as bb
import numpy as np

import csemtk as ct
from benchmarks.common import empymod_forward, ray_2013
from csemtk.cluster.local import LocalWorkers
from csemtk.cluster.recording import settings_of
from csemtk.earth.prior import Prior
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import Settings
from csemtk.surveys.joint import Joint

REPEATS = 3
"""A shared machine can slow any one timing by a fifth, so every figure is a median."""


def bayesbay_rate(survey: Any, steps: int = 3000) -> float:
    """One chain on one core, on empymod's fastest transform."""
    np.random.seed(0)  # noqa: NPY002 (BayesBay draws from the global streams)
    random.seed(0)
    forward = empymod_forward(survey, pts_per_dec=-1)
    value = bb.prior.UniformPrior("value", vmin=-1, vmax=2.3, perturb_std=0.05)
    cells = bb.discretization.Voronoi1D(
        "cells", 1002, 3500, 20, n_dimensions_min=2, n_dimensions_max=16, parameters=[value]
    )

    def predict(state: Any) -> np.ndarray:
        sites = state["cells"]["discretization"]
        return forward((sites[1:] + sites[:-1]) / 2, 10 ** state["cells"]["value"]).view(float)

    target = bb.likelihood.Target("Ex", survey.data.value.values, survey.data.error.values**-2)
    inversion = bb.BayesianInversion(
        bb.parameterization.Parameterization(cells),
        bb.likelihood.LogLikelihood([target], [predict]),
        n_chains=1,
        on_forward_error="raise",
    )
    inversion.run(n_iterations=300, verbose=False)  # empymod compiles
    start = time.perf_counter()
    inversion.run(n_iterations=steps, verbose=False)
    return steps / (time.perf_counter() - start)


def timed_inversion(survey: Any, prior: Prior, **options: Any) -> tuple[float, Any]:
    """Steps of all chains per second of the whole call, and the run's settings."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        post = ct.invert(survey, prior, folder, seed=1, progress=False, **options)
        elapsed, settings = time.perf_counter() - start, settings_of(post._archive.run)
    return settings.steps * settings.ladders * settings.rungs / elapsed, settings


def on_running_cluster(survey: Any, prior: Prior, workers: int) -> float:
    cluster = LocalWorkers(workers)
    try:
        cluster.client.wait_for_workers(workers)
        timed_inversion(survey, prior, client=cluster.client, steps=1000)
        return timed_inversion(survey, prior, client=cluster.client)[0]
    finally:
        cluster.close()


def bare_loop(settings: Settings) -> float:
    """Steps per second in this process, with no cluster and no store."""
    problem = Joint(*ray_2013()[:2]).problem()
    sample(problem, replace(settings, steps=10, burn_in=0))  # loads the compiled code
    start = time.perf_counter()
    sample(problem, settings)
    return settings.steps * settings.ladders * settings.rungs / (time.perf_counter() - start)


def measure(survey: Any, prior: Prior) -> dict[str, float]:
    """Every figure once. Each inversion is timed next to the bare loop that it is held against."""
    peer = bayesbay_rate(survey)
    whole, settings = timed_inversion(survey, prior, workers=2)
    half = replace(settings, ladders=settings.ladders // 2)
    bare = bare_loop(half)
    one, two = (on_running_cluster(survey, prior, workers) for workers in (1, 2))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        bare_two = sum(pool.map(bare_loop, [half, half]))

    figures = {"BayesBay driving empymod: steps/s": peer}
    for name, rate in {
        "the bare compiled loop": bare,
        "invert, on one running worker": one,
        "invert, on two running workers": two / 2,
        "invert, starting and closing its own two workers": whole / 2,
    }.items():
        figures |= {f"{name}: steps/s a core": rate, f"{name}: times BayesBay": rate / peer}
    return figures | {
        "two workers over one": two / one,
        "two bare loops over one": bare_two / bare,
    }


def main() -> None:
    survey, prior, _ = ray_2013()
    timed_inversion(survey, prior, steps=1000)  # compiles, if need be
    runs = [measure(survey, prior) for _ in range(REPEATS)]
    print(f"{'':68}{'median':>11}{'least':>11}{'most':>11}")
    for name in runs[0]:
        values = np.quantile([run[name] for run in runs], [0.5, 0, 1])
        print(f"{name:68}" + "".join(f"{value:11,.2f}" for value in values))


if __name__ == "__main__":
    main()
