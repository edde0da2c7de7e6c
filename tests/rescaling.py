"""A problem restated in other units, node by node."""

import math

import numpy as np

from sipcore.graph import apply, weighted_sum
from sipcore.graph.nodes import rebuilt, walk
from sipcore.graph.splines import Spline
from sipcore.model import ModelBuilder
from sipcore.model.internals import row_of, rows_of


def rescaled(problem, rng):
    """Each x, t, row and the objective times a power of ten; with the factors of x and of f."""

    def factors(count):
        return (10.0 ** rng.integers(-9, 10, count)).tolist()

    builder = ModelBuilder(problem.name, problem.t_names)
    x_factors, (f_factor,) = factors(problem.n), factors(1)
    leaves = {"x": [], "t": []}
    columns = problem.x_names, problem.x_lower, problem.x_upper, problem.start, x_factors
    for name, lower, upper, start, s in zip(*columns, strict=True):
        first = None if math.isnan(start) else start * s
        leaves["x"].append(builder.variable(name, lower * s, upper * s, first) / s)
    columns = problem.t_names, problem.t_lower, problem.t_upper, factors(problem.p)
    for name, lower, upper, s in zip(*columns, strict=True):
        ends = _inwards(lower, s, math.inf), _inwards(upper, s, -math.inf)
        leaves["t"].append(builder.variable(name, min(ends), max(ends)) / s)
    rows = [*rows_of(problem.finite).roots, *(row_of(g).expr for g in problem.infinite)]
    new = {}
    for node in walk([rows_of(problem.objective).roots[0], *rows]):
        args = [new[arg] for arg in node.args]
        if node.op == "sum":
            new[node] = weighted_sum([(1.0, node.data[0]), *zip(node.data[1], args, strict=True)])
        elif node.op == "spline":
            old = node.data
            weights = old.weights / np.array(x_factors)[old.columns]
            spline = Spline(old.basis, old.order, old.columns, weights, old.offsets)
            new[node] = rebuilt("spline", tuple(args), spline)
        elif args:
            new[node] = apply(node.op, *args)
        else:
            new[node] = node.data if node.op == "const" else leaves[node.op][node.data]
    sign = -1.0 if problem.maximize else 1.0
    builder.objective(
        "f", sign * f_factor * new[rows_of(problem.objective).roots[0]], problem.maximize
    )
    equalities = [*problem.finite.is_equality, *[False] * len(problem.infinite)]
    for i, (row, is_equality, s) in enumerate(
        zip(rows, equalities, factors(len(rows)), strict=True)
    ):
        builder.constraint(
            f"row{i}", 0.0 if is_equality else -math.inf, s * new[row], 0.0, mentions_x=True
        )
    return builder.build(), x_factors, f_factor


def _inwards(end, factor, direction):
    """So that rounding does not carry t past the edge of a function's domain."""
    scaled = end * factor
    return scaled if scaled / factor == end else math.nextafter(scaled, direction)
