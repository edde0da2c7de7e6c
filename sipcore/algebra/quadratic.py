"""A quadratic program in the step from a point, and its solution."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.algebra.matrices import Matrix


class Quadratic(NamedTuple):
    """Minimise `objective` + gradient @ d + d @ hessian @ d / 2 with values + rows @ d <= 0.

    The matrices are both NumPy arrays or both `scipy.sparse.csr_array`; `hessian` may be None.
    `rounding` is a change of the objective that is too small to mean anything.
    """

    objective: float
    gradient: Array
    hessian: Matrix | None
    values: Array
    rows: Matrix
    is_equality: Mask
    lower: Array
    upper: Array
    rounding: float = 0.0


class QuadraticStep(NamedTuple):
    """`error` is what is left of the gap and the residuals, relative to the objective.

    A slack row's multiplier need not be 0, and that of a bound is negative at a lower one. `shift`
    was added to the diagonal of a Hessian that curved downwards.
    """

    d: Array
    multipliers: Array
    on_bounds: Array
    error: float
    shift: float = 0.0


def row_norms(rows: Matrix) -> Array:
    """The largest entry of each row."""
    if isinstance(rows, np.ndarray):
        return np.asarray(np.maximum(rows.max(axis=1, initial=0), -rows.min(axis=1, initial=0)))
    norms, is_filled = np.zeros(rows.shape[0]), np.diff(rows.indptr) > 0
    if rows.nnz:
        norms[is_filled] = np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1][is_filled])
    return norms


def largest(matrix: Matrix | None) -> float:
    entries = matrix if isinstance(matrix, np.ndarray) or matrix is None else matrix.data
    return 0.0 if entries is None else float(np.abs(entries).max(initial=0.0))
