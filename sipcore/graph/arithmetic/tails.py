"""Intervals that reach to infinity, as a coefficient times a power of one radius r >= 1.

(a + b t) / (1 + c t) is then enclosed near b / c, where plain intervals would give inf / inf.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.nodes import Expr, walk

_FAST = 32.0  # the power that stands for an exponential, which outgrows it
_SLOW = 2.0**-6  # and the one that outgrows a logarithm
_ZERO = -math.inf  # the power of an exact 0


class Tail(NamedTuple):
    """The t beyond a box: on its `is_far` axes t = `origin` + r * `reach` * c, with max |c| = 1.

    `lower` and `upper` hold the range of c for those axes, and that of t for the others.
    """

    axes: Sequence[int]
    is_far: Mask
    origin: Array
    reach: Array
    lower: Array
    upper: Array


class _Growth(NamedTuple):
    coefficient: Interval
    power: Fraction | float

    def plain(self) -> Interval:
        return self.in_power(0.0)

    def in_power(self, power: Fraction | float) -> Interval:
        """The coefficient of another power."""
        low, high = self.coefficient.lower, self.coefficient.upper
        if power > self.power:
            return Interval(np.array([np.minimum(low, 0.0), np.maximum(high, 0.0)]))
        if power < self.power:
            ends = np.where(low < 0, -np.inf, low), np.where(high > 0, np.inf, high)
            return Interval(np.array(ends))
        return self.coefficient


@quietly
def tail_bound(
    root: Expr, cuts: Sequence[tuple[Expr, bool]], x: Array, tail: Tail, target: float, boxes: int
) -> float:
    """A bound on `root` over the part of the tail that the cuts allow, refined towards `target`."""
    ends = [(i, end) for i in np.flatnonzero(tail.is_far) for end in (tail.lower[i], tail.upper[i])]
    bounds = []
    for i, end in ends:
        if end:
            lower, upper = tail.lower[None].copy(), tail.upper[None].copy()
            lower[0, i] = upper[0, i] = end
            bounds.append(_on_face(root, cuts, x, tail, (lower, upper), target, boxes // len(ends)))
    return max(bounds)


def _on_face(
    root: Expr,
    cuts: Sequence[tuple[Expr, bool]],
    x: Array,
    tail: Tail,
    face: tuple[Array, Array],
    target: float,
    boxes: int,
) -> float:
    nodes, settled, spent = walk([root, *(cut for cut, _ in cuts)]), -math.inf, 0
    lower, upper = face
    spans = np.where(tail.upper > tail.lower, tail.upper - tail.lower, 1.0)
    while True:
        bounds = np.full(len(lower), np.inf)
        for by_powers in (True, False):
            found = _enclosed(nodes, x, tail, lower, upper, by_powers)
            own = found[root].plain()
            bounds = np.fmin(bounds, np.where(own.is_unknown, np.inf, own.upper).ravel())
            for cut, is_equality in cuts:
                h = found[cut].coefficient
                is_out = ((h.lower > 0) | ((h.upper < 0) & is_equality)) & ~h.is_unknown
                bounds = np.where(is_out.ravel(), -np.inf, bounds)
        is_open, spent = bounds > target, spent + len(bounds)
        settled = max(settled, bounds[~is_open].max(initial=-np.inf))
        lower, upper = lower[is_open], upper[is_open]
        if spent > boxes or not (upper > lower).any():
            return float(max(settled, bounds.max()))
        widest = np.arange(len(lower)), ((upper - lower) / spans).argmax(axis=1)
        above, below = lower.copy(), upper.copy()
        above[widest] = below[widest] = (lower[widest] + upper[widest]) / 2
        lower, upper = np.vstack([lower, above]), np.vstack([below, upper])


def _enclosed(
    nodes: Sequence[Expr], x: Array, tail: Tail, lower: Array, upper: Array, by_powers: bool
) -> dict[Expr, _Growth]:
    found: dict[Expr, _Growth] = {}
    for node in nodes:
        if node.op == "t":
            i = tail.axes.index(node.data)
            own = _Growth(Interval.between(lower[:, i], upper[:, i]), 0.0)
            if tail.is_far[i]:
                away = _Growth(own.coefficient * tail.reach[i], 1.0)
                own = _sum([_exact(tail.origin[i]), away])
        elif node.op in ("x", "const"):
            own = _exact(x[node.data] if node.op == "x" else node.data)
        else:
            own = _applied(node, [found[arg] for arg in node.args])
        found[node] = own if by_powers or own.power == _ZERO else _Growth(own.plain(), 0.0)
    return found


def _exact(value: float) -> _Growth:
    return _Growth(Interval.exact(value), 0.0 if value else _ZERO)


def _sum(terms: Sequence[_Growth]) -> _Growth:
    power = max(term.power for term in terms)
    return _Growth(reduce(INTERVALS.add, (term.in_power(power) for term in terms)), power)


def _applied(node: Expr, args: list[_Growth]) -> _Growth:
    op, first, last = node.op, args[0], args[-1]
    if op == "sum":
        terms = zip(node.data[1], args, strict=True)
        scaled = [_Growth(a.coefficient * w, a.power) for w, a in terms if w and a.power > _ZERO]
        return _sum([_exact(node.data[0]), *scaled])
    if op == "spline":
        return _exact(math.nan)
    # Powers that only round to the same number do not cancel.
    p, q = (arg.power if arg.power == _ZERO else Fraction(arg.power) for arg in (first, last))
    if op in ("mul", "square"):
        product = INTERVALS.apply(op, [arg.coefficient for arg in args])
        is_zero = _ZERO in (first.power, last.power) and not product.is_unknown.any()
        return _exact(0.0) if is_zero else _Growth(product, p + q)
    if op == "div" and last.power > _ZERO:
        return _Growth(first.coefficient / last.coefficient, p - q)
    if first.power > _ZERO and (op == "sqrt" or (op == "pow" and node.args[1].op == "const")):
        power = p * Fraction(0.5 if op == "sqrt" else node.args[1].data)
        return _Growth(INTERVALS.apply(op, [arg.coefficient for arg in args]), power)
    if op in ("abs", "min", "max", "lt", "le"):
        power = max(first.power, last.power)
        value = INTERVALS.apply(op, [arg.in_power(power) for arg in args])
        return _Growth(value, 0.0 if op in ("lt", "le") else power)
    if op == "if":
        condition = first.plain()
        if (condition.lower == 1).all() or (condition.upper == 0).all():
            return args[1] if (condition.lower == 1).all() else last
    if first.power > 0 and op == "expm1":
        return _sum([_exact(-1.0), _unary("exp", first)])
    if first.power > 0 and op == "log1p":
        return _unary("log", _sum([_exact(1.0), first]))
    if len(args) == 1:
        return _unary(op, first)
    return _Growth(INTERVALS.apply(op, [arg.plain() for arg in args]), 0.0)


def _unary(op: str, first: _Growth) -> _Growth:
    if first.power > 0 and (found := _outgrown(op, first)):
        return found
    if op in ("sin", "cos") and first.power > 0:
        either = np.array([-1.0, 1.0])[:, None, None, None]
        return _Growth(Interval(np.where(first.coefficient.is_unknown, np.nan, either)), 0.0)
    return _Growth(INTERVALS.apply(op, [first.plain()]), 0.0)


def _outgrown(op: str, argument: _Growth) -> _Growth | None:
    """exp(c r^k) / r^m and log(c r^k) / r^m are monotone or bounded for r >= 1."""
    c, k = argument.coefficient, float(argument.power)
    if op == "exp" and (m := _power_within(-c.upper * k)):
        return _Growth(Interval(np.array([0 * c.lower, INTERVALS.apply(op, [c]).upper])), -m)
    if op == "exp" and (m := _power_within(c.lower * k)):
        return _Growth(Interval(np.array([INTERVALS.apply(op, [c]).lower, np.inf + c.upper])), m)
    if op in ("log", "log10") and (c.lower > 1).all():
        most = INTERVALS.apply(op, [c]) + k / _SLOW
        return _Growth(Interval(np.array([0 * most.lower, most.upper])), _SLOW)
    return None


def _power_within(rates: Array) -> float:
    """A whole power that an exponential of each of these rates outgrows from r = 1 on; or 0."""
    return float(np.floor(min(_FAST, 0.99 * rates.min()))) if (rates > 0).all() else 0.0
