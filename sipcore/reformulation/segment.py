"""A row along a straight way through x, with the share of that way as one more t.

Its variables are the way's start, and then its end, so that one form serves for every way.
"""

from collections.abc import Sequence

import numpy as np

from sipcore.graph.nodes import Expr, as_node, fold, rebuilt, t_variable, walk, x_variable
from sipcore.graph.rewriting.substitution import replaced
from sipcore.graph.splines import Spline
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.sets.assembly import IndexSet
from sipcore.model.sets.region import Region

_SHARE = "share"


def segment_of(g: InfiniteConstraint, n: int) -> InfiniteConstraint:
    """For a problem of n variables. The share is its last t."""
    axis, region = len(g._box[0]), g._region
    lower, upper = np.append(g._box[0], 0.0), np.append(g._box[1], 1.0)
    axes = [*g._axes, axis]
    if region:
        cuts = [cut._replace(expr=_along(cut.expr, n, axis)) for cut in region.cuts]
        inner = None if region.inner is None else np.append(region.inner, 0.5)
        region = Region(cuts, axes, lower[axes], upper[axes], inner)
    index_set = IndexSet(sum(1 << i for i in axes), lower, upper, region)
    expr, names = _along(g._expr, n, axis), [_SHARE] * (axis + 1)
    return InfiniteConstraint(g.name, expr, g.factor, names, lower, upper, None, index_set)


def segment_of_rows(rows: Sequence[Expr], n: int) -> InfiniteConstraint:
    """The greatest of these finite rows."""
    expr = _along(as_node(fold("max", rows)), n, 0)
    return InfiniteConstraint("", expr, 1.0, [_SHARE], np.zeros(1), np.ones(1), None)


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
            change = rebuilt("sum", (at_end[part], part), (0.0, (1.0, -1.0)))
            moved = rebuilt("mul", (t_variable(axis), change))
            new[part] = rebuilt("sum", (part, moved), (0.0, (1.0, 1.0)))
    return replaced(root, new)


def _shifted(spline: Spline, n: int) -> Spline:
    return Spline(spline.basis, spline.order, spline.columns + n, spline.weights, spline.offsets)
