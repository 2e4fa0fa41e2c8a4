"""Ladders and swap schemes on the five-layer problem at equal cost, beside the defaults."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.efficiency import measure

STEPS = 2_400_000  # of all the chains together
LADDERS = {
    "the defaults": {},
    'swaps="any"': {"swaps": "any"},
    'swaps="neighbour"': {"swaps": "neighbour"},
    "temperatures=1": {"temperatures": 1},
    "temperatures=12": {"temperatures": 12},
    "chains_per_actor=6": {"chains_per_actor": 6},
}


def main() -> None:
    print(f"{'Per CPU second':22}{'worst':>8}{'median':>8}{'round trips':>13}")
    with ProcessPoolExecutor(2) as pool:
        for name, options in LADDERS.items():
            options = options | {"steps": STEPS // (4 * options.get("temperatures", 6))}
            elapsed, *counts = np.sum(
                list(pool.map(measure, ["five-layer"] * 2, [options] * 2, (0, 1))), 0
            )
            print(
                "{:22}{:8.1f}{:8.1f}{:13.0f}".format(name, *np.divide(counts, elapsed)), flush=True
            )


if __name__ == "__main__":
    main()
