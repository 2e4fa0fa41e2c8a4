"""Surveys and bodies for the thin-sheet solver, in its own axes: y runs along a strip's section."""

import numpy as np

import csemtk as ct
from csemtk.physics.layered.sea import Water
from csemtk.physics.section.layout import Pairs
from csemtk.physics.sheet.solver import MARGIN, Sheet, SheetSolver
from csemtk.physics.sheet.spectra import LayeredEarth
from csemtk.physics.sheet.tables import Window
from csemtk.surveys.csem.instruments import fields_of

SEA = ct.Sea(1000, 0.3)
LAYERS = ct.LayeredModel([1500, 3500], [1, 1.5, 5], [1.5, 3, 8])


def earth(sea=SEA, model=LAYERS):
    water = Water(np.atleast_1d(sea.depth) * 1.0, 1 / np.atleast_1d(sea.resistivity))
    tops = np.r_[0, model.interfaces - sea.seafloor]
    return LayeredEarth(water, tops, model.resistivity, model.vertical_resistivity)


def with_layer(depth, thickness, tau, model=LAYERS):
    faces = np.union1d(model.interfaces, [depth - thickness / 2, depth + thickness / 2])
    middles = np.r_[faces - 1e-3, np.inf]
    layer = np.searchsorted(model.interfaces, middles)
    added = tau / thickness * (np.abs(middles - depth) < thickness / 2)
    values = model.resistivity[layer] + added, model.vertical_resistivity[layer] + added
    return ct.LayeredModel(faces, *values)


def pairs_of(table, seafloor=1000):
    """And the field of each pair of rows."""
    fields = fields_of(table, seafloor)
    return Pairs(*fields[:3]), fields.readings.first[::2]


def ellipse(x, y, half_x, half_y):
    def inside(at):
        radius = np.hypot((at[:, 0] - x) / half_x, (at[:, 1] - y) / half_y) + 1e-9
        steep = np.hypot((at[:, 0] - x) / half_x**2, (at[:, 1] - y) / half_y**2) / radius
        return (1 - radius) / np.maximum(steep, 1 / max(half_x, half_y))

    return inside


def strip(start, stop):
    return lambda at: np.minimum(at[:, 1] - start, stop - at[:, 1])


def solver_and_sheets(pairs, bodies, step, endless, layered=None, reach=20_000):
    """A body is its distance inside the outline, its burial, its thickness and its tau."""
    line = np.arange(-(reach // step), reach // step + 1, dtype=int)
    grid = np.stack(np.meshgrid([0] if endless else line, line), -1).reshape(-1, 2)
    windows, sheets = [], {}
    for number, (outline, burial, thickness, tau) in enumerate(bodies):
        nodes = grid[outline(grid * step) > -MARGIN * step]
        bounds = (burial - 150, burial + 100), (1, 1.2 * thickness)
        windows.append(Window(nodes, np.zeros(len(nodes)), *bounds))
        inside = outline(nodes * step)
        sheets[number] = Sheet(np.arange(len(nodes)), inside, 0 * inside + tau, burial, thickness)
    return SheetSolver(pairs, layered or earth(), windows, step, endless), sheets


def total_fields(*arguments, **options):
    solver, sheets = solver_and_sheets(*arguments, **options)
    return solver.primary() + solver.scattered(sheets).fields


def box(x, y):
    """Between the bounds ``x`` and ``y``."""

    def inside(at):
        beyond = np.abs(at - np.mean([x, y], axis=1)) - np.ptp([x, y], axis=1) / 2
        return -np.hypot(*np.maximum(beyond, 0).T) - np.minimum(beyond.max(axis=1), 0)

    return inside
