"""Bounds that hold for every matrix within given radii, whatever the rounding.

A factorisation only suggests a bound. What it leaves over is then measured, so no proof trusts
LAPACK. The methods are in S. M. Rump, Verification methods, Acta Numerica 19 (2010).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.algebra.matrices import Matrix
from sipcore.clock import BLAS_GAIN, afford, is_timed

ROUNDOFF = 2.0**-53
UP = 1 + 1e-6
"""Covers the rounding of any sum or product of positive numbers that fits in memory."""
TINY = 1e-150
"""Covers underflow, also in a sum of squares."""
_LONG_ROUNDOFF = float(np.finfo(np.longdouble).eps)  # on some machines that of a double


class Ball(NamedTuple):
    """All vectors, or matrices, that differ from `centre` by at most `radius` in each entry."""

    centre: Matrix
    radius: Matrix

    @staticmethod
    def between(lower: Array, upper: Array) -> Ball:
        centre = lower / 2 + upper / 2
        radius = np.maximum(upper - centre, centre - lower) * UP + TINY
        is_exact = lower == upper
        return Ball(np.where(is_exact, lower, centre), np.where(is_exact, 0.0, radius))

    @staticmethod
    def stacked(parts: list[Ball]) -> Ball:
        if isinstance(parts[0].centre, np.ndarray):
            return Ball(*(np.concatenate(each) for each in zip(*parts, strict=True)))
        from scipy.sparse import vstack

        return Ball(*(vstack(each, format="csr") for each in zip(*parts, strict=True)))

    @property
    def magnitude(self) -> Matrix:
        return abs(self.centre) + self.radius

    def rows(self, which: Mask | Indices | slice) -> Ball:
        return Ball(self.centre[which], self.radius[which])

    def columns(self, which: Mask) -> Ball:
        return self if which.all() else Ball(self.centre[:, which], self.radius[:, which])

    def scaled(self, rows: Array) -> Ball:
        """Each row times a number that is at least 0."""
        centre, radius = (_rows_times(part, rows) for part in self)
        return Ball(centre, radius * UP + 2 * ROUNDOFF * abs(centre))

    def combined(self, weights: Array) -> Ball:
        """The rows, weighted and added up."""
        matrix, sizes = self.centre, np.abs(weights)
        if isinstance(matrix, np.ndarray):
            exact = np.einsum("i,i...->...", weights, matrix, dtype=np.longdouble)
            centre = exact.astype(float)
            error: Array | float = (len(weights) + 2) * _LONG_ROUNDOFF
        else:
            counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
            centre, error = weights @ matrix, (counts + 2.0) * ROUNDOFF
        radius = sizes @ self.radius + error * (sizes @ abs(matrix)) + ROUNDOFF * np.abs(centre)
        return Ball(centre, radius * UP + TINY)


def dense_dual_norm(matrix: Ball, vector: Ball) -> float:
    """A number c with |v @ d| <= c |B d| for every d, and every B and v in these balls.

    It is infinite unless every B is shown to have independent columns. Here B is brought near to
    orthonormal columns, which works up to a condition of about 1e13.
    """
    centre, (height, n) = matrix.centre, matrix.centre.shape
    afford(6 * height * n * n / BLAS_GAIN)
    try:
        mixing = np.linalg.inv(np.linalg.qr(centre, mode="r"))
    except np.linalg.LinAlgError:
        return np.inf
    mixed, sizes = centre @ mixing, np.abs(mixing)
    error = matrix.radius + (n + 2) * ROUNDOFF * np.abs(centre) + TINY
    skew = mixed.T @ mixed
    skew.flat[:: n + 1] -= 1.0
    defect = _norm(skew) + (height + 2) * ROUNDOFF * _norm(mixed) ** 2
    least = 1 / UP - UP * (defect + _norm_of_product(error, sizes))
    doubt = vector.radius + (n + 2) * ROUNDOFF * np.abs(vector.centre)
    length = _norm(vector.centre @ mixing) + _norm(doubt @ sizes)
    return UP * length / least if least > 0 and length < np.inf else np.inf


def sparse_dual_norm(matrix: Ball, vector: Ball) -> float:
    """The same by sparse factors of B'B, which works up to a condition of about 1e6."""
    units = np.exp2(-np.frexp(np.sqrt(matrix.centre.power(2).sum(axis=0)))[1])
    matrix = Ball(*(part.multiply(units).tocsr() for part in matrix))
    gram, centre = (matrix.centre.T @ matrix.centre).tocsc(), vector.centre * units
    if (factors := _factored(gram)) is None:
        return np.inf
    way = np.random.default_rng(0).normal(size=len(units))
    for _ in range(3):
        way = factors.solve(way / _norm(way))
    least = _least_singular_value(matrix, gram, 1 / _norm(way) / 16)
    # The vector is a combination of the rows, but for a rest.
    weights = matrix.centre @ factors.solve(centre)
    made = matrix.combined(weights)
    rest = np.abs(centre - made.centre) + made.radius + vector.radius * units
    found = UP * (_norm(weights) + _norm(rest) / least) if least > 0 else np.inf
    return found if found < np.inf else np.inf


def _least_singular_value(matrix: Ball, gram: Matrix, guess: float) -> float:
    """A lower bound, if B'B less `guess` has a Cholesky factor."""
    from scipy.sparse import eye_array

    shifted = (gram - guess * eye_array(gram.shape[0])).tocsc()
    if (factors := _factored(shifted)) is None:
        return 0.0
    root = factors.L.multiply(np.sqrt(factors.U.diagonal())).tocsr()[factors.perm_c]
    rest = shifted - root @ root.T
    most = max(np.diff(root.indptr).max(), np.bincount(matrix.centre.indices).max())
    sizes = sum(_norm_of_product(abs(m).T, abs(m)) for m in (root, matrix.centre)) + guess
    error = UP * (_spectral(abs(rest)) + (most + 4) * ROUNDOFF * sizes)
    return float(
        np.sqrt(guess - error) / UP - UP * _spectral(matrix.radius) if error < guess else 0
    )


def _factored(matrix: Matrix) -> Matrix | None:
    """L and U with one order for rows and columns, if all pivots are positive."""
    from scipy.sparse.linalg import splu

    from sipcore.algebra.ordering import elimination_order, elimination_work

    if is_timed():
        order = elimination_order(matrix.tocsr())
        afford(4 * elimination_work(matrix[order][:, order]))
    try:
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    is_symmetric = np.array_equal(factors.perm_r, factors.perm_c)
    return factors if is_symmetric and (factors.U.diagonal() > 0).all() else None


def _rows_times(matrix: Matrix, factors: Array) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return (matrix.T * factors).T
    scaled = matrix.copy()
    scaled.data *= np.repeat(factors, np.diff(matrix.indptr))
    return scaled


def _norm(array: Array) -> float:
    """At least the Euclidean norm of its entries."""
    return float(np.sqrt(np.vdot(array, array))) * UP + TINY


def _spectral(sizes: Matrix) -> float:
    """At least the spectral norm of a matrix without negative entries."""
    return float(np.sqrt(sizes.sum(axis=0).max() * sizes.sum(axis=1).max())) * UP + TINY


def _norm_of_product(left: Matrix, right: Matrix) -> float:
    """The same of a product, which is not formed."""
    sums = (left @ right.sum(axis=1)).max() * (left.sum(axis=0) @ right).max()
    return float(np.sqrt(sums)) * UP + TINY
