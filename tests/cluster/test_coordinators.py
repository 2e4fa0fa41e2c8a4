"""Coordinators drive the rounds on the workers, and the driver hears only their reports."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import csemtk as ct
from csemtk.cluster import local
from csemtk.cluster.crew import Crew
from csemtk.cluster.driver import pack
from csemtk.cluster.ledger import Ledger
from csemtk.cluster.recording import checkpoint_of, settings_of
from csemtk.sampling.callback import PythonMove
from csemtk.sampling.interface import Move
from csemtk.sampling.rounds import first_snapshots
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.surveys.joint import Joint
from tests import small


def test_a_ladder_across_two_workers_gives_the_serial_samples(tmp_path, on_cluster):
    small.invert(tmp_path, ladders=1, chains_per_actor=1, **on_cluster)
    problem = Joint(ct.CSEM(small.data(), small.SEA), small.PRIOR).problem()
    serial, _ = sample(problem, settings_of(StoredRun(Location(tmp_path))))
    small.assert_same(serial, {name: v[100:] for name, v in small.contents(tmp_path).items()})


def reports_of(client, problem, settings):
    """The ledger at the end, and the methods that the driver called."""

    async def drive():
        ledger, calls = Ledger(0, first_snapshots(problem, settings)), []
        crew = Crew(client, sorted(await client.nthreads()), ledger)
        call = crew._call
        crew._call = lambda *arguments: calls.append(arguments[2]) or call(*arguments)
        try:
            await crew.build(pack(problem), settings)
            while ledger.step < settings.steps:
                await crew.report(100)
        finally:
            crew.dismiss()
        return ledger, calls

    return client.sync(drive)


def test_the_drivers_messages_do_not_grow_with_the_rounds(cluster):
    problem = Joint(ct.LogLikelihood(lambda x: 0.0), ct.Parameters([(-1, 1)])).problem()
    settings = make_settings(steps=200, ladders=2, temperatures=2, chains_per_actor=1, seed=0)
    ledger, calls = reports_of(cluster.client, problem, replace(settings, round_steps=1))
    assert calls == ["status"] * 4 + ["collect"] * 2
    assert len(ledger.take().samples) == 200


def test_a_large_tuning_fills_a_coordinator_and_still_arrives_whole(cluster):
    def counting(state, tuning, rng, gain, beta):
        tuning[slice(None) if gain else rng.integers(len(tuning))] += 1
        state[0] = rng.uniform(-1, 1)
        return 0.0

    problem = Joint(ct.LogLikelihood(lambda x: 0.0), ct.Parameters([(-1, 1)])).problem()
    problem.moves = [Move("counting", PythonMove(counting), 1.0, np.zeros(1_000_000))]
    settings = make_settings(steps=20, burn_in=2, ladders=1, temperatures=1, seed=0)
    ledger, calls = reports_of(cluster.client, problem, settings)
    assert calls.count("collect") == 3  # it rests after every eight rounds
    small.assert_same(checkpoint_of(ledger.snapshots), checkpoint_of(sample(problem, settings)[1]))


@pytest.mark.slow
def test_stopping_a_run_of_endless_steps_and_resuming_it(tmp_path, on_cluster):
    run = small.invert(tmp_path, steps=10**12, background=True, **on_cluster)
    small.wait_until(lambda: run.progress.step or run.done)
    reached = run.stop().steps
    assert small.open_group(tmp_path).sizes["draw"] == reached // small.SETTINGS["thin"] > 0
    ct.resume(tmp_path, reached + 1000, **on_cluster)
    stored = StoredRun(Location(tmp_path))
    versions = stored.description["versions"]
    assert stored.commit.notes["resumes"] == [{"step": reached, "versions": versions}]
    assert versions["numpy"] == np.__version__


def test_windows_gets_a_process_group_in_place_of_a_session():
    assert local._out_of_reach_of_ctrl_c("win32") == {"creationflags": 0x200}
    assert local._out_of_reach_of_ctrl_c("darwin") == {"start_new_session": True}


@pytest.mark.slow
def test_on_windows_a_worker_watches_its_driver_and_leaves_stdin_alone():
    code = (
        "import subprocess, sys; from csemtk.cluster.local_worker import _end_with_the_driver\n"
        "driver = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(0.5)'])\n"
        "_end_with_the_driver(driver.pid, 'win32'); sys.exit(1)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as worker:
        assert worker.wait(60) == 0
