"""Least squares with signs, on columns of any size."""

import numpy as np
import pytest

from sipcore.algebra.least_squares import signed_least_squares


@pytest.mark.parametrize("size", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("spare", [0.0, np.inf, np.nan])
def test_a_column_may_be_tiny_huge_or_useless(size, spare):
    columns = np.array([[size, 0.0, spare], [0.0, 1.0, spare]])
    weights = signed_least_squares(columns, np.array([2.0, -1.0]), np.zeros(3, dtype=bool))
    assert weights * [size, 1, 1] == pytest.approx([2, 0, 0])
