"""Simulation-based calibration of prospects (Talts et al. 2018).

python -m benchmarks.prospect_calibration [EARTHS [PROCESSES]]

Each earth is drawn from the prior, every second one without its reservoir. Its data come from the
fine mesh, with the sheets for the ends across the line, and with no linearisation. The background
is the default one for a median of 1.4 ohm-m. No run is dropped, converged or not.
"""

import sys
import warnings
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy import stats

import csemtk as ct
from csemtk._threads import one_blas_thread
from csemtk.sampling import serial
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

SEA, NAMES = ct.Sea(1000, 0.3), ("tau", "area", "depth")
PROSPECT: dict[str, Any] = {
    "at": 3000,
    "within": 750,
    "length": (2000, 5000),
    "width": (1500, 4000),
    "depth": (1900, 2400),
}
BURN_IN, SWEEPS = 25, 120


def layout() -> Any:
    offsets, receivers = [-6000, -4500, -3000, 3000, 4500, 6000], np.arange(0, 6001, 1500.0)
    rows = ct.geometry(offsets, 0.5, source_depth=950, receiver_depth=1000, receivers=receivers)
    return ct.CSEM2D(rows.isel(datum=(rows.source_x > -3500) & (rows.source_x < 9500)), SEA)


def observe(line: Any, truth: Any, seed: int) -> Any:
    """Log amplitudes and phases with 4 % noise, so that the errors tell nothing of the truth."""
    fields = line._predict_unchecked(truth).view(complex)
    exact = np.column_stack([np.log10(np.abs(fields)), np.angle(fields, deg=True)]).ravel()
    error = np.tile([0.04 / np.log(10), np.degrees(0.04)], len(fields))
    quantity = np.tile(["log10_amplitude", "phase"], len(fields))
    return ct.CSEM2D(line._with_noise(exact, error, seed).assign(quantity=("datum", quantity)), SEA)


def measures(body: Any, normal: np.ndarray) -> np.ndarray:
    shapes = body.shapes(normal)
    return np.column_stack([shapes.tau, shapes.area(), shapes.depth])


def trial(seed: int) -> list[float]:
    """Whether it is charged, its chance, and if it is, the truth's rank in each measure."""
    line, charged = layout(), seed % 2 == 0
    prior = line._completed(ct.Prospects(ct.Prospect("P", **PROSPECT)), [line])
    truth = prior.draw(line, seed)
    truth._present[:] = charged
    # Other seeds, or the noise and the chain would repeat the truth's own numbers.
    with one_blas_thread(), warnings.catch_warnings(action="ignore"):
        joint = Joint(observe(line, truth, 10_000 + seed), prior)
        problem, sweep = joint.problem(), joint.usual.thin
        steps = {"steps": (BURN_IN + SWEEPS) * sweep, "burn_in": BURN_IN * sweep}
        settings = make_settings(**steps, seed=20_000 + seed, ladders=1, usual=joint.usual)
        samples, _ = serial.sample(problem, settings)
    present, ranks = samples["present"].ravel() > 0, np.full(len(NAMES), np.nan)
    if charged:
        body, rng = joint.prior._bodies[0], np.random.default_rng(seed)
        drawn = measures(body, samples["prospect_normal"].reshape(len(present), -1)[present])
        below = (drawn < measures(body, truth._normal)).sum(axis=0)
        ranks = (below + rng.random(len(NAMES))) / (len(drawn) + 1)
    print(
        f"Earth {seed}: charged {charged:d}, chance {present.mean():.3f}; ranks",
        *ranks.round(3),
        flush=True,
    )
    return [charged, present.mean(), *ranks]


def summarise(results: np.ndarray) -> bool:
    charged, chance, ranks = results[:, 0] > 0, results[:, 1], results[results[:, 0] > 0, 2:]
    low, high = stats.binom.interval(1 - 0.05 / len(NAMES), len(ranks), 0.9)
    passed = True
    for name, each in zip(NAMES, ranks.T, strict=True):
        covered, p_value = (np.abs(each - 0.5) < 0.45).sum(), stats.kstest(each, "uniform").pvalue
        passed &= low <= covered <= high
        print(f"{name}: {covered} of {len(each)} covered; uniform ranks: p = {p_value:.2g}")
    bins = np.digitize(chance, [0.1, 0.5, 0.9])
    for number, label in enumerate(["under 0.1", "0.1 to 0.5", "0.5 to 0.9", "over 0.9"]):
        if (inside := bins == number).any():
            mean = np.clip(chance[inside].mean(), 1 / SWEEPS, 1 - 1 / SWEEPS)
            count, total = int(charged[inside].sum()), int(inside.sum())
            passed &= stats.binomtest(count, total, mean).pvalue > 0.05 / 4
            print(f"Chance {label}: {count} of {total} charged; {mean * total:.1f} expected")
    print(f"Brier score {np.mean((chance - charged) ** 2):.3f}; 0.25 without the data")
    print(f"{'Passed' if passed else 'FAILED'}; each may cover {low:.0f} to {high:.0f}")
    return passed


def main(earths: int = 100, processes: int = 2) -> None:
    with get_context("spawn").Pool(processes, maxtasksperchild=10) as pool:
        sys.exit(not summarise(np.array(pool.map(trial, range(earths), chunksize=1))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
