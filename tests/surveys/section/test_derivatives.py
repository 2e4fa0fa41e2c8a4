"""The sampler's predictions over a grid of cells, and their derivatives."""

import pickle

import numpy as np
import pytest

import csemtk as ct
from benchmarks import sections
from csemtk.sampling.differentiable import CURVATURE, GRADIENT
from csemtk.sampling.interface import Problem
from tests import small_line

pytestmark = pytest.mark.slow
NOISES = {
    "plain": ct.Noise(),
    "student": ct.Noise("student", scale="sampled", correlation=1000),
    "integrated": ct.Noise(scale="integrated", per="quantity", scale_bounds=(1e-3, 1e6)),
}


def table():
    """Several kinds of row, from receivers that are turned and off the line."""
    parts = [
        ("Ex", "real"),
        ("Ex", "imag"),
        ("By", "phase"),
        ("Ey", "log10_amplitude"),
        ("Eh", "ellipse_max"),
    ]
    rows = small_line.rows()
    rows = rows.isel(datum=np.repeat(np.arange(0, rows.sizes["datum"], 4), len(parts)))
    for name, values in zip(("component", "quantity"), zip(*parts, strict=True), strict=True):
        rows[name] = "datum", np.resize(values, rows.sizes["datum"])
    rows = rows.assign(
        receiver_y=rows.receiver_y + 150, receiver_azimuth=rows.receiver_azimuth + 30
    )
    rows["offset"] = np.hypot(rows.receiver_x - rows.source_x, 150.0)
    return small_line.line(rows).simulate(small_line.truth, floor={"E": 0, "B": 0}, seed=0)


def joined(survey, **options):
    prior = ct.RandomField((0, 10_000), (1000, 3000), lengths=(5000, 300), **options)
    prior, problem = prior._under(survey.bathymetry), Problem()
    survey._join(problem, prior, prior._join(problem, survey.bathymetry), 0)
    return prior, problem, problem.first_state(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("kind", "noise", "options"),
    [
        (ct.CSEM2D, "plain", {}),
        (ct.CSEM2D, "student", {"anisotropic": True, "anisotropy": (1, 4), "horizons": [2000]}),
        (ct.CSEMLine, "integrated", {"anisotropic": True}),
    ],
)
def test_the_gradient_and_the_jacobian_agree_with_differences(kind, noise, options):
    survey = kind(table(), small_line.SEA, bathymetry=small_line.SLOPE, noise=NOISES[noise])
    prior, problem, state = joined(survey, **options)
    size, rng = prior._cells().size, np.random.default_rng(1)
    for correction in problem.approximations:
        correction.correct_at(0.7 * state, final=False)
    fit = pickle.loads(pickle.dumps(problem.differentiable[0]))
    gradient, rows = fit.local(state, GRADIENT, None).gradient, fit.local(state, CURVATURE, None)
    np.testing.assert_allclose(rows.gradient, gradient, atol=1e-4 * np.abs(gradient).max())
    for _ in range(3):
        step = np.r_[3e-4 * rng.standard_normal(size), np.zeros(len(state) - size)]
        up, down = (fit.local(state + sign * step, 0, None).misfit for sign in (1, -1))
        usual = 3e-4 * np.linalg.norm(gradient)
        assert (up - down) / 2 == pytest.approx(gradient @ step[:size], abs=1e-4 * usual)
    if noise == "plain":
        up, down = (
            fit.prediction(state + sign * step) / survey.data.error.values for sign in (1, -1)
        )
        np.testing.assert_allclose(
            rows.rows @ step[:size], (up - down) / 2, atol=1e-3 * np.abs(up - down).max()
        )


def test_midpoint_columns_of_cells_are_those_of_the_model():
    survey = small_line.line(table())
    prior, problem, state = joined(survey, anisotropic=True, horizons=[([0, 9000], [900, 2400])])
    exact, fast = (
        survey.predict(prior._model(state)).values,
        problem.differentiable[0].prediction(state),
    )
    assert np.abs((fast - exact) / np.maximum(survey.data.error, np.abs(exact) / 20)).max() < 0.05


def test_only_the_side_with_fewer_instruments_is_solved_for():
    many, few = np.arange(2000.0, 6000, 100)[:, None], np.array([0.0, 500])
    for sources, receivers in ((many, few), (few, many)):
        rows = sections.complex_rows(
            frequency=0.5, source_x=sources, source_z=950.0, receiver_x=receivers, receiver_z=1000.0
        )
        line = ct.CSEM2D(rows, small_line.SEA)
        cells = ct.RandomField((0, 6000), (1000, 3000))._cells()
        [band] = line._prediction(cells, 0)[0].source.on_mesh(0).solver.bands
        assert [system.wide.sweep.down.max() for system in band.systems] == [2] * len(band.systems)
