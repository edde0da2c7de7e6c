"""Matrices from the entries of derivatives. SciPy's sparse ones are imported on first use."""

from typing import Any, TypeAlias

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.sparse import Curvature, Entries

Matrix: TypeAlias = Any
"""A NumPy array, or a `scipy.sparse.csr_array`."""

_BLAS_GAIN = 30  # a dense product is quicker while it has no more than this many times the terms


def sparse_matrix(entries: Entries, n: int) -> Matrix:
    from scipy.sparse import csr_array

    return csr_array((entries.values, (entries.rows, entries.columns)), (entries.height, n))


def dense_hessian(curvature: Curvature, n: int) -> Array:
    hessian = np.zeros((n, n))
    for left, right in curvature:
        terms = np.bincount(left.rows, minlength=left.height) @ np.bincount(
            right.rows, minlength=left.height
        )
        if left.height * n * n <= _BLAS_GAIN * (terms + 100_000):
            hessian += left.dense(n).T @ right.dense(n)
        else:
            hessian += (sparse_matrix(left, n).T @ sparse_matrix(right, n)).toarray()
    return (hessian + hessian.T) / 2


def sparse_hessian(curvature: Curvature, n: int) -> Matrix:
    left, right = (
        sparse_matrix(Entries.stacked(pair[side] for pair in curvature), n) for side in (0, 1)
    )
    half = (left.T @ right).tocsr()
    half.data /= 2
    return half + half.T


def identity(n: int, is_sparse: bool) -> Matrix:
    places = np.arange(n)
    return sparse_matrix(Entries(places, places, np.ones(n), n), n) if is_sparse else np.eye(n)
