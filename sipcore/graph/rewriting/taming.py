"""Steep exponentials that saturate, rewritten exactly so that no part of them is huge.

A solver that gives each part a variable would take exp(240) for infinity, and lose feasible x.
"""

import math

from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, Term, apply, as_node, rebuilt, walk, weighted_sum

_STEEP = 8.0  # an exponent


def tamed(root: Expr, ranges: Ranges) -> Expr:
    new: dict[Expr, Expr] = {}
    for node in walk([root]):
        args = tuple(new[arg] for arg in node.args)
        own = node if args == node.args else rebuilt(node.op, args, node.data)
        new[node] = as_node(_tamed(own, ranges)) if node.degree and args else own
    return new[root]


def _tamed(node: Expr, ranges: Ranges) -> Term:
    op, last = node.op, node.args[-1]
    if op == "tanh" and not abs(ranges.of(last).bounds).max() < _STEEP / 2:
        return 1.0 - 2.0 * _logistic(2.0 * last)
    if op not in ("div", "log") or (pair := _two_exponentials(last)) is None:
        return node
    a, b = pair
    if all(abs(ranges.of(as_node(each)).bounds).max() < _STEEP for each in pair):
        return node
    if op == "log":
        return apply("max", a, b) + apply("log", 1.0 + apply("exp", -apply("abs", a - b)))
    above, (weight, exponent) = node.args[0], _exponential(1.0, node.args[0]) or (1.0, None)
    for own, other in ((a, b), (b, a)):
        if exponent is not None and not isinstance(shift := _less(exponent, own), Expr):
            return weight * math.exp(shift) * _logistic(other - own)
    if isinstance(a, Expr) and isinstance(b, Expr):
        return node
    own, other = (b, a) if isinstance(a, Expr) else (a, b)
    return (
        (above.data if above.op == "const" else above) * apply("exp", -own) * _logistic(other - own)
    )


def _logistic(u: Term) -> Term:
    """1 / (1 + exp(u)), as the sum of its two halves."""
    rising, falling = apply("exp", apply("min", u, 0.0)), apply("exp", -apply("max", u, 0.0))
    return 1.0 / (1.0 + rising) - 1.0 / (1.0 + falling) + 0.5


def _two_exponentials(node: Expr) -> tuple[Term, Term] | None:
    """a and b, if the node is exp(a) + exp(b), of which one may be a number."""
    if node.op != "sum":
        return None
    offset, weights = node.data
    terms = [*map(_exponential, weights, node.args), *([(offset, 0.0)] if offset else [])]
    exponents = [term[1] + math.log(term[0]) for term in terms if term and term[0] > 0]
    return (exponents[0], exponents[1]) if len(exponents) == len(terms) == 2 else None


def _exponential(weight: float, node: Expr) -> tuple[float, Term] | None:
    if node.op == "sum" and len(node.args) == 1 and not node.data[0]:
        return _exponential(weight * node.data[1][0], node.args[0])
    return (weight, node.args[0]) if node.op == "exp" else None


def _less(a: Term, b: Term) -> Term:
    """a - b, with a shift of b seen through."""
    if isinstance(b, Expr) and b.op == "sum" and b is not a:
        flat = [(-weight, arg) for weight, arg in zip(b.data[1], b.args, strict=True)]
        return weighted_sum([(1.0, a), (-1.0, b.data[0]), *flat])
    return a - b
