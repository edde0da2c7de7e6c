"""A row along a straight way through x, with the share of that way as one more t.

Its variables are the way's start, and then its end, so that one form serves for every way.
"""

from collections.abc import Sequence

import numpy as np

from sipcore.graph.nodes import Expr, as_node, fold, rebuilt, t_variable, walk, x_variable
from sipcore.graph.rewriting.substitution import replaced
from sipcore.graph.splines import Spline
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.row import Row
from sipcore.model.sets.box import IndexSet

_SHARE = "share"


def segment_of(g: InfiniteConstraint, n: int) -> InfiniteConstraint:
    """For a problem of n variables. The share is its last t."""
    row, axis = g._row, len(g._row.set.hull[0])
    cuts = [cut._replace(expr=_along(cut.expr, n, axis)) for cut in row.set.cuts]
    along = Row(_along(row.expr, n, axis), row.set.with_axis(0.0, 1.0, cuts))
    return g._with(along, new_t=[_SHARE])


def segment_of_rows(rows: Sequence[Expr], n: int) -> InfiniteConstraint:
    """The greatest of these finite rows."""
    expr = _along(as_node(fold("max", rows)), n, 0)
    return InfiniteConstraint(
        "", Row(expr, IndexSet([0], np.zeros(1), np.ones(1))), 1.0, [_SHARE], None
    )


def _along(root: Expr, n: int, axis: int) -> Expr:
    """Each part that is affine in x is interpolated as a whole, so long sums keep their form."""
    nodes, at_end = walk([root]), dict[Expr, Expr]()
    for node in nodes:
        if node.op == "x":
            at_end[node] = x_variable(node.data + n)
        elif node.degree == 1:
            data = _shifted(node.data, n) if node.op == "spline" else node.data
            at_end[node] = rebuilt(node.op, tuple(at_end.get(a, a) for a in node.args), data)
    parts = [root, *(arg for node in nodes if node.degree > 1 for arg in node.args)]
    new = {}
    for part in parts:
        if part.degree == 1:
            moved = rebuilt("mul", (t_variable(axis), _change(part, at_end)))
            new[part] = rebuilt("sum", (part, moved), (0.0, (1.0, 1.0)))
    return replaced(root, new)


def _change(part: Expr, at_end: dict[Expr, Expr]) -> Expr:
    """Without the terms that have no x, which intervals would not see cancel."""
    terms = zip(part.data[1], part.args, strict=True) if part.op == "sum" else [(1.0, part)]
    weights, args = zip(*((weight, arg) for weight, arg in terms if arg.degree), strict=True)
    both = (*(at_end[arg] for arg in args), *args)
    return rebuilt("sum", both, (0.0, (*weights, *(-weight for weight in weights))))


def _shifted(spline: Spline, n: int) -> Spline:
    return Spline(spline.basis, spline.order, spline.columns + n, spline.weights, spline.offsets)
