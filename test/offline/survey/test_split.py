"""The time-split linear algebra, against NumPy's dense inverse."""

import numpy as np
import pytest
from scipy import sparse

from mhe_ros.offline.survey.split import SplitSystem


def information(stages, landmarks, random):
    """A chain of poses, each of which sees two landmarks; two last unknowns meet everything."""
    size = 3 * stages + 2 * landmarks + 2
    matrix = 0.1 * np.eye(size)
    for stage in range(stages):
        seen = 3 * stages + 2 * random.choice(landmarks, 2, replace=False)
        poses = range(3 * stage, min(3 * stage + 6, 3 * stages))
        columns = [*poses, *seen, *(seen + 1), size - 2, size - 1]
        slopes = random.standard_normal((7, len(columns)))
        matrix[np.ix_(columns, columns)] += slopes.T @ slopes
    return matrix


@pytest.mark.parametrize("stages", [1, 2, 16, 17, 32, 75])
def test_it_equals_the_dense_inverse(stages):
    random = np.random.default_rng(stages)
    matrix = information(stages, 40, random)
    system, inverse = SplitSystem(sparse.csr_matrix(matrix), stages), np.linalg.inv(matrix)
    right = random.standard_normal(len(matrix))
    np.testing.assert_allclose(system.solve(right), inverse @ right, atol=1e-9)
    blocks = np.arange(3 * stages, len(matrix)).reshape(-1, 2)
    expected = inverse[blocks[:, :, None], blocks[:, None, :]]
    np.testing.assert_allclose(system.covariances(blocks), expected, atol=1e-9)
