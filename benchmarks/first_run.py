"""The wait for compilation: a tiny inversion on two workers, with an empty cache and again."""

import os
import subprocess
import sys
import tempfile
import time

RUN = """
import sys, csemtk as ct
survey, prior, _ = ct.example("five_layer")
ct.invert(survey, prior, sys.argv[1], steps=100, workers=2, progress=False)
"""


def main() -> None:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for store in ("first", "second"):
            start = time.perf_counter()
            command = [sys.executable, "-c", RUN, f"{folder}/{store}"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True)
            times.append(time.perf_counter() - start)
    first, second = times
    print(f"first run {first:.1f} s, second {second:.1f} s: {first - second:.1f} s of compilation")


if __name__ == "__main__":
    main()
