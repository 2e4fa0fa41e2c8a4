"""Runs through kills, a real gateway and an object store. All servers are ours, on loopback."""

import os
import sys
import time

import fsspec
import numpy as np
import psutil
import pytest

import csemtk as ct
from csemtk.store.location import Location
from tests import servers, small

pytestmark = pytest.mark.slow
SETTINGS = {"steps": 900_000, "thin": 200}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, on_cluster):
    store = tmp_path_factory.mktemp("runs") / "undisturbed.zarr"
    small.invert(store, **SETTINGS, **on_cluster)
    return small.contents(store)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_twenty_kills_at_random_moments_change_no_sample(undisturbed, tmp_path, on_cluster):
    store, rng = tmp_path / "s.zarr", np.random.default_rng(0)
    code = (
        "import os, sys, csemtk as ct; from tests import servers, small; store = sys.argv[1]\n"
        "options = dict(checkpoint_seconds=0.02, workers=2, progress=False)\n"
        "if os.path.exists(store): ct.resume(store, **options)\n"
        f"else: small.invert(store, **options, **{SETTINGS})"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}

    def step():
        return Location(store).attributes("commit")["step"] if store.exists() else 0

    driver, reached = None, []
    try:
        for victim in rng.permutation(["driver", "worker"] * 10):
            driver = driver or psutil.Popen([sys.executable, "-c", code, store], env=environment)
            before = step()
            if rng.random() < 0.75:
                small.wait_until(lambda before=before: step() > before)
                time.sleep(rng.uniform(0, 0.25))  # commits follow each other without a pause
            else:
                time.sleep(rng.uniform(0, 1))  # during start-up or recovery
            if victim == "worker":
                small.wait_until(lambda driver=driver: not all(map(is_gone, driver.children())))
            assert driver.poll() is None
            workers = [child for child in driver.children() if not is_gone(child)]
            if victim == "worker":
                workers[rng.integers(2) % len(workers)].kill()
            else:
                driver.kill()
                driver.wait()
                driver = None
                small.wait_until(lambda workers=workers: all(map(is_gone, workers)), 30)
            if store.exists():
                reached.append(ct.open(store).steps)
        assert driver is None or driver.wait(300) == 0
    finally:
        if driver is not None and driver.poll() is None:
            driver.kill()
    assert reached == sorted(reached)
    assert len(set(reached)) > 10
    assert reached[-1] < SETTINGS["steps"]
    ct.resume(store, **on_cluster)
    small.assert_same(small.contents(store), undisturbed)


def test_through_a_gateway_that_adapts_and_times_out(undisturbed, tmp_path):
    with (
        servers.gateway(tmp_path, idle_seconds := 12) as gateway,
        gateway.new_cluster() as cluster,
        cluster.get_client(set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=2)
        endless = SETTINGS | {"steps": 10**8}
        run = small.invert(tmp_path / "s", client=client, background=True, **endless)
        small.wait_until(lambda: run.progress.step or run.done)
        began, workers = time.monotonic(), set(client.nthreads())
        while time.monotonic() < began + 2 * idle_seconds:
            assert workers <= set(client.nthreads())
            time.sleep(0.2)
        cluster.scale(2)
        small.wait_until(lambda: len(client.nthreads()) == 2)
        small.wait_until(
            lambda: all(client.run(lambda dask_worker: len(dask_worker.state.actors)).values())
        )
        small.wait_until(lambda: run.progress.step > SETTINGS["steps"] or run.done)
        run.stop()
    ours = small.contents(tmp_path / "s")
    small.assert_same({name: ours[name][: len(v)] for name, v in undisturbed.items()}, undisturbed)


def test_a_gateway_shrinks_during_a_run_and_grows_again(undisturbed, tmp_path):
    with (
        servers.gateway(tmp_path) as gateway,
        gateway.new_cluster() as cluster,
        cluster.get_client(set_as_default=False) as client,
    ):
        cluster.scale(2)
        client.wait_for_workers(2, timeout=120)
        endless = SETTINGS | {"steps": 10**8, "checkpoint_seconds": 0.5}
        run = small.invert(tmp_path / "s", client=client, background=True, **endless)
        small.wait_until(lambda: run.progress.step or run.done)
        for size in (1, 0, 1):
            cluster.scale(size)
            small.wait_until(lambda size=size: len(client.nthreads()) == size, 60)
            reached = run.progress.step
            if size:
                small.wait_until(lambda reached=reached: run.progress.step > reached or run.done)
            assert not run.done
        run.stop()
    ours = small.contents(tmp_path / "s")
    draws = min(len(ours["temperature"]), len(undisturbed["temperature"]))
    small.assert_same(*({n: v[:draws] for n, v in each.items()} for each in (ours, undisturbed)))


def test_into_an_object_store(undisturbed, on_cluster, caplog, capfd):
    secrets = {"key": "dummy-key-0123", "secret": "dummy-secret-4567"}
    with servers.s3() as address:
        options = {**secrets, "endpoint_url": address}
        url, reach = "s3://bucket/runs/site.zarr", {"storage_options": options, **on_cluster}
        with pytest.raises(ct.StoreError, match="s3://absent") as absent:
            small.invert("s3://absent/site.zarr", **reach)
        run = small.invert(url, background=True, checkpoint_seconds=1, **SETTINGS, **reach)
        small.wait_until(lambda: len(ct.open(url, storage_options=options)))
        with pytest.raises(ct.StoreError, match="Another run is writing"):
            ct.resume(url, **reach)
        assert run.stop().steps < SETTINGS["steps"]
        with pytest.raises(ct.StoreError, match="already exists"):
            small.invert(url, **reach)
        post = ct.resume(url, **reach)
        small.assert_same(small.contents(url, **options), undisturbed)
        shown = [str(absent.value), post.summary(), repr(run), caplog.text, *capfd.readouterr()]
        files = fsspec.filesystem("s3", **options, skip_instance_cache=True)
        stored = files.cat(files.find("bucket")).values()
    for secret in secrets.values():
        assert not any(secret in text for text in shown)
        assert not any(secret.encode() in content for content in stored)
