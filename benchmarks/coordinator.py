"""The cost of a round's messages with many chain actors, beside that of bare actor calls.

Every actor holds one chain and takes one step a round, so nearly all the time is communication.
"""

import asyncio
import pickle
import time
from dataclasses import replace

import psutil

from benchmarks.common import seconds
from csemtk._examples import five_layer
from csemtk.cluster.crew import Crew
from csemtk.cluster.driver import Driver, pack
from csemtk.cluster.ledger import Ledger
from csemtk.cluster.local import LocalWorkers
from csemtk.sampling.group import ChainGroup
from csemtk.sampling.interface import Problem
from csemtk.sampling.ladder import exchange
from csemtk.sampling.rounds import Round, first_snapshots
from csemtk.sampling.settings import Settings, make_settings
from csemtk.surveys.joint import Joint

ROUNDS = 10


def deciding(problem: Problem, settings: Settings) -> float:
    """Seconds that the coordinator computes in a round of all the ladders, pickling included."""
    snapshot = first_snapshots(problem, replace(settings, ladders=1))[0]
    round_ = Round(snapshot, 0, settings)
    groups = (ChainGroup(problem, settings, snapshot.states_of(g)) for g in settings.groups)
    reports = [
        group.advance(0, 1, rungs) for group, rungs in zip(groups, round_.orders, strict=True)
    ]
    message = pickle.dumps(round_.gather(reports))
    each = seconds(lambda: pickle.dumps(exchange(snapshot.ladder, pickle.loads(message), settings)))
    return settings.ladders * each


async def on_cluster(cluster: LocalWorkers, problem: Problem, settings: Settings) -> list[float]:
    """Seconds a round: in all, of the driver's CPU, for the coordinator's calls, for bare calls."""
    snapshots, client = first_snapshots(problem, settings), cluster.client
    crew, ladders = Crew(client, sorted(await client.nthreads())), range(settings.ladders)
    await crew.build(pack(problem), settings, snapshots)
    driver = Driver(client, b"", Ledger(0, snapshots), 600)
    await asyncio.gather(*(driver._climb(crew, i, replace(settings, steps=1)) for i in ladders))
    start, cpu = time.perf_counter(), sum(psutil.Process().cpu_times()[:2])
    await asyncio.gather(*(driver._climb(crew, i, settings) for i in ladders))
    times = [time.perf_counter() - start, sum(psutil.Process().cpu_times()[:2]) - cpu]

    round_ = Round(snapshots[0], 0, settings)
    orders = zip(crew.chains[0], round_.orders, strict=True)
    standings = round_.gather([await crew.call(a, "advance", 0, 1, rungs) for a, rungs in orders])
    for calls in (
        lambda: (crew.call(crew.coordinator, "exchange", i, standings) for i in ladders),
        lambda: (_nothing(actor) for ladder in crew.chains for actor in ladder),
    ):
        start = time.perf_counter()
        for _ in range(ROUNDS):
            await asyncio.gather(*calls())
        times.append(time.perf_counter() - start)
    crew.dismiss()
    return [each / ROUNDS for each in times]


async def _nothing(actor: object) -> None:
    await actor.__getattr__("__sizeof__")()


def main() -> None:
    survey, prior, _ = five_layer()
    problem, cluster = Joint(survey, prior).problem(), LocalWorkers(2)
    print("Milliseconds a round. x bare: over as many calls that do nothing.")
    print("actors ladders rungs  deciding  coordinator's calls  whole round  driver's CPU  x bare")
    try:
        cluster.client.wait_for_workers(2)
        for ladders, rungs in ((1, 8), (4, 8), (16, 8), (64, 8), (8, 64)):
            sizes = {"ladders": ladders, "temperatures": rungs, "chains_per_actor": 1}
            settings = make_settings(steps=ROUNDS + 1, burn_in=0, seed=0, **sizes)
            whole, cpu, calls, bare = cluster.client.sync(on_cluster, cluster, problem, settings)
            print(
                f"{settings.actors:6}{ladders:8}{rungs:6}{1e3 * deciding(problem, settings):10.2f}"
                f"{1e3 * calls:21.1f}{1e3 * whole:13.1f}{1e3 * cpu:14.1f}{whole / bare:8.1f}"
            )
    finally:
        cluster.close()


if __name__ == "__main__":
    main()
