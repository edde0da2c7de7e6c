"""Comparisons as cuts, in the form that is easiest to search and to prove over."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from sipcore.graph.nodes import Expr, Term, as_node, rebuilt, t_variable, walk, weighted_sum
from sipcore.graph.rewriting.substitution import replaced
from sipcore.graph.structure.kinks import pieces
from sipcore.model.bounds import rounded
from sipcore.model.sets.region import Cut

_SignOf = Callable[[Expr], int | None]
_SAME = 1e-15
_LARGEST_RADIUS = 1e140  # whose square is still a double, with all its digits


def cuts_of(name: str, lower: Term, body: Term, upper: Term) -> list[Cut]:
    """Those of lower <= body <= upper."""
    if lower == upper:
        return [Cut(name, as_node(body - upper), True)]
    sides = [(1.0, upper), (-1.0, lower)]
    rows = [weighted_sum([(s, body), (-s, side)]) for s, side in sides if side != s * math.inf]
    return [Cut(name, as_node(row)) for row in rows]


def smoothed(cuts: Sequence[Cut], sign_of: _SignOf) -> list[Cut]:
    """A norm is squared, and a cut with a few corners becomes one for each of its sides."""
    found = []
    for cut in cuts:
        expr = _squared(cut, sign_of)
        for part in [expr] if cut.is_equality else pieces(expr, sign_of, in_t=True):
            if isinstance(part, Expr):
                found.append(cut._replace(expr=part))
            elif not part <= 0:  # its t have cancelled, and none of them can meet it
                found.append(cut._replace(expr=over_t(as_node(part), expr.t_bits)))
    return found


def over_t(expr: Expr, bits: int) -> Expr:
    """The same function, but one that uses one of these t, and so has a value at each point."""
    t = t_variable(bits.bit_length() - 1)
    if expr.op == "const":
        return rebuilt("sum", (t,), (expr.data, (0.0,)))
    return rebuilt("sum", (expr, t), (0.0, (1.0, 0.0)))


def _squared(cut: Cut, sign_of: _SignOf) -> Expr:
    """The square of the radius is rounded so that the set can only grow."""
    expr = cut.expr
    if expr.op != "sum" or len(expr.args) > 1 or _radicand(expr.args[0]) is None:
        return expr
    inner, (offset, (weight,)) = expr.args[0].args[0], expr.data
    is_in_range = not offset or 1 / _LARGEST_RADIUS < -offset / weight < _LARGEST_RADIUS
    if not is_in_range or sign_of(inner) != 1:
        return expr
    sign = 1 if weight > 0 else -1
    square = rounded((Fraction(offset) / Fraction(weight)) ** 2, 0 if cut.is_equality else sign)
    return as_node(weighted_sum([(sign * 1.0, inner), (-sign, square)]))


def _radicand(node: Expr) -> Expr | None:
    is_root = node.op == "sqrt" or (node.op == "pow" and node.args[1] is as_node(0.5))
    return node.args[0] if is_root else None


def with_safe_roots(expr: Expr, cuts: Sequence[Cut]) -> Expr:
    """Where a cut says that what stands under a root is not negative, it is clipped at 0.

    That changes nothing on the set, and gives g a value and a bound on both sides of its edge.
    """
    safe = {}
    for node in walk([expr]):
        is_power = node.op == "pow" and node.args[1].op == "const" and node.args[1].data % 1
        if node.t_bits and (node.op == "sqrt" or is_power):
            inner, *others = node.args
            if any(_implies(cut, inner) for cut in cuts):
                safe[node] = rebuilt(node.op, (rebuilt("max", (inner, as_node(0.0))), *others))
    return replaced(expr, safe) if safe else expr


def _implies(cut: Cut, inner: Expr) -> bool:
    """Whether `inner` is a negative multiple of the cut, plus a number that is not negative."""
    (a, own), (b, other) = _flat(inner), _flat(cut.expr)
    if own.keys() != other.keys() or not all(other.values()):
        return False
    ratios = [own[term] / other[term] for term in own]
    is_multiple = max(ratios) - min(ratios) <= _SAME * abs(ratios[0])
    return (
        is_multiple and (ratios[0] < 0 or cut.is_equality) and a - ratios[0] * b >= -_SAME * abs(a)
    )


def _flat(root: Expr) -> tuple[float, dict[Expr, float]]:
    offset, terms, pending = 0.0, dict[Expr, float](), [(1.0, root, 0)]
    while pending:
        weight, node, depth = pending.pop()
        if node.op == "sum" and depth < 4:
            offset += weight * node.data[0]
            pairs = zip(node.data[1], node.args, strict=True)
            pending += [(weight * inner, arg, depth + 1) for inner, arg in pairs]
        else:
            terms[node] = terms.get(node, 0.0) + weight
    return offset, terms
