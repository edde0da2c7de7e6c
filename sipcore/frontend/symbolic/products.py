"""Matrix products with an expression."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from sipcore.errors import SipError
from sipcore.frontend.data import check_size, is_sparse, plain
from sipcore.frontend.symbolic.expressions import (
    Expression,
    _Deferred,
    _Matrix,
    applied,
    as_expression,
    summed,
)
from sipcore.frontend.symbolic.residuals import Residuals, products
from sipcore.graph.nodes import weighted_sum
from sipcore.model import limits


def matrix_product(left: Any, right: Any) -> Expression:
    product = _product(left, right)
    is_marked = product.ndim == 2 and any(isinstance(s, np.matrix | _Matrix) for s in (left, right))
    return _Matrix(product._terms, product._symbols) if is_marked else product


def _product(left: Any, right: Any) -> Expression:
    if left is right and isinstance(left, _Deferred):
        return summed(applied("square", left))
    left, right = (
        side if _is_real_numbers(side) else as_expression(side) for side in (left, right)
    )
    is_stack = left.ndim > 2 and not is_sparse(right)
    if is_stack or not (left.ndim and 0 < right.ndim <= 2 and left.shape[-1] == right.shape[0]):
        message = f"The shapes {left.shape} and {right.shape} do not fit a matrix product."
        raise SipError("model", message)
    if _is_real_numbers(left) and _is_real_expression(right):
        is_dense = not is_sparse(left) and (left.ndim, right.ndim) == (2, 1)
        return (_dense_times_vector if is_dense else _linear)(_matrix(left), right)
    if _is_real_expression(left) and _is_real_numbers(right):
        return _linear(_matrix(right).T, left.T).T
    a, b = as_expression(left), as_expression(right)
    return summed(applied("mul", a if b.ndim == 1 else a[..., None], b), -b.ndim)


def _matrix(numbers: Any) -> Any:
    return plain(numbers, "A matrix", limits.NUMBERS)


def _is_real_numbers(value: Any) -> bool:
    return (isinstance(value, np.ndarray) or is_sparse(value)) and value.dtype.kind in "fiub"


def _is_real_expression(value: Any) -> bool:
    return isinstance(value, Expression) and not value._is_complex


def _dense_times_vector(matrix: Any, right: Expression) -> Expression:
    """A tall matrix makes no terms yet."""
    kept = np.array(matrix, dtype=float)  # the caller may write to its own
    if residuals := Residuals.of(kept, right._terms.tolist()):
        return _Deferred(residuals, lambda: _linear(kept, right), right._symbols)
    return _linear(kept, right)


def _linear(matrix: Any, right: Expression) -> Expression:
    """Numbers times an expression, with one node for each element of the result."""
    shape, width = (*matrix.shape[:-1], *right.shape[1:]), math.prod(right.shape[1:])
    check_size(math.prod(shape))
    count = matrix.nnz if is_sparse(matrix) else int(np.count_nonzero(matrix))
    limits.check_count("coefficients in a product", count * width, limits.COEFFICIENTS)
    limits.check_count("multiplications in a product", matrix.size * width, limits.NUMBERS)
    rows = matrix.reshape(math.prod(matrix.shape[:-1]), matrix.shape[-1])
    rows = rows.tocsr().astype(float) if is_sparse(rows) else rows.astype(float, copy=False)
    found = np.empty((rows.shape[0], width), dtype=object)
    for j, column in enumerate(right._terms.reshape(len(right), width).T):
        found[:, j] = _sparse(rows, column) if is_sparse(rows) else products(rows, column.tolist())
    return Expression(found.reshape(shape), right._symbols)


def _sparse(rows: Any, column: np.ndarray[Any, Any]) -> list[Any]:
    weights, terms = rows.data.tolist(), column[rows.indices].tolist()
    return [
        weighted_sum(zip(weights[start:end], terms[start:end], strict=True))
        for start, end in pairwise(rows.indptr.tolist())
    ]
