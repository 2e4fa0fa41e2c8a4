"""Choice of the few wavenumbers from which a transform can be rebuilt.

X is analytic in log k, so over all the seabeds of a prior it spans a space of few dimensions.
Nodes are picked one at a time, each the one that best explains what the others leave of the
fields (orthogonal matching pursuit; Pati, Rezaiifar and Krishnaprasad 1993), and the weights are
fitted by least squares. Picking stops when seabeds that took no part in the fit are all within
tolerance of the full transform.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg

from csemtk.physics.arithmetic import VECTOR_LANES
from csemtk.physics.layered.lanes import make_lanes
from csemtk.physics.layered.plan import modes_in
from csemtk.physics.layered.sea import Water
from csemtk.physics.layered.seabed import Seabed, respond
from csemtk.physics.layered.transform import Transform

_MOST_NODES = 90
"""A quarter of the full transform's. A frequency that needs more keeps the full transform."""
_CANDIDATE_STRIDE = 2
"""Every second wavenumber of the grid may be picked. Neighbours say nearly the same."""
_GUIDES = 24
"""Fields by which the next node is judged, so that picking does not slow down with more data."""

Tolerance = Callable[[np.ndarray], np.ndarray]
"""From exact fields (seabed, field) to the absolute error allowed in each."""


def reduce_transform(
    water: Water, full: Transform, seabeds: Sequence[Seabed], tolerance: Tolerance
) -> Transform:
    """A transform on few nodes, verified on half of ``seabeds``; ``full`` if there is none."""
    modes = modes_in([full])
    response = _responses(water, full, modes, seabeds)
    weights = full.weights[:, modes].transpose(0, 2, 1).reshape(len(full.constant), -1)
    exact = full.constant + response.reshape(len(seabeds), -1) @ weights.T
    allowed = tolerance(exact)
    # One weight for each field and one for each seabed stand in for the table of tolerances.
    scale = allowed.min(axis=0)
    emphasis = np.sqrt(np.mean((scale / allowed) ** 2, axis=1))[:, None]
    fit = len(seabeds) // 2

    candidates = np.arange(0, len(full.k), _CANDIDATE_STRIDE)
    features = emphasis[..., None] * response[:, candidates]
    residual, limit = emphasis * exact / scale, emphasis * allowed / scale
    pursuit = _Pursuit(features, residual, fit)
    pursuit.remove(emphasis[:, 0].astype(complex))
    chosen: list[int] = []
    while len(chosen) < _MOST_NODES:
        chosen.append(pursuit.take_best(chosen))
        # Loops over whole vectors have no slow remainder.
        if len(chosen) % VECTOR_LANES or not (np.abs(pursuit.residual) <= limit).all():
            continue
        nodes = np.sort(candidates[chosen])
        design = np.column_stack([np.ones(len(exact)), response[:, nodes].reshape(len(exact), -1)])
        solution = _least_squares((emphasis * design)[:fit], (emphasis * exact)[:fit])
        if (np.abs(design @ solution - exact) <= allowed).all():
            reduced = np.zeros((len(scale), 2, len(nodes)), complex)
            reduced[:, modes] = solution[1:].reshape(len(nodes), len(modes), -1).T
            return Transform(full.frequency, full.k[nodes], solution[0], reduced)
    return full


def _responses(
    water: Water, full: Transform, modes: tuple[int, ...], seabeds: Sequence[Seabed]
) -> np.ndarray:
    """X: (seabed, wavenumber, mode)."""
    lanes = make_lanes(water, [full.frequency], [full.k], modes)
    parts = np.empty((len(seabeds), 2, len(full.k) * len(modes)))
    for seabed, out in zip(seabeds, parts, strict=True):
        respond(lanes, seabed, len(seabed.horizontal_conductivity), out)
    return (parts[:, 0] + 1j * parts[:, 1]).reshape(len(seabeds), len(full.k), len(modes))


def _least_squares(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    norm = np.linalg.norm(design, axis=0) + 1e-300
    solution = linalg.lstsq(design / norm, target, cond=1e-12, lapack_driver="gelsy")[0]
    return solution / norm[:, None]


class _Pursuit:
    """Gram-Schmidt on the first ``fit`` rows. The other rows follow, and show the true error."""

    def __init__(self, features: np.ndarray, residual: np.ndarray, fit: int) -> None:
        self.modes, self.fit = features.shape[2], fit
        self.features = np.asfortranarray(features.reshape(len(features), -1))
        self.residual = np.asfortranarray(residual)
        # What is left of a feature below this is rounding error.
        self.noise = 1e-22 * np.sum(np.abs(self.features[:fit]) ** 2, axis=0) + 1e-300

    def remove(self, column: np.ndarray) -> None:
        column = column / np.linalg.norm(column[: self.fit])
        probe = np.where(np.arange(len(column)) < self.fit, column.conj(), 0)
        for matrix in (self.features, self.residual):
            linalg.blas.zgeru(-1.0, column, probe @ matrix, a=matrix, overwrite_a=True)

    def take_best(self, chosen: list[int]) -> int:
        features, residual = self.features[: self.fit], self.residual[: self.fit]
        worst = np.argsort(np.linalg.norm(residual, axis=0))[::-1]
        guides = residual[:, worst[:: 1 + len(worst) // _GUIDES]]
        power = np.sum(features.real**2 + features.imag**2, axis=0)
        gain = np.sum(np.abs(guides.conj().T @ features) ** 2, axis=0) / (power + self.noise)
        gain = gain.reshape(-1, self.modes).sum(axis=1)
        gain[chosen] = -1
        best = int(np.argmax(gain))
        for index in range(best * self.modes, (best + 1) * self.modes):
            column = self.features[:, index].copy()
            if np.linalg.norm(column[: self.fit]) ** 2 > self.noise[index]:
                self.remove(column)
        return best
