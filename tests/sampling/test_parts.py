import math
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

import csemtk as ct
from csemtk._compile import compiled
from csemtk.sampling.settings import make_settings
from csemtk.sampling.stream import make_streams, normal, uniform
from csemtk.sampling.tempering.swaps import SCHEMES, swap


@compiled
def fill(stream, out):
    for i in range(out.shape[1]):
        out[0, i], out[1, i] = uniform(stream), normal(stream)


def test_the_stream_is_xoshiro256_plus_plus():
    mask, state = 2**64 - 1, [1, 2, 3, 4]
    out = np.empty((2, 50))
    fill(np.array(state, np.uint64), out)

    def rotated(x, by):
        return (x << by | x >> (64 - by)) & mask

    expected = []
    for _ in range(150):
        a, b, c, d = state
        expected.append((rotated((a + d) & mask, 23) + a) & mask)
        state = [a ^ d ^ b, b ^ c ^ a, (c ^ a ^ b << 17) & mask, rotated(d ^ b, 45)]
    assert expected[:2] == [41943041, 58720359]  # its published first outputs
    np.testing.assert_array_equal(out[0], [(x >> 11 | 1) / 2**53 for x in expected[::3]])


def test_draws_have_their_distributions():
    out = np.empty((2, 100_000))
    fill(make_streams(np.random.SeedSequence(0), 1)[0], out)
    assert stats.kstest(out[0], "uniform").pvalue > 1e-3
    assert stats.kstest(out[1], "norm").pvalue > 1e-3


@pytest.mark.parametrize("scheme", range(len(SCHEMES)))
def test_swaps_visit_each_order_with_its_probability(scheme):
    beta, level = np.array([1, 0.5, 0.1]), np.array([[-1.0, 0], [-3, 0], [-2, 0]])[:, 0]
    orders = list(permutations(range(3)))
    expected = np.exp([beta @ level[list(order)] for order in orders])
    stream, occupant = make_streams(np.random.SeedSequence(0), 1)[0], np.arange(3)
    tally, seen = np.zeros((3, 3, 2), np.int64), np.zeros(len(orders))
    for sweep in range(60_000):
        swap(scheme, sweep, beta, 1.0, occupant, level, stream, tally)
        seen[orders.index(tuple(occupant))] += 1
    np.testing.assert_allclose(seen / seen.sum(), expected / expected.sum(), atol=0.012)
    assert (tally[0, 2, 0] > 0) == (SCHEMES[scheme] == "any")


def test_by_default_a_ladder_is_one_actor():
    assert len(make_settings().groups) == 1


@pytest.mark.parametrize(("interfaces", "rungs"), [((1, 15), 3), ((1, 5), 6), (15, 6)])
def test_a_ladder_is_short_only_where_births_have_room(interfaces, rungs):
    usual = ct.Layers((1010, 3000), interfaces)._alone(1000.0).usual
    assert make_settings(usual=usual).rungs == rungs


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steps": 0}, "steps must be at least 1"),
        ({"steps": 10.5}, "whole number"),
        ({"steps": 100, "burn_in": 100}, "keeps no sample"),
        ({"temperatures": [2, 3]}, "lowest of temperatures must be 1"),
        ({"temperatures": [1, math.nan]}, "finite"),
        ({"temperatures": 10**9}, "at most 256"),
        ({"ladders": 10**9}, "at most 16,384"),
        ({"temperatures": [1, 2], "hottest": 5}, "goes with a count"),
        ({"hottest": 0.5}, "above 1"),
        ({"swaps": "random"}, "'even-odd'"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(ct.InputError, match=message):
        make_settings(**arguments)
