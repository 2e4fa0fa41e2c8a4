"""What Dask and the store add on two workers, beside the same ladders in two bare processes.

Both do the very same steps of the five-layer inversion, and last until the slower half has ended.
`invert` is timed as a whole, less its planning: python -m benchmarks.overhead [STEPS [REPEATS]]
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

import csemtk as ct
from benchmarks.common import ray_2013, seconds
from csemtk.cluster.local import LocalWorkers
from csemtk.cluster.recording import settings_of
from csemtk.sampling.interface import Problem
from csemtk.sampling.rounds import first_snapshots
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import Settings
from csemtk.surveys.joint import Joint


@cache
def problem() -> Problem:
    return Joint(*ray_2013()[:2]).problem()


def bare_half(settings: Settings, half: int) -> float:
    sample(problem(), replace(settings, steps=10, burn_in=0))  # loads the compiled code
    snapshots, count = first_snapshots(problem(), settings), settings.ladders // 2
    start = time.perf_counter()
    sample(problem(), settings, snapshots[half * count : (half + 1) * count])
    return time.perf_counter() - start


def main(steps: int = 400_000, repeats: int = 2) -> None:
    (survey, prior, _), cluster, added = ray_2013(), LocalWorkers(2), []
    options = {"seed": 1, "client": cluster.client, "progress": False}
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    try:
        cluster.client.wait_for_workers(2)
        with pool, tempfile.TemporaryDirectory() as folder:
            ct.invert(survey, prior, f"{folder}/warm", steps=10, **options)
            planning = seconds(Joint(survey, prior).problem, 2)
            for repeat in range(repeats):
                start = time.perf_counter()
                post = ct.invert(survey, prior, f"{folder}/{repeat}", steps=steps, **options)
                whole = time.perf_counter() - start - planning
                bare = max(pool.map(bare_half, [settings_of(post._archive.run)] * 2, (0, 1)))
                added.append(100 * (whole / bare - 1))
                print(f"invert {whole:.2f} s, bare {bare:.2f} s: {added[-1]:+.1f} %", flush=True)
    finally:
        cluster.close()
    print(f"Dask and the store add {np.median(added):.1f} %, beside {planning:.1f} s of planning.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
