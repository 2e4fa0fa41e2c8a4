"""A small line over a slope, with a reservoir under its middle."""

import numpy as np

import csemtk as ct

SEA = ct.Sea(1000, 0.3)
SLOPE = [0, 4000, 5000, 12_000], [1000, 1000, 1200, 1200]
PRIOR = ct.Voronoi((0, 10_000), (1000, 3000), (2, 12), (-0.5, 2), anisotropic=True, scale=10)
SETTINGS = {"steps": 3000, "burn_in": 1000, "thin": 10, "seed": 3, "ladders": 2, "temperatures": 2}


def truth(distance):
    return ct.LayeredModel([2000, 2100], [1, 30 if 3000 < distance < 7000 else 1, 1])


def rows(**layout):
    receivers = np.arange(0, 8001, 1000.0)
    table = ct.geometry(
        [-2000, -4000], 0.5, source_depth=950, receiver_depth=1000, receivers=receivers, **layout
    )
    table["receiver_z"][:] = np.interp(table.receiver_x, *SLOPE)
    table["source_z"][:] = np.interp(table.source_x, *SLOPE) - 50
    return table


def line(data, **options):
    return ct.CSEMLine(data, SEA, **{"bathymetry": SLOPE, "bin_width": 1000} | options)


def survey(relative=0.1, **options):
    return line(line(rows()).simulate(truth, relative=relative, seed=0), **options)


def invert(store, **options):
    return ct.invert(survey(), PRIOR, store, **SETTINGS | options)
