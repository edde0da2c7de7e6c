"""Puts variables and numbers in the places of an expression's symbols."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

from sipcore.errors import SipError
from sipcore.frontend.symbolic.elements import real_operator
from sipcore.frontend.symbolic.residuals import SumOfSquares
from sipcore.graph.nodes import Expr, Term, apply, walk, weighted_sum
from sipcore.plugin import ModelFunction, find

SPLINE, SPLINE_AT = "spline of", "spline at"
"""Stand until placing: (*coefficients, *knots) with (order, degree, n), and (t, such a node)."""


class Placing:
    """The order of work for some roots, which is the same whatever their symbols stand for."""

    def __init__(self, roots: Sequence[Term], may_compress: bool = False) -> None:
        numbers: dict[Term, Any] = {r: r for r in (0.0, *roots) if not isinstance(r, Expr)}
        nodes = walk(root for root in roots if isinstance(root, Expr))
        uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
        links = {
            arg
            for node in nodes
            if node.op == "sum"
            for arg, weight in zip(node.args, node.data[1], strict=True)
            if arg.op == "sum" and weight == 1 and uses[arg] == 1
        }
        self._nodes = [node for node in nodes if node not in links]
        self._work = numbers, self._nodes
        self._summands = {node: _summands(node, links) for node in self._nodes if node.op == "sum"}
        self._inner: dict[Expr, tuple[Term, Placing]] = {}
        for node in nodes:
            if isinstance(node.data, SumOfSquares):
                term = node.data.compressed() if may_compress else node.data.as_written()
                self._inner[node] = term, Placing([term], may_compress)

    def placed(
        self, leaves: Mapping[Expr, Term], changing: Collection[Expr] = ()
    ) -> dict[Term, Any]:
        """Each root over the leaves, with a chain of `+` made one sum.

        A later call may differ only in the `changing` leaves, and redoes only what holds those.
        """
        known, nodes = self._work
        placed = known.copy()
        for node in nodes:
            if node.op == "sum":
                offset, summands = self._summands[node]
                placed[node] = weighted_sum([(1.0, offset), *((w, placed[a]) for w, a in summands)])
            elif node.op == SPLINE:
                placed[node] = _spline([*node.data, *(placed[arg] for arg in node.args)])
            elif node.op == SPLINE_AT:
                placed[node] = placed[node.args[1]](placed[node.args[0]])
            elif node.op == "pow":
                placed[node] = real_operator("pow")(*(placed[arg] for arg in node.args))
            elif node.args:
                placed[node] = apply(node.op, *(placed[arg] for arg in node.args))
            elif node in self._inner:
                term, inner = self._inner[node]
                placed[node] = inner.placed(leaves, changing)[term]
            else:
                placed[node] = node.data if node.op == "const" else leaves[node]
        if changing and len(known) < len(placed):
            self._work = placed.copy(), self._holding(changing)
        return placed

    def _holding(self, leaves: Collection[Expr]) -> list[Expr]:
        found = dict.fromkeys(
            node for node, (_, inner) in self._inner.items() if inner._holding(leaves)
        )
        for node in self._nodes:
            args = [arg for _, arg in self._summands[node][1]] if node.op == "sum" else node.args
            if node in leaves or any(arg in found for arg in args):
                found[node] = None
        return [node for node in self._nodes if node in found]


def _summands(top: Expr, links: set[Expr]) -> tuple[float, list[tuple[float, Expr]]]:
    offset, summands, pending = 0.0, [], [(1.0, top)]
    while pending:
        weight, node = pending.pop()
        if node is top or node in links:
            offset += node.data[0]
            pending += reversed(list(zip(node.data[1], node.args, strict=True)))
        else:
            summands.append((weight, node))
    return offset, summands


def _spline(after_t: list[Term]) -> Callable[[Term], Term]:
    """As a model's `dbspline` makes it."""
    function = find(ModelFunction, "dbspline")
    bound = _checked(function.bind, after_t) if function.bind else None
    return partial(_checked, bound or (lambda t: function.expand([t, *after_t])))


def _checked(function: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return function(argument)
    except ValueError as error:
        raise SipError("model", f"In bspline, {error}") from None
