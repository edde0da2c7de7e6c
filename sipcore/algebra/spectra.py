"""Eigendecompositions whose error is measured, so that a proof need not trust LAPACK."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import EIGEN_WORK, afford

_ROUNDOFF = 2.0**-53


class Spectrum(NamedTuple):
    """For a stack of symmetric A: |A - V diag(values) V'| <= `error`, and |I - V V'| <= `defect`.

    V are the `vectors`, and the norm is the spectral one.
    """

    values: Array
    vectors: Array
    error: Array
    defect: Array

    @property
    def ceiling(self) -> Array:
        """No eigenvalue of A is larger."""
        top = self.values.max(axis=-1)
        return np.asarray(top + self.defect * np.abs(top) + self.error)


def spectrum(matrices: Array) -> Spectrum:
    afford(2 * EIGEN_WORK * matrices.size * matrices.shape[-1])
    values, vectors = np.linalg.eigh(matrices)
    weighted = vectors * values[..., None, :]
    error = _distance(matrices, weighted, vectors)
    return Spectrum(values, vectors, error, _distance(np.eye(values.shape[-1]), vectors, vectors))


def _distance(matrix: Array, left: Array, right: Array) -> Array:
    """At least the norm of matrix - left @ right', by its row and column sums."""
    rounding, right = (left.shape[-1] + 8) * _ROUNDOFF, right.swapaxes(-1, -2)
    misses = np.abs(matrix - left @ right) + rounding * (np.abs(left) @ np.abs(right))
    return np.asarray(1.01 * np.maximum(misses.sum(axis=-1), misses.sum(axis=-2)).max(axis=-1))
