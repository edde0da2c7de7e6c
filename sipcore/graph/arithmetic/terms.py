"""Tape arithmetic that carries, beside each value, the size of the terms that it is made of.

The size of a sum is that of its terms added up without their signs, and an operator passes on the
size of an argument times its slope. A value is thus uncertain by a few ulp of its size.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.operators import OPERATORS
from sipcore.graph.splines import Spline
from sipcore.graph.tape import Lanes, Tape, Weights


class _Terms:
    """A value is a pair (values, sizes), or a plain array if it is exact, as t is."""

    def take(self, value: Any, lanes: Lanes) -> Any:
        return (value[0][lanes], value[1][lanes]) if type(value) is tuple else value[lanes]

    def weigh(self, value: Any, weights: Weights) -> Any:
        values, sizes = _sized(value)
        return weights(values), Weights(np.abs(weights.factors), weights.starts)(sizes)

    def add(self, a: Any, b: Any) -> Any:
        a, b = _sized(a), _sized(b)
        return a[0] + b[0], a[1] + b[1]

    def apply(self, op: str, args: Sequence[Any]) -> Any:
        operator, values = OPERATORS[op], [a[0] if type(a) is tuple else a for a in args]
        y = operator.value(*values)
        sizes = np.abs(y)
        for i, slope in operator.first.items():
            if type(args[i]) is tuple and (op, i) != ("if", 0):
                passed = np.abs(slope(y, *values)) * args[i][1]
                # An infinite slope, as at the foot of a root, says nothing of the size.
                sizes = np.maximum(sizes, np.where(passed < np.inf, passed, 0.0))
        return y, sizes

    def joined(self, lanes: list[Any]) -> Any:
        return np.concatenate(lanes)

    def dot(self, in_x: Any, in_t: Any) -> Any:
        (a, a_sizes), (b, b_sizes) = _sized(in_x), _sized(in_t)
        return a.T @ b, np.maximum(a_sizes.T @ np.abs(b), np.abs(a.T) @ b_sizes)

    def spline(self, spline: Spline, u: Any, x: Any) -> Any:
        at, (values, sizes) = _sized(u), _sized(x)
        y, slope = spline.derivatives(at[0], values[:, 0], 2)
        places, shapes = spline.shapes(at[0])
        terms = np.abs(spline.weights[places]) * sizes[spline.columns[places], 0]
        own = (np.abs(shapes) * (terms + np.abs(spline.offsets[places]))).sum(axis=0)
        return y, np.maximum(own, np.abs(slope) * at[1]) if type(u) is tuple else own


def _sized(value: Any) -> tuple[Array, Array]:
    return value if type(value) is tuple else (value, np.abs(value))


_TERMS = _Terms()


def term_sizes(tape: Tape, x: Array, least: float, t: Array) -> list[Array]:
    """The size of each of the tape's outputs at t, shape (d, N). No x counts as below `least`."""
    column = np.asarray(x, dtype=float)[:, None]
    prepared = tape.prepare(_TERMS, t[:, None])
    outputs = tape.finish(_TERMS, (column, np.maximum(np.abs(column), least)), prepared)
    return [np.where(sizes < np.inf, sizes, 0.0) for _, sizes in map(_sized, outputs)]
