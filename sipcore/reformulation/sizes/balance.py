"""Finds unknown log-sizes by least squares, from equations `this is as large as that`."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from sipcore._arrays import Array, Indices

LogSize: TypeAlias = tuple[float, tuple[tuple[int, float], ...]]
"""The logarithm to base 2 of a size: a constant, and pairs of an unknown and its coefficient."""

ONE: LogSize = (0.0, ())

_AGREED = 3.0  # a factor of 8: an equation that is missed by less is met
_MOST_PASSES = 12
_LAST_RESORT = (
    1e-7  # the pull towards 1, far below any equation, on a size that nothing else decides
)
_MOST_DENSE_CELLS = 50_000


class Weights(NamedTuple):
    """What it costs, per factor of two, to be larger than asked and to be smaller."""

    larger: float
    smaller: float


def known(size: float) -> LogSize | None:
    """None for 0, inf and NaN, which tell nothing."""
    return (math.log2(abs(size)), ()) if 0 < abs(size) < math.inf else None


def product(a: LogSize, b: LogSize, power: float = 1.0) -> LogSize:
    """The size of a * b^power."""
    unknowns = b[1] if power == 1 else tuple((j, power * c) for j, c in b[1])
    if a[1] and unknowns:
        merged = dict(a[1])
        for j, c in unknowns:
            merged[j] = merged.get(j, 0.0) + c
        unknowns = tuple(merged.items())
    return a[0] + power * b[0], unknowns or a[1]


class Balance:
    """The first `count` unknowns are the variables'."""

    def __init__(self, count: int) -> None:
        self._count = count
        # In threes: an equation, an unknown and its coefficient; and an offset and its two costs.
        self._entries: list[float] = []
        self._equations: list[float] = []
        self._blocks: list[tuple[Indices, Array, int, Weights]] = []

    def unknown(self) -> LogSize:
        self._count += 1
        return 0.0, ((self._count - 1, 1.0),)

    def ask(self, size: LogSize, like: LogSize, weights: Weights, shift: float = 0.0) -> int:
        """That size * 2^shift be about as large as `like`. Gives the number of the equation."""
        row, entries = len(self._equations) // 3, self._entries
        for j, c in size[1]:
            entries += row, j, c
        for j, c in like[1]:
            entries += row, j, -c
        self._equations += size[0] + shift - like[0], *weights
        return row

    def ask_all(self, terms: Iterable[tuple[float, LogSize]], total: int, weights: Weights) -> None:
        """That each size * 2^shift be about as large as the unknown `total`."""
        row, entries, equations = len(self._equations) // 3, self._entries, self._equations
        larger, smaller = weights
        for shift, (constant, unknowns) in terms:
            for j, c in unknowns:
                entries += row, j, c
            entries += row, total, -1.0
            equations += constant + shift, larger, smaller
            row += 1

    def ask_each(self, columns: Indices, shifts: Array, total: int, weights: Weights) -> None:
        """The same for terms that are one variable each."""
        self._blocks.append((columns, shifts, total, weights))

    def raise_aim(self, number: int, by: float) -> None:
        self._equations[3 * number] -= by

    def solve(self) -> Array:
        """Least squares, reweighted until an equation far off counts no more than one nearly met.

        So a coefficient that is all but zero, or a bound of 1e30, misleads no more than any other.
        """
        if not (self._entries or self._blocks):
            return np.zeros(self._count)
        table, equations = self._tables()
        offsets, larger, smaller = equations[:, 0], equations[:, 1], equations[:, 2]
        places = table[:2].astype(np.intp)
        fit = _LeastSquares(places[0], places[1], table[2], offsets, self._count)
        lesser = np.minimum(larger, smaller)
        sizes = fit.solve(lesser)
        for _ in range(_MOST_PASSES):
            misses = fit.misses(sizes)
            distances = np.abs(misses)
            if distances.max() <= _AGREED:
                break
            costs: Array = np.where(misses > _AGREED, larger, lesser)
            costs = np.where(misses < -_AGREED, smaller, costs)
            last, sizes = sizes, fit.solve(costs * _AGREED / np.maximum(distances, _AGREED))
            if np.abs(sizes - last).max() < (0.5 if fit.is_dense else _AGREED):
                break
        return sizes

    def _tables(self) -> tuple[Array, Array]:
        """The entries as three rows, and the equations as three columns."""
        table = np.array(self._entries, dtype=float).reshape(-1, 3).T
        equations = np.array(self._equations, dtype=float).reshape(-1, 3)
        if not self._blocks:
            return table, equations
        columns, shifts, totals, costs = zip(*self._blocks, strict=True)
        counts = list(map(len, columns))
        rows, ones = len(equations) + np.arange(sum(counts)), np.ones(sum(counts))
        terms, sums = (
            [rows, np.concatenate(columns), ones],
            [rows, np.repeat(totals, counts), -ones],
        )
        more = np.column_stack([np.concatenate(shifts), np.repeat(costs, counts, axis=0)])
        return np.hstack([table, terms, sums]), np.vstack([equations, more])


class _LeastSquares:
    def __init__(
        self, rows: Indices, columns: Indices, values: Array, offsets: Array, count: int
    ) -> None:
        self._offsets, shape = offsets, (len(offsets), count)
        self.is_dense = len(offsets) * count <= _MOST_DENSE_CELLS
        if self.is_dense:
            cells = np.bincount(rows * count + columns, values, shape[0] * count)
            self._matrix = cells.reshape(shape)
        else:
            from scipy.sparse import csr_array

            self._matrix = csr_array((values, (rows, columns)), shape)

    def misses(self, sizes: Array) -> Array:
        return np.asarray(self._matrix @ sizes + self._offsets)

    def solve(self, weights: Array) -> Array:
        weighted = self._matrix.T * weights
        normal, target = weighted @ self._matrix, -(weighted @ self._offsets)
        if self.is_dense:
            normal.flat[:: len(normal) + 1] += _LAST_RESORT
            return np.asarray(np.linalg.solve(normal, target))
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        normal = (normal + _LAST_RESORT * eye_array(len(target))).tocsc()
        # Of SuperLU's orderings, only this one is not slowed by a sum of thousands of terms.
        factors = splu(
            normal, "COLAMD", 0.0, relax=1, panel_size=1, options={"SymmetricMode": True}
        )
        return np.asarray(factors.solve(target))
