"""An expression that is affine in x and affine in t, as one small matrix.

A robust model has thousands of uncertain coefficients, which then need no tape.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.nodes import Expr, t_variable

_DEEPEST = 12  # sums within sums
_MOST_SUMS = 300_000  # a graph that shares its parts may expand to any number
_ROUNDOFF = 2.0**-53
_UNDERFLOW = 1e-300
_TINY = 1e-290  # a smaller weight may have lost digits to underflow


class _NotBilinearError(Exception):
    pass


class Bilinear:
    """(1, *t) @ `table` @ (1, *x[columns]). `magnitudes` is the same without signs."""

    def __init__(self, root: Expr, axes: Sequence[int]) -> None:
        t, x, owners, values = _Expansion(root, axes).entries()
        self.columns = np.unique(x[x >= 0])
        shape = len(axes) + 1, len(self.columns) + 1
        rows = np.zeros(max(axes) + 2, dtype=np.intp)  # the last stands for no t
        rows[list(axes)] = np.arange(1, shape[0])
        cells = rows[t] * shape[1] + self.columns.searchsorted(x, "right")[owners]
        self.table, self.magnitudes = (
            np.bincount(cells, part, shape[0] * shape[1]).reshape(shape)
            for part in (values, np.abs(values))
        )
        self._roundings = int(np.bincount(cells).max()) + 2 * _DEEPEST + sum(shape) + 4
        self.forget()

    def forget(self) -> None:
        """What `in_t` gave last, which holds for one table only."""
        self._latest: tuple[object, Array] = None, np.empty(0)

    @staticmethod
    def of(root: Expr, axes: Sequence[int]) -> Bilinear | None:
        try:
            found = Bilinear(root, axes)
        except _NotBilinearError:
            return None
        return found if np.isfinite(found.magnitudes).all() else None

    def in_t(self, x: Array) -> Array:
        """The constant, and the slope along each axis. Do not write to it."""
        key, latest = (own := x[self.columns]).tobytes(), self._latest
        if latest[0] != key:
            latest = self._latest = key, self.table[:, 0] + self.table[:, 1:] @ own
        return latest[1]

    def sizes_in_t(self, sizes: Array) -> Array:
        """The same for the terms without their signs, where the x have these sizes."""
        return np.asarray(self.magnitudes[:, 0] + self.magnitudes[:, 1:] @ sizes[self.columns])

    def terms(self, lower: Array, upper: Array) -> Array:
        """The greatest magnitude in the box of the part without x, and of each x's factor."""
        middle, radius = np.append(1.0, (lower + upper) / 2), (upper - lower) / 2
        return np.asarray(np.abs(middle @ self.table) + radius @ np.abs(self.table[1:]))

    def rescaled(self, x_units: Array, unit: float) -> Bilinear | None:
        """In other units, which are powers of two; None if that would round."""
        other, factors = copy.copy(self), np.append(1.0, x_units[self.columns]) / unit
        other.table, other.magnitudes = self.table * factors, self.magnitudes * factors
        other.forget()
        is_exact = (other.table / factors == self.table) & (
            other.magnitudes / factors == self.magnitudes
        )
        return other if is_exact.all() else None

    def bound(self, x: Array, lower: Array, upper: Array) -> float:
        """The exact expression is no higher anywhere in the box."""
        line, reach = self.in_t(x), np.append(1.0, np.maximum(-lower, upper))
        top = line[0] + np.maximum(line[1:] * lower, line[1:] * upper).sum()
        size = float(self.sizes_in_t(np.abs(x)) @ reach)
        underflow = _UNDERFLOW * reach.sum() * (1 + np.abs(x).sum())
        return float(top + 1.01 * self._roundings * _ROUNDOFF * size + underflow)


class _Expansion:
    """Multiplies a graph out, into sums of plain t that each have a weight and an x."""

    def __init__(self, root: Expr, axes: Sequence[int]) -> None:
        self._plain = set(map(t_variable, axes))
        self._leaves: list[Expr] = []
        self._factors: list[float] = []
        self._sums: list[float] = []  # in fours: the weight, the x, the offset, the number of t
        self._expand(root, 1.0, -1, 0)

    def entries(self) -> tuple[Indices, Indices, Indices, Array]:
        """Each one's t or -1; the x or -1 of each sum; and each one's sum and value."""
        weights, x, offsets, counts = np.array(self._sums).reshape(-1, 4).T
        own = np.arange(len(x))
        owners = np.repeat(own, counts.astype(np.intp))
        t = np.array([-1] * len(x) + [leaf.data for leaf in self._leaves])
        values = np.append(weights * offsets, weights[owners] * np.array(self._factors))
        return t, x.astype(np.intp), np.append(own, owners), values

    def _expand(self, node: Expr, weight: float, j: int, depth: int) -> None:
        """Enter weight * node, times x[j] unless j is -1. A lone operand needs no further call."""
        sums = self._sums
        if len(sums) > 4 * _MOST_SUMS:
            raise _NotBilinearError
        for deeper in range(depth + 1, _DEEPEST + 2):
            op, args = node.op, node.args
            if not abs(weight) > _TINY:
                break
            if op == "sum":
                offset, factors = node.data
                if self._plain.issuperset(args):
                    self._leaves += args
                    self._factors += factors
                    sums += weight, j, offset, len(args)
                    return
                sums += weight, j, offset, 0
                if len(args) > 1:
                    for factor, arg in zip(factors[:-1], args, strict=False):
                        self._expand(arg, weight * factor, j, deeper)
                node, weight = args[-1], weight * factors[-1]
            elif op == "mul" and j < 0:
                in_x, node = args if args[0].degree else args[::-1]
                if in_x.t_bits or node.degree:
                    break
                if in_x.op != "x":
                    for factor, column in _in_x(in_x, weight):
                        self._expand(node, factor, column, deeper)
                    return
                j = in_x.data
            elif op == "t":
                self._leaves.append(node)
                self._factors.append(1.0)
                sums += weight, j, 0.0, 1
                return
            elif op == "x" and j < 0:
                sums += weight, node.data, 1.0, 0
                return
            elif op == "div" and args[1].op == "const" and args[1].data:
                node, weight = args[0], weight / args[1].data
            else:
                break
        raise _NotBilinearError


def _in_x(node: Expr, weight: float) -> list[tuple[float, int]]:
    """The terms of a factor without t: each one's weight, and its variable or -1."""
    if node.op != "sum" or any(arg.op != "x" for arg in node.args):
        raise _NotBilinearError
    offset, factors = node.data
    terms = [(weight * factor, arg.data) for factor, arg in zip(factors, node.args, strict=True)]
    return [*terms, (weight * offset, -1)] if offset else terms
