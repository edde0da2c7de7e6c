"""The problem with each infinite interval in a finite coordinate.

A row that grows or fades like a power of t is divided by that power. Its limit at infinity is then
a row like any other, such as that the leading coefficient of a polynomial be at most 0.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.nodes import Expr, Term, as_node, rebuilt, walk
from sipcore.graph.operators import OPERATORS
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.sets.far import FARTHEST, Warp, radius_of
from sipcore.reformulation.extending import roots_of
from sipcore.reformulation.sizes.from_graph import GraphSizes

if TYPE_CHECKING:
    from sipcore.model.problem import Problem

_LADDER = 2.0 ** np.arange(-100, 230)
_ALGEBRAIC = frozenset({"sum", "mul", "div", "square", "sqrt", "pow", "abs", "min", "max", "if"})
_GROWN = 1e12  # scales: a growing row has few digits left beyond, for its lesser terms
_WIDEST = 1e15  # the factor by which a row may outgrow its power, or fall behind it
_HUGE = 1e100  # leaves room below overflow for two derivatives


@quietly
def compact_form(problem: Problem) -> Problem:
    if np.isfinite(problem.t_upper - problem.t_lower).all():
        return problem
    # Where a row's coefficients are all variables, only the rest of the model tells their sizes.
    bounded = tuple(g for g in problem.infinite if np.isfinite(g.upper - g.lower).all())
    rest = dataclasses.replace(problem, infinite=bounded)
    sizes = np.exp2(np.clip(GraphSizes(rest, roots_of(rest)).x, -900, 900))
    x = np.where(np.nan_to_num(problem.start), problem.start, sizes)
    x = np.clip(x, problem.x_lower, problem.x_upper)
    infinite = tuple(_compact(g, x) for g in problem.infinite)
    lower, upper = np.full(problem.p, np.inf), np.full(problem.p, -np.inf)
    for g in infinite:
        lower[g._axes] = np.minimum(lower[g._axes], g.lower)
        upper[g._axes] = np.maximum(upper[g._axes], g.upper)
    lower, upper = np.where(lower <= upper, [lower, upper], 0.0)
    return dataclasses.replace(problem, infinite=infinite, t_lower=lower, t_upper=upper)


def _compact(g: InfiniteConstraint, x: Array) -> InfiniteConstraint:
    warp = Warp.of(g.lower, g.upper)
    if warp is None:
        return g
    powers, cuts = {}, [cut.expr for cut in g._region.cuts] if g._region else []
    nodes = walk([g._expr, *cuts])
    for i in np.flatnonzero(warp.is_far).tolist():
        ways = [way for way, end in ((1, g.upper[i]), (-1, g.lower[i])) if np.isinf(end)]
        ladders = [_on_ladder(nodes, x, warp, g._axes, i, way) for way in ways]
        sizes = {node: np.fmax.reduce([each[1][node] for each in ladders]) for node in nodes}
        warp.scales[i] = _scale(nodes, ladders[0][0], sizes) or warp.scales[i]
        warp.powers[i], warp.horizons[i] = _growth(g._expr, sizes, warp.scales[i])
        if balance := _balance(nodes, sizes[g._expr], warp.powers[i]):
            warp.scales[i] = balance
            warp.powers[i], warp.horizons[i] = _growth(g._expr, sizes, balance)
        powers[g._axes[i]] = float(warp.powers[i])
    plain, coefficient, power = warp.graph(g._expr, g._axes)
    is_homogeneous = list(powers.values()) == [float(power)]
    if not is_homogeneous and max(powers.values()) > 0:
        warp.horizons[:] = np.minimum(warp.horizons, _GROWN)
    other = g._with(plain, is_new=True)
    other.lower, other.upper = warp.box
    other._box = np.nan_to_num(g._box[0], neginf=0.0), np.nan_to_num(g._box[1], posinf=0.0)
    other._box[0][g._axes], other._box[1][g._axes] = warp.box
    other._region, other._warp = g._region and warp.region(g._region), warp
    if (weight := _weight(powers)) is None:
        return other
    other._weight = weight
    return other._with(coefficient if is_homogeneous else rebuilt("mul", (plain, weight)))


def _on_ladder(
    nodes: list[Expr], x: Array, warp: Warp, axes: list[int], i: int, way: int
) -> tuple[dict[Expr, Any], dict[Expr, Any]]:
    """Each node's values along one axis, and its sizes if no terms cancel."""
    t = np.where(warp.is_far, warp.origin, warp.lower + 0.618 * (warp.upper - warp.lower))
    values: dict[Expr, Any] = {}
    sizes: dict[Expr, Any] = {}
    for node in nodes:
        op, args = node.op, node.args
        if op == "t":
            own = axes.index(node.data)
            value = t[own] + way * _LADDER * (own == i)
        elif op in ("x", "const"):
            value = (x[node.data] if op == "x" else node.data) + 0 * _LADDER
        elif op == "sum":
            value = node.data[0] + np.dot(node.data[1], [values[arg] for arg in args])
        elif op == "spline":
            value = node.data.derivatives(values[args[0]], x, 1)[0]
        else:
            value = OPERATORS[op].value(*(values[arg] for arg in args))
        values[node], sizes[node] = value, _size(node, value, values, sizes)
    return values, sizes


