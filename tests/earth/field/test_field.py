import numpy as np
import pytest

import csemtk as ct
from csemtk._records import rebuild, record
from csemtk.earth.field.conduction import Conduction
from tests import harness

SLOPE = [0, 10_000], [1000, 1400]
HORIZON = [0, 10_000], [2000, 1200]
ZONED = {
    "log10_resistivity": [(-0.5, 1), (0, 2.5)],
    "median": [0, 1],
    "horizons": [HORIZON],
    "anisotropic": True,
    "anisotropy": (1, 4),
}


def field(**options):
    return ct.RandomField((0, 10_000), (1000, 3000), **options)


def draws(prior, count=2000):
    cells = prior._under(SLOPE)._cells()
    return cells, cells.values(np.random.default_rng(0).standard_normal((count, cells.size)))


def test_layering_is_the_correlation_of_distant_columns():
    for layering in (0.0, 0.6):
        grid = ct.RandomField((0, 40_000), (1000, 1200), layering=layering)._cells()
        fields = grid.fields(np.eye(grid.size))[:, 0, :, 0]
        assert fields[:, 0] @ fields[:, -1] == pytest.approx(layering, abs=1e-6)
    with pytest.raises(ct.InputError, match="layering is a share"):
        ct.RandomField((0, 40_000), (1000, 1200), layering=50)


def test_draws_keep_their_bounds_and_median_and_are_skewed():
    _, values = draws(field())
    assert -0.7 < values.min() < values.max() < 2.7
    low, median, high = np.quantile(values, [0.02, 0.5, 0.98])
    assert median == pytest.approx(0.15, abs=0.02)
    assert high - median > 1.5 * (median - low)


def test_rows_follow_the_seafloor_and_a_horizon_that_pinches_out():
    prior = field(**ZONED)
    model = prior.draw(1, bathymetry=SLOPE)
    assert 2000 in model(0).interfaces.round(6)
    assert 1800 in model(2500).interfaces.round(6)
    # Where the horizon is above the seafloor, the second zone begins at the seafloor.
    for distance, floor in ((9000, 1360), (10_000, 1400)):
        assert model(distance).interfaces.min() > floor
        assert model(distance).resistivity.min() > 1
    np.testing.assert_allclose(model(10_000).interfaces - model(9000).interfaces, 40)
    cells, values = draws(prior)
    upper = cells.faces(np.zeros(1))[0] < 2000 - 1e-6
    assert -0.5 < values[..., upper].min() < values[..., upper].max() < 1
    assert 0 < values[..., ~upper].min() < values[..., ~upper].max() < 2.5
    ratio = 10 ** (values[:, 0] - values[:, 1])
    assert 1 < ratio.min() < 1.1 < 3.7 < ratio.max() < 4
    last = upper.sum() - 1
    within, across = (
        np.corrcoef(values[:, 0, 3, last], values[:, 0, 3, last + i])[0, 1] for i in (-1, 1)
    )
    assert within > 0.7
    assert abs(across) < 0.08


def test_the_lengths_set_the_correlation():
    for length, expected in ((2000, 0.587), (4000, 0.828)):  # 0.2 + 0.8 Matérn(2,000 m)
        cells, values = draws(field(lengths=(length, 120), log10_resistivity=(0, 1), median=0.5))
        other = np.searchsorted(cells.distance, 1999)
        found = np.corrcoef(values[:, 0, 0].ravel(), values[:, 0, other].ravel())[0, 1]
        assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("options", [{}, ZONED, {"anisotropic": True, "anisotropy": (0.5, 3)}])
