"""What is true of a problem as a whole."""

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.operators import SWITCHES
from sipcore.model.caches import remembered
from sipcore.model.problem import Problem
from sipcore.model.sets.charts import IDENTITY
from sipcore.model.sparsity import LARGE

_MAY_BREAK = SWITCHES | {"sqrt", "pow", "opaque"}
_LARGE_BALL = 8  # variables: over a ball in many t, planes close in very slowly
_LARGE_FIT = 25  # variables: with a spline or over several t, rounds of vertices grow slow sooner


def roots_of(problem: Problem) -> list[Expr]:
    """The objective, the finite rows and the infinite ones."""
    finite = *problem.objective._rows.roots, *problem.finite._rows.roots
    return [*finite, *(g._row.expr for g in problem.infinite)]


def conditions_of(problem: Problem) -> list[Expr]:
    """The cuts that use x."""
    cuts = (cut.expr for g in problem.infinite for cut in g._row.set.cuts)
    return list(dict.fromkeys(cut for cut in cuts if cut.degree))


def objective_size(problem: Problem, x: Array) -> float:
    """The size of the objective's terms at x, of which its rounding is a few ulp."""
    return float(problem.objective._rows.term_sizes(x)[0])


def is_compactified(problem: Problem) -> bool:
    return any(g._row.set.chart is not IDENTITY for g in problem.infinite)


def has_moving_sets(problem: Problem) -> bool:
    return any(g.has_moving_set for g in problem.infinite)


@remembered
def has_x_switches(problem: Problem) -> bool:
    """Whether any function may have a kink or a jump in x."""
    if has_moving_sets(problem):
        return True
    generic = walk(root for root in roots_of(problem) if root.degree == np.inf)
    return any(node.degree and node.op in _MAY_BREAK for node in generic)


def is_large(problem: Problem) -> bool:
    """Whether it has so many variables that interior points beat active sets."""
    if problem.n >= _LARGE_BALL and not all(g._row.set.takes_a_grid for g in problem.infinite):
        return True
    if not _LARGE_FIT <= problem.n < LARGE:
        return problem.n >= LARGE
    surfaces = (g.dimension > 1 and g.detail >= _LARGE_FIT for g in problem.infinite)
    has_spline = any("spline" in g._row.ops for g in problem.infinite)
    return has_spline or (problem.is_linear and any(surfaces))
