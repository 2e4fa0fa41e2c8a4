"""empymod's fields in our conventions, and random surveys to hold against them."""

import empymod
import numpy as np

import csemtk as ct
from csemtk.data.table import make_table

MU0 = 4e-7 * np.pi
FLOORS = {("electric", "E"): 1e-15, ("electric", "B"): 1e-18, ("magnetic", "E"): 1e-18}
FLOORS["magnetic", "B"] = 1e-21


def sensor_axis(azimuth, dip, roll, axis):
    """By composing three rotations, which is not how the product does it."""
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_euler("ZYX", [azimuth, -dip, roll], degrees=True)
    return turn.apply(np.eye(3)["xyz".index(axis)])


def _wire(centre, direction, length, points):
    nodes, weights = np.polynomial.legendre.leggauss(points if length else 1)
    angles = np.degrees([np.arctan2(direction[1], direction[0]), np.arcsin(direction[2])])
    return [
        ([*(centre + node * length / 2 * direction), *angles], weight / 2)
        for node, weight in zip(nodes, weights, strict=True)
    ]


def field(row, sea, model, points=7, **transform):
    """The complex field of one row of a table, as a dict."""
    water = np.atleast_1d(sea.resistivity)
    anisotropy = np.sqrt(model.vertical_resistivity / model.resistivity)
    layers = len(water) + len(anisotropy) + 1
    magnetic = row["component"][0] == "B"
    ends = []
    for role, axis in (("source", "x"), ("receiver", row["component"][1])):
        centre = np.array([row[f"{role}_{c}"] for c in "xyz"])
        angles = row[f"{role}_azimuth"], row[f"{role}_dip"], row.get(f"{role}_roll", 0.0)
        ends.append(_wire(centre, sensor_axis(*angles, axis), row[f"{role}_length"], points))
    total = 0
    for source, first in ends[0]:
        for receiver, second in ends[1]:
            total += (first * second) * empymod.bipole(
                source,
                receiver,
                depth=[0, *np.atleast_1d(sea.depth), *model.interfaces],
                res=[2e14, *water, *model.resistivity],
                aniso=[*np.ones(len(water) + 1), *anisotropy],
                epermH=np.zeros(layers),
                epermV=np.zeros(layers),
                freqtime=row["frequency"],
                msrc="b" if row["source_type"] == "magnetic" else False,
                mrec=magnetic,
                xdirect=True,
                verb=0,
                **(transform or {"htarg": {"dlf": "key_401_2009"}}),
            )
    return np.conj(complex(total)) * (MU0 if magnetic else 1)


def table(rows):
    """A real and an imaginary row for each dict of columns."""
    columns = {name: np.repeat([row[name] for row in rows], 2) for name in rows[0]}
    return make_table(value=np.nan, error=np.nan, quantity=["real", "imag"] * len(rows), **columns)


def as_complex(values):
    values = np.asarray(values)
    return values[::2] + 1j * values[1::2]


def random_sea(rng):
    depth, layers = np.exp(rng.uniform(np.log(30), np.log(3000))), rng.integers(1, 4)
    bases = np.append(np.sort(rng.uniform(0.1, 0.9, layers - 1)), 1) * depth
    return ct.Sea(bases, rng.uniform(0.2, 0.35, layers))


def random_row(rng, sea, offset, frequency=None):
    bearing, magnetic = rng.uniform(0, 2 * np.pi), rng.random() < 0.3
    return {
        "frequency": frequency or np.exp(rng.uniform(np.log(0.05), np.log(10))),
        "component": rng.choice(["Ex", "Ey", "Ez", "Bx", "By", "Bz"]),
        "source_type": "magnetic" if magnetic else "electric",
        "source_x": 100.0,
        "source_y": -50.0,
        "source_z": sea.seafloor * rng.uniform(0.2, 0.8),
        "source_azimuth": rng.uniform(0, 360),
        "source_dip": rng.uniform(-90, 90),
        "source_length": 0.0,
        "receiver_x": 100 + offset * np.cos(bearing),
        "receiver_y": -50 + offset * np.sin(bearing),
        "receiver_z": sea.seafloor * rng.choice([1.0, 1.0, 0.999, 0.9, 0.1]),
        "receiver_azimuth": rng.uniform(0, 360),
        "receiver_dip": rng.uniform(-20, 20),
        "receiver_roll": rng.uniform(-20, 20),
        "receiver_length": 0.0,
    }


def relative_gap(ours, theirs, rows):
    floor = [FLOORS[row["source_type"], row["component"][0]] for row in rows]
    return np.abs(ours - theirs) / np.maximum(np.abs(theirs), floor)
