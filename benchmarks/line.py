"""The segmented reservoir of Ray (2014, section 4.3) in full. Name a new store to keep it."""

import sys
import tempfile
import time
from typing import Any

import numpy as np

import csemtk as ct
from csemtk.posterior.base import Posterior
from csemtk.posterior.diagnostics.convergence import convergence

SETTINGS: dict[str, Any] = {"steps": 3_000_000, "burn_in": 2_000_000, "thin": 400, "seed": 1}
LADDERS: dict[str, Any] = {"temperatures": 4, "hottest": 3, "chains_per_actor": 4}


def report(post: Posterior, truth: Any) -> None:
    distance = np.arange(500, 60_001, 500.0)
    true = np.array([970 + 30 * truth(x).resistivity.max() for x in distance])
    tau = post.tau(1500, 2500, distance=distance)
    low, high = np.quantile(tau, [0.05, 0.95], axis=0)
    by_ladder = tau.values.reshape(-1, 4, len(distance))
    r_hat = [convergence(by_ladder[..., i, None])[0] for i in range(len(distance))]
    gap = np.ptp(np.median(by_ladder, axis=0), axis=0) / true
    print("RMS by ladder", post.rms.groupby("ladder").median().values.round(4))
    print(f"The 90 % band holds the true tau along {np.mean((low <= true) & (true <= high)):.0%}")
    for x in (30_000, 24_000, 18_000, 5000):
        i = int(np.searchsorted(distance, x))
        print(f"  at {x:,} m: true {true[i]:.0f}, band {low[i]:.0f} to {high[i]:.0f}")
    print(f"The ladders' medians of tau differ by {np.median(gap):.1%}, at most {gap.max():.1%}")
    print(f"R-hat of tau: median {np.median(r_hat):.2f}, at most {max(r_hat):.2f}")
    print(post.diagnostics().verdict)


def main() -> None:
    survey, prior, truth = ct.example("segmented_reservoir")
    with tempfile.TemporaryDirectory() as folder:
        store, start = sys.argv[1] if sys.argv[1:] else f"{folder}/line", time.perf_counter()
        post = ct.invert(survey, prior, store, progress=False, **SETTINGS, **LADDERS)
        print(f"{(time.perf_counter() - start) / 60:.1f} minutes")
        print("Cells by ladder", post.cell_count.groupby("ladder").median().values)
        report(post, truth)


if __name__ == "__main__":
    main()
