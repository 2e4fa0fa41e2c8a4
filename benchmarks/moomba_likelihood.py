"""One likelihood of Moomba's run B against the dense product of sensitivities and voxels.

python -m benchmarks.moomba_likelihood

The peer is BLAS on one core in double precision, with the interpolation to the stations already
folded into its matrices. Its voxels are filled beforehand, and it has neither MT nor noise to do.
The states are successive ones of a chain, so every boundary moves from each to the next.
"""

from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import seconds
from benchmarks.moomba import read
from csemtk.earth.world.rock import DENSITY, SUSCEPTIBILITY
from csemtk.earth.world.surfaces import depths_of
from csemtk.sampling.linking import Linker
from csemtk.sampling.metropolis import log_density, make_target
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint


@numba.njit(_nrt=False)
def evaluate(likelihoods: np.ndarray, states: np.ndarray) -> float:
    total = 0.0
    for i in range(len(states)):
        total += log_density(likelihoods, states[i])
    return total


def dense(survey: Any, model: Any, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrix (station, voxel), and the voxels."""
    world, table = model._world, survey._plan(model._world).table
    tops = depths_of(world._surfaces(*survey._places(world)), model._shifts[None])[0]
    faces = np.linspace(*world.depth, len(table))[:, None, None]
    below = np.clip((faces[1:] - tops[1:]) / np.diff(faces, axis=0), 0, 1)
    voxels = values[0] + np.diff(values) @ below
    return np.diff(table, axis=0).reshape(voxels.size, -1).T.copy(), voxels.ravel()


def main() -> None:
    surveys, world = read("B", "pcn")
    problem, linker = Joint(surveys, world).problem(), Linker()
    settings = make_settings(steps=25_000, thin=20, seed=1, ladders=1, temperatures=1)
    chain = sample(problem, settings.paced(problem.cost))[0]["parameters"][:, 0, 0]
    chain = chain[np.diff(chain[:, -1], prepend=np.nan) != 0]
    states = np.pad(chain, ((0, 0), (0, problem.layout.size - chain.shape[1])))
    parts, model = make_target(problem, linker).likelihoods, world._model(states[0])
    peers = [
        dense(surveys[0], model, model._rocks[DENSITY]),
        dense(surveys[1], model, 10 ** model._rocks[SUSCEPTIBILITY]),
    ]
    for survey, (matrix, voxels) in zip(surveys, peers, strict=False):
        gap = np.ptp(matrix @ voxels - survey._predict_states(world, states[:1])[0])
        print(f"{type(survey).__name__}: the two differ by {gap:.1g} {survey._UNITS}")

    peer = seconds(lambda: [matrix @ v for _ in range(100) for matrix, v in peers], 9) / 100
    print(f"dense products alone            {peer * 1e6:6.0f} us")
    for name, likelihoods in (
        ("gravity and magnetics", parts[:2]),
        ("whole likelihood, with MT", parts),
    ):
        ours = seconds(lambda likelihoods=likelihoods: evaluate(likelihoods, states), 9) / len(
            states
        )
        print(f"{name:<31} {ours * 1e6:6.0f} us   {peer / ours:.1f} times as fast")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
