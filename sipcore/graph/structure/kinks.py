"""Takes `abs`, `max` and `min` of x out of an expression, where that changes no solution.

That holds for a kink that points downwards and enters through sums and weights: w |u| + v <= 0.
Gradients cannot show a minimum that lies on a kink, and what is left is often linear.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache

from sipcore.graph.nodes import Expr, Term, apply, weighted_sum

_SignOf = Callable[[Expr], int | None]
_DEEPEST = 40
_MOST_PIECES = 16


def _branches(node: Expr, sign: float) -> list[tuple[float, Expr]]:
    """Terms whose maximum is sign * node, if node is a kink that points that way."""
    if node.op == "abs" and sign > 0:
        return [(1.0, node.args[0]), (-1.0, node.args[0])]
    if node.op == ("max" if sign > 0 else "min"):
        return [(sign, arg) for arg in node.args]
    return []


def _linear_parts(node: Expr) -> tuple[float, list[tuple[float, Expr]]] | None:
    if node.op == "sum":
        return node.data[0], list(zip(node.data[1], node.args, strict=True))
    if node.op == "div" and node.args[1].op == "const" and node.args[1].data != 0:
        return 0.0, [(1 / node.args[1].data, node.args[0])]
    return None


def _weighted(node: Expr) -> tuple[Expr, Expr] | None:
    """The part with the kink, and the weight that multiplies or divides it."""
    if node.op not in ("mul", "div") or node.args[1].op == "const":
        return None
    first, last = node.args
    if not last.has_x_kink:
        return first, last
    return (last, first) if node.op == "mul" and not first.has_x_kink else None


def _signed(sign: float, node: Expr) -> Term:
    return weighted_sum([(sign, node.data if node.op == "const" else node)])


def pieces(
    root: Expr, sign_of: _SignOf, in_t: bool = False, most: int = _MOST_PIECES
) -> list[Term]:
    """A few expressions whose maximum is `root`, split at the kinks in x that move with t.

    With `in_t`, it is split at those in t alone too.
    """
    if not ((in_t or root.has_x_kink) and root.t_bits):
        return [root]

    @cache
    def split(node: Expr, sign: float, depth: int) -> list[Term]:
        found: list[Term] = []
        if (in_t or node.has_x_kink) and node.t_bits and depth < _DEEPEST:
            for inner_sign, arg in _branches(node, sign):
                found += split(arg, inner_sign, depth + 1)
            if parts := _linear_parts(node):
                offset, terms = parts
                choices = [split(arg, math.copysign(1, sign * w), depth + 1) for w, arg in terms]
                if 1 < math.prod(map(len, choices)) <= most:
                    sizes = [sign * offset, *(abs(weight) for weight, _ in terms)]
                    found = [
                        weighted_sum(zip(sizes, choice, strict=True))
                        for choice in itertools.product([1.0], *choices)
                    ]
            elif (pair := _weighted(node)) and (side := sign_of(pair[1])):
                inner = split(pair[0], sign * side, depth + 1)
                found = [apply(node.op, piece, side * pair[1]) for piece in inner if inner[1:]]
        return found if 0 < len(found) <= most else [_signed(sign, node)]

    return split(root, 1.0, 0)


def lifted(
    root: Expr, ceiling: Callable[[Term, list[Term]], Expr], sign_of: _SignOf, in_t: bool = False
) -> Term:
    """`root` with each kink in x alone, or with `in_t` each that holds a t, replaced.

    `ceiling(kink, branches)` is the new variable, which the caller holds above each of the
    branches.
    """

    @cache
    def lift(node: Expr, sign: float, depth: int) -> Term:
        if (node.t_bits if in_t else node.has_x_kink) and depth < _DEEPEST:
            if (in_t or not node.t_bits) and (branches := _branches(node, sign)):
                lower = [lift(arg, inner_sign, depth + 1) for inner_sign, arg in branches]
                return ceiling(apply("mul", sign, node), lower)
            if parts := _linear_parts(node):
                offset, terms = parts
                inner = [
                    (abs(w), lift(arg, math.copysign(1, sign * w), depth + 1)) for w, arg in terms
                ]
                return weighted_sum([(sign, offset), *inner])
            if (pair := _weighted(node)) and (side := sign_of(pair[1])):
                return apply(node.op, lift(pair[0], sign * side, depth + 1), side * pair[1])
        return _signed(sign, node)

    return lift(root, 1.0, 0)
