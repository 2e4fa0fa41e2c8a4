"""Simulation-based calibration (Talts et al. 2018), and its failure on a wrong birth ratio.

Each model is drawn from the prior, simulated and inverted. If the posteriors are right, the rank
of the truth among the samples is uniform. No run is dropped, converged or not.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import stats

import csemtk as ct
from csemtk._compile import implements
from csemtk.earth.layers.moves.birth import BirthDeath
from csemtk.posterior.diagnostics.convergence import convergence
from csemtk.posterior.resistivity.columns import Columns
from csemtk.sampling.interface import MoveContext, propose
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

SEA, PRIOR = ct.Sea(1000, 0.3), ct.Layers((1010, 3000), (1, 6), (-0.5, 2))
DEPTHS, WINDOW = np.array([1200.0, 1900.0, 2700.0]), (1500, 2500)
NAMES = [*(f"resistivity at {depth:.0f} m" for depth in DEPTHS), "tau", "count"]
LEAST_P_VALUE = 0.01 / len(NAMES)


class WrongRatio(NamedTuple):
    """Births that count half as likely again as they are."""

    move: BirthDeath


@implements(propose, WrongRatio)
def _wrong_ratio(wrong: WrongRatio, state: np.ndarray, context: MoveContext) -> float:
    before = state[0]
    return propose(wrong.move, state, context) + np.log(1.5) * (state[0] - before)


def quantities(interfaces: np.ndarray, values: np.ndarray) -> np.ndarray:
    columns = Columns(SEA.seafloor, interfaces, values)
    count = np.isfinite(interfaces).sum(axis=1)
    return np.column_stack([columns.at(DEPTHS), columns.integral(*WINDOW), count])


def trial(seed: int, wrong: bool) -> tuple[np.ndarray, bool]:
    """The rank of the truth in each quantity, from 0 to 1, and whether the run converged."""
    rng = np.random.default_rng(seed)
    rows = ct.geometry(np.arange(1, 7) * 1200, 0.25, source_depth=950, receiver_depth=1000)
    truth, layout = PRIOR._draw(SEA.seafloor, rng), ct.CSEM(rows, SEA)
    # The errors are fixed: errors in proportion to the truth would tell of it behind our back.
    data = layout.simulate(ct.LayeredModel([], [3]), relative=0.1, floor=1e-15, seed=0)
    data["value"] = layout.predict(truth) + data.error * rng.standard_normal(data.error.size)
    problem = Joint(ct.CSEM(data, SEA), PRIOR).problem()
    if wrong:
        problem.moves = [
            move._replace(kernel=WrongRatio(move.kernel))
            if isinstance(move.kernel, BirthDeath)
            else move
            for move in problem.moves
        ]
    ladders = {"ladders": 2, "temperatures": 3}  # the shortest ladder that is ever a default
    steps = 8000 if wrong else 25_000
    settings = make_settings(steps=steps, thin=20, seed=seed, round_steps=2000, **ladders)
    samples, _ = sample(problem, settings)
    interfaces, values = (
        samples[name][:, :, : settings.cold_rungs]
        for name in ("interface_depth", "log10_resistivity")
    )
    shape = values.shape[:3]
    drawn = quantities(interfaces.reshape(np.prod(shape), -1), values.reshape(np.prod(shape), -1))
    true = quantities(truth.interfaces[None], np.log10(truth.resistivity)[None])
    ranks = (drawn < true).mean(axis=0) + rng.random(len(NAMES)) * (drawn == true).mean(axis=0)
    r_hat, bulk, _ = np.transpose([convergence(each.reshape(shape)) for each in drawn.T])
    return ranks, bool(np.nanmax(r_hat) < 1.05 and np.nanmin(bulk) > 100)


def report(models: int, wrong: bool) -> None:
    with ProcessPoolExecutor(2) as pool:
        ranks, converged = zip(*pool.map(trial, range(models), [wrong] * models), strict=True)
    print(f"\n{'A wrong birth ratio' if wrong else 'The sampler'}: {models} models")
    print(
        f"Not converged (R-hat over 1.05, or under 100 effective samples): {converged.count(False)}"
    )
    low, high = stats.binom.interval(1 - LEAST_P_VALUE, models, 0.9)
    passed = True
    for name, rank in zip(NAMES, np.transpose(ranks), strict=True):
        p_value, covered = stats.kstest(rank, "uniform").pvalue, np.sum(np.abs(rank - 0.5) < 0.45)
        passed &= p_value > LEAST_P_VALUE and low <= covered <= high
        print(f"{name:24} uniform ranks: p = {p_value:<9.2g} 90 % covers {covered / models:.1%}")
    print(f"{'Passed' if passed else 'FAILED'}; it may cover {low:.0f} to {high:.0f} of {models}")


def main(models: int = 200) -> None:
    report(models, wrong=False)
    report(models, wrong=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
