from dataclasses import replace

import numpy as np
import pytest

import csemtk as ct
from benchmarks.crusts import RAY_PARAMETER, SIX_LAYERS
from csemtk.posterior.resistivity.columns import Columns
from csemtk.surveys.joint import Joint
from tests import harness

CHAINS = 4000
TIME = np.linspace(-2, 12, 15)


def assert_each_move_keeps_the_prior(problem, statistics, names):
    rng = np.random.default_rng(0)
    draws = np.array([problem.draw(rng) for _ in range(3 * CHAINS)])
    fresh = statistics(draws[CHAINS:])
    moves = [move for move in problem.moves if move.name in names]
    assert len(moves) == len(names)
    for move in moves:
        alone = replace(problem, moves=[move._replace(weight=1.0)])
        steps, sizes = 1 if move.repeats > 1 else 60, {"gauss-newton": 0.4, "scale": 0.2}
        ends, [acceptance] = harness.evolve(alone, draws[:CHAINS], steps, sizes)
        p_value, statistic = harness.least_p_value(statistics(ends), fresh)
        assert acceptance > 0.02, move.name
        assert p_value > harness.LEAST_P_VALUE, (move.name, statistic)


@pytest.mark.slow
def test_every_move_keeps_the_prior_on_nodes():
    # The draws are made of nodes, and so test the density in which those are integrated out.
    # The Gauss-Newton move steers by these data, though the target has none.
    layout = ct.ReceiverFunction({"time": TIME}, ray_parameter=RAY_PARAMETER, gaussian_width=0.5)
    data = layout.simulate(SIX_LAYERS, error=0.5, seed=0)
    survey = ct.ReceiverFunction(
        data, ray_parameter=RAY_PARAMETER, gaussian_width=0.5, noise=ct.Noise(correlation=1)
    )
    problem = Joint(survey, ct.Crust((2000, 50_000), (0, 5), (1500, 5000))).problem()

    def statistics(states):
        count, depths, values = (v.take(states) for v in problem.layout.variables[:3])
        at = Columns(0, depths, values).at(np.array([0, 12_000, 30_000, 60_000]))
        return {
            "count": count,
            "first depth": depths[:, 0],
            "last depth": np.fmax.reduce(depths, 1),
            "thinnest": np.fmin.reduce(np.diff(depths), 1),
            "contrast": np.abs(values[:, 0] - values[:, 1]),
            **{f"vs {i}": each for i, each in enumerate(at.T)},
        }

    assert_each_move_keeps_the_prior(problem, statistics, [move.name for move in problem.moves])


@pytest.mark.slow
def test_every_move_of_a_profile_keeps_its_prior():
    rows = {"time": np.tile(TIME, 3), "distance": np.repeat([0, 1, 2], len(TIME)), "value": 0.1}
    survey = ct.ReceiverProfile(rows, [0, 1, 2], 2, ray_parameter=RAY_PARAMETER)
    problem = Joint(survey, survey.prior((8000, 20_000), (3000, 4000))).problem()

    def statistics(states):
        likeness = {f"step {i}": np.abs(states[:, i] - states[:, i + 5]) for i in range(10)}
        return dict(enumerate(states[:, :15].T)) | likeness

    assert_each_move_keeps_the_prior(problem, statistics, ["shift", "scale", "borrow"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ct.Crust(vs=(2, 5)), "not km/s"),
        (lambda: ct.Crust(vs=(5000, 2000)), "vs must be a pair"),
        (lambda: ct.Crust(depth=(-10, 100)), "cannot be negative"),
        (lambda: ct.Crust(interfaces=(5, 2)), "in that order"),
        (lambda: ct.CrustModel([30_000], [3.5, 4.5]), "not km/s"),
        (lambda: ct.CrustModel([30_000], [3500]), "1 interfaces make 2 layers"),
        (lambda: ct.CrustModel([0, 30_000], [3000, 3500, 4500]), "positive"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ct.InputError, match=message):
        make()
