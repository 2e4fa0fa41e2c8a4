"""Threads in the user's process and in workers."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import csemtk as ct
from csemtk._threads import one_blas_thread
from csemtk.sampling.group import ChainGroup
from csemtk.sampling.rounds import first_snapshots
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint
from tests import small

LINE = ct.Parameters([(-1, 1)])


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_blas_keeps_one_thread_until_the_last_has_left():
    with threadpool_limits(2):
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}


def test_python_in_a_chain_has_one_blas_thread_whatever_its_worker_has():
    seen = []
    problem = Joint(ct.LogLikelihood(lambda x: seen.append(blas_threads()) or 0.0), LINE).problem()
    with threadpool_limits(2):
        sample(problem, make_settings(steps=5, ladders=1, temperatures=1, seed=0))
        assert (seen[-1], blas_threads()) == ({1}, {2})


def test_a_function_is_not_called_twice_at_once_while_actors_are_built():
    inside = threading.Lock()

    def unsafe(x):
        assert inside.acquire(blocking=False)
        time.sleep(0.005)
        inside.release()
        return -(x[0] ** 2)

    problem, settings = Joint(ct.LogLikelihood(unsafe), LINE).problem(), make_settings(seed=0)
    snapshot, group = first_snapshots(problem, settings)[0], settings.groups[0]

    def build_and_advance(_):
        chains = ChainGroup(problem, settings, snapshot.states_of(group))
        return chains.advance(0, 1, snapshot.rungs_of(group)[1]).chains.values.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(build_and_advance, range(4))) == [build_and_advance(0)] * 4


@pytest.mark.slow
def test_two_runs_from_two_threads_give_the_samples_of_one(small_run, tmp_path, on_cluster):
    survey, stores = ct.CSEM(small.data(), small.SEA), [tmp_path / "a", tmp_path / "b"]

    def invert(store):
        return ct.invert(survey, small.PRIOR, store, **small.SETTINGS, **on_cluster)

    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        list(pool.map(invert, stores))
        assert blas_threads() == {2}
    for store in stores:
        small.assert_same(small.contents(store), small.contents(small_run))
