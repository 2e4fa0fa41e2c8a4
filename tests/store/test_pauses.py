"""A writer that is paused, as by Ctrl-Z or a sleeping laptop, and wakes after another took over."""

import asyncio
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import psutil
import pytest

import csemtk as ct
from csemtk.store import files, lease
from csemtk.store.location import Location
from csemtk.store.writer import Writer
from tests import servers, small
from tests.store.tiny import assert_holds, commit, new_writer

pytestmark = pytest.mark.usefixtures("chunks_of_eight_draws")


class Pause:
    """Holds back the first writer's writes, from the one of this number on."""

    def __init__(self, number):
        self.number, self.writes, self.watching = number, count(), True
        self.reached, self.over = threading.Event(), threading.Event()

    def holds(self):
        if held := self.watching and next(self.writes) >= self.number:
            self.reached.set()
        return held


@contextmanager
def on_disk(pause, when):
    """Before a file is begun, or between its last byte and its rename."""
    usual = getattr(files, when)

    def paused(*arguments):
        if pause.holds():
            pause.over.wait(60)
        return usual(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, when, paused)
        yield


@contextmanager
def on_s3(pause):
    """With the lease checked, and the request about to leave."""
    import s3fs

    usual = s3fs.S3FileSystem._call_s3

    async def paused(self, method, *arguments, **options):
        if method == "put_object" and pause.holds():
            while not pause.over.is_set():
                await asyncio.sleep(0.01)
        return await usual(self, method, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(s3fs.S3FileSystem, "_call_s3", paused)
        yield


def pause_before_each_write(folder, pausing, monkeypatch, options=None):
    """Returns how many writes a commit has."""
    monkeypatch.setattr(lease, "wait_until_free", lambda location: None)  # as after 30 s
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 600)
    monkeypatch.setattr(lease, "_RACE_SECONDS", 0)
    for number in count():
        first, pause = new_writer(path := f"{folder}/{number}", options), Pause(number)
        commit(first, 3)
        with ThreadPoolExecutor(1) as pool:
            try:
                with pausing(pause):
                    late = pool.submit(commit, first, 6)
                    small.wait_until(lambda: pause.reached.is_set() or late.done())  # noqa: B023
                pause.watching = False
                if not pause.reached.is_set():
                    late.result()
                    first.close()
                    return number
                second = Writer(Location(path, options))
                commit(second, 12)
                commit(second, 22)
            finally:
                pause.over.set()
            with pytest.raises(ct.StoreError, match="taken over"):
                late.result()
        first.close()
        assert_holds(path, 22, options)
        commit(second, 23)  # it still has the lease
        second.close()


@pytest.mark.slow
@pytest.mark.parametrize("when", ["rename", "replace_file"])
def test_a_pause_before_any_write_damages_nothing(when, tmp_path, monkeypatch):
    assert pause_before_each_write(tmp_path, lambda pause: on_disk(pause, when), monkeypatch) == 7


@pytest.mark.slow
def test_nor_does_one_in_an_object_store(monkeypatch):
    with servers.s3() as address:
        options = {"key": "dummy", "secret": "dummy", "endpoint_url": address}
        assert pause_before_each_write("s3://bucket/paused", on_s3, monkeypatch, options) == 7


def test_a_late_renewal_or_release_leaves_the_new_lease_alone(tmp_path, monkeypatch):
    first = new_writer(tmp_path)
    monkeypatch.setattr(lease, "wait_until_free", lambda location: None)
    second = Writer(Location(tmp_path))
    monkeypatch.setattr(first._lease, "check", lambda: None)  # it had looked before its pause
    with pytest.raises(ct.StoreError, match="taken over"):
        first._lease.fenced.set_attributes("writer", first._lease._signature())
    first.close()
    commit(second, 5)
    second.close()
    assert_holds(tmp_path, 5)


@pytest.mark.slow
def test_a_paused_process_on_this_machine_keeps_its_lease(tmp_path, monkeypatch):
    new_writer(tmp_path).close()
    code = (
        "import sys; from csemtk.store.writer import *; Writer(Location(sys.argv[1])); "
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as process:
        try:
            process.stdout.readline()
            psutil.Process(process.pid).suspend()
            monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.0)
            with pytest.raises(ct.StoreError, match=f"process {process.pid} on this machine"):
                Writer(Location(tmp_path))
        finally:
            process.kill()


def test_a_far_writer_whose_clock_is_behind_is_not_taken_for_dead(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 0.02)
    usual, ticks = lease.Lease._signature, count()
    afar = {"machine": "another", "process": os.getpid() + 1}
    monkeypatch.setattr(
        lease.Lease, "_signature", lambda self: usual(self) | afar | {"renewed": next(ticks)}
    )
    first = new_writer(tmp_path)
    with pytest.raises(ct.StoreError, match="on another machine"):
        Writer(Location(tmp_path))
    first.close()
