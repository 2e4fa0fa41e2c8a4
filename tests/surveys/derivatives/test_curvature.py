"""Wrong derivatives could not bias the Gauss-Newton move, but would silently slow it down."""

import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk._compile import compiled
from csemtk.sampling.gauss_newton import CURVATURE, Quadratic
from csemtk.sampling.linking import Linker
from csemtk.sampling.metropolis import log_density, make_target
from csemtk.surveys.joint import Joint
from tests import small
from tests.surveys.mt.test_mt import station

call_curvature = CURVATURE.call
OFFSETS = np.linspace(1000, 9000, 12)


@compiled
def evaluate(likelihoods, curvatures, state, local):
    call_curvature(curvatures, 0, (state, local, len(local.entries)))
    return log_density(likelihoods, state)


def mixed_rows():
    parts = [
        {"quantities": ["amplitude", "phase"], "components": ["Ex", "By"]},
        {"quantities": ["log10_amplitude"], "components": ["Ez"]},
        {"quantities": ["ellipse_max", "ellipse_min"], "components": "Eh"},
    ]
    return xr.concat([small.data([0.3], OFFSETS, bearing=30, **p) for p in parts], "datum")


SURVEYS = {
    "plain": lambda: ct.CSEM(small.data([0.1, 0.25, 0.5, 1, 2, 3, 4, 5], OFFSETS / 2), small.SEA),
    "quantities": lambda: ct.CSEM(
        mixed_rows(), small.SEA, noise=ct.Noise(scale="maximum_likelihood")
    ),
    "robust": lambda: ct.CSEM(
        small.data([0.25], OFFSETS, components="Ez"),
        small.SEA,
        noise=ct.Noise("student", scale="sampled", correlation=900),
    ),
    "mt": lambda: ct.MT(
        ct.MT(station(["apparent_resistivity", "phase"])).simulate(small.TRUTH, seed=0)
    ),
}


@pytest.mark.parametrize("name", SURVEYS)
@pytest.mark.parametrize("anisotropic", [False, True])
def test_gradient_and_hessian_against_differences(name, anisotropic):
    joint, linker = (
        Joint(SURVEYS[name](), ct.Layers((1010, 3000), 2, anisotropic=anisotropic)),
        Linker(),
    )
    problem = joint.problem()
    state = problem.draw(np.random.default_rng(0))
    earth = [2010, 2120, 0.03, 1.9, 0.1, -0.02, 1.5, 0.0][: 5 + 3 * anisotropic]
    size, state[1 : 1 + len(earth)] = len(earth), earth
    tables = make_target(problem, linker).likelihoods, linker.table(CURVATURE, problem.likelihoods)

    def expand(state):
        local = Quadratic(1 + np.arange(size), np.zeros(size), *np.zeros((2, size, size)))
        return evaluate(*tables, state, local), local

    changes = np.eye(len(state))[1 : 1 + size] * np.where(np.arange(size) < 2, 0.05, 1e-4)[:, None]
    width, local = 2 * changes.sum(axis=1), expand(state)[1]
    gradient = np.array([expand(state - d)[0] - expand(state + d)[0] for d in changes])
    np.testing.assert_allclose(local.gradient * width, gradient, atol=1e-3 * np.abs(gradient).max())
    if name in ("plain", "mt"):
        probe, error = joint._probes[0], joint.surveys[0].data.error.values
        jacobian = np.array([probe(state + d) - probe(state - d) for d in changes]) / error
        expected = np.tril(jacobian @ jacobian.T)
        ours = local.hessian * np.outer(width, width)
        np.testing.assert_allclose(ours, expected, rtol=0.05, atol=1e-3 * expected.max())
