"""Servers on loopback."""

import socket
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from tests import small


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_twenty_kills_at_random_moments_change_no_sample(undisturbed, tmp_path, on_cluster):
    store, rng = tmp_path / "s.zarr", np.random.default_rng(0)
    code = (
        "import os, sys, csemtk as ct; from tests import small; store = sys.argv[1]\n"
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


GATEWAY = """
c.DaskGateway.address = "127.0.0.1:{api}"
c.Proxy.address = "127.0.0.1:{port}"
c.DaskGateway.backend_class = "dask_gateway_server.backends.local.UnsafeLocalBackend"
c.DaskGateway.authenticator_class = "dask_gateway_server.auth.SimpleAuthenticator"
c.UnsafeLocalBackend.clusters_directory = "{folder}"
c.UnsafeLocalBackend.cluster_heartbeat_period = 1
c.ClusterConfig.scheduler_cmd = ["{python}", "-m", "dask", "scheduler"]
c.ClusterConfig.worker_cmd = ["{python}", "-m", "dask", "worker", "--host", "127.0.0.1"]
c.ClusterConfig.idle_timeout = {idle}
c.ClusterConfig.adaptive_period = 0.5
"""
IDLE_SECONDS = 8


@contextmanager
def gateway(tmp_path):
    dask_gateway = pytest.importorskip("dask_gateway", reason="needs the dev extra")
    port, config = free_port(), tmp_path / "gateway.py"
    values = {"folder": tmp_path, "python": sys.executable, "idle": IDLE_SECONDS}
    config.write_text(GATEWAY.format(port=port, api=free_port(), **values))
    with (tmp_path / "gateway.log").open("w") as log:
        command = [sys.executable, "-m", "dask_gateway_server", "--config", config]
        server = psutil.Popen(command, cwd=tmp_path, stdout=log, stderr=log)
    try:
        small.wait_until(lambda: is_listening(port), 60)
        time.sleep(2)  # the proxy listens before it has its routes
        auth = dask_gateway.BasicAuth("user", "unused")
        with dask_gateway.Gateway(f"http://127.0.0.1:{port}", auth=auth) as connection:
            yield connection
    finally:
        children = server.children(recursive=True)
        server.terminate()
        for process in psutil.wait_procs([server, *children], 15)[1]:
            process.kill()
