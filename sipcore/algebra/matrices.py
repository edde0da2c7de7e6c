"""Matrices from the entries of derivatives. SciPy's sparse ones are imported on first use."""

from typing import Any, TypeAlias

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.sparse import Curvature, Entries

Matrix: TypeAlias = Any
"""A NumPy array, or a `scipy.sparse.csr_array`."""

_SMALL = 3_000_000  # products that take as long as setting up a sparse matrix does
_BLAS_GAIN = 30  # a dense product is quicker while it has no more than this many times the terms
_WORTH_SPARSE = 20_000  # entries


def sparse_matrix(entries: Entries, n: int) -> Matrix:
    from scipy.sparse import csr_array

    return csr_array((entries.values, (entries.rows, entries.columns)), (entries.height, n))


def dense_hessian(curvature: Curvature, n: int) -> Array:
    hessian = np.zeros((n, n))
    for term in curvature:
        left, weights, right = term
        terms = len(left.values) * len(right.values) / left.height  # if all rows are alike
        if left.height * n * n <= _BLAS_GAIN * terms + _SMALL:
            rows = left.dense(n)
            hessian += (rows.T * weights) @ (rows if right is left else right.dense(n))
        else:
            hessian += sparse_hessian([term], n).toarray()
    return (hessian + hessian.T) / 2


def sparse_hessian(curvature: Curvature, n: int) -> Matrix:
    left = Entries.stacked(term.left for term in curvature)
    weights = np.concatenate([np.zeros(0), *(term.weights for term in curvature)])
    is_symmetric = all(term.left is term.right for term in curvature)
    rows = sparse_matrix(left, n)
    others = (
        rows.copy()
        if is_symmetric
        else sparse_matrix(Entries.stacked(b.right for b in curvature), n)
    )
    others.data *= np.repeat(weights, np.diff(others.indptr))
    product = rows.T.tocsr() @ others
    return product if is_symmetric else (product + product.T) / 2


def identity(n: int, is_sparse: bool) -> Matrix:
    places = np.arange(n)
    return sparse_matrix(Entries(places, places, np.ones(n), n), n) if is_sparse else np.eye(n)


def sparse_if_thin(matrix: Array) -> Matrix:
    """As a sparse matrix, if it is large and mostly zeros."""
    if matrix.size < _WORTH_SPARSE or np.count_nonzero(matrix) > matrix.size / 20:
        return matrix
    from scipy.sparse import csr_array

    return csr_array(matrix)
