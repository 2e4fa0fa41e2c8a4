"""The true family and its shadow (Ray et al. 2013), with the interfaces fixed.

The weight of the true family, in which the third layer is resistive, comes from quadrature, from
tempered chains, from independent chains at the same cost, and from reweighted hot chains.
"""

import itertools
import tempfile
from typing import Any

import numpy as np
from scipy import optimize, special

import csemtk as ct
from benchmarks.common import ray_2013

INTERFACES, DIVIDE = [1500, 2000, 2500, 3000], 0.386
PRIOR = ct.Layers(horizons=INTERFACES, log10_resistivity=(-1, 2.3))


def by_quadrature(survey: Any) -> float:
    """A grid in the third layer; Gauss-Hermite around the best fit in the other four.

    It uses the full transform and no part of the sampler.
    """
    value, error = survey.data.value.values, survey.data.error.values

    def residual(others: np.ndarray, third: float) -> np.ndarray:
        model = ct.LayeredModel(INTERFACES, 10 ** np.insert(others, 2, third))
        return (survey._predict(model) - value) / error

    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    points = np.array(list(itertools.product(nodes, repeat=4)))
    log_weights = np.log(np.prod(list(itertools.product(weights, repeat=4)), axis=1))
    thirds, log_mass = DIVIDE + 0.01 * (np.arange(-90, 80) + 0.5), []
    for third in thirds:
        fits = (
            optimize.least_squares(residual, [1, 0, fourth, 2], bounds=(-1, 2.3), args=(third,))
            for fourth in (-0.4, 0.5)
        )
        best = min(fits, key=lambda fit: fit.cost)
        spread = np.linalg.cholesky(np.linalg.inv(best.jac.T @ best.jac))
        squares = [(residual(best.x + spread @ point, third) ** 2).sum() for point in points]
        terms = log_weights + ((points**2).sum(axis=1) - squares) / 2
        log_mass.append(special.logsumexp(terms) + np.log(np.diag(spread)).sum())
    return float(special.softmax(log_mass)[thirds > DIVIDE].sum())


def by_ladder(posterior: Any, together: int = 1) -> np.ndarray:
    """The weight of the true family in each ladder, or in each set of ladders."""
    true, weights = posterior.log10_resistivity(2250) > DIVIDE, posterior.weights
    sets = weights.ladder.values // together
    return np.bincount(sets, (true * weights).values) / np.bincount(sets, weights.values)


def main() -> None:
    survey = ray_2013().survey
    print(f"{'Quadrature':44}{by_quadrature(survey):.3f}")
    with tempfile.TemporaryDirectory() as folder:
        options = {"steps": 30_000, "seed": 0, "thin": 20, "progress": False}
        ladder = [1, 1.35, 1.84, 2.5]
        tempered = ct.invert(
            survey, PRIOR, f"{folder}/a", ladders=12, temperatures=ladder, **options
        )
        independent = ct.invert(survey, PRIOR, f"{folder}/b", ladders=48, temperatures=1, **options)
        print("Twelve estimates each, of four chains of 30,000 steps: mean, and their scatter")
        for name, estimates in {
            "Tempered, T = 1": by_ladder(tempered),
            "Independent chains": by_ladder(independent, 4),
            **{
                f"T = {ladder[i]} reweighted": by_ladder(tempered.reweighted(rungs=i))
                for i in (1, 2, 3)
            },
            "All rungs reweighted": by_ladder(tempered.reweighted()),
        }.items():
            print(f"{name:44}{estimates.mean():.3f}  {estimates.std(ddof=1):.3f}")
        sizes = (tempered.reweighted(rungs=i).effective_weights / len(tempered) for i in (1, 2, 3))
        print("Effective share of the hot rungs' weights:", ", ".join(f"{s:.2f}" for s in sizes))


if __name__ == "__main__":
    main()
