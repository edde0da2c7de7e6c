"""A graph with other nodes in place of some of its own, or with numbers in place of t."""

from collections.abc import Mapping, Sequence

import numpy as np

from sipcore.graph.nodes import Expr, Term, apply, rebuilt, weighted_sum, x_variable
from sipcore.graph.splines import Spline


def replaced(root: Expr, new: dict[Expr, Expr]) -> Expr:
    """The graph with these nodes in place of some of its own, which are not entered."""
    new, pending = dict(new), [root]
    while pending:
        node = pending[-1]
        if waiting := [arg for arg in node.args if arg not in new and node not in new]:
            pending += waiting
        elif pending.pop() not in new:
            args = tuple(new[arg] for arg in node.args)
            new[node] = node if args == node.args else rebuilt(node.op, args, node.data)
    return new[root]


def at_point(nodes: Sequence[Expr], t: Mapping[int, float]) -> Term:
    """The last of `nodes`, which are those under it with arguments first."""
    new: dict[Expr, Term] = {}
    for node in nodes:
        args = [new[arg] for arg in node.args]
        if node.op in ("const", "t"):
            new[node] = node.data if node.op == "const" else t[node.data]
        elif not node.t_bits:
            new[node] = node
        elif node.op == "sum":
            new[node] = weighted_sum([(1.0, node.data[0]), *zip(node.data[1], args, strict=True)])
        elif node.op == "spline":
            new[node] = _spline_at(node.data, args[0])
        else:
            new[node] = apply(node.op, *args)
    return new[nodes[-1]]


def _spline_at(spline: Spline, u: Term) -> Term:
    touched, factors = spline.shapes(np.array([[u]]))
    places, shapes = touched.ravel(), factors.ravel()
    variables = map(x_variable, spline.columns[places].tolist())
    terms = zip((shapes * spline.weights[places]).tolist(), variables, strict=True)
    return weighted_sum([(1.0, float(shapes @ spline.offsets[places])), *terms])