def test_slopes_agree_with_differences_and_a_record_gives_the_same_prior(options):
    prior, rng = field(**options), np.random.default_rng(0)
    cells = prior._cells()
    normal, step, adjoint = rng.standard_normal((3, cells.size))
    change = cells.values(normal + 1e-6 * step) - cells.values(normal - 1e-6 * step)
    found = cells.jtvec(normal, adjoint.reshape(cells.shape)) @ step
    assert found == pytest.approx(adjoint @ change.ravel() / 2e-6, rel=1e-6)
    np.testing.assert_array_equal(
        rebuild(record(prior))._cells().values(normal), cells.values(normal)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lengths": 2000}, "must be a pair"),
        ({"lengths": (2, 0.12)}, "Lengths are in m"),
        ({"median": 5}, "It is a logarithm too"),
        ({"log10_resistivity": (0.2, 500)}, "It is a logarithm"),
        ({"log10_resistivity": [(0, 1), (1, 2)]}, "0 horizons make 1 zones"),
        ({"horizons": [2000, HORIZON]}, "Horizon 2 lies 800 m above horizon 1"),
        ({"anisotropy": (1, 3)}, "add anisotropic=True"),
        (ZONED | {"anisotropy": (50, 100)}, "leaves no room"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        field(**options)


@pytest.mark.slow
def test_trajectories_keep_the_prior_whatever_their_mass():
    problem, rng = field(lengths=(20_000, 1500))._alone(1000.0), np.random.default_rng(0)
    size, [move] = problem.layout.size, problem.moves
    hessian, surrogate = move.kernel._function._learnt(move.tuning)
    hessian.values[:] = np.geomspace(30, 0.1, size)
    hessian.directions[:] = np.linalg.qr(rng.standard_normal((size, size)))[0]
    surrogate[:2] = rng.standard_normal(surrogate[:2].shape)
    start, fresh = (np.array([problem.draw(rng) for _ in range(1500)]) for _ in range(2))
    ends, accepted = harness.evolve(problem, start, 2, {"trajectory": 0.35})

    def statistics(states):
        return dict(enumerate(states.T)) | {"length": np.linalg.norm(states, axis=1)}

    assert harness.least_p_value(statistics(ends), statistics(fresh))[0] > harness.LEAST_P_VALUE
    assert accepted > 0.8
    assert np.abs(ends - start).mean() > 0.8


def test_stored_numbers_keep_their_meaning():
    """Stores hold standard normal numbers, so the map from them must stay as its formula says."""
    cells = field()._cells()
    assert cells.shape == (1, 21, 21)
    faces = np.geomspace(1500, 3500, 22)
    np.testing.assert_allclose(cells.faces(np.zeros(1))[0], faces[:-1] - 500)

    def matern(gap, length):
        return (1 + np.sqrt(3) * gap / length) * np.exp(-np.sqrt(3) * gap / length)

    x, z = np.arange(21) * 500.0, (faces[1:] + faces[:-1] - faces[0] - faces[1]) / 2
    along, down = 0.8 * matern(x, 2000) + 0.2, 0.55 * matern(z, 120) + 0.3 * matern(z, 600) + 0.15
    expected = -0.7 + 3.4 / (1 + 3 * np.exp(-0.8 * np.outer(along, down)))
    np.testing.assert_allclose(cells.values(np.eye(cells.size)[0])[0], expected, atol=1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"anisotropic": True}, {"anisotropic": True, "anisotropy": (1, 5)}], ids=str
)
def test_the_features_have_the_derivatives_that_they_state(options):
    features = Conduction(grid := ct.RandomField((0, 2000), (1000, 1500), **options)._grid)
    rng = np.random.default_rng(0)
    place, way, *weights = rng.standard_normal((5, grid.size))
    rows, tangent = rng.standard_normal((3, features.count)), features.tangent(place)
    ends = place + 1e-5 * way, place - 1e-5 * way
    derivatives = rows @ np.subtract(*map(features.at, ends)) / 2e-5
    np.testing.assert_allclose(tangent.chain(rows) @ way, derivatives, 1e-6)
    bend = (
        np.subtract(*((features.tangent(end).chain(rows) * weights).sum() for end in ends)) / 2e-5
    )
    assert tangent.bend(rows, np.array(weights)) @ way == pytest.approx(bend, 1e-3)


@pytest.mark.parametrize(("bounds", "ratio"), [((-0.7, 2.7), (1, 5)), ((-0.5, 1.2), (2, 10))])
def test_under_anisotropy_the_median_is_that_of_the_smaller_resistivity(bounds, ratio):
    prior = field(log10_resistivity=bounds, median=0.3, anisotropic=True, anisotropy=ratio)
    values = prior._grid.values(np.random.default_rng(0).standard_normal((400, prior._grid.size)))
    assert np.median(values[:, 1]) == pytest.approx(0.3, abs=0.05)
    with pytest.raises(ct.InputError, match="leave room for anisotropy"):
        field(log10_resistivity=bounds, median=bounds[1] - 0.1, anisotropic=True, anisotropy=ratio)
