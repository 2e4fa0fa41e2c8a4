"""The fields against independent codes, and the gradients against differences."""

import numba
import numpy as np
import pytest

import csemtk as ct
from csemtk.physics.constants import MU0
from csemtk.physics.mt.impedance import impedance
from csemtk.sampling.hmc.hamiltonian import _GRADIENT, _call_gradient
from csemtk.sampling.linking import Linker
from csemtk.sampling.metropolis import log_density, make_target
from csemtk.surveys.joint import Joint

pytestmark = pytest.mark.slow

SD = {"density": 50, "log10_susceptibility": 0.2, "log10_resistivity": 0.3}
WORLD = ct.World(
    (1000, 7000),
    (-2000, 2000),
    (100, 2500),
    [
        ct.Rock(name, density=d, log10_susceptibility=s, log10_resistivity=r, sd=SD)
        for name, d, s, r in [
            ("a", 2100, -3, 0.5),
            ("b", 2400, -2, 2),
            ("c", 2300, -2.5, 1),
            ("d", 2900, -1.5, 3),
        ]
    ],
    [
        ct.Boundary([[500, 700], [600, 900]], points=(2, 3), sd=100),
        ct.Boundary(750, points=(3, 2), sd=200),
        ct.Boundary(1700, points=(4, 3), bounds=(-700, 1500), warped=True),
    ],
)
FIELD, CELLS = np.array([9000, 22_000, -41_000]), (5, 4, 8)
STATE = np.zeros(len(WORLD.names))
WORLD._draw_into(np.random.default_rng(3), STATE)
MODEL = WORLD._model(STATE)


def stations(count):
    x, y, z = np.random.default_rng(0).uniform([1000, -2000, -200], [7000, 2000, 99], (count, 3)).T
    return {"x": x, "y": y, "z": z}


def soundings():
    return stations(150) | {
        "frequency": np.geomspace(1e-3, 1e3, 150),
        "quantity": ["apparent_resistivity", "log10_apparent_resistivity", "phase"] * 50,
    }


@pytest.mark.parametrize(("count", "padding"), [(7, 0), (120, 5000)])
def test_gravity_and_magnetics_agree_with_harmonica(count, padding):
    import harmonica

    east, north, depth = (np.linspace(*s, n + 1) for s, n in zip(WORLD._extent, CELLS, strict=True))
    tops = MODEL.top((east[1:] + east[:-1]) / 2, (north[1:] + north[:-1]) / 2).values
    assert (tops[1] == tops[2]).any(), "a layer should pinch out"
    for edges in (east, north):
        edges[[0, -1]] += -padding, padding
    prisms, shares = [], []
    for i, j, k in np.ndindex(CELLS):
        prisms.append([*east[i : i + 2], *north[j : j + 2], -depth[k + 1], -depth[k]])
        shares.append(np.diff(np.clip([*tops[:, j, i], np.inf], *depth[k : k + 2])) / 300)
    density, susceptibility = (
        np.array(shares) @ values.values
        for values in (MODEL.rocks.density, 10**MODEL.rocks.log10_susceptibility)
    )
    rows, upward = stations(count), FIELD * [1, 1, -1]
    where, options = (rows["x"], rows["y"], -rows["z"]), {"cells": CELLS, "padding": padding}
    gravity = harmonica.prism_gravity(where, prisms, density, "g_z", parallel=False)
    moments = tuple(np.outer(upward * 1e-9 / MU0, susceptibility))
    fields = harmonica.prism_magnetic(where, prisms, moments, "b", parallel=False)
    # The columns' magnetic fields nearly cancel, so rounding goes by them and not by their sum.
    strength = np.linalg.norm(FIELD)
    rounding = np.finfo(np.float32).eps * susceptibility.max() * strength
    for survey, theirs, allowed in [
        (ct.Gravity(rows, **options), gravity, 1e-6 * gravity.max()),
        (ct.Magnetics(rows, FIELD, **options), upward @ fields / strength, rounding),
    ]:
        peak = np.abs(theirs).max()
        exact = np.abs(survey.predict(MODEL).values - theirs).max() / peak
        fast = np.abs(survey._predict_states(WORLD, STATE[None]) - theirs).max() / peak
        print(f"{type(survey).__name__}: {exact:.1g} of the peak; in the sampler {fast:.1g}")
        assert exact < 1e-8
        assert fast * peak < allowed


def test_stations_agree_with_the_scalar_recursion():
    rows, expected = soundings(), []
    conductivity = 10**-MODEL.rocks.log10_resistivity.values
    for row, (x, y, f) in enumerate(zip(rows["x"], rows["y"], rows["frequency"], strict=True)):
        z = impedance(f, np.diff(MODEL.top(x, y), append=0), conductivity, 4)
        resistivity = abs(z) ** 2 / (2 * np.pi * f * MU0)
        expected.append([resistivity, np.log10(resistivity), np.angle(z, deg=True)][row % 3])
    np.testing.assert_allclose(ct.MTStations(rows).predict(MODEL), expected, rtol=1e-9)


@numba.njit(_nrt=False)
def evaluate(likelihoods, gradients, state, out, stream):
    _call_gradient(gradients, 0, (state, out, stream))
    return log_density(likelihoods, state)


@pytest.mark.parametrize(
    ("kind", "rows", "options"),
    [
        (ct.Gravity, stations(120), {"cells": CELLS, "noise": ct.Noise("student")}),
        (ct.Magnetics, stations(9), {"cells": CELLS, "field": FIELD, "remove_mean": False}),
        (ct.MTStations, soundings(), {"weight": 0.5}),
        (ct.ContactPoints, stations(30) | {"layer": [*"bcd"] * 10}, {}),
    ],
)
def test_gradients_and_their_random_probes_match_differences(monkeypatch, kind, rows, options):
    monkeypatch.setattr("csemtk.earth.world.surfaces.STEEPEST", 1e6)
    error = np.linspace(1, 3, len(rows["x"]))
    survey = kind(kind(rows, **options).simulate(WORLD.model(), error=error, seed=0), **options)
    problem, linker, size = Joint(survey, WORLD).problem(), Linker(), len(STATE)
    parts = make_target(problem, linker).likelihoods, linker.table(_GRADIENT, problem.likelihoods)
    state, out = np.pad(STATE, (0, problem.layout.size - size)), np.zeros((3001, size))
    evaluate(*parts, state, out, np.arange(1, 5, dtype=np.uint64))

    spread = np.linalg.norm(problem.priors[0].factor, axis=1)
    ends = [
        [survey._predict(WORLD._model(STATE + sign * step)) for step in np.diag(1e-5 * spread)]
        for sign in (1, -1)
    ]
    derivatives = np.subtract(*ends) / 2e-5 / error
    misfit = (survey._predict(MODEL) - survey.data.value.values) / error
    weight = survey.weight * (5 / (4 + misfit**2) if "noise" in options else 1)
    gradient, hessian = derivatives @ (weight * misfit), derivatives * weight @ derivatives.T
    assert np.abs(out[0] * spread - gradient).max() < 1e-4 * np.abs(gradient).max()
    probes = out[1:] * spread
    assert np.abs(probes.T @ probes / 3000 - hessian).max() < 0.1 * hessian.max()
