import numpy as np
import pytest

from csemtk.physics.sheet.symmetric import solve


@pytest.mark.parametrize("count", [1, 70, 71, 96, 150])
def test_panels_give_what_lapack_gives_with_a_diagonal_of_any_size(count):
    rng = np.random.default_rng(count)
    real, imag = rng.normal(size=(2, 3, count, count))
    matrix = real @ real.mT + 1j * imag @ imag.mT + np.diag(10 ** rng.uniform(0, 14, count))
    right = rng.normal(size=(3, count, 5, 2)) @ [1, 1j]
    expected = np.linalg.solve(matrix, right)
    np.testing.assert_allclose(solve(matrix, right), expected, 1e-8)
