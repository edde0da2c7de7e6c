"""Whether one variable loosens every curved row without limit, as the error of a fit does.

Then there is a way between two feasible points: up that variable, across, and down again.
"""

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, walk
from sipcore.model.internals import row_of, rows_of, source_of
from sipcore.model.problem import Problem
from sipcore.model.structure import has_moving_sets, is_compactified


def has_way_over(problem: Problem, start: Array, end: Array) -> bool:
    """No way leads over a pole, so the curved rows must be bounded between the two."""
    if source_of(problem).is_opaque or has_moving_sets(problem) or is_compactified(problem):
        return False
    finite = zip(rows_of(problem.finite).roots, problem.finite.is_equality, strict=True)
    rows = [*finite, *((row_of(g).expr, False) for g in problem.infinite)]
    may_go = np.isinf([problem.x_upper, problem.x_lower])  # up, and down
    for row, is_equality in rows:
        slopes = _plain_slopes(row, problem.n) * np.array([[1.0], [-1.0]])
        may_go &= slopes == 0 if is_equality else slopes < 0 if row.degree > 1 else slopes <= 0
        if not may_go.any():
            return False
    box = np.minimum(start, end), np.maximum(start, end)
    ranges = Ranges(box, (problem.t_lower, problem.t_upper))
    return all(row.degree < 2 or ranges.of(row).upper.item() < np.inf for row, _ in rows)


def _plain_slopes(row: Expr, n: int) -> Array:
    """Of the variables that are only terms of the row's sum. NaN for those that are deeper in."""
    slopes, pending, others = np.zeros(n), [(1.0, row)], []
    while pending:
        weight, node = pending.pop()
        if node.op == "x":
            slopes[node.data] += weight
        elif node.op == "sum":
            pending += [(weight * w, arg) for w, arg in zip(node.data[1], node.args, strict=True)]
        else:
            others.append(node)
    for node in walk(others):
        if node.op == "x" or (node.op == "spline" and node.data.holds_x):
            slopes[node.data if node.op == "x" else node.data.columns] = np.nan
    return slopes
