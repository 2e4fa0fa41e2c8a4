"""The fields of vertical columns of uniform rock, from Choclo's prism kernels.

A prism's field is the sum of a kernel over its corners, with alternating signs (Nagy, Papp and
Benedek 2000). Neighbouring columns share corners, so each is evaluated once. Only this module
imports Choclo.
"""

import math

import numpy as np
from choclo import prism
from choclo.constants import GRAVITATIONAL_CONST

from csemtk._compile import compiled

_MILLIGAL = 1e5
"""In 1 m/s^2."""

Edges = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Of the cells along x (east), y (north) and depth, m."""


@compiled
def _gravity_kernels(east: np.ndarray, north: np.ndarray, up: np.ndarray, out: np.ndarray) -> None:
    for j, y in enumerate(north):
        for i, x in enumerate(east):
            for k, z in enumerate(up):
                out[j, i, k] = prism.kernel_u(x, y, z, math.sqrt(x * x + y * y + z * z))


@compiled
def _magnetic_kernels(
    east: np.ndarray, north: np.ndarray, up: np.ndarray, direction: np.ndarray, out: np.ndarray
) -> None:
    a, b, c = direction[0], direction[1], -direction[2]
    for j, y in enumerate(north):
        for i, x in enumerate(east):
            for k, z in enumerate(up):
                r = math.sqrt(x * x + y * y + z * z)
                out[j, i, k] = (  # the trace is zero outside the rock, which saves kernel_uu
                    (a * a - c * c) * prism.kernel_ee(x, y, z, r)
                    + (b * b - c * c) * prism.kernel_nn(x, y, z, r)
                    + 2 * a * b * prism.kernel_en(x, y, z, r)
                    + 2 * a * c * prism.kernel_eu(x, y, z, r)
                    + 2 * b * c * prism.kernel_nu(x, y, z, r)
                )


def column_fields(edges: Edges, station: np.ndarray, field: np.ndarray | None) -> np.ndarray:
    """At a station above the cells, the field of each column from its top to each face.

    The result is (column, face), with x running fastest. Without ``field`` it is gravity in mGal,
    downward, per kg/m^3. With the inducing field (east, north, down) it is the total-field anomaly
    in the same unit, per SI susceptibility.
    """
    offsets = edges[0] - station[0], edges[1] - station[1], station[2] - edges[2]
    kernels = np.empty((len(edges[1]), len(edges[0]), len(edges[2])))
    if field is None:
        _gravity_kernels(*offsets, kernels)
        factor = -GRAVITATIONAL_CONST * _MILLIGAL
    else:
        strength = float(np.linalg.norm(field))
        _magnetic_kernels(*offsets, field / strength, kernels)
        factor = strength / (4 * math.pi)
    faces = np.diff(np.diff(kernels, axis=0), axis=1).reshape(-1, len(edges[2]))
    return factor * (faces[:, :1] - faces)
