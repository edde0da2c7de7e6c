"""Whether a problem can be shown to be convex, which makes its local findings global."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sipcore._arrays import Mask
from sipcore.algebra.matrices import Matrix, sparse_hessian
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.structure.convexity import Convexity, Shape
from sipcore.model.caches import remembered
from sipcore.model.functions import Rows
from sipcore.model.internals import row_of, rows_of, source_of
from sipcore.model.problem import Problem
from sipcore.model.sparsity import LARGE
from sipcore.model.structure import has_moving_sets
from sipcore.tolerances import LAST_DIGITS


@remembered
def has_convex_constraints(problem: Problem) -> bool:
    if has_moving_sets(problem):
        return False
    finite = problem.finite
    rows = list(zip(rows_of(finite).roots, finite.is_equality, strict=True))
    if any(expr.degree > 1 for expr, is_equality in rows if is_equality):
        return False
    return _all_convex(
        problem, [*rows_of(finite).roots, *(row_of(g).expr for g in problem.infinite)]
    )


@remembered
def is_convex(problem: Problem) -> bool:
    objective = list(rows_of(problem.objective).roots)
    return _all_convex(problem, objective) and has_convex_constraints(problem)


def nonconvex_rows(problem: Problem) -> tuple[Mask, list[int]]:
    """The finite rows, and the infinite constraints, that are not known to leave a convex set."""
    finite, is_convex_row = problem.finite, _convexity_test(problem)
    rows = zip(rows_of(finite).roots, finite.is_equality, strict=True)
    is_curved = [
        row.degree > 1 and (is_equality or not is_convex_row(row)) for row, is_equality in rows
    ]
    return np.array(is_curved, dtype=bool), [
        i
        for i, g in enumerate(problem.infinite)
        if g.has_moving_set or (g.degree > 1 and not is_convex_row(row_of(g).expr))
    ]


def _all_convex(problem: Problem, exprs: list[Expr]) -> bool:
    return not source_of(problem).is_opaque and all(map(_convexity_test(problem), exprs))


def _convexity_test(problem: Problem) -> Callable[[Expr], bool]:
    if source_of(problem).is_opaque:
        return lambda _: False
    rules = rules_of(problem)
    return lambda expr: Shape.CONVEX in rules.shape(expr) or _is_convex_quadratic(expr, problem.n)


@remembered
def rules_of(problem: Problem) -> Convexity:
    """The rules of composition, over its bounds."""
    return Convexity((problem.x_lower, problem.x_upper), (problem.t_lower, problem.t_upper))


def _is_convex_quadratic(expr: Expr, n: int) -> bool:
    if expr.degree != 2 or expr.t_bits:
        return False
    if n >= LARGE:
        return _is_semidefinite(sparse_hessian(Rows([expr]).curvature(np.zeros(n), np.ones(1)), n))
    hessian = Rows([expr]).hessian(np.zeros(n), np.ones(1))
    if not np.isfinite(hessian).all():
        return False
    # Scaled to a unit diagonal, so that a weak concave direction is not lost beside a strong one.
    sizes = np.sqrt(np.abs(np.diag(hessian)))
    if hessian[sizes == 0].any():
        return False
    sizes[sizes == 0] = 1.0
    return bool(np.linalg.eigvalsh(hessian / sizes / sizes[:, None])[0] >= -LAST_DIGITS * n)


def _is_semidefinite(hessian: Matrix) -> bool:
    """By Cholesky's method on the variables that it uses, with a margin for rounding."""
    from sipcore.algebra.systems import BoundRows, System  # SciPy is slow to import

    used = np.flatnonzero(abs(hessian).sum(axis=1) != 0)
    own, none = hessian[used][:, used], np.zeros(0)
    if not (np.isfinite(own.data).all() and (own.diagonal() > 0).all()):
        return False
    system = System(own, own[:0], BoundRows(used[:0], none))
    return not len(used) or system.factor(none, 0.0, LAST_DIGITS * len(used))


def nonconvex_variables(problem: Problem) -> list[int]:
    """Those under a term of a row, or of the objective, that is not known to be convex."""
    rules = Convexity((problem.x_lower, problem.x_upper), (problem.t_lower, problem.t_upper))
    rows = [
        (rows_of(problem.objective).roots[0], False),
        *((row_of(g).expr, False) for g in problem.infinite),
    ]
    rows += zip(rows_of(problem.finite).roots, problem.finite.is_equality.tolist(), strict=True)
    nodes = nonconvex_nodes(rows, rules)
    splines = (node.data for node in nodes if node.op == "spline" and node.degree)
    in_splines = [j for spline in splines for j in spline.columns.tolist()]
    return sorted({*(node.data for node in nodes if node.op == "x"), *in_splines})


def nonconvex_nodes(rows: Sequence[tuple[Expr, bool]], rules: Convexity) -> list[Expr]:
    """Each row comes with whether it is an equality."""
    pending = [(sign, row) for row, is_equality in rows for sign in (1.0, -1.0)[: 1 + is_equality]]
    terms, seen = [], set()
    while pending:
        sign, node = entry = pending.pop()
        if entry in seen or Shape.CONVEX in rules.shape(node).times(sign):
            continue
        seen.add(entry)
        if node.op == "sum":
            pairs = zip(node.data[1], node.args, strict=True)
            pending += [(math.copysign(1.0, sign * weight), arg) for weight, arg in pairs]
        else:
            terms.append(node)
    return walk(terms)