def _size(node: Expr, value: Array, values: dict[Expr, Any], sizes: dict[Expr, Any]) -> Any:
    op, parts = node.op, [sizes[arg] for arg in node.args]
    if not node.t_bits:
        return np.where((value == 0) & bool(node.degree), 1.0, np.abs(value))
    if op == "sum":
        return abs(node.data[0]) + np.dot(np.abs(node.data[1]), parts)
    if op in ("min", "max", "if"):
        return np.fmax(*parts[-2:])
    if op in _ALGEBRAIC and (op != "pow" or node.args[1].op == "const"):
        return OPERATORS[op].value(
            parts[0], *([values[node.args[1]]] if op == "pow" else parts[1:])
        )
    # A wave is as large as it gets, and what an x in an exponent will make of it is not known.
    return 1.0 + 0 * _LADDER if op in ("sin", "cos") or node.degree else np.abs(value)


def _scale(nodes: list[Expr], values: dict[Expr, Any], sizes: dict[Expr, Any]) -> float | None:
    """The distance at which g changes its ways: an argument has moved by 1, or a sum has doubled.

    Parts without x are asked first, as the size of x is a guess.
    """
    knees: dict[int, list[float]] = {}
    for node in nodes:
        if node.t_bits and node.op == "sum":
            is_past = np.abs(np.log2(sizes[node] / sizes[node][0])) > 1
        elif node.t_bits and node.args and node.op not in _ALGEBRAIC | {"lt", "le", "log", "log10"}:
            is_past = np.abs(values[node.args[0]] - values[node.args[0]][0]) > 1
        else:
            continue
        if is_past.argmax() > 4:
            rank = 2 * bool(node.degree) + (node.op == "sum")
            knees.setdefault(rank, []).append(_LADDER[is_past.argmax() - 1])
    return sorted(best := knees[min(knees)])[(len(best) - 1) // 2] if knees else None


def _balance(nodes: list[Expr], sizes: Array, power: float) -> float | None:
    """Where the leading term of an algebraic row catches up with the row's size at the origin."""
    if not power or any(node.t_bits and node.args and node.op not in _ALGEBRAIC for node in nodes):
        return None
    last = np.flatnonzero((sizes < _HUGE) & (sizes > 1 / _HUGE))[-1]
    if not abs(np.log2(sizes[1] / sizes[0])) < 0.1:  # it vanishes there
        return None
    return float(
        np.exp2(np.round(np.log2(_LADDER[last]) + np.log2(sizes[0] / sizes[last]) / power))
    )


def _growth(root: Expr, sizes: dict[Expr, Any], scale: float) -> tuple[float, float]:
    """The power of t that the row's terms grow with, and how many scales out it can be trusted."""
    scales, levels = _LADDER / scale, np.log2(sizes[root])
    first = int(np.searchsorted(scales, 1.0))
    is_sound = np.all([size < _HUGE for size in sizes.values()], axis=0) | (scales <= 1)
    is_sound = np.logical_and.accumulate(is_sound & (scales <= FARTHEST))
    last = max(first, int(is_sound.sum()) - 1)
    near, far = np.diff(levels[np.linspace(first, last, 5).astype(int)[2:]]) * 4 / (last - first)
    power = round(2 * far) / 2 if abs(far - near) < 0.25 else 0.0
    drift = levels - np.nan_to_num(levels[first], neginf=0.0) - power * np.log2(scales)
    is_sound &= (scales <= 1) | (drift < np.log2(_WIDEST))
    horizon = scales[max(first, int(np.logical_and.accumulate(is_sound).sum()) - 1)]
    return power, horizon


def _weight(powers: dict[int, float]) -> Expr | None:
    if len(powers) > 1:  # along one axis it may fade, but not along the others
        powers = {axis: power for axis, power in powers.items() if power > 0}
    grown: list[Term] = [radius_of(axis) ** power for axis, power in powers.items() if power]
    return as_node(1.0 / sum(grown[1:], grown[0])) if grown else None
