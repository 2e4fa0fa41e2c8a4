"""Prospects on other people's data, from the file, with the default background.

python -m benchmarks.prospect_inversion CASE FOLDER

grid and narrow are the middle lines of the surveys from emg3d. mare2dem is MARE2DEM's demo as a 2-D
body, and barren the same earth without its reservoir.
"""

import argparse
import math
import time
from pathlib import Path
from typing import Any

import numpy as np

import csemtk as ct
from benchmarks import section_inversion, sections

NORTH = ct.Prospect(
    "North", at=(0, 0), within=1500, length=(2000, 9000), width=(1000, 6000), depth=(1900, 2400)
)
WEST = ct.Prospect(
    "West",
    at=(-4200, 0),
    within=500,
    length=(2000, 3500),
    width=(2000, 4000),
    depth=(1600, 2000),
    tau=(2000, 20_000),
)
TRUTHS = {"grid": ((0, 0), 7520, 10.2), "narrow": ((700, -100), 12_670, 9.4)}
"""A place, tau there from 1,700 to 2,600 m, and the area in square km."""
DEMO = ct.Prospect(
    "Demo", at=19_000, within=2000, width=math.inf, depth=(2400, 3600), thickness=(10, 400)
)
DEMO_ENDS = 17_718, 21_416


def interval(values: Any, form: str = ",.0f") -> str:
    low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
    return f"{median:{form}} (95 %: {low:{form}} to {high:{form}})"


def from_emg3d(case: str, store: Path) -> Any:
    data = ct.read(sections.MARE2DEM.parent / "emg3d" / f"{case}.csv")
    line = ct.CSEM2D(
        data.isel(datum=(data.source_y == 0) & (data.receiver_y == 0)), ct.Sea(1000, 0.3)
    )
    prior = ct.Prospects([NORTH, WEST])
    return ct.invert(line, prior, store, target_ess=200, target_r_hat=1.02, seed=1, progress=False)


def report_emg3d(case: str, post: Any) -> None:
    (x, y), tau, area = TRUTHS[case]
    print(f"Tau at ({x}, {y}): {interval(post.tau(1700, 2600, x=x, y=y))}; true {tau:,}")
    print(f"Area, km^2: {interval(post.prospect('North').area / 1e6, '.1f')}; true {area}")


def from_mare2dem(case: str, store: Path) -> Any:
    line = sections.demo_line()
    if case == "barren":
        exact = line._predict_unchecked(sections.demo_truth(reservoir=False))
        line = sections.demo_line(line._with_noise(exact, line.data.error.values, 1))
    return ct.invert(line, ct.Prospects(DEMO), store, target_ess=400, seed=1, progress=False)


def report_mare2dem(case: str, post: Any) -> None:
    section_inversion.report_tau(post, sections.demo_truth(case != "barren"))
    distance = np.arange(15_000, 25_000, 25.0)
    covered = distance[post.presence(distance=distance).mean("sample") > 0.5]
    if len(covered):
        print(
            f"The reservoir lies from {covered[0]:,.0f} to {covered[-1]:,.0f} m; true {DEMO_ENDS}"
        )


def main(case: str, folder: Path) -> None:
    run, report = (from_emg3d, report_emg3d) if case in TRUTHS else (from_mare2dem, report_mare2dem)
    start = time.perf_counter()
    post = run(case, folder / f"{case}.zarr")
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes", post.summary(), sep="\n")
    report(case, post)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=[*TRUTHS, "mare2dem", "barren"])
    parser.add_argument("folder", type=Path)
    main(**vars(parser.parse_args()))
