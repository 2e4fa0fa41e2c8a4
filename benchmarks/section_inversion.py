"""MARE2DEM's demo line from a run file, with default settings and nothing from the truth.

python -m benchmarks.section_inversion FOLDER [--barren] [--steps STEPS] [--workers WORKERS]

With --barren the data are simulated over the same earth without its reservoir. A run that is in
the folder already is resumed.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

import csemtk as ct
from benchmarks import sections
from csemtk.posterior.diagnostics.convergence import convergence
from csemtk.run.runfile import load
from csemtk.surveys.section.earths import earth_of

WINDOW, RESERVOIR = (2400, 3600), 19_500
RUN_FILE = """
[survey]
kind = "CSEM2D"
file = '{data}'
bathymetry = '{bathymetry}'
sea = {{depth = 2190, resistivity = 0.3}}

[prior]
distance = [0, 25000]
depth = [900, 6000]

[invert]
store = "line.zarr"
target_ess = 100
target_r_hat = 1.05
seed = 1
"""


def true_tau(truth: Any, distance: np.ndarray) -> np.ndarray:
    stacks = earth_of(truth)(distance)
    thickness = np.diff(np.clip(stacks.base, *WINDOW), axis=1, prepend=WINDOW[0])
    return (thickness / stacks.vertical).sum(axis=1)


def report_tau(post: Any, truth: Any) -> None:
    distance = np.arange(0, 25_001, 250.0)
    true, tau = true_tau(truth, distance), post.tau(*WINDOW, distance=distance).values
    low, median, high = np.quantile(tau, [0.05, 0.5, 0.95], axis=0)
    at, ladders = np.searchsorted(distance, RESERVOIR), len(np.unique(post.rms.ladder))
    r_hat, size, _ = np.transpose([convergence(each.reshape(-1, ladders, 1)) for each in tau.T])
    covered = np.mean((low <= true) & (true <= high))
    print(f"\nThe 90 % interval holds the true tau along {covered:.0%}")
    print(
        f"At 19.5 km: {median[at]:,.0f} ({low[at]:,.0f} to {high[at]:,.0f}); true {true[at]:,.0f}"
    )
    print(f"P(tau > 5,000) there: {np.mean(tau[:, at] > 5000):.3f}")
    print(f"There R-hat is {r_hat[at]:.3f}, with {size[at]:.0f} effective samples")
    print(f"Along the line: R-hat up to {r_hat.max():.3f}, least effective size {size.min():.0f}")


def main(folder: Path, barren: bool, steps: int | None, workers: int | None) -> None:
    folder.mkdir(exist_ok=True)
    truth, data = sections.demo_truth(not barren), sections.MARE2DEM / "DemoSynthCSEM.emdata"
    if (folder / "line.zarr").exists():
        start = time.perf_counter()
        post = ct.resume(folder / "line.zarr", steps, workers=workers)
    else:
        if barren:
            line = sections.demo_line()
            exact = line._predict_unchecked(truth)
            ct.write(
                line._with_noise(exact, line.data.error.values, 1), data := folder / "barren.emdata"
            )
        text = RUN_FILE.format(data=data.resolve(), bathymetry=sections.MARE2DEM / "Topo.prfl")
        (folder / "run.toml").write_text(text)
        start, (surveys, prior, options) = time.perf_counter(), load(folder / "run.toml")
        run = ct.invert(surveys, prior, **options, steps=steps, workers=workers, background=True)
        print(
            f"The most probable section is there after {time.perf_counter() - start:.0f} s",
            flush=True,
        )
        post = run.wait()
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes")
    print(post.summary(), post.diagnostics(), sep="\n\n")
    report_tau(post, truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--barren", action="store_true")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--workers", type=int)
    main(**vars(parser.parse_args()))
