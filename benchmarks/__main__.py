"""Every benchmark in turn, on a quiet machine: about four hours on two cores."""

import subprocess
import sys
import tempfile
from pathlib import Path

LIBRARIES = {"__main__", "common", "recipe"}

with tempfile.TemporaryDirectory() as folder:
    arguments = {
        "moomba": [[run, f"{folder}/{run}", "10000"] for run in "BD"],
        "moomba_proposals": [["20", "random_walk", "pcn", "adaptive", "hamiltonian"]],
    }
    for name in sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - LIBRARIES):
        for each in arguments.get(name, [[]]):
            print(f"\n== {name} {' '.join(each)}", flush=True)
            subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *each], check=True)
