import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import csemtk as ct
from csemtk.cluster import workers
from csemtk.cluster.local import LocalWorkers
from csemtk.cluster.recording import settings_of
from csemtk.sampling.serial import sample
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.surveys.joint import Joint
from tests import small

LONG = {"steps": 250_000, "thin": 100, "checkpoint_seconds": 0.1}
LINE = ct.Parameters([(-1, 1)])


@pytest.fixture(scope="module")
def long_run(tmp_path_factory, on_cluster):
    store = tmp_path_factory.mktemp("runs") / "long.zarr"
    small.invert(store, **LONG, **on_cluster)
    return small.contents(store)


@pytest.fixture
def own_cluster():
    cluster = LocalWorkers(2)
    cluster.client.wait_for_workers(2, timeout=120)
    yield cluster
    cluster.close()


def test_one_worker_two_workers_and_no_cluster_give_the_same_samples(small_run, tmp_path):
    on_two = small.contents(small_run)
    small.invert(tmp_path / "one", workers=1, progress=False)
    small.assert_same(small.contents(tmp_path / "one"), on_two)
    problem = Joint(ct.CSEM(small.data(), small.SEA), small.PRIOR).problem()
    serial, _ = sample(problem, settings_of(StoredRun(Location(small_run))))
    small.assert_same(serial, {name: values[100:] for name, values in on_two.items()})


def test_another_seed_and_another_ladder_differ(small_run, tmp_path, on_cluster):
    other = small.invert(tmp_path / "s", seed=8, chains_per_actor=1, **on_cluster).rms
    assert not np.isin(other, ct.open(small_run).rms).any()
    assert not np.isin(other[other.ladder == 0], other[other.ladder == 1]).any()


def test_the_coordinator_swaps_between_actors(tmp_path, on_cluster):
    post = small.invert(tmp_path / "s", chains_per_actor=1, **on_cluster)
    assert (np.diag(post.diagnostics().tempering.swap_acceptance, 1) > 0).all()


def test_an_extended_run_equals_one_that_was_long_at_once(long_run, tmp_path, on_cluster):
    small.invert(tmp_path, **LONG | {"steps": 12_345}, **on_cluster)
    assert ct.resume(tmp_path).steps == 12_345
    with pytest.raises(ct.InputError, match="already has 12,345"):
        ct.resume(tmp_path, steps=100)
    assert ct.resume(tmp_path, steps=LONG["steps"], **on_cluster).steps == LONG["steps"]
    small.assert_same(small.contents(tmp_path), long_run)


def test_a_background_run_is_watched_stopped_and_resumed(long_run, tmp_path, on_cluster):
    run = small.invert(tmp_path, **LONG, **on_cluster, background=True)
    with pytest.raises(TimeoutError):
        run.wait(0.001)
    with pytest.raises(ct.StoreError, match="Another run is writing"):
        ct.resume(tmp_path)
    small.wait_until(lambda: len(ct.open(tmp_path)))
    live = ct.open(tmp_path)
    np.testing.assert_array_equal(
        live.log_likelihood, long_run["log_likelihood"][10:, :, 0].ravel()[: len(live)]
    )
    assert run.progress.rms < 3
    stopped = run.stop()
    assert run.done
    assert live.steps <= stopped.steps == run.progress.step < LONG["steps"]
    assert "of 250,000 steps" in repr(stopped)
    ct.resume(tmp_path, **on_cluster, background=True).wait()
    small.assert_same(small.contents(tmp_path), long_run)


@pytest.mark.slow
def test_workers_may_die_and_return_the_coordinators_too(long_run, tmp_path, own_cluster):
    run = small.invert(tmp_path, **LONG, client=own_cluster.client, background=True)
    small.wait_until(lambda: run.progress.step > 1000)
    homes = own_cluster.client.run(lambda dask_worker: (os.getpid(), str(dask_worker.state.actors)))
    first, second = (
        pid for pid, actors in sorted(homes.values(), key=lambda h: "Swap" not in h[1])
    )
    os.kill(first, signal.SIGKILL)
    reached = run.progress.step
    small.wait_until(lambda: run.progress.step > reached + 20_000)
    os.kill(second, signal.SIGKILL)
    time.sleep(1)
    assert not run.done
    own_cluster.tend()
    run.wait(120)
    small.assert_same(small.contents(tmp_path), long_run)


def test_an_exception_reaches_the_user_with_its_traceback(tmp_path, on_cluster):
    def fragile_forward(x, driver=os.getpid()):  # noqa: B008
        return [1 / (os.getpid() == driver)]

    survey = ct.Forward(fragile_forward, {"value": [0], "error": 1})
    with pytest.raises(ct.RunError, match=r"(?s)in fragile_forward.*ZeroDivisionError.*step 0"):
        ct.invert(survey, LINE, tmp_path, **on_cluster)


@pytest.mark.slow
def test_a_hung_call_and_an_empty_cluster_end_in_clear_errors(tmp_path, own_cluster):
    def hang(x, driver=os.getpid()):  # noqa: B008
        time.sleep(0 if os.getpid() == driver else 600)
        return 0.0

    client = own_cluster.client
    with pytest.raises(ct.RunError, match="has not answered"):
        ct.invert(ct.LogLikelihood(hang), LINE, tmp_path / "a", client=client, timeout=4)
    for process in own_cluster._processes:
        process.kill()
    small.wait_until(lambda: not client.nthreads())
    with pytest.raises(ct.RunError, match="no worker for 1 s"):
        small.invert(tmp_path / "b", client=client, timeout=1)


