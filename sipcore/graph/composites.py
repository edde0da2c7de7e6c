"""Functions of AMPL that are made of the graph's operators."""

from collections.abc import Sequence

import numpy as np

from sipcore.graph.knots import basis_on
from sipcore.graph.nodes import Expr, Term, apply, rebuilt, weighted_sum
from sipcore.graph.splines import Spline


def truncated(x: Term) -> Term:
    """Rounded towards zero."""
    return apply("if", apply("lt", x, 0.0), apply("ceil", x), apply("floor", x))


def piecewise_linear(
    breakpoints: Sequence[float], slopes: Sequence[float], x: Term, zero: float = 0.0
) -> Term:
    """The continuous function with these slopes that vanishes at `zero`."""
    hinges = [
        (after - before, apply("max", x - point, 0.0) - max(zero - point, 0.0))
        for point, before, after in zip(breakpoints, slopes, slopes[1:], strict=False)
    ]
    return weighted_sum([(slopes[0], x - zero), *hinges])


def spline_node(
    t: Expr, knots: Sequence[Term], coefficients: Sequence[Term], degree: int, derivative: int = 0
) -> Expr | None:
    """A B-spline's derivative as one node, whose cost at a point does not grow with its length.

    None unless t holds no x, the knots are numbers, and each coefficient is a number or is
    a * x[j] + b. The knots must be in order, and leave a span.
    """
    parts = [_in_one_variable(coefficient) for coefficient in coefficients]
    if t.degree or None in parts or any(isinstance(knot, Expr) for knot in knots):
        return None
    columns, weights, offsets = np.array(parts).T.copy()
    basis = basis_on(np.array(knots, dtype=float).tobytes(), degree)
    columns = np.where(weights == 0, columns.max(), columns).astype(np.intp)
    return rebuilt("spline", (t,), Spline(basis, derivative, columns, weights, offsets))


def _in_one_variable(term: Term) -> tuple[float, float, float] | None:
    """The index, the weight and the offset."""
    if not isinstance(term, Expr):
        return 0.0, 0.0, term
    if term.op == "x":
        return term.data, 1.0, 0.0
    if term.op == "sum" and len(term.args) == 1 and term.args[0].op == "x":
        return term.args[0].data, term.data[1][0], term.data[0]
    return None
