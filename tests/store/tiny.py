"""A store of one made-up variable, whose every commit can be told from the others."""

import numpy as np
import xarray as xr

from csemtk.store import creation
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.store.writer import Writer
from tests import small

VALUES = np.random.default_rng(0).normal(size=(40, 2, 2, 3))
VALUES[::3] = np.nan  # as real samples have, which must not pass for unwritten draws
EIGHT_DRAWS = 8 * 2 * 3 * 8


def new_writer(path, options=None):
    samples = xr.Dataset({"x": (("draw", "ladder", "rung", "layer"), VALUES[:0])})
    checkpoint = xr.Dataset({name: ("ladder", [0, 0]) for name in "ab"})
    writer = Writer(Location(path, options), creation.Contents({}, [], samples, checkpoint, {}))
    writer.reserve(len(VALUES))
    return writer


def commit(writer, draws):
    state = dict.fromkeys("ab", np.full(2, draws))
    writer.commit(draws, 1, {"x": VALUES[writer.last.draws : draws]}, state, {})


def assert_holds(path, draws, options=None):
    run = StoredRun(Location(path, options))
    assert run.commit.draws == draws
    np.testing.assert_array_equal(run.read("x", 0, 1000), VALUES[:draws])
    assert all((values == draws).all() for values in run.checkpoint.values())
    if options is None:
        np.testing.assert_array_equal(small.open_group(path).x[:draws], VALUES[:draws])
