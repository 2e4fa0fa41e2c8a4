"""Peak memory of the driver and the workers, in a run and in one ten times as long."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import psutil

import csemtk as ct
from csemtk._examples import five_layer

STEPS = 20_000


def peaks(steps: int) -> tuple[float, float]:
    """Resident megabytes. The thinning is the same, so the longer run stores ten times as much."""
    survey, prior, _ = five_layer()
    driver, most = psutil.Process(), [0.0, 0.0]
    with tempfile.TemporaryDirectory() as folder:
        options = {"burn_in": 4000, "thin": 20, "seed": 1, "workers": 2, "checkpoint_seconds": 1}
        run = ct.invert(survey, prior, folder, steps=steps, background=True, **options)
        workers = driver.children()
        while not run.done:
            for i, processes in enumerate([[driver], workers]):
                sizes = (
                    p.as_dict(["memory_info"])["memory_info"] for p in processes if p.is_running()
                )
                most[i] = max([most[i], *(size.rss / 1e6 for size in sizes if size)])
            time.sleep(0.1)
        run.wait()
    return most[0], most[1]


def main() -> None:
    context, found = multiprocessing.get_context("spawn"), []
    for steps in (5000, STEPS, 10 * STEPS):  # the first compiles, if need be
        with ProcessPoolExecutor(1, context) as fresh:
            found.append(fresh.submit(peaks, steps).result())
    for name, _, short, long in zip(("driver", "a worker"), *found, strict=True):
        print(f"{name:10}{short:6.0f} MB, ten times as long {long:6.0f} MB: {long / short:.2f} x")


if __name__ == "__main__":
    main()
