"""The readings of a project's sensors, as tables."""

import math
from typing import Any, NamedTuple

import numpy as np

from csemtk.data.formats.obsidian.project import ObsidianProject, read_matrix, read_rows
from csemtk.errors import InputError, warn

SENSORS = ("gravity", "magnetism", "mtaniso", "contactpoint")
_UNSUPPORTED = ("thermal", "seismic1d", "fieldobs")
_OUTLYING = 100  # standard deviation over interquartile range, which is 0.74 for a Gaussian


class SensorTable(NamedTuple):
    table: dict[str, Any]
    degrees_of_freedom: float
    """Of Student's t, whose scale is the table's error."""


def enabled_sensors(project: ObsidianProject) -> list[str]:
    """Those in use. Whatever else would change the posterior is refused."""
    for name in _UNSUPPORTED:
        if project.flag(f"{name}.enabled"):
            complaint = f"is true, but csemtk has no {name} sensor. Set it to false."
            raise project.error(f"{name}.enabled", complaint)
    for key in ("simulation.ctrlPoints", "simulation.layerProperties"):
        if project.has(key):
            raise project.error(
                key, "would replace the readings. Empty it, and use survey.simulate(model)."
            )
    sensors = [name for name in SENSORS if project.flag(f"{name}.enabled")]
    if not sensors:
        raise InputError(f"{project.path} enables none of the sensors {', '.join(SENSORS)}.")
    if "mtaniso" in sensors and not project.flag("mtaniso.ignoreAniso"):
        raise project.error("mtaniso.ignoreAniso", "must be true: rocks are isotropic here.")
    return sensors


def read_sensor(project: ObsidianProject, name: str, layers: list[str]) -> SensorTable:
    """Each datum has its own inverse-gamma variance, relative to that of all the readings."""
    places, readings = (project.files(f"{name}.sensor{k}", 1)[0] for k in ("Locations", "Readings"))
    if name in ("gravity", "magnetism"):
        x, y, z = read_matrix(places, (None, 3)).T
        table = {"x": x, "y": y, "z": z, "value": read_matrix(readings, (len(x), 1))[:, 0]}
    else:
        stations, rows = read_rows(places), read_rows(readings)
        if not rows or len(stations) != len(rows):
            raise InputError(
                f"{places} has {len(stations)} rows and {readings} has {len(rows)}. They need one "
                "each for every station, and at least one."
            )
        parts = []
        for number, (station, row) in enumerate(zip(stations, rows, strict=True), 1):
            place = f"{readings}, row {number} of its numbers"
            sounding = name == "mtaniso"
            part = (
                _sounding(station, row, place) if sounding else _hole(station, row, place, layers)
            )
            parts.append(np.broadcast_arrays(station[0], station[1], *part.values()))
        columns = map(np.concatenate, zip(*parts, strict=True))
        table = dict(zip(["x", "y", *part], columns, strict=True))

    alpha, beta = (project.numbers(f"{name}.noise{key}", 1)[0] for key in ("Alpha", "Beta"))
    if min(alpha, beta) <= 0:
        key = f"{name}.noise{'Alpha' if alpha <= 0 else 'Beta'}"
        raise project.error(key, "must be positive.")
    spread = float(np.std(table["value"]))
    if not spread > 0:
        raise InputError(f"{readings}: the readings are all alike, so their noise has no scale.")
    usual = float(np.subtract(*np.quantile(table["value"], [0.75, 0.25])))
    if spread > _OUTLYING * usual > 0:
        row = np.abs(table["value"] - np.median(table["value"])).argmax()
        warn(
            f"{readings}: outliers, the worst at x = {table['x'][row]:g}, y = {table['y'][row]:g}, "
            f"make the readings' standard deviation {spread:,.0f}, where half lie within "
            f"{usual:.3g}. Obsidian scales the noise by it, so this sensor has almost no weight."
        )
    return SensorTable(table | {"error": spread * math.sqrt(beta / alpha)}, 2 * alpha)


def _sounding(station: np.ndarray, row: np.ndarray, place: str) -> dict[str, Any]:
    """The apparent resistivities of both modes, from impedances in (mV/km)/nT."""
    frequency = station[3:]
    if len(row) != 8 * len(frequency) or (frequency <= 0).any():
        raise InputError(
            f"{place}: found {len(row)} numbers for {len(frequency)} frequencies. Each needs 8, "
            "and must be positive."
        )
    squares = (row.reshape(-1, 4, 2) ** 2).sum(axis=2).T
    return {
        "frequency": np.tile(frequency, 2),
        "component": np.repeat(["Zxy", "Zyx"], len(frequency)),
        "quantity": "apparent_resistivity",
        "value": (0.2 * squares[1:3] / frequency).ravel(),
    }


def _hole(station: np.ndarray, row: np.ndarray, place: str, layers: list[str]) -> dict[str, Any]:
    numbers = station[2:]
    if len(numbers) != len(row) or not np.isin(numbers, range(len(layers))).all():
        raise InputError(
            f"{place}: found {len(row)} depths for the boundaries {numbers.tolist()}. Each needs "
            f"one, and a number from 0 to {len(layers) - 1}."
        )
    return {"layer": np.array(layers)[numbers.astype(int)], "value": row}
