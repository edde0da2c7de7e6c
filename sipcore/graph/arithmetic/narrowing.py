"""Bounds on t that follow from inequalities, by passing ranges up the graph and down again."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.nodes import Expr, walk

_Range = tuple[float, float]
_ALL = -math.inf, math.inf
_MOST_PASSES = 6
_ROUNDOFF = 2.0**-53
_FUNCTION_ERROR = 1e-12  # that of a root is up to 700 roundoffs, as its exponent is rounded too
_UNDERFLOW = 1e-300
_INVERSES = {
    "exp": np.log,
    "sinh": np.arcsinh,
    "log": np.exp,
    "asinh": np.sinh,
    "expm1": np.log1p,
    "log1p": np.expm1,
}


@quietly
def narrowed(
    rows: Sequence[tuple[Expr, bool]],
    x_bounds: tuple[Array, Array],
    lower: Array,
    upper: Array,
    leaf: str = "t",
) -> tuple[Array, Array] | None:
    """A box for the t at which each row is at most 0, or 0 if it is marked; None if there are none.

    Each step is rounded outwards, but in plain floats, as a ball may have hundreds of terms. With
    "x" for `leaf`, it is a box for x.
    """
    nodes = walk(row for row, _ in rows)
    box = list(zip(lower.tolist(), upper.tolist(), strict=True))
    leaves = {"x": list(zip(*(side.tolist() for side in x_bounds), strict=True)), leaf: box}
    for _ in range(_MOST_PASSES):
        before = np.diff(box)
        ranges: dict[Expr, _Range] = {}
        for node in nodes:
            ranges[node] = leaves[node.op][node.data] if node.op in leaves else _up(node, ranges)
        changed = {row for row, is_eq in rows if _meet(ranges, row, 0.0 if is_eq else -math.inf, 0)}
        for node in reversed(nodes):
            if node in changed:
                if ranges[node][0] > ranges[node][1]:
                    return None
                if node.op == leaf:
                    box[node.data] = ranges[node]
                changed.update(a for a, ends in _down(node, ranges) if _meet(ranges, a, *ends))
        if not (np.diff(box) < before / 2).any() and np.isfinite(before).all():
            break
    return np.array(box)[:, 0], np.array(box)[:, 1]


@quietly
def range_of(root: Expr, ends: Mapping[int, _Range]) -> _Range:
    """Of an expression without x, where each t lies between its `ends`."""
    ranges: dict[Expr, _Range] = {}
    for node in walk([root]):
        ranges[node] = ends[node.data] if node.op == "t" else _up(node, ranges)
    return ranges[root]


def _meet(ranges: dict[Expr, _Range], node: Expr, low: float, high: float) -> bool:
    """Says whether that narrows it. A NaN narrows nothing."""
    old = ranges[node]
    ranges[node] = low if low > old[0] else old[0], high if high < old[1] else old[1]
    return ranges[node] != old


def _widened(low: float, high: float, error: float = 4 * _ROUNDOFF) -> _Range:
    low, high = low - (error * abs(low) + _UNDERFLOW), high + (error * abs(high) + _UNDERFLOW)
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high


def _terms(node: Expr, ranges: dict[Expr, _Range]) -> tuple[list[float], list[float], float]:
    """The least and the greatest value of each term of a sum, and their rounding."""
    pairs = [(w, ranges[arg]) for w, arg in zip(node.data[1], node.args, strict=True)]
    lows, highs = [w and w * r[w < 0] for w, r in pairs], [w and w * r[w > 0] for w, r in pairs]
    sizes = [size for size in map(abs, [node.data[0], *lows, *highs]) if size < math.inf]
    return lows, highs, 2 * (len(pairs) + 4) * _ROUNDOFF * sum(sizes) + _UNDERFLOW


def _up(node: Expr, ranges: dict[Expr, _Range]) -> _Range:
    if node.op == "const":
        return node.data, node.data
    if node.op == "spline":
        return _ALL
    if node.op == "sum":
        lows, highs, slack = _terms(node, ranges)
        low, high = node.data[0] + sum(lows) - slack, node.data[0] + sum(highs) + slack
    elif node.op in ("abs", "square"):
        a, b = ranges[node.args[0]]
        low, high = max(a, -b, 0.0), max(-a, b)
        if node.op == "square":
            low, high = _widened(low * low, high * high)
            low = max(low, 0.0)
    elif node.op == "mul":
        ends = [
            a * b if a and b else 0.0 for a in ranges[node.args[0]] for b in ranges[node.args[1]]
        ]
        low, high = _widened(min(ends), max(ends))
    else:
        args = [Interval(np.reshape(ranges[arg], (2, 1, 1, 1))) for arg in node.args]
        low, high = INTERVALS.apply(node.op, args).bounds.ravel().tolist()
    return (low, high) if low <= high else _ALL


def _down(node: Expr, ranges: dict[Expr, _Range]) -> list[tuple[Expr, _Range]]:
    """What the node's range says of each argument's."""
    (low, high), op, args = ranges[node], node.op, node.args
    if op == "sum":
        lows, highs, slack = _terms(node, ranges)
        least = low - node.data[0] - slack - _others(highs, math.inf)
        most = high - node.data[0] + slack - _others(lows, -math.inf)
        terms = zip(args, node.data[1], least.tolist(), most.tolist(), strict=True)
        return [(arg, _divided(a, b, weight)) for arg, weight, a, b in terms if weight]
    power = 2.0 if op == "square" else args[1].data if op == "pow" and args[1].op == "const" else 0
    if op == "abs":
        return [(args[0], (-high, high))]
    if op == "sqrt" or (power > 0 and power % 2 != 1):
        reach = _widened(0.0, float(np.power(high, 1 / (power or 0.5))), _FUNCTION_ERROR)[1]
        return [(args[0], (-reach if power and power % 2 == 0 else 0.0, reach))]
    if op == "div" and args[1].op == "const" and (factor := args[1].data):
        return [(args[0], _widened(*(low * factor, high * factor)[:: 1 if factor > 0 else -1]))]
    if op in _INVERSES:
        ends = float(_INVERSES[op](low)), float(_INVERSES[op](high))
        return [(args[0], _widened(*ends, _FUNCTION_ERROR))]
    if op in ("max", "min"):
        return [(arg, (-math.inf, high) if op == "max" else (low, math.inf)) for arg in args]
    return []


def _divided(low: float, high: float, weight: float) -> _Range:
    low, high = (low, high) if weight > 0 else (high, low)
    return _widened(low / weight, high / weight, 8 * _ROUNDOFF)


def _others(terms: list[float], infinity: float) -> Array:
    """For each term, the sum of all the others."""
    is_open = ~np.isfinite(terms)
    finite = np.where(is_open, 0.0, terms)
    return np.where(is_open.sum() > is_open, infinity, finite.sum() - finite)
