"""Earths that the prior of prospects does not expect. Each must get a right answer or a caution.

python -m benchmarks.prospect_wrong_worlds FOLDER [WORLD ...]

The line and the prior are those of ct.example("prospect"). An answer is right if the chance is on
the true side of one half, and the 95 % interval holds the true tau under the prospect.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import csemtk as ct

WINDOW, PLACE = (1700, 3200), 5750.0
SEDIMENTS = ct.RandomField(
    (0, 10_000), (1000, 4000), (0.1, 0.3), anisotropic=True, anisotropy=(1.4, 1.6)
)


def layers(interfaces: list[float], resistivity: list[float]) -> ct.LayeredModel:
    return ct.LayeredModel(interfaces, resistivity, np.multiply(resistivity, 1.5))


def reservoir(line: Any, **place: Any) -> Any:
    sizes: dict[str, Any] = {"length": 3500, "width": 2600, "thickness": 60, "tau": 6000}
    body = ct.Prospect("True", within=0, chance=1, **sizes, **place)
    return ct.Prospects(body, SEDIMENTS).draw(line, seed=3)


WORLDS = {
    "basement": lambda line: (
        lambda y: layers([3400 - 600 * np.exp(-(((y - PLACE) / 2500) ** 2))], [1.3, 50])
    ),
    "carbonate": lambda line: lambda y: layers([2100, 2200], [1.3, 30, 1.3]),
    "beside": lambda line: reservoir(line, at=(PLACE, 2000), depth=2150),
    "deeper": lambda line: reservoir(line, at=PLACE, depth=2900),
}


def main(folder: Path, names: list[str]) -> None:
    line, prior, _ = ct.example("prospect")
    for name in names or WORLDS:
        truth = WORLDS[name](line)
        exact = line._predict_unchecked(truth)
        data = line._with_noise(exact, np.repeat(0.04 * np.abs(exact.view(complex)), 2), 1)
        survey = ct.CSEM2D(data, line.sea, line.bathymetry)
        options: dict[str, Any] = {
            "steps": 600,
            "burn_in": 160,
            "ladders": 2,
            "seed": 1,
            "progress": False,
        }
        with warnings.catch_warnings(action="ignore", category=ct.CsemtkWarning):
            post = ct.invert(survey, prior, folder / f"{name}.zarr", **options)
        column = truth(PLACE)
        edges = np.clip(np.r_[0, column.interfaces, np.inf], *WINDOW)
        true = np.diff(edges) @ column.vertical_resistivity
        low, high = np.quantile(post.tau(*WINDOW, distance=PLACE), [0.025, 0.975])
        chance, cautions = post.chance.item(), post.diagnostics().cautions
        right = low <= true <= high and (chance > 0.5) == (name in ("beside", "deeper"))
        print(
            f"{name}: {'right' if right else 'wrong'}, {len(cautions)} cautions. "
            f"Chance {chance:.2f}, RMS {post.rms.median():.2f}, "
            f"tau {low:,.0f} to {high:,.0f} for {true:,.0f}",
            *cautions,
            sep="\n  ",
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
