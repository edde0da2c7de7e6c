"""Finds the long sums of terms a(x) b(t), which a tape evaluates as matrix products."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

from sipcore.graph.nodes import Expr, as_node, rebuilt

FEWEST_TERMS = 16
_MOST_INNER = 4
_FEWEST_IN_MODULUS = 4


def separated(term: Expr) -> tuple[Expr, list[Expr]] | None:
    """The factor of a product that holds x but no t, and the others, which hold no x."""
    in_t = []
    while term.op == "mul" and term.t_bits:
        first, last = term.args
        if first.degree and last.degree:
            return None
        term, factor = (first, last) if first.degree else (last, first)
        in_t.append(factor)
    return (term, in_t) if in_t and term.degree and not term.t_bits else None


def with_dots(roots: Sequence[Expr], nodes: Sequence[Expr]) -> Sequence[Expr]:
    """The roots, with each such sum as a `dot` of all its a, and then all its b.

    `nodes` are those under the roots, arguments first.
    """
    new: dict[Expr, Expr] = {}
    for node in nodes:
        if node.degree and node.t_bits:
            other = node
            if new and any(arg in new for arg in node.args):
                other = rebuilt(node.op, tuple(new.get(a, a) for a in node.args), node.data)
            if node.op == "sum" and len(node.args) >= FEWEST_TERMS:
                other = _with_dot(other)
            if other is not node:
                new[node] = other
    return [new.get(root, root) for root in roots] if new else roots


def as_one_dot(node: Expr) -> Expr | None:
    """A sum, but for its constant, as a `dot` that takes in the terms without x too."""
    in_x, in_t, factors = [], [], []
    for weight, term in _terms(node):
        if not term.t_bits:
            continue
        if (parts := separated(term) if term.degree else (as_node(1.0), [term])) is None:
            return None
        in_x.append(parts[0])
        in_t.append(reduce(lambda a, b: rebuilt("mul", (b, a)), parts[1]))
        factors.append(weight)
    if len(factors) < _FEWEST_IN_MODULUS:
        return None
    dot = rebuilt("dot", (*in_x, *in_t), tuple(factors))
    others = [(weight, term) for weight, term in _terms(node) if not term.t_bits]
    weights, terms = zip((1.0, dot), *others, strict=True)
    return rebuilt("sum", terms, (node.data[0], weights))


def _with_dot(node: Expr) -> Expr:
    in_x, in_t, factors, others = [], [], [], []
    for weight, term in _terms(node):
        if parts := separated(term):
            basis = parts[1][0]
            for factor in parts[1][1:]:
                basis = rebuilt("mul", (factor, basis))
            in_x.append(parts[0])
            in_t.append(basis)
            factors.append(weight)
        else:
            others.append((weight, term))
    if len(factors) < FEWEST_TERMS:
        return node
    dot = rebuilt("dot", (*in_x, *in_t), tuple(factors))
    if not (node.data[0] or others):
        return dot
    weights, terms = zip((1.0, dot), *others, strict=True)
    return rebuilt("sum", terms, (node.data[0], weights))


def _terms(node: Expr) -> Iterator[tuple[float, Expr]]:
    """Short inner sums, as of a sine and a cosine, are opened where that rounds nothing."""
    for weight, term in zip(node.data[1], node.args, strict=True):
        is_short = term.op == "sum" and len(term.args) <= _MOST_INNER and not term.data[0]
        if is_short and term.t_bits and abs(math.frexp(weight)[0]) == 0.5:
            yield from zip((weight * inner for inner in term.data[1]), term.args, strict=True)
        else:
            yield weight, term
