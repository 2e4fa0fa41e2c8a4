"""Ladders on the five-layer problem at equal cost: python -m benchmarks.ladders [all]"""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from benchmarks.efficiency import measure

STEPS = 1_600_000  # of all the chains together
COUNTS: list[dict[str, Any]] = [{}, {"seed": 1}, {"temperatures": 4}, {"temperatures": 6}]
OTHERS = [{"temperatures": 1}, {"swaps": "any"}, {"swaps": "neighbour"}, {"chains_per_actor": 1}]


def rates(choices: dict[str, Any]) -> list[float]:
    steps = STEPS // (2 * choices.get("temperatures", 3))
    options = {"steps": steps, "burn_in": steps // 8, "ladders": 2, "seed": 0} | choices
    seed = options.pop("seed")
    elapsed, *counts = measure("five-layer", options, seed)
    return [count / elapsed for count in counts]


def main(*more: str) -> None:
    cases = COUNTS + (OTHERS if more else [])
    print(f"{'Per CPU second':26}{'worst':>8}{'median':>8}{'round trips':>13}")
    with ProcessPoolExecutor(2) as pool:
        for case, found in zip(cases, pool.map(rates, cases), strict=True):
            print("{:26}{:8.1f}{:8.1f}{:13.0f}".format(str(case or "defaults"), *found), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
