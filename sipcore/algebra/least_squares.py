"""Dense linear algebra on the rows of a program."""

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.clock import afford
from sipcore.tolerances import LAST_DIGITS

_RANK = 1e-13  # a singular value below this share of the largest is the rounding of a dependence
_NEW_DIRECTION = 1e-10  # less of a row than this is left of one that was typed as a sum of others
_OUT_OF_REACH = 1e-12  # what is left of the target if the shortest step is 1e6 times the demands


def _work(matrix: Array) -> float:
    """The operations of a decomposition."""
    return 4.0 * matrix.size * int(min(matrix.shape))


def signed_least_squares(columns: Array, target: Array, either_sign: Mask) -> Array:
    """Minimise |columns @ w - target| over w >= 0, but for the entries of `either_sign`."""
    count = columns.shape[1]
    if not count or not np.isfinite(target).all():
        return np.zeros(count)
    afford(_work(columns))
    # A column of zeros, or without a value, gets no weight.
    norms: Array = np.abs(columns).max(axis=0)
    norms[~(norms > 0)] = np.inf
    columns = np.where(norms < np.inf, columns, 0.0) / norms
    if count <= len(target):
        weights = np.linalg.lstsq(columns, target)[0]
        if (weights[~either_sign] >= -LAST_DIGITS * np.abs(target).max()).all():
            return np.asarray(np.where(either_sign, weights, np.maximum(weights, 0.0)) / norms)
    found = _nonnegative(np.hstack([columns, -columns[:, either_sign]]), target)
    weights = found[:count]
    weights[either_sign] -= found[count:]
    return np.asarray(weights / norms)


def _nonnegative(columns: Array, target: Array) -> Array:
    from scipy.optimize import nnls  # slow to import, and seldom needed

    afford(_work(columns))
    try:
        return np.asarray(nnls(columns, target, maxiter=30 * columns.shape[1])[0])
    except RuntimeError:
        return np.zeros(columns.shape[1])


def null_space(rows: Array, dependence: float = 0.0) -> Array:
    """An orthonormal basis, as columns. Rows count as dependent up to that angle, or rounding."""
    if not len(rows):
        return np.eye(rows.shape[1])
    afford(_work(rows) + rows.shape[1] ** 3)
    rows = rows / np.sqrt((rows**2).sum(axis=1, keepdims=True))
    _, singular, basis = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return basis[int((singular > max(_RANK, dependence) * singular[0]).sum()) :].T


def independent_rows(rows: Array) -> Indices:
    """Some of the rows that span them all, in order, whatever the units of rows and columns."""
    rows = np.where(np.isfinite(rows), rows, 0.0)
    for axis in (1, 0, 1):
        largest = np.abs(rows).max(axis=axis, keepdims=True, initial=0.0)
        rows = rows / np.where(largest > 0, largest, 1.0)
    if not rows.any():
        return np.zeros(0, dtype=np.intp)
    afford(_work(rows))
    if len(rows) <= rows.shape[1] and np.linalg.svd(rows, compute_uv=False)[-1] > _NEW_DIRECTION:
        return np.arange(len(rows))
    from scipy.linalg import qr

    triangle, order = qr(rows.T, mode="r", pivoting=True)
    return np.sort(order[: int((np.abs(np.diag(triangle)) > _NEW_DIRECTION).sum())]).astype(np.intp)


def shortest_step(rows: Array, limits: Array, is_equality: Mask) -> Array | None:
    """The least d with rows @ d <= limits, and = in the equalities; None if there is none near.

    Equalities are met as nearly as they can be. The rest is Lawson and Hanson's least distance
    programming, on their null space.
    """
    norms = np.sqrt((rows**2).sum(axis=1))
    if not np.isfinite(norms.sum() + limits.sum()):
        return None
    moves = norms > 0
    rows, limits, is_equality = (
        (rows / norms[:, None])[moves],
        (limits / norms)[moves],
        is_equality[moves],
    )
    step, basis = np.zeros(rows.shape[1]), null_space(rows[is_equality])
    if is_equality.any():
        step = np.linalg.lstsq(rows[is_equality], limits[is_equality], _RANK)[0]
    rows, limits = rows[~is_equality], (limits - rows @ step)[~is_equality]
    demand = -limits.min(initial=0.0)
    if not demand > 0:
        return np.asarray(step)
    columns = -np.vstack([(rows @ basis).T, limits / demand])
    target = np.append(np.zeros(basis.shape[1]), 1.0)
    left = columns @ _nonnegative(columns, target) - target
    if not _OUT_OF_REACH < -left[-1] < 1:
        return None
    return np.asarray(step - demand * basis @ left[:-1] / left[-1])
