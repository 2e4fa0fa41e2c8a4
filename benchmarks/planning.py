"""Time and peak memory of planning, for the usual amount of data and for ten times as much."""

import numpy as np

import csemtk as ct
from benchmarks.reading import measure
from csemtk.surveys.joint import Joint


def main() -> None:
    sea, prior = ct.Sea(500, 0.3), ct.Layers((510, 4000), (1, 20), anisotropic=True)
    found = []
    for positions in (100, 100, 1000):  # the first compiles, if need be
        offsets, where = (
            np.linspace(1000, 10_000, positions),
            {"source_depth": 460, "receiver_depth": 500},
        )
        rows = ct.geometry(offsets, [0.1, 0.3, 0.7, 1.1], source_length=270, **where)
        data = ct.CSEM(rows, sea).simulate(ct.LayeredModel([1500, 1600], [1, 50, 1]), seed=0)
        found.append(measure(lambda data=data: Joint(ct.CSEM(data, sea), prior).problem()))
    for rows, (seconds, peak) in zip((800, 8000), found[1:], strict=True):
        print(f"{rows:6,} rows{seconds:7.1f} s{peak:7.0f} MB")
    slower, larger = np.divide(found[2], found[1])
    print(f"Ten times the data: {slower:.1f} x the time, {larger:.1f} x the memory")


if __name__ == "__main__":
    main()
