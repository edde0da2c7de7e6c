"""Verified norms, held against mpmath at corners of their balls."""

import mpmath
import numpy as np
import pytest
from scipy.sparse import csr_array

from sipcore.algebra.verified import Ball, dense_dual_norm, sparse_dual_norm


def sparse_norm(matrix, vector):
    return sparse_dual_norm(Ball(*map(csr_array, matrix)), vector)


def corner(ball, rng):
    signs = rng.choice([-1, 1], ball.centre.shape)
    return mpmath.matrix(ball.centre.tolist()) + mpmath.matrix((signs * ball.radius).tolist())


@pytest.mark.parametrize(("norm", "digits"), [(dense_dual_norm, 11), (sparse_norm, 5)])
@pytest.mark.parametrize("seed", range(3))
def test_the_dual_norm_is_an_upper_bound(norm, digits, seed):
    rng = np.random.default_rng(seed)
    left, right = (np.linalg.qr(rng.normal(size=(k, 5)))[0] for k in (9, 5))
    for decades in range(18):
        centre, v = left * np.logspace(0, -decades, 5) @ right, rng.normal(size=5)
        matrix, vector = Ball(centre, 1e-15 * abs(centre)), Ball(v, 1e-3 * abs(v))
        with mpmath.workdps(90):
            b, w = corner(matrix, rng), corner(vector, rng)
            exact = mpmath.sqrt((w.T * mpmath.lu_solve(b.T * b, w))[0])
        found = norm(matrix, vector)
        assert found >= exact
        assert found <= 10 * exact or decades > digits


@pytest.mark.parametrize("norm", [dense_dual_norm, sparse_norm])
def test_a_ball_that_holds_dependent_columns_gives_no_bound(norm):
    centre = np.array([[1, 1], [1, 1.001], [2, 2]])
    vector = Ball(np.array([1.0, 0.0]), np.zeros(2))
    assert norm(Ball(centre, 0 * centre), vector) < np.inf
    assert norm(Ball(centre, 0 * centre + 0.002), vector) == np.inf
