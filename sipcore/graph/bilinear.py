"""An expression that is affine in x and affine in t, as one small matrix.

A robust model has thousands of uncertain coefficients, which then need no tape.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr

_DEEPEST = 12  # sums within sums
_MOST_ENTRIES = 300_000  # a graph that shares its parts may expand to any number
_ROUNDOFF = 2.0**-53
_UNDERFLOW = 1e-300
_TINY = 1e-290  # a smaller weight may have lost digits to underflow


class _NotBilinearError(Exception):
    pass


class Bilinear:
    """(1, *t) @ `table` @ (1, *x[columns]). `magnitudes` is the same without signs."""

    def __init__(self, root: Expr, axes: Sequence[int]) -> None:
        self._t: list[int] = []
        self._x: list[int] = []
        self._values: list[float] = []
        self._expand(root, 1.0, -1, 0)
        rows = np.searchsorted([-1, *axes], self._t)
        used, places = np.unique([-1, *self._x], return_inverse=True)
        self.columns, shape = used[1:], (len(axes) + 1, len(used))
        cells, values = rows * len(used) + places[1:], np.array(self._values)
        self.table, self.magnitudes = (
            np.bincount(cells, part, shape[0] * shape[1]).reshape(shape)
            for part in (values, np.abs(values))
        )
        self._roundings = int(np.bincount(cells).max()) + 2 * _DEEPEST + sum(shape) + 4
        del self._t, self._x, self._values

    @staticmethod
    def of(root: Expr, axes: Sequence[int]) -> Bilinear | None:
        try:
            found = Bilinear(root, axes)
        except _NotBilinearError:
            return None
        return found if np.isfinite(found.magnitudes).all() else None

    def in_t(self, x: Array) -> Array:
        """The constant, and the slope along each axis."""
        return np.asarray(self.table[:, 0] + self.table[:, 1:] @ x[self.columns])

    def sizes_in_t(self, sizes: Array) -> Array:
        """The same for the terms without their signs, where the x have these sizes."""
        return np.asarray(self.magnitudes[:, 0] + self.magnitudes[:, 1:] @ sizes[self.columns])

    def bound(self, x: Array, lower: Array, upper: Array) -> float:
        """The exact expression is no higher anywhere in the box."""
        line, reach = self.in_t(x), np.append(1.0, np.maximum(-lower, upper))
        top = line[0] + np.maximum(line[1:] * lower, line[1:] * upper).sum()
        size = float(self.sizes_in_t(np.abs(x)) @ reach)
        underflow = _UNDERFLOW * reach.sum() * (1 + np.abs(x).sum())
        return float(top + 1.01 * self._roundings * _ROUNDOFF * size + underflow)

    def _expand(self, node: Expr, weight: float, j: int, depth: int) -> None:
        """Enter weight * node, times x[j] unless j is -1."""
        op, args = node.op, node.args
        if depth > _DEEPEST or not abs(weight) > _TINY or len(self._values) > _MOST_ENTRIES:
            raise _NotBilinearError
        if op == "sum":
            offset, factors = node.data
            axes, values = [-1], [weight * offset]
            for factor, arg in zip(factors, args, strict=True):
                if arg.op == "t":
                    axes.append(arg.data)
                    values.append(weight * factor)
                else:
                    self._expand(arg, weight * factor, j, depth + 1)
            self._enter(axes, j, values)
        elif op == "t":
            self._enter([node.data], j, [weight])
        elif op == "x" and j < 0:
            self._enter([-1], node.data, [weight])
        elif op == "div" and args[1].op == "const" and args[1].data:
            self._expand(args[0], weight / args[1].data, j, depth + 1)
        elif op == "mul" and j < 0:
            in_x, in_t = args if args[0].degree else args[::-1]
            if in_x.t_bits or in_t.degree:
                raise _NotBilinearError
            for factor, column in _in_x(in_x, weight):
                self._expand(in_t, factor, column, depth + 1)
        else:
            raise _NotBilinearError

    def _enter(self, axes: list[int], j: int, values: list[float]) -> None:
        self._t += axes
        self._x += [j] * len(axes)
        self._values += values


def _in_x(node: Expr, weight: float) -> list[tuple[float, int]]:
    """The terms of a factor without t: each one's weight, and its variable or -1."""
    if node.op == "x":
        return [(weight, node.data)]
    if node.op != "sum" or any(arg.op != "x" for arg in node.args):
        raise _NotBilinearError
    offset, factors = node.data
    terms = [(weight * factor, arg.data) for factor, arg in zip(factors, node.args, strict=True)]
    return [*terms, (weight * offset, -1)] if offset else terms
