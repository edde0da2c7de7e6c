"""The sizes over T of the parts of a graph that hold no x."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr
from sipcore.graph.operators import OPERATORS
from sipcore.graph.ranges import Ranges
from sipcore.model.axes import Axes

_COUNT = 23
_SPIKE = 1e4  # times the next sample: such a one lies on the flank of a peak that is not resolved


@cache
def _shares(dimension: int) -> Array:
    """Two corners, and points on no regular grid, lest a wave be zero at them all."""
    steps = np.sqrt(np.arange(dimension) + math.pi) % 1
    shares: Array = (np.arange(_COUNT)[:, None] * (0.25 + steps / 2) + steps) % 1
    shares[:2] = [[0.0], [1.0]]
    return shares


def sample_points(lower: Array, upper: Array) -> Array:
    return Axes.of(lower, upper).at(_shares(len(lower)))


def sampled_sizes(
    nodes: Sequence[Expr], wanted: Sequence[Expr], lower: Array, upper: Array
) -> dict[Expr, float]:
    """The greatest magnitude of each of `wanted`. `nodes` are all without x, arguments first."""
    if not wanted:
        return {}
    t = sample_points(lower, upper).T
    values: dict[Expr, Any] = {}
    for node in nodes:
        if node.op == "const":
            values[node] = np.float64(node.data)
        elif node.op == "t":
            values[node] = t[node.data]
        elif node.op == "sum":
            offset, weights = node.data
            values[node] = offset + np.dot(weights, [values[arg] for arg in node.args])
        elif node.op == "spline":
            values[node] = node.data.derivatives(values[node.args[0]], np.zeros(1), 1)[0]
        else:
            values[node] = OPERATORS[node.op].value(*[values[arg] for arg in node.args])
    table = np.abs([values[node] for node in wanted])
    table = np.sort(np.where(table < np.inf, table, 0.0), axis=1)
    sizes = table[:, -1].tolist()
    ranges = Ranges((lower[:0], upper[:0]), (lower, upper))
    for i in np.flatnonzero(table[:, -1] >= _SPIKE * table[:, -2]).tolist():
        bound = float(np.abs(ranges.of(wanted[i]).bounds).max())
        sizes[i] = bound if bound < np.inf else sizes[i]
    return dict(zip(wanted, sizes, strict=True))
