import os

# pytest imports this when a finaliser raises, as dask-gateway's does. If that happens within
# another import, Python 3.11 fails with a KeyError.
import tracemalloc  # noqa: F401
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")
SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data, which lies beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the outside data in ../shared/data; see docs/outside-data.md")
    return SHARED / "data"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With the outside data, CI has all that a test may need, so a skip hides a broken set-up."""
    report = yield
    if report.skipped and os.environ.get("CI") and SHARED.is_dir():
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def cluster():
    from csemtk.cluster.local import LocalWorkers

    workers = LocalWorkers(2)
    workers.client.wait_for_workers(2, timeout=120)
    yield workers
    workers.close()


@pytest.fixture(scope="session")
def on_cluster(cluster):
    """Arguments that put a run on the two workers which all the tests share."""
    return {"client": cluster.client, "progress": False}


@pytest.fixture(scope="session")
def small_run(tmp_path_factory, on_cluster):
    """A finished store of the small problem. Tests only read it."""
    from tests import small

    store = tmp_path_factory.mktemp("runs") / "small.zarr"
    small.invert(store, **on_cluster)
    return store


@pytest.fixture(scope="session")
def line_run(tmp_path_factory, on_cluster):
    """A finished store of the small line, in several blocks. Tests only read it."""
    from csemtk.store import creation
    from tests import small_line

    store = tmp_path_factory.mktemp("runs") / "line.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(creation, "_CHUNK_BYTES", 4000)
        small_line.invert(store, **on_cluster)
    return store


@pytest.fixture(scope="session")
def prospect_run(tmp_path_factory, on_cluster):
    """A finished store of the small prospects. Slow tests only read it."""
    from tests import small_prospects

    store = tmp_path_factory.mktemp("runs") / "prospects.zarr"
    small_prospects.invert(store, **on_cluster)
    return store


@pytest.fixture
def gateway(tmp_path):
    from tests import servers

    with servers.gateway(tmp_path) as connection:
        yield connection
