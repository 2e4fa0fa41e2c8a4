"""Servers on loopback."""

import gc
import socket
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests import small


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


GATEWAY = """
c.DaskGateway.address = "127.0.0.1:{api}"
c.Proxy.address = "127.0.0.1:{port}"
c.DaskGateway.backend_class = "dask_gateway_server.backends.local.UnsafeLocalBackend"
c.DaskGateway.authenticator_class = "dask_gateway_server.auth.SimpleAuthenticator"
c.UnsafeLocalBackend.clusters_directory = "{folder}"
c.UnsafeLocalBackend.cluster_heartbeat_period = 1
c.UnsafeLocalBackend.cluster_heartbeat_timeout = 30
c.ClusterConfig.scheduler_cmd = ["{python}", "-m", "dask", "scheduler"]
c.ClusterConfig.worker_cmd = ["{python}", "-m", "dask", "worker", "--host", "127.0.0.1"]
c.ClusterConfig.idle_timeout = {idle}
c.ClusterConfig.adaptive_period = 0.5
"""


@contextmanager
def gateway(tmp_path, idle_seconds=0):
    """With 0, a cluster may idle for ever."""
    dask_gateway = pytest.importorskip("dask_gateway", reason="needs the dev extra")
    port, config = free_port(), tmp_path / "gateway.py"
    values = {"folder": tmp_path, "python": sys.executable, "idle": idle_seconds}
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


@contextmanager
def s3():
    """The address of an S3 server that has a bucket, called bucket."""
    gc.collect()  # what a gateway left must not be finalised within the imports
    moto = pytest.importorskip("moto.server", reason="needs the dev extra")
    import s3fs

    server = moto.ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
            address, keys = f"http://127.0.0.1:{port}", {"key": "dummy", "secret": "dummy"}
            files = s3fs.S3FileSystem(endpoint_url=address, skip_instance_cache=True, **keys)
            files.makedirs("bucket", exist_ok=True)  # moto keeps it for the whole process
            yield address
    finally:
        server.stop()
