"""A synthetic world, with data of our own."""

from typing import NamedTuple

import numpy as np

from csemtk.earth.world.boundary import Boundary
from csemtk.earth.world.model import WorldModel
from csemtk.earth.world.prior import World
from csemtk.earth.world.rock import Rock
from csemtk.surveys.world.contacts import ContactPoints
from csemtk.surveys.world.potential import Gravity, Magnetics
from csemtk.surveys.world.stations import MTStations
from csemtk.surveys.world.survey import WorldSurvey


class WorldExample(NamedTuple):
    surveys: list[WorldSurvey]
    prior: World
    truth: WorldModel


def buried_granite(seed: int = 0, proposal: str = "hamiltonian") -> WorldExample:
    """A light granite in dense basement, under a conductive cover, seen by all four sensors."""
    sd = {"density": 40, "log10_susceptibility": 0.15, "log10_resistivity": 0.3}
    rocks = [
        Rock(name, density=d, log10_susceptibility=s, log10_resistivity=r, sd=sd, correlation=c)
        for name, d, s, r, c in [
            ("cover", 2350, -3.5, 1.0, []),
            ("granite", 2600, -3.0, 3.3, []),
            ("basement", 2800, -2.0, 2.5, [("density", "log10_susceptibility", 0.6)]),
        ]
    ]
    boundaries = [
        Boundary(1000, points=(3, 3), sd=200),
        Boundary(2500, points=(4, 4), bounds=(-3000, 3000)),
    ]
    world = World((0, 20_000), (0, 20_000), (0, 6000), rocks, boundaries, proposal=proposal)
    base = [[-2200, -1500, -1800, -2400], [-1200, 2300, 1200, -2000], [-1800, 1500, 2600, -300]]
    truth = world.model(
        {
            "granite": [[-150, 0, 200], [-200, -50, 150], [-100, 100, 250]],
            "basement": [*base, [-2500, -2000, -600, -900]],
        },
        density={"cover": 2320, "granite": 2620, "basement": 2830},
        log10_susceptibility={"basement": -1.9},
        log10_resistivity={"cover": 1.15},
    )

    rng = np.random.default_rng(seed)
    x, y = rng.uniform(500, 19_500, (2, 64))
    ground, air = ({"x": x, "y": y, "z": z} for z in (-1.0, -150.0))
    soundings = {
        "x": np.repeat([4000, 16_000, 10_000], 8),
        "y": np.repeat([5000, 6000, 16_000], 8),
        "frequency": np.tile(np.geomspace(0.03, 100, 8), 3),
        "quantity": "log10_apparent_resistivity",
    }
    holes = {"x": [6000, 15_000], "y": [10_000, 14_000], "layer": "granite"}
    cells = {"cells": (12, 12, 24)}
    designs: list[tuple[type, dict, dict, float]] = [
        (Gravity, ground, cells, 0.5),
        (Magnetics, air, cells | {"field": (2000, 25_000, -48_000)}, 4.0),
        (MTStations, soundings, {}, 0.04),
        (ContactPoints, holes, {}, 20.0),
    ]
    surveys = []
    for kind, table, options, error in designs:
        data = kind(table, **options).simulate(truth, error=error, seed=int(rng.integers(2**32)))
        surveys.append(kind(data, **options))
    return WorldExample(surveys, world, truth)
