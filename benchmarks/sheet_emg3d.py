"""Thin sheets against emg3d, for bodies that end: wide, narrow and stacked.

Each figure is the largest over the receivers, and over two places of the bodies on the lattice.
"""

import numpy as np

from tests.physics.sheet import volumes
from tests.physics.sheet.volumes import BROADSIDE, INLINE, NARROW, UPPER, WIDE, Shot

BODIES = {"wide": (WIDE,), "narrow": (NARROW,), "narrow on wide": (UPPER, WIDE)}
SHOTS = {
    "Inline, 0.75 Hz": Shot(0.75, *INLINE),
    "Broadside, 0.5 Hz": Shot(0.5, *BROADSIDE),
    "Inline, 0.25 Hz": Shot(0.25, *INLINE),
}
STEPS = 175, 250, 350, 500


def report(name: str, shot: Shot, boxes: tuple, fine: bool) -> None:
    theirs = volumes.effect_by_emg3d(shot, boxes, fine)
    ratios = [theirs] + [
        [volumes.effect_of_sheets(shot, boxes, step, shift) / theirs for shift in (0, 0.5)]
        for step in STEPS
    ]
    gaps = "".join(f"{np.abs(np.subtract(each, 1)).max():8.1%}" for each in ratios)
    print(f"{name:<40}{gaps}", flush=True)


def main() -> None:
    print(f"{'':<40}{'Effect':>8}" + "".join(f"{step:>6} m" for step in STEPS))
    for survey, shot in SHOTS.items():
        for body, boxes in BODIES.items():
            report(f"{survey}; {body}", shot, boxes, fine=True)
    report("Inline, 0.5 Hz; narrow on narrow", Shot(0.5, *INLINE), (UPPER, NARROW), fine=False)


if __name__ == "__main__":
    main()
