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
    "two reservoirs": (2.0, [(1000, 2500, 1350, 1390, 25), (2500, 6000, 2050, 2200, 40)]),
    "layers": (0.8, [(-np.inf, np.inf, 1450, 2800, 2), (-np.inf, np.inf, 2800, 9000, 10)]),
}


def column(name: str, distance: float) -> ct.LayeredModel:
    background, bodies = EARTHS[name]
    here = [body[2:] for body in bodies if body[0] <= distance < body[1]]
    faces = sorted({depth for body in here for depth in body[:2]})
    values = [next((b[2] for b in here if b[0] <= z < b[1]), background) for z in faces]
    return ct.LayeredModel(faces, [background, *values])


def score(line: ct.CSEM2D, name: str, lengths: str) -> tuple[float, float]:
    """The score, and the share of the windows whose 90 % interval holds the truth."""
    lateral, vertical = map(float, lengths.split(","))
    prior = ct.RandomField(**short_line.EXTENT, lengths=(lateral, vertical))
    models = short_line.posterior_models(line, prior, seed=1, steps=75, ladders=1)
    drawn = np.log([short_line.tau(model, PLACES, WINDOWS) for model in models])
    true = np.log(short_line.tau(partial(column, name), PLACES, WINDOWS))
    crps = np.abs(drawn - true).mean() - np.abs(drawn - drawn[:, None]).mean() / 2
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
    return float(crps), float(np.mean((low <= true) & (true <= high)))


def main(*candidates: str) -> None:
    lines = {name: short_line.observe(partial(column, name), 1) for name in EARTHS}
    print(f"{'Lengths':10}", *(f"{name:>16}" for name in (*EARTHS, "mean")))
    for lengths in candidates or LENGTHS:
        found = [score(line, name, lengths) for name, line in lines.items()]
        cells = (f"{crps:10.3f} {covered:5.0%}" for crps, covered in (*found, np.mean(found, 0)))
        print(f"{lengths:10}", *cells, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
