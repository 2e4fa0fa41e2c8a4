"""Input beyond a limit is refused within 5 s, in a process that may take no more than 2 GB."""

import json
import os
import subprocess
import sys

import pytest

SETUP = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import numpy as np
import csemtk as ct
from csemtk import CSEM, CSEM2D, CSEMLine, Layers, RandomField, Sea, Voronoi

SEA, BOX = Sea(1000, 0.3), ((0, 20_000), (1000, 4000))
many = np.linspace(1100, 3900, 30_000)

def rows(offsets=2000, frequency=0.5, **layout):
    return ct.geometry(offsets, frequency, source_depth=950, receiver_depth=1000, **layout)

for call in json.loads(sys.argv[1]):
    start = time.process_time()
    try:
        eval(call)
        outcome = "accepted"
    except Exception as error:
        outcome = f"{type(error).__name__}: {error}"[:1000]
    print(json.dumps([call, outcome, time.process_time() - start]), flush=True)
"""
REFUSALS = {
    "RandomField(*BOX, horizons=many)": "30,000 horizons; the limit is 200",
    "RandomField(*BOX, lengths=(1e-300, 120))": "limit of 0.01 to 1e+09 m",
    "RandomField(*BOX, lengths=(2000, 1e-300))": "limit of 0.01 to 1e+09 m",
    "RandomField(*BOX, lengths=(2000, 1e300))": "limit of 0.01 to 1e+09 m",
    "RandomField(*BOX, lengths=(0.01, 120))": "columns over this section; the limit is 1,500",
    "RandomField((0, 3000), (0, 7e6), lengths=(10, 0.01))": "values over this section; the limit",
    "RandomField((0, 1e300), BOX[1])": "the limit is 100,000,000 m",
    "RandomField(BOX[0], (1000, 1e300))": "the limit is 7,000,000 m",
    "RandomField(*BOX, horizons=[1e300])": "the limit is 7,000,000 m",
    "Voronoi((0, 1e300), BOX[1], 10)": "the limit is 100,000,000 m",
    "Voronoi(*BOX, (1, 10**9))": "at most 1,000",
    "Layers(BOX[1], 3, horizons=many)": "30,000 horizons; the limit is 1,000",
    "Layers(BOX[1], 3, dict.fromkeys(many, (-1, 2)))": "the limit is 1,000",
    "Layers((1000, 1e300), 3)": "the limit is 7,000,000 m",
    "Sea(many, 0 * many + 0.3)": "30,000 water layers; the limit is 1,000",
    "Sea(1e9, 0.3)": "the limit is 7,000,000 m",
    "CSEM(rows(1e9), SEA)": "offset reaches 1,000,000,000 m; the limit is 1,000,000 m",
    "CSEMLine(rows(1e9), SEA)": "the limit is 1,000,000 m",
    "CSEM2D(rows(1e9), SEA)": "the limit is 1,000,000 m",
    "CSEM(rows(source_length=1e9), SEA)": "the limit is 100,000 m",
    "CSEMLine(rows(), SEA, bathymetry=1e9)": "the limit is 7,000,000 m",
    "CSEMLine(rows(), SEA, bathymetry=(np.arange(2e6),) * 2)": "the limit is 1,000,000",
    "CSEMLine(rows(receivers=many), SEA, bin_width=0.01)": "at most 5,000",
    "CSEM2D(rows(receivers=[0, 1e9]), SEA)": "the limit is 2,000,000 m",
    "CSEM2D(rows([500, 9e5], 10), SEA)": "the limit is 2,000,000",
    "CSEM2D(rows(frequency=1e12), SEA)": "the limit is 1 m",
    "CSEM2D(rows(), Sea(1000, 1e-12))": "the limit is 1 m",
    "CSEM2D(rows(9e5, 7e4), SEA)": "the limit is 2,000,000",
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_each_is_refused_at_once_and_names_its_limit():
    done = subprocess.run(
        [sys.executable, "-c", SETUP, json.dumps(list(REFUSALS))],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves address space
        capture_output=True,
        text=True,
        timeout=100,
    )
    found = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(found) == len(REFUSALS), done.stderr
    faults = [
        (call, outcome, seconds)
        for call, outcome, seconds in found
        if not (outcome.startswith("InputError") and REFUSALS[call] in outcome and seconds < 5)
    ]
    assert not faults, "\n".join(map(str, faults))
