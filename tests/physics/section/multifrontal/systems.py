"""Small, rough finite-element systems, and their dense matrices."""

import numpy as np

from csemtk.physics.constants import impedivity
from csemtk.physics.section.elements import Mesh
from csemtk.physics.section.medium import Stacks, conductance_of

WAVENUMBERS = np.array([1e-5, 3e-4, 1e-3, 8e-3])
IMPEDIVITIES = np.array([impedivity(frequency) for frequency in (0.25, 1.0, 0.1, 5.0)])


def rough_mesh(columns, rows, degree):
    """Uneven elements, with the seafloor under the first row."""
    rng = np.random.default_rng(0)
    distance = np.cumsum(rng.uniform(200, 600, columns + 1))
    depth = 300.0 * np.arange(rows + 1) + rng.uniform(-60, 60, (columns + 1, rows + 1))
    return Mesh(distance, depth, 0, 1, degree)


def random_conductance(mesh, seed):
    rng = np.random.default_rng(seed)
    shape = mesh.sampled_distances().size, 4
    base = np.sort(rng.uniform(0, mesh.depth.max(), shape), axis=1)
    base[:, -1] = np.inf
    horizontal = 10 ** rng.uniform(-1.5, 0.5, shape)
    vertical = horizontal / rng.uniform(1, 3, shape)
    return conductance_of(mesh, Stacks(base, horizontal, vertical, np.zeros(shape)))


def dense_matrices(tree, stiffness, conductance):
    """The textbook assembly, element by element: (lane, unknown, unknown)."""
    size = tree.pivots.sum()
    matrices = np.zeros((len(WAVENUMBERS), size, size), complex)
    for matrix, k, zeta in zip(matrices, WAVENUMBERS, IMPEDIVITIES, strict=True):
        for element in tree.element[tree.element >= 0]:
            strike = stiffness.gradient[element] + zeta * conductance.strike[element]
            plane = stiffness.curl[element] + k**2 * stiffness.overlap[element]
            plane = plane + zeta * conductance.plane[element]
            cross = k * stiffness.cross[element]
            block = np.block([[strike, cross.T], [cross, plane]])
            free = tree.unknowns_of[element] >= 0
            unknowns = tree.unknowns_of[element, free]
            matrix[np.ix_(unknowns, unknowns)] += block[np.ix_(free, free)]
    return matrices


def rows_of(tree, front):
    return tree.unknown[tree.start[front] : tree.start[front + 1]]


def elements_under(tree, front):
    if tree.element[front] >= 0:
        return [int(tree.element[front])]
    return [each for child in tree.children[front] for each in elements_under(tree, child)]
