"""The systems H + G^T diag(w) G of an interior point method: dense, banded, or any sparse one.

G is a matrix of rows, followed by one row for each of some bounds.
"""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from sipcore._arrays import Array, Indices
from sipcore.algebra.matrices import Matrix
from sipcore.algebra.ordering import elimination_order, elimination_work
from sipcore.clock import BLAS_GAIN, afford, is_timed

_LONG = 60  # entries; a longer row or column of the sum would spoil a band
_NARROW = 16  # a band that no other order of the variables would much improve
_WIDEST = 250  # beyond it, a general factorisation finds less fill
_MOST_BORDER = 50
_LITTLE_WORK = 60_000_000  # less than a general sparse factorisation spends on its overhead
_MOST_ITERATIONS, _CLOSE, _LEAST_HOLD = 12, 1e-8, 1e-4


class BoundRows(NamedTuple):
    """The rows signs * x[columns]."""

    columns: Indices
    signs: Array


class System:
    def __init__(self, hessian: Matrix | None, rows: Matrix, bound_rows: BoundRows) -> None:
        self._hessian, self._rows, self._bound_rows = hessian, rows, bound_rows
        self._height, self._n = rows.shape
        # A sparse matrix takes the bounds in for nothing, which saves a step in every product.
        is_whole = not (isinstance(rows, np.ndarray) and len(bound_rows.columns))
        self._whole = _with_bounds(rows, bound_rows) if is_whole else None
        self._transposed = (rows if self._whole is None else self._whole).T

    def times(self, x: Array) -> Array:
        """G x."""
        if self._whole is not None:
            return self._whole @ x  # type: ignore[no-any-return]
        return np.concatenate(
            [self._rows @ x, x[self._bound_rows.columns] * self._bound_rows.signs]
        )

    def combined(self, weights: Array) -> Array:
        """G^T weights."""
        if self._whole is not None:
            return self._transposed @ weights  # type: ignore[no-any-return]
        total: Array = self._transposed @ weights[: self._height]
        return total + self._on_bounds(weights[self._height :] * self._bound_rows.signs)

    def factor(self, weights: Array, shift: float | Array = 0.0, margin: float = 0.0) -> bool:
        """Whether it is positive definite, with its diagonal raised by `shift` and that share."""
        diagonal = self._on_bounds(weights[self._height :]) + shift
        return self._factors.factor(weights[: self._height], diagonal, 1.0 + margin)

    def solve(self, target: Array) -> Array:
        return self._factors.solve(target)

    def solve_closely(self, target: Array, weights: Array) -> Array:
        """Without the margin and the shift of the factors, by conjugate gradients on those."""
        x, left = 0.0 * target, target
        way = preferred = self.solve(left)
        first = size = float(left @ preferred)
        for _ in range(_MOST_ITERATIONS):
            change = self.combined(weights * self.times(way))
            change = change if self._hessian is None else change + self._hessian @ way
            # A way that only the margin holds is one in which there is no solution.
            if not float(way @ change) > _LEAST_HOLD * size > 0:
                return x if x.any() else way
            length = size / float(way @ change)
            x, left = x + length * way, left - length * change
            preferred, last = self.solve(left), size
            if (size := float(left @ preferred)) < _CLOSE * first:
                break
            way = preferred + size / last * way
        return x

    @cached_property
    def _factors(self) -> _Dense | _Band | _Sparse:
        if isinstance(self._rows, np.ndarray):
            return _Dense(self._hessian, self._rows)
        if np.diff(self._rows.indptr).max(initial=0) <= _LONG:
            band = _Band(self._hessian, self._rows)
            if band.is_narrow:
                return band
        elif self._n**2 * (self._n + self._height) <= _LITTLE_WORK:
            hessian = None if self._hessian is None else self._hessian.toarray()
            return _Dense(hessian, self._rows.toarray())
        return _Sparse(self._hessian, self._rows)

    def _on_bounds(self, values: Array) -> Array:
        return np.bincount(self._bound_rows.columns, values, self._n).astype(float, copy=False)


class _Dense:
    def __init__(self, hessian: Matrix | None, rows: Array) -> None:
        self._hessian, self._rows, (self._height, self._n) = hessian, rows, rows.shape
        self._scaled = np.empty(rows.shape)

    def factor(self, weights: Array, diagonal: Array, growth: float) -> bool:
        afford(self._n**2 * (self._height + self._n / 3) / BLAS_GAIN)
        # NumPy does all that may take threads: SciPy's BLAS has its own, and the two would contend.
        scaled = np.multiply(self._rows, np.sqrt(weights)[:, None], out=self._scaled)
        matrix = scaled.T @ scaled
        if self._hessian is not None:
            matrix += self._hessian
        _raise_diagonal(matrix, diagonal, growth)
        try:
            self._upper = np.linalg.cholesky(matrix.T).T
        except np.linalg.LinAlgError:
            return False
        return bool(np.isfinite(self._upper[-1, -1]))

    def solve(self, target: Array) -> Array:
        half = blas.dtrsv(self._upper, target, trans=1)
        return blas.dtrsv(self._upper, half)  # type: ignore[no-any-return]


