"""The parameters of a grid of cells need not be as many as its values."""

import numpy as np

import csemtk as ct
from csemtk.earth.cells import Cells
from tests import small


class TwoPatterns(Cells):
    """Two parameters weigh two fixed patterns of six values."""

    distance, shape, size = np.array([-3000.0, 0.0]), (1, 2, 3), 2
    patterns = np.random.default_rng(0).uniform(0, 0.4, (2, 6))

    def faces(self, distance):
        return np.tile([1000.0, 1400.0, 1800.0], (len(distance), 1))

    def values(self, normal):
        return (normal @ self.patterns).reshape(*normal.shape[:-1], *self.shape)

    def shares(self, values):
        return values

    def jtvec(self, normal, derivatives):
        return derivatives.reshape(*derivatives.shape[:-3], self.value_count) @ self.patterns.T


def test_the_jacobian_is_by_the_parameters():
    survey = ct.CSEM2D(small.data(offsets=(2000, 3000)), small.SEA)
    prediction, correction = survey._prediction(TwoPatterns(), 0)
    correction._centre(np.zeros(2), correction._on_medium(np.zeros(2)))
    correction._use(0)
    state, weight, step = np.array([0.5, -0.3]), 1 / survey.data.error.values, 1e-2
    changes = [prediction(state + step * e) - prediction(state - step * e) for e in np.eye(2)]
    prediction(state, derivatives=True)
    expected = np.transpose(changes) * weight[:, None] / (2 * step)
    np.testing.assert_allclose(prediction.jacobian(weight), expected, rtol=0.01, atol=0.01)
    np.testing.assert_allclose(prediction.gradient(weight), expected.sum(axis=0), rtol=0.01)
