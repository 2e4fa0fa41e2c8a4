"""Every proposal keeps the prior, and the default one finds a posterior that is known."""

import numpy as np
import pytest

import csemtk as ct
from csemtk.earth.world.normal_scores import NormalScores
from csemtk.sampling.interface import Problem
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint
from tests import harness

pytestmark = pytest.mark.slow

BOX, CHAINS = ((0, 1000), (0, 1000), (0, 1000)), 3000
HOLES = {"x": [100, 800, 450], "y": [200, 900, 500], "value": [330, 270, 310]}


@pytest.mark.parametrize(
    "proposal", ["hamiltonian", "trajectory", "pcn", "adaptive", "random_walk"]
)
def test_proposals_keep_a_prior_of_gaussian_truncated_and_uniform_parts(proposal):
    """The Hamiltonian move is pulled by data that the target lacks, and must be exact even so."""
    rock = ct.Rock(
        "a",
        density=2500,
        log10_susceptibility=-3,
        sd={"density": 100, "log10_susceptibility": 1},
        bounds={"density": (2450, 2600)},
        correlation=[("density", "log10_susceptibility", 0.8)],
    )
    boundaries = [
        ct.Boundary(300, points=(2, 1), sd=40, shared_sd=40, bounds=(-50, 200)),
        ct.Boundary(400, points=(1, 2), bounds=(-200, 100), warped=True),
    ]
    world = ct.World(*BOX, [rock, ct.Rock("b"), ct.Rock("c")], boundaries, proposal=proposal)
    problem = Joint(ct.ContactPoints(HOLES | {"layer": "c", "error": 150}), world).problem()
    if proposal == "hamiltonian":
        slant = np.array([0.01, -1, 0.02, -0.02, 0.01, 0.02])  # so that walls mirror obliquely
        tuning = [0.3, 1.0, *np.outer(slant, slant)[np.tril_indices(6)]]
        problem.moves = [problem.moves[-1]._replace(tuning=tuning)]
    steps = 20
    if proposal == "trajectory":  # its steps are long, and costly with data
        problem.differentiable[:], steps = [], 2
    rng = np.random.default_rng(0)
    draws = np.array([problem.draw(rng) for _ in range(3 * CHAINS)])
    ends, acceptance = harness.evolve(problem, draws[:CHAINS], steps, {proposal: 0.4})
    sets = (
        {**dict(enumerate(x.T[:6])), 6: x[:, 2] * x[:, 3], 7: x[:, 4] * x[:, 5]}
        for x in (ends, draws[CHAINS:])
    )
    assert acceptance.max() > 0.2
    assert harness.least_p_value(*sets)[0] > harness.LEAST_P_VALUE


@pytest.mark.parametrize(("proposal", "steps"), [("hamiltonian", 25_000), ("trajectory", 2500)])
def test_tempered_chains_find_a_linear_gaussian_posterior(proposal, steps):
    top = ct.Boundary(300, points=(3, 2), sd=30, shared_sd=20)
    world = ct.World(*BOX, [ct.Rock("a"), ct.Rock("b")], [top], proposal=proposal)
    survey = ct.ContactPoints(HOLES | {"layer": "b", "error": 1.0}, weight=0.25)
    design = np.array([survey._predict(world._model(unit)) - 300 for unit in np.eye(6)]).T
    covariance = np.linalg.inv(np.linalg.inv(900 * np.eye(6) + 400) + design.T @ design / 4)
    mean = covariance @ design.T @ (survey.data.value.values - 300) / 4

    problem = Joint(survey, world).problem()
    settings = make_settings(steps=steps, seed=1, ladders=2, temperatures=2).paced(problem.cost)
    draws = sample(problem, settings)[0]["parameters"][:, :, 0].reshape(-1, 6)
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    np.testing.assert_allclose(white.mean(axis=1), 0, atol=0.08)
    np.testing.assert_allclose(np.cov(white), np.eye(6), atol=0.1)


@pytest.mark.parametrize(
    "bounds", [{}, {"density": (2590, 3500)}, {"density": (2000, 3000)}], ids=str
)
def test_normal_scores_reach_far_into_the_tails(bounds):
    rocks = [ct.Rock("a", density=2600, sd={"density": 20}, bounds=bounds)]
    world = ct.World((0, 1), (0, 1), (0, 1), rocks, [], proposal="trajectory")
    world._join(problem := Problem(), 0.0)
    scores = NormalScores(problem.priors[0])
    for density in (2760.0, 2900.0):  # 8 and 15 deviations away
        values, _, excess, _ = scores.values(scores.scores(np.array([density])))
        assert values == pytest.approx(density, abs=1e-6)
        assert excess == pytest.approx(0, abs=1e-6)
