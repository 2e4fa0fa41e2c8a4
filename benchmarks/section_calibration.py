"""Simulation-based calibration of 2.5-D sections (Talts et al. 2018).

python -m benchmarks.section_calibration [EARTHS [PROCESSES]]

Each earth is drawn from the prior, simulated on the fine mesh and inverted on the sampler's own
corrected mesh. No run is dropped, converged or not.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import csemtk as ct
from benchmarks import short_line
from csemtk.posterior.convergence import convergence

PRIOR = ct.RandomField(**short_line.EXTENT)
PLACES, WINDOWS = np.array([1500.0, 3000, 4500]), ((1000, 1600), (1600, 2400), (1000, 3200))
STEPS, LADDERS = 65, 2


def reference(distance: float) -> ct.LayeredModel:
    """It sets the errors. Errors in proportion to the truth would tell of it behind our back."""
    return ct.LayeredModel([], [2.0])


def trial(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The rank of the true tau from 0 to 1, and its R-hat: each (place, window)."""
    truth = PRIOR.draw(seed)
    # Other seeds, or the noise and the chains' starts would repeat the truth's own numbers.
    line = short_line.observe(truth, 10_000 + seed, reference)
    models = short_line.posterior_models(line, PRIOR, 20_000 + seed, STEPS, LADDERS)
    drawn = np.array([short_line.tau(model, PLACES, WINDOWS) for model in models])
    below = (drawn < short_line.tau(truth, PLACES, WINDOWS)).sum(axis=0)
    ranks = (below + np.random.default_rng(seed).random(below.shape)) / (len(drawn) + 1)
    r_hat = np.apply_along_axis(lambda x: convergence(x.reshape(-1, LADDERS, 1))[0], 0, drawn)
    print(
        f"Earth {seed}: R-hat up to {r_hat.max():.2f}; ranks", *ranks.ravel().round(3), flush=True
    )
    return ranks, r_hat


def main(earths: int = 50, processes: int = 2) -> None:
    with ProcessPoolExecutor(processes) as pool:
        ranks, r_hat = map(np.array, zip(*pool.map(trial, range(earths)), strict=True))
    covered, level = np.abs(ranks - 0.5) < 0.45, 0.05 / ranks[0].size
    low, high = stats.binom.interval(1 - level, earths, 0.9)
    passed = True
    for i, j in np.ndindex(*ranks.shape[1:]):
        count, p_value = covered[:, i, j].sum(), stats.kstest(ranks[:, i, j], "uniform").pvalue
        passed &= low <= count <= high and p_value > level
        where = f"{PLACES[i]:.0f} m, from {WINDOWS[j][0]} to {WINDOWS[j][1]} m deep"
        print(f"Tau at {where}: {count} of {earths} covered; uniform ranks: p = {p_value:.2g}")
    error = covered.mean(axis=(1, 2)).std(ddof=1) / np.sqrt(earths)
    print(f"Together the 90 % intervals cover {covered.mean():.1%} +- {error:.1%}")
    print(f"R-hat: median {np.median(r_hat):.3f}, at most {r_hat.max():.2f}")
    print(f"{'Passed' if passed else 'FAILED'}; each may cover {low:.0f} to {high:.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
