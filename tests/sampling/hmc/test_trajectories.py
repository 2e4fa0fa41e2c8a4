"""Hamiltonian trajectories against closed forms."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from csemtk._compile import implements
from csemtk.earth.field.prior import StandardNormal
from csemtk.sampling.adaptation.low_rank import low_rank, sketch
from csemtk.sampling.adaptation.randomised_optima import find_optimum
from csemtk.sampling.callback import Callback, PythonLikelihood, call
from csemtk.sampling.differentiable import FEATURES, LocalMisfit
from csemtk.sampling.hmc.metric import MassMatrix, RiemannianMetric
from csemtk.sampling.hmc.trajectories import Trajectories, trajectory_move
from csemtk.sampling.interface import Problem, log_likelihood
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings


class Fitted:
    """Data of unit error, with a function that gives their prediction and its Jacobian."""

    def __init__(self, forward, data):
        self.forward, self.data = forward, data

    def local(self, state, order, perturbation_seed):
        prediction, rows = self.forward(state)
        noise = (
            0
            if perturbation_seed is None
            else np.random.default_rng(perturbation_seed).standard_normal(len(self.data))
        )
        residual = prediction - self.data - noise
        return LocalMisfit(residual @ residual / 2, residual, residual @ rows, rows)


class GivenInPython(NamedTuple):
    callback: Callback


@implements(log_likelihood, GivenInPython)
def _log_likelihood(given, state):
    call(given.callback, state)
    return given.callback.result[0]


def problem_of(term, size, features=None):
    problem, prior = Problem(), StandardNormal(size)
    problem.layout.add("x", "1", entry=size)
    problem.priors.append(prior)
    problem.starters.append(prior.draw_into)
    problem.moves.append(trajectory_move(size, problem, features))
    problem.differentiable.append(term)
    shapes = [(np.zeros(size), np.zeros(1))]
    problem.likelihoods.append(
        PythonLikelihood(lambda x: -term.local(x, 0, None).misfit, shapes, GivenInPython, True)
    )
    return problem


def linear(size, data, seed=0):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.standard_normal((size, data)))[0].T
    matrix = np.geomspace(1000, 0.3, data)[:, None] * basis
    observed = matrix @ rng.standard_normal(size) + rng.standard_normal(data)
    covariance = np.linalg.inv(np.eye(size) + matrix.T @ matrix)
    term = Fitted(partial(lambda a, x: (a @ x, a), matrix), observed)
    return term, basis, covariance @ matrix.T @ observed, covariance


def test_a_low_rank_hessian_is_that_of_its_rows():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((80, 12)) * np.geomspace(1e4, 1, 12) @ rng.standard_normal((12, 50))
    hessian, vector = low_rank(sketch(rows, 20, rng), 16), rng.standard_normal(50)
    np.testing.assert_allclose(
        hessian.directions[:12] @ hessian.directions[:12].T, np.eye(12), atol=1e-12
    )
    exact = np.linalg.solve(0.5 * rows.T @ rows + 2 * np.eye(50), vector)
    np.testing.assert_allclose(hessian.solve(vector, 0.5, 2.0), exact, atol=1e-5)


def test_the_optimum_of_a_linear_problem_is_its_mean():
    term, _, mean, _ = linear(60, 20)
    find_optimum([term], state := np.zeros(60), np.zeros(60), tolerance=1e-6)
    np.testing.assert_allclose(state, mean, atol=1e-3)


@pytest.mark.slow
def test_a_linear_problem_of_1000_parameters_gives_the_closed_form():
    term, basis, mean, covariance = linear(1000, 120)
    settings = make_settings(steps=1840, burn_in=40, thin=1, ladders=2, temperatures=1, seed=1)
    found, snapshots = sample(problem_of(term, 1000), settings)
    draws = found["x"].reshape(-1, 1000)
    for directions in (np.eye(1000), basis):
        sd = np.sqrt(np.diag(directions @ covariance @ directions.T))
        scores = (draws - mean) @ directions.T / sd
        # Of 3,600 draws, a mean is good to 0.03 and a variance to 0.06.
        assert np.sqrt(np.mean(scores.mean(axis=0) ** 2)) < 0.05
        assert np.abs(scores.var(axis=0) - 1).max() < 0.3
        assert scores.var(axis=0).mean() == pytest.approx(1, abs=0.02)
    assert all(each.ladder.tuning[0, 0] > 0.15 for each in snapshots)


@pytest.mark.slow
@pytest.mark.parametrize("wrong", [1.0, 0.7], ids=["true gradient", "wrong gradient"])
def test_a_curved_valley_agrees_with_quadrature_at_two_temperatures(wrong):
    def forward(x):
        parts = 3 * np.exp(0.7 * x)
        return parts.sum(keepdims=True), wrong * 0.7 * parts[None]

    term = Fitted(forward, np.array([11.0]))
    options = {"burn_in": 100, "thin": 3, "ladders": 1, "temperatures": [1, 6], "seed": 2}
    settings = make_settings(steps=2500, chains_per_actor=2, round_steps=500, **options)
    draws = sample(problem_of(term, 2), settings)[0]["x"][:, 0, :, 0]
    grid = np.linspace(-6, 6, 801)
    x, y = np.meshgrid(grid, grid, indexing="ij")
    misfit = (3 * np.exp(0.7 * x) + 3 * np.exp(0.7 * y) - 11) ** 2 / 2
    for rung, temperature in enumerate((1, 6)):
        mass = np.exp(-misfit / temperature - (x * x + y * y) / 2).sum(axis=1)
        levels = np.interp(draws[:, rung], grid, (np.cumsum(mass) - mass / 2) / mass.sum())
        assert stats.kstest(levels, "uniform").pvalue > 1e-3


class Exponentials:
    """`metric.Features`: exp(0.7 x)."""

    count = rank = 2

    def __init__(self, position=None):
        self.position = position

    def at(self, position):
        return np.exp(0.7 * position)

    def tangent(self, position):
        return Exponentials(position)

    def chain(self, rows):
        return rows * 0.7 * self.at(self.position)

    def bend(self, rows, weights):
        return 0.7 * (weights * self.chain(rows)).sum(axis=0)


class NearlyLinearInFeatures:
    """One datum, 10 exp(0.7 x) + 10 exp(0.7 y) + x = 36: a thin valley with a sharp bend."""

    def local(self, state, order, perturbation_seed):
        features = Exponentials().at(state)
        residual = np.array([10 * features.sum() + state[0] - 36])
        rows = np.array([7 * features + [1, 0]])
        if order == FEATURES:
            return LocalMisfit(0.0, residual, np.zeros(0), np.zeros(0), rows / (0.7 * features))
        return LocalMisfit(residual @ residual / 2, residual, residual @ rows, rows)


@pytest.mark.slow
def test_a_riemannian_metric_agrees_with_quadrature_at_two_temperatures():
    problem = problem_of(NearlyLinearInFeatures(), 2, Exponentials())
    options = {"burn_in": 100, "thin": 2, "ladders": 1, "temperatures": [1, 30], "seed": 2}
    settings = make_settings(steps=1700, chains_per_actor=2, round_steps=500, **options)
    found, (snapshot,) = sample(problem, settings)
    grid = np.linspace(-6, 6, 2401)
    x, y = np.meshgrid(grid, grid, indexing="ij")
    misfit = (10 * np.exp(0.7 * x) + 10 * np.exp(0.7 * y) + x - 36) ** 2 / 2
    for rung, temperature in enumerate((1, 30)):
        mass = np.exp(-misfit / temperature - (x * x + y * y) / 2).sum(axis=1)
        levels = np.interp(
            found["x"][:, 0, rung, 0], grid, (np.cumsum(mass) - mass / 2) / mass.sum()
        )
        assert stats.kstest(levels, "uniform").pvalue > 1e-3
    assert snapshot.ladder.tuning[0, 0] > 0.2  # several times the valley's width


def test_a_position_update_keeps_volume_and_leads_back():
    mass, rows = MassMatrix(low_rank(np.array([[2.0, 1.0]]), 1), 1.0), np.array([[10.0, 7.0]])

    def update(both):
        there, momentum = RiemannianMetric(mass, both[:2], rows, Exponentials()).update_position(
            both[2:], 0.4
        )
        return np.r_[there.position, momentum]

    start, flip = np.array([0.3, -0.5, 6.0, 1.5]), [1, 1, -1, -1]
    assert np.abs(update(start) - start)[:2].min() > 0.05
    np.testing.assert_allclose(update(update(start) * flip) * flip, start, rtol=1e-5)
    derivatives = [(update(start + 1e-3 * e) - update(start - 1e-3 * e)) / 2e-3 for e in np.eye(4)]
    assert np.linalg.det(derivatives) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("faulty", [False, True], ids=["right", "without the log determinant"])
def test_with_the_data_off_a_riemannian_metric_keeps_the_prior(faulty, monkeypatch):
    if faulty:
        for name in ("half_log_determinant", "half_log_determinant_gradient"):
            monkeypatch.setattr(
                RiemannianMetric, name, property(lambda _: 0.0, lambda *_: None), False
            )
    move, rng = Trajectories(2, [], {}, [], Exponentials()), np.random.default_rng(0)
    tuning = trajectory_move(2, Problem(), Exponentials()).tuning
    tuning[:2], move._learnt(tuning).surrogate[0] = (0.4, 4.0), (3.0, 0.5)
    # An exact move leaves exact draws exact, however slowly it mixes.
    draws = rng.standard_normal((500, 2))
    for draw in draws:
        trial = draw.copy()
        log_ratio = move(trial, tuning, rng, 0.0, 1.0) + (draw @ draw - trial @ trial) / 2
        draw[:] = trial if np.log(rng.random()) < log_ratio else draw
    assert (stats.kstest(draws[:, 0], "norm").pvalue > 1e-3) != faulty


def test_trajectories_stay_short_where_the_data_say_nothing():
    move, rng = Trajectories(30, [], {}, []), np.random.default_rng(0)
    tuning = trajectory_move(30, Problem()).tuning
    for _ in range(40):
        move(rng.standard_normal(30), tuning, rng, 0.5, 1.0)
    assert tuning[1] < 2 * np.pi
