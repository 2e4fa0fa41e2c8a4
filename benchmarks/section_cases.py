"""`RandomField` on two more lines.

python -m benchmarks.section_cases segmented|field STORE [STEPS [WORKERS]]

"segmented" is the reservoir of Ray (2014, section 4.3) under midpoint columns. "field" is both tow
sides of two EMGS receivers under 2.5-D physics. A store that exists is resumed.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import csemtk as ct
from benchmarks import line
from benchmarks.common import RAY_2013


def segmented() -> tuple[Any, ct.RandomField]:
    """Its segments are 6 km long."""
    prior = ct.RandomField((0, 60_000), (1000, 3000), lengths=(4000, 120))
    return ct.example("segmented_reservoir").survey, prior


def field() -> tuple[Any, ct.RandomField]:
    data = ct.read(RAY_2013.parent / "emgs")
    kept = (data.component == "Ex") & (data.offset > 1500) & (data.offset < 8000)
    data = ct.bin_offsets(data.isel(datum=kept & (data.frequency < 1)), 500)
    survey = ct.CSEM2D(ct.floor_errors(ct.cut_noisy(data, 3, beyond=True), relative=0.05))
    middle = survey.midpoint.values
    distance = round(middle.min() - 4000, -2), round(middle.max() + 4000, -2)
    return survey, ct.RandomField(distance, (100, 3000), anisotropic=True, anisotropy=(1, 5))


def main(case: str, store: str, steps: str = "1000", workers: str | None = None) -> None:
    how: dict[str, Any] = {"steps": int(steps), "workers": workers and int(workers)}
    how, start = how | {"target_ess": 100, "target_r_hat": 1.05}, time.perf_counter()
    if Path(store).exists():
        post = ct.resume(store, progress=False, **how)
    else:
        survey, prior = {"segmented": segmented, "field": field}[case]()
        print(survey, prior, sep="\n", flush=True)
        post = ct.invert(survey, prior, store, seed=1, progress=False, **how)
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes", post.summary(), sep="\n")
    print(post.diagnostics())
    if case == "segmented":
        line.report(post, ct.example("segmented_reservoir").truth)
    else:
        print("RMS by ladder", np.round(post.rms.groupby("ladder").median().values, 3))


if __name__ == "__main__":
    main(*sys.argv[1:])
