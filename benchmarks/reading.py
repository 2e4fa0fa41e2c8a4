"""Time and peak memory of ``read``, beside pandas.read_csv on the same file in the same run.

Run as ``python -m benchmarks.reading [ROWS ...]``; the default is 100,000 and 1,000,000 rows.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import csemtk as ct
from csemtk.data.table import make_table


def survey(rows: int) -> xr.Dataset:
    """500 source positions and 10 frequencies, with as many receivers as the rows need."""
    index = np.arange(rows)
    source, receiver = index // 2 % 500, index // 10_000
    value = 1e-13 * np.random.default_rng(0).normal(size=rows)
    return make_table(
        value=value,
        error=1e-15 + 0.03 * np.abs(value),
        quantity=np.array(["real", "imag"])[index % 2],
        frequency=0.25 * (1 + index // 1000 % 10),
        source=np.char.add("TX", source.astype("U3")),
        source_x=50.0 * source,
        source_z=950,
        receiver=np.char.add("RX", receiver.astype("U4")),
        receiver_x=25 + 250.0 * receiver,
        receiver_z=1000,
    )


def measure(call: Callable[[], object]) -> tuple[float, float]:
    """Seconds and peak megabytes, from separate calls since tracing slows the code down."""
    start = time.perf_counter()
    call()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def pandas_reader(path: Path, rows: int) -> Callable[[], object]:
    """pandas gets only the data block of an EMData file, and builds no geometry from it."""
    if path.suffix == ".csv":
        return partial(pd.read_csv, path)
    head = path.read_bytes().count(b"\n") - rows
    return partial(pd.read_csv, path, sep=r"\s+", skiprows=head, header=None)


def main(sizes: Sequence[int] = (100_000, 1_000_000)) -> None:
    """Print a line for each format and size, and how the cost of a row grows with the size."""
    print(f"{'format':8}{'rows':>11}{'s':>9}{'x pandas':>10}{'peak MB':>10}{'x pandas':>10}")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("emdata", "csv"):
            path = Path(folder, f"survey.{suffix}")
            ct.write(survey(100), path)
            ct.read(path)  # imports do not count
            per_row = []
            for rows in sizes:
                ct.write(survey(rows), path, overwrite=True)
                seconds, peak = measure(partial(ct.read, path))
                peer_seconds, peer_peak = measure(pandas_reader(path, rows))
                per_row.append(np.array([seconds, peak]) / rows)
                print(
                    f"{suffix:8}{rows:11,}{seconds:9.2f}{seconds / peer_seconds:10.1f}"
                    f"{peak:10.0f}{peak / peer_peak:10.1f}"
                )
            slower, larger = per_row[-1] / per_row[0]
            print(
                f"  a row at the last size, over the first: time {slower:.2f}, memory {larger:.2f}"
            )


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or (100_000, 1_000_000))
