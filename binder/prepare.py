"""The stores that the launchers open. Making them also fills the cache of compiled code."""

import numpy as np

import csemtk as ct


def reservoir(distance: float) -> ct.LayeredModel:
    return ct.LayeredModel([2000, 2100], [1, 30 if 6500 < distance < 13_500 else 1, 1])


survey, prior, _ = ct.example("five_layer")
ct.invert(survey, prior, "examples/sounding.zarr", steps=500_000, target_ess=400, seed=1)

sea, receivers = ct.Sea(1000, 0.3), np.arange(0, 19_000, 1000)
rows = ct.geometry(
    [-2000, -4000, -6000], [0.25, 1], source_depth=950, receiver_depth=1000, receivers=receivers
)
data = ct.CSEMLine(rows, sea).simulate(reservoir, relative=0.1, floor=1e-15, seed=1)
cells = ct.Voronoi((0, 22_000), (1000, 3000), (3, 40), (-0.5, 2.3))
line = ct.CSEMLine(data, sea)
ct.invert(line, cells, "examples/line.zarr", steps=300_000, burn_in=150_000, thin=100, seed=1)
