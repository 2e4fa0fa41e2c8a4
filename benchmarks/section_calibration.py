"""Simulation-based calibration of 2.5-D sections (Talts et al. 2018).

python -m benchmarks.section_calibration [EARTHS [PROCESSES]]

Each earth is drawn from the prior, simulated on the fine mesh and inverted on the sampler's own
corrected mesh. No run is dropped, converged or not. A sampler that ignored the data would rank tau
rightly too, so the truth's misfit is ranked as well (Modrák et al. 2023).
"""

import sys
from multiprocessing import get_context

import numpy as np
from scipy import stats

import csemtk as ct
from benchmarks import short_line
from csemtk.posterior.diagnostics.convergence import convergence

PRIOR = ct.RandomField(**short_line.EXTENT)
PLACES, WINDOWS = np.array([1500.0, 3000, 4500]), ((1000, 1600), (1600, 2400), (1000, 3200))
NAMES = [f"Tau at {x:.0f} m, {top} to {base} m deep" for x in PLACES for top, base in WINDOWS]
STEPS, LADDERS = 65, 2


def reference(distance: float) -> ct.LayeredModel:
    """It sets the errors. Errors in proportion to the truth would tell of it behind our back."""
    return ct.LayeredModel([], [2.0])


def log_tau(earth: short_line.Earth) -> np.ndarray:
    return np.log(short_line.tau(earth, PLACES, WINDOWS)).ravel()


def trial(seed: int) -> np.ndarray:
    """The truth's rank from 0 to 1, R-hat and the deviation: of each ln tau, then the misfit."""
    truth = PRIOR.draw(seed)
    # Other seeds, or the noise and the chains' starts would repeat the truth's own numbers.
    line, misfit = short_line.observe(truth, 10_000 + seed, reference)
    models, misfits = short_line.posterior_models(line, PRIOR, 20_000 + seed, STEPS, LADDERS)
    drawn = np.column_stack([[*map(log_tau, models)], misfits])
    below = (drawn < np.r_[log_tau(truth), misfit]).sum(axis=0)
    ranks = (below + np.random.default_rng(seed).random(below.shape)) / (len(drawn) + 1)
    r_hat = [convergence(each.reshape(-1, LADDERS, 1))[0] for each in drawn.T]
    print(f"Earth {seed}: R-hat up to {max(r_hat):.2f}; ranks", *ranks.round(3), flush=True)
    return np.array([ranks, r_hat, drawn.std(axis=0)])


def main(earths: int = 50, processes: int = 2) -> None:
    with get_context("spawn").Pool(processes, maxtasksperchild=10) as pool:
        ranks, r_hat, spread = np.swapaxes(pool.map(trial, range(earths), chunksize=1), 0, 1)
    covered, level = np.abs(ranks - 0.5) < 0.45, 0.05 / ranks.shape[1]
    low, high = stats.binom.interval(1 - level, earths, 0.9)
    before = np.r_[np.std([log_tau(PRIOR.draw(seed)) for seed in range(1000)], axis=0), np.nan]
    passed = True
    for i, name in enumerate([*NAMES, "Chi-squared"]):
        count, p_value = covered[:, i].sum(), stats.kstest(ranks[:, i], "uniform").pvalue
        passed &= low <= count <= high and p_value > level
        width = f"; {np.median(spread[:, i]) / before[i]:.2f} of the prior's width" * (
            name in NAMES
        )
        print(f"{name}: {count} of {earths} covered; uniform ranks: p = {p_value:.2g}{width}")
    shares = covered[:, :-1].mean(axis=1)
    print(
        f"Together the 90 % intervals of tau cover {shares.mean():.1%} +- {stats.sem(shares):.1%}"
    )
    print(f"R-hat: median {np.median(r_hat):.3f}, at most {r_hat.max():.2f}")
    print(f"{'Passed' if passed else 'FAILED'}; each may cover {low:.0f} to {high:.0f}")
    sys.exit(not passed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
