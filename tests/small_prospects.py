"""A small line over a reservoir that ends, with a second prospect that is barren."""

from functools import cache

import numpy as np

import csemtk as ct

SEA = ct.Sea(1000, 0.3)
BACKGROUND = ct.RandomField(
    (-4000, 8000), (1000, 3500), (-0.3, 0.8), lengths=(12_000, 1200), median=0.1
)
NORTH = ct.Prospect(
    "North", at=(1500, 0), within=600, length=(2000, 4500), width=(1500, 4000), depth=(1900, 2200)
)
WEST = ct.Prospect(
    "West",
    at=-500,
    within=300,
    length=(1500, 2500),
    width=2500,
    depth=(1700, 1900),
    tau=(500, 5000),
)
PRIOR = ct.Prospects([NORTH, WEST], BACKGROUND)
TRUE = ct.Prospect(
    "True", at=2500, within=0, length=3500, width=2500, depth=2050, thickness=50, tau=6000, chance=1
)
SETTINGS = {"steps": 480, "burn_in": 120, "seed": 3, "ladders": 2}


def rows(**layout):
    offsets, receivers = [-5000, -3500, -2000, 2000, 3500, 5000], np.arange(-1000, 5001, 1500.0)
    table = ct.geometry(
        offsets, 0.5, source_depth=950, receiver_depth=1000, receivers=receivers, **layout
    )
    return table.isel(datum=(table.source_x > -3500) & (table.source_x < 7500))


def observed(layout, model, relative=0.04, seed=0):
    """On the fine mesh, without the costly check by refinement."""
    exact = layout._predict_unchecked(model)
    return layout._with_noise(exact, np.repeat(relative * np.abs(exact.view(complex)), 2), seed)


@cache
def truth():
    return ct.Prospects(TRUE, BACKGROUND).draw(ct.CSEM2D(rows(), SEA), seed=2)


@cache
def data():
    return observed(ct.CSEM2D(rows(), SEA), truth())


def survey(**options):
    return ct.CSEM2D(data(), SEA, **options)


def invert(store, **options):
    return ct.invert(survey(), PRIOR, store, **SETTINGS | options)
