"""One expression for many that differ only in a few numbers, as an indexed constraint's may."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr, Term, apply, as_node, rebuilt, t_variable, weighted_sum

_MOST_NUMBERS, _DEEPEST = 8, 40


class Template(NamedTuple):
    """`expr` has one more t for each column of `numbers`, whose rows give the expressions."""

    expr: Expr
    numbers: Array


class _UnlikeError(Exception):
    pass


def template_of(roots: Sequence[Expr], first_axis: int) -> Template | None:
    """It may round otherwise than they do, so nothing is proven of it."""
    axes: dict[tuple[float, ...], int] = {}

    def number(values: tuple[float, ...]) -> Term:
        if values.count(values[0]) == len(values):
            return values[0]
        if values not in axes and len(axes) == _MOST_NUMBERS:
            raise _UnlikeError
        return t_variable(axes.setdefault(values, first_axis + len(axes)))

    @cache
    def merged(nodes: tuple[Expr, ...], depth: int) -> Term:
        first = nodes[0]
        if nodes.count(first) == len(nodes):
            return first
        if depth > _DEEPEST or any(_shape(node) != _shape(first) for node in nodes):
            raise _UnlikeError
        if first.op == "const":
            return number(tuple(node.data for node in nodes))
        args = [merged(each, depth + 1) for each in zip(*(n.args for n in nodes), strict=True)]
        if first.op != "sum":
            return rebuilt(first.op, tuple(map(as_node, args)), first.data)
        offset, *weights = map(number, zip(*((n.data[0], *n.data[1]) for n in nodes), strict=True))
        terms = [apply("mul", *pair) for pair in zip(weights, args, strict=True)]
        return weighted_sum((1.0, term) for term in (offset, *terms))

    try:
        expr = as_node(merged(tuple(roots), 0))
    except _UnlikeError:
        return None
    numbers = np.array(list(axes)).reshape(len(axes), len(roots)).T
    return Template(expr, numbers) if expr.degree == roots[0].degree else None


def _shape(node: Expr) -> tuple[object, ...]:
    return node.op, len(node.args), None if node.op in ("sum", "const") else node.data
