"""Boxes under a deep sea, by emg3d's finite volumes and as sheets.

Both give Ex with the boxes over Ex without them, which removes most of emg3d's own mesh error.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import emg3d
import numpy as np

import csemtk as ct
from tests import oracle
from tests.physics.sheet.bodies import box, earth, pairs_of, solver_and_sheets

FLOOR = 5000.0
SEA, LAYERS = ct.Sea(FLOOR, 0.3), ct.LayeredModel([FLOOR + 450], [1, 1.5], [1.5, 3])
HEIGHT = 50.0


class Box(NamedTuple):
    x: tuple
    y: tuple
    burial: float
    tau: float
    thickness: float = 50.0


class Shot(NamedTuple):
    """An x dipole, and receivers of Ex on the seafloor."""

    frequency: float
    source: tuple
    receivers: tuple


WIDE = Box((-2000, 2000), (-1500, 1500), 1100, 5000)
NARROW = Box((-2000, 2000), (-600, 600), 1100, 10_000)
UPPER = Box((-2000, 2000), (-600, 600), 700, 2000)
INLINE = (-2500, 0), tuple((x, y) for x in range(500, 4501, 1000) for y in (0, 1000))
BROADSIDE = (-1500, -2000), tuple((x, y) for x in (-1500, 0, 2500) for y in (1000, 2000))


def _faces(fixed, edges, finest, count):
    """Cells grow away from the bodies' ``edges``, and fast beyond the ``fixed`` faces."""
    faces = [fixed[0]]
    for start, stop in pairwise(fixed):
        at = np.linspace(start, stop, 500)
        width = np.minimum(finest + 0.5 * np.abs(at[:, None] - edges).min(axis=1), 280)
        cells = np.r_[0, np.cumsum(np.diff(at) / width[1:])]
        faces += list(np.interp(np.linspace(0, cells[-1], round(cells[-1]) + 1)[1:], cells, at))
    spare = count + 1 - len(faces)
    before, after = (np.cumsum(np.geomspace(350, 2500, n)) for n in (spare // 2, (spare + 1) // 2))
    return np.r_[faces[0] - before[::-1], faces, faces[-1] + after]


@cache
def _grid(fine):
    """emg3d has z up, here from the seafloor."""
    x = _faces([-3000, -2000, 2000, 4700], [-2000, 2000], *((30, 64) if fine else (60, 48)))
    edges = [-1500, -600, 600, 1500] if fine else [-600, 600]
    # A body's conductive edge cells make it narrower, by a part of their width.
    y = _faces([-2200, *edges, 2200], edges, *((30, 64) if fine else (15, 48)))
    z = [-2600, -1300, -650, -330, -180, -100, -50, 0, 50, 150, 300, 450, 550, 625, 675, 725]
    z += [775, 850, 950, 1025, 1075, 1125, 1175, 1250, 1350, 1500, 1720, 2050, 2550, 3300]
    z = -np.array([*z, 4400, 6000, 8500.0])[::-1]
    return emg3d.TensorMesh([np.diff(each) for each in (x, y, z)], (x[0], y[0], z[0]))


@cache
def _ex(shot, boxes, fine):
    grid = _grid(fine)
    centres = grid.cell_centers_x, grid.cell_centers_y, -grid.cell_centers_z
    x, y, z = np.meshgrid(*centres, indexing="ij")
    added = np.zeros(x.shape)
    for each in boxes:
        inside = (each.x[0] < x) & (x < each.x[1]) & (each.y[0] < y) & (y < each.y[1])
        added[inside & (np.abs(z - each.burial) < each.thickness / 2)] = each.tau / each.thickness
    layer = np.searchsorted([FLOOR, *LAYERS.interfaces], z + FLOOR)
    horizontal, vertical = (
        np.r_[SEA.resistivity, each][layer] + added
        for each in (LAYERS.resistivity, LAYERS.vertical_resistivity)
    )
    model = emg3d.Model(grid, horizontal, property_z=vertical)
    source = emg3d.TxElectricDipole((*shot.source, HEIGHT, 0, 0))
    field = emg3d.solve_source(model, source, shot.frequency, verb=0, tol=1e-7)
    return np.conj(field.get_receiver((*np.transpose(shot.receivers), 0, 0, 0)))


def effect_by_emg3d(shot, boxes, fine):
    return _ex(shot, boxes, fine) / _ex(shot, (), fine)


def effect_of_sheets(shot, boxes, step, shift=0.0):
    """``shift`` moves everything over the lattice, in steps along x and y."""
    move = shift * step
    source = dict(zip(("source_x", "source_y"), np.add(shot.source, move), strict=True))
    source |= {"source_z": FLOOR - HEIGHT, "frequency": shot.frequency, "component": "Ex"}
    rows = [
        source | {"receiver_x": x + move, "receiver_y": y + move, "receiver_z": FLOOR}
        for x, y in shot.receivers
    ]
    pairs, field = pairs_of(oracle.table(rows), FLOOR)
    bodies = [
        (box(np.add(b.x, move), np.add(b.y, move)), b.burial, b.thickness, b.tau) for b in boxes
    ]
    solver, sheets = solver_and_sheets(pairs, bodies, step, False, earth(SEA, LAYERS))
    return (1 + solver.scattered(sheets).fields / solver.primary())[field]
