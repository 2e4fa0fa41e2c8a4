"""A file past a limit is refused within 5 s, by a process that may not take 2 GB."""

import json
import os
import subprocess
import sys

import pytest

from tests.data.samples import CASES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and sparse files")

CHILD = """
import json, resource, sys, time
from pathlib import Path
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import csemtk as ct
from csemtk.data.formats.overlays import read_overlay
results = []
for name, path in json.loads(sys.argv[1]):
    call = read_overlay if name == "overlay" else getattr(ct, name)
    start = time.perf_counter()
    try:
        call(Path(path))
    except ct.InputError as error:
        results.append((str(error), time.perf_counter() - start))
    else:
        results.append(("no refusal", 0))
print(json.dumps(results))
"""
HUGE = 3_600_000_000
# The call, the file's start, how often that is repeated, the file's size, and the refusal.
FILES = [
    ("read", "site.edi", 500, 21_000_000, "limit for an EDI file is 20,000,000"),
    ("read", "site.edi", 1, HUGE, "limit for an EDI file"),
    ("read", "rf_transverse.sac", 1, HUGE, "is a SAC file"),
    ("read", "ascii_header.sgy", 1, HUGE, "is SEG-Y"),
    ("read", "modem_csem.dat", 1, HUGE, "not text"),
    ("read", "mt_table.csv", 1, 4_100_000_000, "limit for a file is 4,000,000,000"),
    ("read", b"1,2\n", 11_100_000, HUGE, "more lines than the limit of 11,000,000"),
    ("read_receiver_function", "rf_transverse.sac", 1, HUGE, "a receiver function is 50,000,000"),
    ("read_model", "horizon_grid.txt", 1, HUGE, "a horizon is 400,000,000"),
    ("overlay", "horizon_grid.txt", 1, HUGE, "a horizon is 400,000,000"),
    ("read_model", b"1 2 3\n", 5_100_000, 390_000_000, "more lines than the limit of 5,000,000"),
    ("overlay", b"1 2\n", 5_100_000, 390_000_000, "more lines than the limit of 5,000,000"),
    ("read_obsidian", b"[world]\n", 1, HUGE, "is 400,000,000"),
]


def test_files_past_a_limit_are_refused_at_once(tmp_path):
    calls = []
    for number, (call, start, repeats, size, _) in enumerate(FILES):
        path = tmp_path / f"{number}.txt"
        path.write_bytes(
            repeats * (start if isinstance(start, bytes) else (CASES / start).read_bytes())
        )
        os.truncate(path, size)
        calls.append((call, str(path)))
    # Each thread of BLAS reserves address space, however little it uses.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CHILD, json.dumps(calls)]
    child = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert child.returncode == 0, child.stderr
    for (message, seconds), (*_, refusal) in zip(json.loads(child.stdout), FILES, strict=True):
        assert refusal in message
        assert seconds < 5, message
