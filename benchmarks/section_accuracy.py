"""The 2.5-D solver against layered earths, MARE2DEM and itself.

python -m benchmarks.section_accuracy [CASES]
"""

import sys
import time
import warnings

import numpy as np

from benchmarks import sections
from csemtk.physics.section import fine
from csemtk.surveys.quantities import values_of
from csemtk.surveys.section.earths import earth_of


def layered(cases: int) -> None:
    worst = []
    for seed in range(cases):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            worst.append(sections.gap_to_layered_kernel(seed).max())
        print(
            f"  case {seed}: {worst[-1]:.2%}" + (", with a warning" if warned else ""), flush=True
        )
    print(f"{cases} layered cases: worst gap {max(worst):.2%}, median case {np.median(worst):.2%}")


def demo() -> None:
    line, truth, found = sections.demo_response(), sections.demo_truth(), {}
    for degree in (3, 4, 5):
        start = time.perf_counter()
        found[degree] = fine.fields_at(
            fine.of_degree(degree), line._pairs, line._ocean, earth_of(truth)
        )
        gap = sections.gap_to_mare2dem(line, values_of(line._fields.readings, found[degree]))
        print(
            f"Degree {degree}, {time.perf_counter() - start:.0f} s: from MARE2DEM by a median "
            f"{np.median(gap):.2%}, 95 % within {np.quantile(gap, 0.95):.2%}"
        )
    for degree in (3, 4):
        gap = np.abs(found[degree] / found[5] - 1)
        print(
            f"Degree {degree} from degree 5: median {np.median(gap):.3%}, "
            f"95 % within {np.quantile(gap, 0.95):.2%}, at most {gap.max():.2%}"
        )
    line, start = sections.demo_line(), time.perf_counter()
    residual = (line.predict(truth) - line.data.value) / line.data.error
    rms = float(np.sqrt((residual**2).mean()))
    print(f"The truth fits the data to an RMS of {rms:.3f}; {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    layered(int(sys.argv[1]) if sys.argv[1:] else 18)
    demo()
