"""An Obsidian project as surveys and a prior."""

import os
from typing import Any

from csemtk.data.formats.obsidian.project import ObsidianProject
from csemtk.data.formats.obsidian.sensors import enabled_sensors, read_sensor
from csemtk.data.formats.obsidian.world import blaming, read_world
from csemtk.earth.world.prior import World
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Survey
from csemtk.surveys.world.contacts import ContactPoints
from csemtk.surveys.world.potential import Gravity, Magnetics
from csemtk.surveys.world.stations import MTStations

_KINDS = {
    "gravity": Gravity,
    "magnetism": Magnetics,
    "mtaniso": MTStations,
    "contactpoint": ContactPoints,
}


def read_obsidian(
    path: str | os.PathLike[str], *, proposal: str = "hamiltonian"
) -> tuple[list[Survey], World]:
    """Read a project of Obsidian 0.1.2, for ``ct.invert(*ct.read_obsidian(path), store)``.

    The posterior is the project's, in SI units. Its settings of the sampler are not used.

    Parameters
    ----------
    path
        The ``.obsidian`` file.
    proposal
        As in `World`.

    Returns
    -------
    The enabled surveys, in the order gravity, magnetics, MT, contact points; and the prior.
    """
    project = ObsidianProject(path)
    sensors = enabled_sensors(project)
    world, surveys = read_world(project, sensors, proposal), []
    for name in sensors:
        table, freedom = read_sensor(project, name, world.layers)
        options: dict[str, Any] = {"noise": Noise("student", degrees_of_freedom=freedom)}
        if name in ("gravity", "magnetism"):
            options |= {"cells": project.numbers(f"{name}.gridResolution", 3), "interpolate": True}
        if name == "magnetism":
            options["field"] = project.numbers("magnetism.magneticField", 3)
        if name == "mtaniso":
            options["weight"] = 0.5
        with blaming(f"{project.path}, [{name}]"):
            surveys.append(_KINDS[name](table, **options))
            surveys[-1]._check_prior(world)
    return surveys, world
