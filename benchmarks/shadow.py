"""The true family and its shadow (Ray et al. 2013), with the interfaces fixed.

The weight of the shadow, in which the third layer is conductive, comes from quadrature, from
tempered chains, from independent chains at the same cost, and from reweighted hot chains.
"""

import itertools
import tempfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import csemtk as ct
from benchmarks.common import ray_2013
from csemtk.posterior.base import Posterior

INTERFACES, DIVIDE = [1500, 2000, 2500, 3000], 0.386
LADDER, STEPS = [1, 2, 4, 7, 12, 22], 500_000
PRIOR = ct.Layers(horizons=INTERFACES, log10_resistivity=(-1, 2.3))


def by_quadrature(survey: Any, temperatures: Sequence[float]) -> np.ndarray:
    """The weight of the shadow at each temperature, by the full transform and no sampler.

    A grid in the third layer, and Gauss-Hermite around the best fit in the other four.
    """
    value, error = survey.data.value.values, survey.data.error.values

    def residual(others: np.ndarray, third: float) -> np.ndarray:
        model = ct.LayeredModel(INTERFACES, 10 ** np.insert(others, 2, third))
        return (survey._predict(model) - value) / error

    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    points = np.array(list(itertools.product(nodes, repeat=4)))
    log_weights = np.log(np.prod(list(itertools.product(weights, repeat=4)), axis=1))
    thirds = DIVIDE + 0.008 * (np.arange(-75, 65) + 0.5)
    log_mass = np.empty((len(temperatures), len(thirds)))
    for i, third in enumerate(thirds):
        fits = (
            optimize.least_squares(residual, [1, 0, fourth, 2], bounds=(-1, 2.3), args=(third,))
            for fourth in (-0.4, 0.5)
        )
        best = min(fits, key=lambda fit: fit.cost)
        for j, temperature in enumerate(temperatures):
            spread = np.linalg.cholesky(temperature * np.linalg.inv(best.jac.T @ best.jac))
            squares = [(residual(best.x + spread @ point, third) ** 2).sum() for point in points]
            terms = log_weights + ((points**2).sum(axis=1) - np.divide(squares, temperature)) / 2
            log_mass[j, i] = special.logsumexp(terms) + np.log(np.diag(spread)).sum()
    return special.softmax(log_mass, axis=1)[:, thirds < DIVIDE].sum(axis=1)


def by_ladder(posterior: Posterior, together: int = 1) -> np.ndarray:
    """The weight of the shadow in each ladder, or in each set of ladders."""
    shadow, weights = posterior.log10_resistivity(2250) < DIVIDE, posterior.weights
    sets = weights.ladder.values // together
    return np.bincount(sets, (shadow * weights).values) / np.bincount(sets, weights.values)


def main() -> None:
    survey = ray_2013().survey
    exact = by_quadrature(survey, LADDER[:3])
    with tempfile.TemporaryDirectory() as folder:
        options = {"steps": STEPS, "seed": 0, "thin": 50, "progress": False}
        tempered = ct.invert(
            survey, PRIOR, f"{folder}/a", ladders=6, temperatures=LADDER, **options
        )
        alone = ct.invert(survey, PRIOR, f"{folder}/b", ladders=36, temperatures=1, **options)
        rows = [(f"T = {t}", tempered.at_rung(i), 1, exact[i]) for i, t in enumerate(LADDER[:3])]
        rows.append(("T = 1, independent chains", alone, len(LADDER), exact[0]))
        for i in (1, 2):
            hot = tempered.reweighted(rungs=i)
            share = hot.effective_weights / len(hot)
            rows.append((f"T = {LADDER[i]} reweighted ({share:.2f} effective)", hot, 1, exact[0]))
        print(f"Weight of the shadow; six estimates each, of six chains of {STEPS:,} steps")
        print(f"{'':40}{'quadrature':>11}{'mean':>10}{'its error':>10}")
        for name, posterior, together, expected in rows:
            found = by_ladder(posterior, together)
            print(f"{name:40}{expected:11.2g}{found.mean():10.2g}{stats.sem(found):10.1g}")
        print("Tempered:", tempered.diagnostics().verdict)
        print("Independent:", alone.diagnostics().verdict)


if __name__ == "__main__":
    main()
