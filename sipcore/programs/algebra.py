"""Dense linear algebra on the rows of a program."""

import numpy as np

from sipcore._arrays import Array, Mask


def signed_least_squares(columns: Array, target: Array, either_sign: Mask) -> Array:
    """Minimise |columns @ w - target| over w >= 0, but for the entries of `either_sign`."""
    count = columns.shape[1]
    if not count or not np.isfinite(target).all():
        return np.zeros(count)
    norms: Array = np.sqrt((columns**2).sum(axis=0))
    columns = columns / norms
    negligible = 1e-13 * np.abs(target).max()
    weights = np.linalg.lstsq(columns, target)[0] if count <= len(target) else None
    if weights is None or (weights[~either_sign] < -negligible).any():
        from scipy.optimize import nnls  # slow to import, and seldom needed

        both = np.hstack([columns, -columns[:, either_sign]])
        try:
            found = nnls(both, target, maxiter=30 * both.shape[1])[0]
        except RuntimeError:
            return np.zeros(count)
        weights = found[:count]
        weights[either_sign] -= found[count:]
    return np.asarray(np.where(np.abs(weights) > negligible, weights, 0.0) / norms)


def null_space(rows: Array) -> Array:
    """An orthonormal basis, as columns."""
    if not len(rows):
        return np.eye(rows.shape[1])
    rows = rows / np.sqrt((rows**2).sum(axis=1, keepdims=True))
    _, singular, basis = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return basis[int((singular > 1e-13 * singular[0]).sum()) :].T
