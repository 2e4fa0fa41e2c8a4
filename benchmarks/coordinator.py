"""The driver's CPU and messages for each second of a run, from 8 to 512 chain actors.

The runs are real ones on two workers, with a report and a commit every 5 s. The driver's process
also holds the scheduler. Its work goes by the ladders and the draws that they store, not by the
steps. So the thinning is set for each ladder to store about as many draws a second as it would on
a worker of its own, in a run of two minutes: python -m benchmarks.coordinator [SECONDS [ACTORS]]
"""

import sys
import tempfile
import time
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import csemtk as ct
from csemtk._examples import five_layer
from csemtk.cluster.crew import Crew
from csemtk.cluster.local import LocalWorkers
from csemtk.sampling.settings import Settings

SIZES = (8, 3, 3), (32, 3, 3), (128, 3, 3), (512, 3, 3), (64, 8, 1)
"""Ladders, rungs, and chains in an actor."""
REPORT_SECONDS, DRAWS = 5.0, 200  # of each ladder, in each report


def measure(cluster: LocalWorkers, size: tuple[int, int, int], seconds: float) -> list[float]:
    """Cores of the driver, its calls a second and a ladder's draws a second, over whole reports."""
    survey, prior, _ = five_layer()
    calls, marks, call, report = [0], [], Crew._call, Crew.report

    def counted(*arguments: Any) -> Any:
        calls[0] += 1
        return call(*arguments)

    def marked(crew: Crew, _: float, failing: bool = False) -> Any:
        marks.append((time.perf_counter(), time.process_time(), calls[0], crew._ledger.step))
        return report(crew, 0 if failing else REPORT_SECONDS, failing)

    def paced(settings: Settings, cost: float) -> Settings:
        thin = max(1, int(2e6 / (cost * size[0] * size[1]) * REPORT_SECONDS / DRAWS))
        return replace(settings, round_steps=max(1, DRAWS * thin // 10), thin=thin)

    options = dict(zip(("ladders", "temperatures", "chains_per_actor"), size, strict=True))
    options |= {"steps": 10**9, "burn_in": 0, "seed": 0, "client": cluster.client}
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.multiple(Crew, _call=counted, report=marked),
        patch.object(Settings, "paced", paced),
    ):
        run = ct.invert(survey, prior, folder, background=True, **options)
        # The first commit falls after the second mark, so each span from there holds one.
        while not run.done and (len(marks) < 3 or marks[-1][0] - marks[1][0] < seconds):
            time.sleep(0.2)
        first, last = marks[1], marks[-1]
        thin = run.stop()._archive.thin
    wall, cpu, count, steps = (after - before for before, after in zip(first, last, strict=True))
    return [cpu / wall, count / wall, steps / thin / wall]


def main(seconds: int = 5, most: int = 512) -> None:
    cluster = LocalWorkers(2)
    print("actors ladders rungs  driver's CPU, ms/s  its calls/s  draws/s")
    try:
        cluster.client.wait_for_workers(2)
        for ladders, rungs, chains in SIZES:
            if (actors := ladders * rungs // chains) <= most:
                cores, calls, draws = measure(cluster, (ladders, rungs, chains), seconds)
                costs = f"{1e3 * cores:20.1f}{calls:13.1f}{draws:9.0f}"
                print(f"{actors:6}{ladders:8}{rungs:6}{costs}", flush=True)
                if chains == rungs:
                    limit = round(actors / cores, -2)
    finally:
        cluster.close()
    print(
        f"Extrapolated from the most ladders: one core of the driver serves {limit:,.0f} workers."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