def test_a_closed_client_ends_the_run_with_a_usable_store(tmp_path, cluster):
    client = Client(cluster.client.scheduler.address, set_as_default=False)
    run = small.invert(tmp_path, steps=10**8, thin=1000, client=client, background=True)
    small.wait_until(lambda: run.progress.step > 5000)
    client.close()
    with pytest.raises(ct.RunError, match="scheduler is lost"):
        run.wait(30)
    assert ct.open(tmp_path).steps > 5000
    small.wait_until(lambda: not any(cluster.client.processing().values()), 20)


def test_a_finished_run_leaves_nothing_on_the_cluster(small_run, cluster):
    def held(dask_worker):
        return len(dask_worker.state.tasks) + len(dask_worker.state.actors)

    small.wait_until(lambda: not any(cluster.client.run(held).values()), 20)


def test_a_worker_with_another_csemtk_or_none_is_named(tmp_path, own_cluster, monkeypatch):
    client = own_cluster.client
    with (
        monkeypatch.context() as patch,
        pytest.raises(ct.RunError, match=r"tcp://.* has csemtk 0.* 9\.9"),
    ):
        patch.setattr(workers, "BUILD", "9.9")
        small.invert(tmp_path / "a", client=client)
    last = max(client.nthreads())
    client.run(
        exec,
        "import sys; sys.modules['csemtk'] = sys.modules['csemtk._build'] = None",
        {},
        workers=[last],
    )
    with pytest.raises(ct.RunError, match=f"{last} has no csemtk"):
        small.invert(tmp_path / "b", client=client)


def test_idle_workers_and_idle_threads_are_pointed_out(tmp_path, on_cluster):
    with pytest.warns(ct.CsemtkWarning, match="1 of 2 workers will sit idle.*Raise ladders="):
        small.invert(tmp_path / "a", ladders=1, temperatures=1, **on_cluster)
    local = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "processes": False}
    local["protocol"] = "tcp"
    with (
        LocalCluster(**local, dashboard_address="127.0.0.1:0") as threads,
        Client(threads) as client,
        pytest.warns(ct.CsemtkWarning, match="one worker for each core"),
    ):
        small.invert(tmp_path / "b", client=client, progress=False)


@pytest.mark.slow
def test_a_script_without_a_guard_runs_once_and_ctrl_c_leaves_a_usable_store(long_run, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from tests import small\nprint('began', flush=True)\n"
        f"small.invert('s.zarr', **{LONG | {'steps': 10**9}})\n"
    )
    process = subprocess.Popen(
        [sys.executable, script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        small.wait_until(
            lambda: (tmp_path / "s.zarr").exists() and len(ct.open(tmp_path / "s.zarr"))
        )
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    assert out == "began\n"
    assert "resume continues it" in err
    assert "RMS" in err
    draws = min(len(small.contents(tmp_path / "s.zarr")["temperature"]), 1500)
    ours = {name: values[:draws] for name, values in small.contents(tmp_path / "s.zarr").items()}
    small.assert_same(ours, {name: values[:draws] for name, values in long_run.items()})


def test_a_users_function_must_be_given_again_and_be_the_same(tmp_path, on_cluster):
    def bowl(x):
        return -50 * x[0] ** 2 - 1

    options = {"burn_in": 200, "thin": 1, "seed": 1, "ladders": 2, **on_cluster}
    ct.invert(ct.LogLikelihood(bowl), LINE, tmp_path / "whole", steps=1000, **options)
    ct.invert(ct.LogLikelihood(bowl), LINE, tmp_path / "parts", steps=500, **options)
    with pytest.raises(ct.InputError, match="function="):
        ct.resume(tmp_path / "parts", 1000, **on_cluster)
    with pytest.raises(ct.InputError, match="function that began it"):
        ct.resume(tmp_path / "parts", 1000, function=lambda x: 2 * bowl(x), **on_cluster)
    ct.resume(tmp_path / "parts", 1000, function=bowl, **on_cluster)
    small.assert_same(small.contents(tmp_path / "parts"), small.contents(tmp_path / "whole"))


def test_a_forward_function_of_layered_models_joins_a_survey(tmp_path, on_cluster):
    def first_interface(model):
        return model.interfaces[:1]

    well = ct.Forward(first_interface, {"value": [1800], "error": 2})
    surveys = [ct.CSEM(small.data(), small.SEA), well]
    post = ct.invert(surveys, small.PRIOR, tmp_path, **small.SETTINGS, **on_cluster)
    assert post.has_interface(1785, 1815).all()
    with pytest.raises(ct.InputError, match="must return 1 real number;"):
        ct.invert(
            ct.Forward(lambda x: [1, 2], {"value": [0], "error": 1}),
            LINE,
            tmp_path / "b",
            **on_cluster,
        )
    assert not (tmp_path / "b").exists()


def test_a_function_that_differs_on_a_worker_is_refused(tmp_path, on_cluster):
    driver = os.getpid()
    survey = ct.LogLikelihood(lambda x: -((x[0] - (os.getpid() == driver)) ** 2))
    with pytest.raises(ct.RunError, match="restart the workers"):
        ct.invert(survey, LINE, tmp_path, **on_cluster)


@pytest.mark.slow
def test_a_run_in_the_background_commits_when_python_exits(tmp_path):
    code = (
        "from tests import small\n"
        "run = small.invert('s', steps=10**8, background=True, checkpoint_seconds=999, workers=1)\n"
        "small.wait_until(lambda: run.progress.step)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert ct.open(tmp_path / "s").steps > 0
