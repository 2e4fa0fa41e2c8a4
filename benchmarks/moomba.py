"""Runs B and D of Scalzo et al. (2019) on the Moomba field data, beside the paper's figures.

python -m benchmarks.moomba RUN STORE [STEPS [WORKERS]]

The run stops at an R-hat of 1.05 with 100 effective samples, or after STEPS. A store that exists is
resumed. The posterior has two families, with opposite contrasts of density, so it needs tempering.
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import csemtk as ct
from csemtk.posterior.base import Posterior

MOOMBA = Path(__file__).resolve().parents[2] / "shared" / "data" / "moomba"
PAPER = {"B": (0.5, 18.8, 0.66), "D": (0.8, 5.7, 0.47)}
GRANITE = "BigLakeSuite"
LADDER: dict[str, Any] = {"temperatures": 4, "hottest": 3.5}


def read(run: str, proposal: str = "hamiltonian") -> tuple[list[Any], Any]:
    with warnings.catch_warnings():  # the paper keeps the corrupt MT station, and so do we
        warnings.filterwarnings("ignore", ".*almost no weight", ct.CsemtkWarning)
        return ct.read_obsidian(MOOMBA / f"run{run}.obsidian", proposal=proposal)


def figures(post: Posterior) -> list[float]:
    """The residuals of gravity and magnetics, and the mean entropy of granite below 3.5 km."""
    entropy = post.entropy(GRANITE, depth=np.arange(3600, 12_000, 200))
    return [*(float(post.residuals(i).residual.std()) for i in (0, 1)), float(entropy.mean())]


def main(run: str, store: str, steps: str = "100000", workers: str | None = None) -> None:
    how = {"steps": int(steps), "workers": workers and int(workers), "progress": False}
    how, start = how | {"target_ess": 100, "target_r_hat": 1.05}, time.perf_counter()
    if Path(store).exists():
        post = ct.resume(store, **how)
    else:
        post = ct.invert(*read(run), store, seed=1, burn_in=2000, thin=10, **LADDER, **how)
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes")
    ladder = post.log_likelihood.ladder
    rows = {"paper": PAPER[run], "csemtk": figures(post)}
    warnings.filterwarnings("ignore", "The condition holds")  # a ladder is not a scenario
    rows |= {f"ladder {i}": figures(post.where(ladder == i)) for i in np.unique(ladder)}
    print(f"Run {run}      gravity, mGal  magnetics, nT  entropy, bits")
    for name, row in rows.items():
        print(f"{name:<10}" + "".join(f"{value:14.2f} " for value in row))
    print("", post.summary(), "", post.diagnostics(), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
