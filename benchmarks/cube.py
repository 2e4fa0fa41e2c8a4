"""Peak memory of a probability cube of 200 x 200 x 50, from 100,000 samples and from a million."""

import subprocess
import sys
import tempfile

import csemtk as ct
from benchmarks.common import enlarge

MEASURE = """
import re, sys, time, numpy, pathlib, csemtk
post, start = csemtk.open(sys.argv[1]), time.perf_counter()
cube = post.probability_cube(numpy.linspace(1005, 2995, 200), 50, distance=range(150, 60_000, 300))
assert cube.shape == (200, 200, 50) and numpy.allclose(cube.sum("log10_resistivity"), 1)
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(len(post), time.perf_counter() - start, int(peak) / 1e3)
"""


def main() -> None:
    survey, prior, _ = ct.example("segmented_reservoir")
    few = ct.CSEMLine(survey.data.isel(datum=slice(None, None, 25)), survey.sea)
    with tempfile.TemporaryDirectory() as folder:
        store, first = f"{folder}/line", None
        options = {"steps": 40_000, "burn_in": 30_000, "thin": 20, "temperatures": 1, "seed": 0}
        post = ct.invert(few, prior, store, progress=False, **options)
        print(
            f"Models of {float(post.cell_count.mean()):.0f} cells, with room for {prior.cells[1]}"
        )
        for samples in (100_000, 1_000_000):
            enlarge(store, samples)
            output = subprocess.check_output([sys.executable, "-c", MEASURE, store])
            count, taken, peak = map(float, output.split())
            first = first or peak
            print(f"{count:9,.0f} samples {taken:5.0f} s {peak:5.0f} MB {peak / first:5.2f} x")


if __name__ == "__main__":
    main()