class _Band:
    """A band, bordered by the few variables that are everywhere, as the error of a fit is."""

    def __init__(self, hessian: Matrix | None, rows: Matrix) -> None:
        self._hessian, self._rows, (self._height, self._n) = hessian, rows, rows.shape
        counts = np.bincount(rows.indices, minlength=self._n)
        is_border = counts > max(_LONG, 20 * np.median(counts))
        if hessian is not None:
            is_border |= np.diff(hessian.indptr) > _LONG
        self._border, self._inner = np.flatnonzero(is_border), np.flatnonzero(~is_border)
        self.is_narrow = len(self._border) <= _MOST_BORDER and len(self._inner) > 0
        if self.is_narrow:
            self._lay_out()

    def _lay_out(self) -> None:
        from scipy.sparse import csc_array

        has_border, size, hessian = len(self._border) > 0, len(self._inner), self._hessian
        places = np.full(self._n, -1)
        places[self._inner] = np.arange(size)
        values, columns, starts = self._rows.data, places[self._rows.indices], self._rows.indptr
        if has_border:
            self._edge, self._transposed = _columns(self._rows, self._border), self._rows.T
            self._fixed_edge = 0.0 if hessian is None else _columns(hessian, self._border)
            is_inner = columns >= 0
            values, columns = values[is_inner], columns[is_inner]
            starts = np.append(0, np.cumsum(is_inner))[starts]
        i, j, curvatures = _lower_triangle(hessian, places)
        # Rows of one length make a table, with a column for each.
        lengths = np.diff(starts)
        groups = [(k, np.flatnonzero(lengths == k)) for k in np.flatnonzero(np.bincount(lengths))]
        tables = [starts[rows] + np.arange(k)[:, None] for k, rows in groups if k]
        used = [columns[table] for table in tables]
        if _reach(used, i, j) > _NARROW:
            # A chain through each row's entries stands for all their pairs.
            heads = np.concatenate([i, *(table[1:].ravel() for table in used)])
            order = _narrowing(heads, np.concatenate([j, *(t[:-1].ravel() for t in used)]), size)
            places, self._inner = np.argsort(order), self._inner[order]
            i, j, used = places[i], places[j], [places[table] for table in used]
        self._width = width = _reach(used, i, j) + 1
        self.is_narrow = width <= _WIDEST
        if not self.is_narrow:
            return
        self._fixed = np.bincount(_cells(i, j, width), curvatures, size * width)
        self._order = np.concatenate([np.zeros(0, np.intp), *(rows for _, rows in groups)])
        ends = np.append(0, np.cumsum((lengths * (lengths + 1) // 2)[self._order]))
        products, cells, filled = np.empty(ends[-1]), np.empty(ends[-1], dtype=np.intp), 0
        for table, own in zip(tables, used, strict=True):
            entries, (left, right) = values[table], _pairs(len(table))
            part = slice(filled, filled := filled + len(left) * table.shape[1])
            products[part].reshape(-1, len(left)).T[:] = entries[left] * entries[right]
            cells[part].reshape(-1, len(left)).T[:] = _cells(own[left], own[right], width)
        self._assembly = csc_array((products, cells, ends), (size * width, self._height))

    def factor(self, weights: Array, diagonal: Array, growth: float) -> bool:
        band = (self._assembly @ weights[self._order] + self._fixed).reshape(-1, self._width).T
        band[0] = (band[0] + diagonal[self._inner]) * growth
        self._lower, fault = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        if fault or not len(self._border):
            return not fault and bool(np.isfinite(self._lower[0]).all())
        edge = self._transposed @ (weights[:, None] * self._edge) + self._fixed_edge
        corner, self._side = edge[self._border], edge[self._inner]
        _raise_diagonal(corner, diagonal[self._border], growth)
        self._reach = lapack.dpbtrs(self._lower, self._side, lower=1)[0]
        self._corner, fault = lapack.dpotrf(corner - self._side.T @ self._reach, lower=1)
        return not fault and bool(np.isfinite(self._corner[-1, -1]))

    def solve(self, target: Array) -> Array:
        x, inner = np.empty(self._n), lapack.dpbtrs(self._lower, target[self._inner], lower=1)[0]
        if len(self._border):
            left = target[self._border] - inner @ self._side
            x[self._border] = outer = lapack.dpotrs(self._corner, left, lower=1)[0]
            inner -= self._reach @ outer
        x[self._inner] = inner
        return x


class _Sparse:
    """Long rows are not multiplied out, but border the matrix: [[K, L^T], [L, -1/w]]."""

    def __init__(self, hessian: Matrix | None, rows: Matrix) -> None:
        self._hessian, self._rows, (self._height, self._n) = hessian, rows, rows.shape
        self._is_long = np.diff(rows.indptr) > _LONG
        self._short, self._long = rows[~self._is_long], rows[self._is_long]
        self._order: Indices | None = None
        self._work = 0.0

    def factor(self, weights: Array, diagonal: Array, growth: float) -> bool:
        from scipy.sparse import block_array, diags_array
        from scipy.sparse.linalg import splu

        matrix = self._short.T @ (diags_array(weights[~self._is_long]) @ self._short)
        matrix = matrix if self._hessian is None else matrix + self._hessian
        long = diags_array(np.sqrt(weights[self._is_long])) @ self._long
        # What the long rows add counts towards the margin, so that no pivot is an exact zero.
        extra = (growth - 1) * (matrix.diagonal() + long.power(2).sum(axis=0)) + growth * diagonal
        matrix, count = matrix + diags_array(extra), long.shape[0]
        if count:
            matrix = block_array([[matrix, long.T], [long, diags_array(-np.ones(count))]])
        if self._order is None:
            self._order = elimination_order(matrix.tocsr())
        self._matrix = matrix = matrix.tocsr()[self._order][:, self._order].tocsc()
        if is_timed():
            self._work = self._work or elimination_work(matrix)
            afford(self._work)
        try:
            self._lu = splu(matrix, "NATURAL", 0.0, options={"SymmetricMode": True})
        except RuntimeError:
            return False
        is_symmetric = np.array_equal(self._lu.perm_r, self._lu.perm_c)
        return bool(is_symmetric and (self._lu.U.diagonal() > 0).sum() == self._n)

    def solve(self, target: Array) -> Array:
        padded = np.append(target, np.zeros(self._long.shape[0]))[self._order]
        found = self._lu.solve(padded)
        if len(padded) > self._n:  # without pivoting, the border costs digits
            found += self._lu.solve(padded - self._matrix @ found)
        padded[self._order] = found
        return padded[: self._n]


def _raise_diagonal(matrix: Array, by: Array, growth: float) -> None:
    matrix.flat[:: len(matrix) + 1] = (matrix.diagonal() + by) * growth


def _with_bounds(rows: Matrix, bound_rows: BoundRows) -> Matrix:
    if not (count := len(bound_rows.columns)):
        return rows
    from scipy.sparse import csr_array

    values, columns = (
        np.append(rows.data, bound_rows.signs),
        np.append(rows.indices, bound_rows.columns),
    )
    starts = np.append(rows.indptr, len(rows.data) + 1 + np.arange(count))
    return csr_array((values, columns, starts), (rows.shape[0] + count, rows.shape[1]))


@cache
def _pairs(count: int) -> tuple[Indices, Indices]:
    """Each two entries of a row once, and each with itself."""
    left, right = np.tril_indices(count)
    return left, right


def _cells(i: Indices, j: Indices, width: int) -> Indices:
    """Where the entries (i, j) lie in a band that is stored column by column."""
    cells = np.minimum(i, j)
    cells *= width - 2
    cells += i
    cells += j
    return cells


def _reach(used: list[Indices], i: Indices, j: Indices) -> int:
    """How far from the diagonal the rows with these columns reach, and the entries (i, j)."""
    spreads = (np.ptp(table, axis=0).max() for table in used)
    return int(max([np.abs(i - j).max(initial=0), *spreads]))


def _columns(matrix: Matrix, chosen: Indices) -> Array:
    """A few of them as a dense array, at a fraction of the cost of SciPy's indexing."""
    picks = np.zeros((matrix.shape[1], len(chosen)))
    picks[chosen, np.arange(len(chosen))] = 1.0
    return np.asarray(matrix @ picks)


def _lower_triangle(hessian: Matrix | None, places: Indices) -> tuple[Indices, Indices, Array]:
    """Its entries among the variables that have a place, in those places."""
    if hessian is None:
        return places[:0], places[:0], np.zeros(0)
    i, j = np.repeat(places, np.diff(hessian.indptr)), places[hessian.indices]
    is_kept = (i >= j) & (j >= 0)
    return i[is_kept], j[is_kept], hessian.data[is_kept]


def _narrowing(i: Indices, j: Indices, size: int) -> Indices:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    links = csr_array((np.ones(len(i), dtype=bool), (i, j)), (size, size))
    return np.asarray(reverse_cuthill_mckee(links), dtype=np.intp)
