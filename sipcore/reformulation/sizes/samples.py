"""The sizes over T of the parts of a graph that hold no x."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import compress
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.operators import OPERATORS
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.quadratic import MANY_AXES
from sipcore.model.sets.region import NO_X, Region

_COUNT, _DENSE_COUNT = 23, 523
_MANY = 100  # nodes
_SPIKE = 1e4  # times other samples: such a one may lie on the flank of a peak that is not resolved


@cache
def _shares(dimension: int, count: int) -> Array:
    """Two corners, and a point in each slice of each axis. On a grid, a wave could be 0 at all."""
    rng = np.random.default_rng(0)
    slices = [rng.permutation(count - 2) for _ in range(dimension)]
    inner = np.transpose(slices + rng.uniform(0.2, 0.8, (dimension, count - 2))) / (count - 2)
    return np.vstack([np.zeros(dimension), np.ones(dimension), inner])


def sample_points(
    lower: Array, upper: Array, region: Region | None = None, count: int = _COUNT
) -> Array:
    """In the box, and on the axes of a `region` that does not move, in that."""
    t = Axes.of(lower, upper).at(_shares(len(lower), count))
    if region and region.inner is not None and len(region.axes) <= MANY_AXES:
        own = region.axes if len(lower) > len(region.axes) else slice(None)
        moved, is_found = region.restored(NO_X, t[:, own])
        t[:, own] = np.where(is_found[:, None], moved, region.inner)
    return t


def _affine_parts(nodes: Sequence[Expr], t: Array) -> dict[Expr, Any]:
    """The sums of plain t, of which a robust model has thousands, as one matrix product."""
    axes = {node: node.data for node in nodes if node.op == "t"}
    leaves = set(axes)
    sums = [node for node in nodes if node.op == "sum" and leaves.issuperset(node.args)]
    table = np.zeros((len(sums), len(t)))
    rows = np.repeat(np.arange(len(sums)), [len(node.args) for node in sums])
    table[rows, [axes[arg] for node in sums for arg in node.args]] = [
        weight for node in sums for weight in node.data[1]
    ]
    offsets = np.array([node.data[0] for node in sums])
    values = offsets[:, None] + table @ t
    # Such a sum is often scaled and shifted in turn.
    places = {node: row for row, node in enumerate(sums)}
    outer = [n for n in nodes if n.op == "sum" and len(n.args) == 1 and n.args[0] in places]
    lines = np.array([(n.data[0], n.data[1][0]) for n in outer]).reshape(-1, 2)
    shifted = lines[:, :1] + lines[:, 1:] * values[[places[n.args[0]] for n in outer]]
    return dict(zip([*sums, *outer], [*values, *shifted], strict=True))


def sampled_sizes(
    nodes: Sequence[Expr],
    wanted: Sequence[Expr],
    lower: Array,
    upper: Array,
    region: Region | None = None,
) -> dict[Expr, float]:
    """The greatest magnitude of each of `wanted`. `nodes` are all without x, arguments first."""
    if not wanted:
        return {}
    table = _magnitudes(nodes, wanted, sample_points(lower, upper, region).T)
    sizes = dict(zip(wanted, table[:, -1].tolist(), strict=True))
    is_narrow = table[:, -1] >= _SPIKE * table[:, _COUNT // 2]
    if narrow := list(compress(wanted, is_narrow.tolist())):
        t = sample_points(lower, upper, region, _DENSE_COUNT).T
        table = _magnitudes(walk(narrow), narrow, t)
        ranges = Ranges((lower[:0], upper[:0]), (lower, upper))
        for node, (third, _, top) in zip(narrow, table[:, -3:].tolist(), strict=True):
            is_missed = top >= _SPIKE * third and not region
            bound = float(np.abs(ranges.of(node).bounds).max()) if is_missed else math.inf
            sizes[node] = bound if bound < math.inf else max(top, sizes[node])
    return sizes


def _magnitudes(nodes: Sequence[Expr], wanted: Sequence[Expr], t: Array) -> Array:
    """A row for each of `wanted`, in rising order. What has no value counts as 0."""
    values: dict[Expr, Any] = _affine_parts(nodes, t) if len(t) > 1 and len(nodes) > _MANY else {}
    for node in nodes:
        if node in values:
            continue
        if node.op == "const":
            values[node] = np.float64(node.data)
        elif node.op == "t":
            values[node] = t[node.data]
        elif node.op == "sum":
            offset, weights = node.data
            if len(weights) > 1:
                values[node] = offset + np.dot(weights, [values[arg] for arg in node.args])
            else:
                values[node] = offset + weights[0] * values[node.args[0]]
        elif node.op == "spline":
            values[node] = node.data.derivatives(values[node.args[0]], np.zeros(1), 1)[0]
        else:
            values[node] = OPERATORS[node.op].value(*[values[arg] for arg in node.args])
    table = np.abs(np.concatenate([values[node] for node in wanted]).reshape(len(wanted), -1))
    return np.sort(np.where(table < np.inf, table, 0.0), axis=1)
