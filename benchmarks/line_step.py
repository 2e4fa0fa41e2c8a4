"""One step on the segmented reservoir's line, beside empymod over all its midpoints."""

import time
from types import SimpleNamespace

import numpy as np

import csemtk as ct
from benchmarks.common import empymod_forward, seconds
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

STEPS = 60_000


def main() -> None:
    survey, prior, _ = ct.example("segmented_reservoir")
    problem = Joint(survey, prior).problem()
    sample(problem, make_settings(steps=2, seed=0))  # which compiles
    settings = make_settings(steps=STEPS, burn_in=STEPS // 2, seed=0, ladders=1, temperatures=3)
    start = time.perf_counter()
    found = sample(problem, settings.paced(problem.cost))[0]
    ours = (time.perf_counter() - start) / (3 * STEPS)

    stored = [found[variable.name][-1, 0, 0].ravel() for variable in problem.layout.variables]
    model, calls = prior._model(np.concatenate(stored)), []
    for distance in np.unique(survey.midpoint):
        gather = SimpleNamespace(
            data=survey.data.isel(datum=survey.midpoint == distance), sea=survey.sea
        )
        column = model(distance)
        first = np.searchsorted(column.interfaces, survey.sea.seafloor)
        forward = empymod_forward(gather, pts_per_dec=-1)
        calls.append((forward, column.interfaces[first:], column.resistivity[first:]))
    peer = seconds(lambda: [forward(*layers) for forward, *layers in calls])
    print(f"{len(calls)} midpoints; the last model has {len(model.depth)} cells")
    print(f"empymod, lagged convolution {peer * 1e3:8.1f} ms")
    print(f"csemtk, a whole step        {ours * 1e3:8.3f} ms {peer / ours:7.0f} x")


if __name__ == "__main__":
    main()
