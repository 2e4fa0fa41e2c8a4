"""Every benchmark, or those named, on a quiet machine: python -m benchmarks [NAME ...]"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

ALONE = [
    "forward",
    "throughput",
    "field",
    "efficiency",
    "efficiency anisotropic",
    "overhead",
    "first_run",
    "ladders",
    "scenario",
    "coordinator",
    "memory",
    "reading",
    "planning",
    "calibration",
    "shadow",
    "line_step",
    "scale",
    "cube",
    "line",
    "section_accuracy",
    "section_emg3d",
    "section_speed",
    "section_inversion {folder}/demo",
    "section_inversion {folder}/barren --barren",
    "section_calibration",
    "prospect_inversion grid {folder}",
    "prospect_inversion narrow {folder}",
    "prospect_inversion mare2dem {folder}",
    "prospect_inversion barren {folder}",
    "prospect_calibration",
    "prospect_wrong_worlds {folder}",
    "section_cases segmented {folder}/segmented",
    "section_cases field {folder}/field 64",
    "receiver_function",
    "moomba_likelihood",
    "moomba B {folder}/b",
    "moomba D {folder}/d 22000",
]
IN_PAIRS = [
    "section_prior",
    "sheet_emg3d",
    "receiver_function_coverage prior --trials 400 --steps 30000",
    "receiver_function_coverage thinned --steps 30000",
    "receiver_function_coverage filtered --trials 40 --steps 30000",
    "receiver_function_coverage",
    "receiver_function_profile",
    "receiver_function_tempering",
    "receiver_function_tempering --plain",
    *(f"moomba_proposals 6 {name}" for name in ("hamiltonian", "random_walk", "pcn", "adaptive")),
]
"""Each takes one core, and counts steps or CPU time."""


def run(command: str, folder: str) -> bool:
    """Whether it succeeded. Its output is printed in one piece."""
    name, *arguments = (word.format(folder=folder) for word in command.split())
    start, call = time.perf_counter(), [sys.executable, "-m", f"benchmarks.{name}", *arguments]
    done = subprocess.run(call, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    took = "FAILED" if done.returncode else f"{(time.perf_counter() - start) / 60:.1f} min"
    print(f"== {command}: {took}\n{done.stdout}", flush=True)
    return not done.returncode


def main(*names: str) -> None:
    known = dict.fromkeys(command.split()[0] for command in ALONE + IN_PAIRS)
    if unknown := set(names) - known.keys():
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")
    passed: list[bool] = []
    with tempfile.TemporaryDirectory() as folder:
        for commands, at_once in ((ALONE, 1), (IN_PAIRS, 2)):
            chosen = [command for command in commands if command.split()[0] in (names or known)]
            with ThreadPoolExecutor(at_once) as pool:
                passed += pool.map(lambda command: run(command, folder), chosen)
    sys.exit(not all(passed))


if __name__ == "__main__":
    main(*sys.argv[1:])
