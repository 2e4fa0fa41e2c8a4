"""The lengths of `RandomField`, scored on sharp-edged earths that are not drawn from it.

python -m benchmarks.section_prior [LATERAL,VERTICAL ...]

Each earth is simulated on the fine mesh under a short line. The score is the continuous ranked
probability score of ln tau in windows, which rewards intervals that are both right and narrow.
Lower is better.
"""

import sys
from functools import partial

import numpy as np

import csemtk as ct
from benchmarks import short_line

LENGTHS = "2000,120", "2000,60", "2000,240", "1000,120", "4000,120"
WINDOWS = (1000, 1600), (1600, 2400), (2400, 3200)
PLACES = np.arange(250, 6000, 500.0)
Body = tuple[float, float, float, float, float]
"""From and to along the line, top and base, all in m; and the resistivity in ohm-m."""
EARTHS: dict[str, tuple[float, list[Body]]] = {
    "thin reservoir": (1.2, [(2000, 4500, 1950, 2000, 80)]),
    "thick body": (1.0, [(-np.inf, 3500, 1700, 2700, 8)]),
    "two reservoirs": (3.0, [(1000, 2500, 1350, 1390, 40), (2500, 6000, 2050, 2200, 40)]),
    "layers": (0.8, [(-np.inf, np.inf, 1450, 2800, 2), (-np.inf, np.inf, 2800, 9000, 10)]),
}


def column(name: str, distance: float) -> ct.LayeredModel:
    background, bodies = EARTHS[name]
    here = [body[2:] for body in bodies if body[0] <= distance < body[1]]
    faces = sorted({depth for body in here for depth in body[:2]})
    values = [next((b[2] for b in here if b[0] <= z < b[1]), background) for z in faces]
    return ct.LayeredModel(faces, [background, *values])


def score(line: ct.CSEM2D, name: str, lengths: str) -> np.ndarray:
    """For each window: its score, whether its 90 % interval holds the truth, and a resistor."""
    lateral, vertical = map(float, lengths.split(","))
    prior = ct.RandomField(**short_line.EXTENT, lengths=(lateral, vertical))
    models, _ = short_line.posterior_models(line, prior, seed=1, steps=75, ladders=1)
    drawn = np.log([short_line.tau(model, PLACES, WINDOWS) for model in models])
    true = np.log(short_line.tau(partial(column, name), PLACES, WINDOWS))
    crps = np.abs(drawn - true).mean(axis=0) - np.abs(drawn - drawn[:, None]).mean(axis=(0, 1)) / 2
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
    resistor = true > np.log(1.5 * EARTHS[name][0] * np.diff(WINDOWS).ravel())
    return np.array([crps, (low <= true) & (true <= high), resistor]).reshape(3, -1)


def main(*candidates: str) -> None:
    earths = enumerate(EARTHS)
    lines = {name: short_line.observe(partial(column, name), seed)[0] for seed, name in earths}
    print("Lengths    Score and coverage: in all windows; in those with a resistor")
    for lengths in candidates or LENGTHS:
        crps, covered, resistor = np.hstack([score(lines[name], name, lengths) for name in EARTHS])
        parts = (
            f"{crps[windows].mean():8.3f} {covered[windows].mean():5.0%}"
            for windows in (..., resistor > 0)
        )
        print(f"{lengths:10}", *parts, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
