"""A small inversion, and ways to run and compare it."""

import time
from dataclasses import replace

import numpy as np
import xarray as xr

import csemtk as ct
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.surveys.joint import Joint

SEA = ct.Sea(1000, 0.3)
TRUTH = ct.LayeredModel([2000, 2100], [1, 100, 1])
PRIOR = ct.Layers(depth=(1010, 3000), interfaces=(1, 5), log10_resistivity=(-1, 2.3))
SETTINGS = {"steps": 4000, "burn_in": 1000, "thin": 10, "seed": 7, "ladders": 2, "temperatures": 4}


def data(frequencies=(0.25,), offsets=(1000, 2000, 4000, 6000, 8000), seed=0, **layout):
    rows = ct.geometry(offsets, frequencies, source_depth=950, receiver_depth=1000, **layout)
    return ct.CSEM(rows, SEA).simulate(TRUTH, relative=0.05, seed=seed)


def invert(store, **options):
    return ct.invert(ct.CSEM(data(), SEA), PRIOR, store, **SETTINGS | options)


def serially(surveys, prior, moves=None, **settings):
    """Samples by name, (draw, ladder, rung, ...), from this process alone."""
    problem = Joint(surveys, prior).problem()
    if moves is not None:
        problem.moves = [m._replace(weight=moves.get(m.name, 0)) for m in problem.moves]
    return sample(problem, replace(make_settings(**{"seed": 0} | settings), round_steps=500))[0]


def contents(store, **storage_options):
    """Every committed sample, at every temperature."""
    run = StoredRun(Location(store, storage_options))
    return {name: run.read(name, 0, run.commit.draws) for name in run.variables}


def assert_same(first, second):
    assert first.keys() == second.keys()
    for name, values in first.items():
        np.testing.assert_array_equal(values, second[name], err_msg=name)


def open_group(store, group="samples"):
    return xr.open_zarr(store, group=group, consolidated=False)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
