"""Whether a problem can be shown to be convex, which makes its local findings global."""

import math
from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from sipcore._arrays import Mask
from sipcore.algebra.matrices import Matrix, sparse_hessian
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.structure.convexity import Convexity, Shape
from sipcore.model.functions import Rows
from sipcore.model.internals import graph_of, graphs_of, is_opaque
from sipcore.model.problem import Problem
from sipcore.model.sparsity import LARGE
from sipcore.tolerances import LAST_DIGITS

_known: WeakKeyDictionary[Problem, bool] = WeakKeyDictionary()
_objectives: WeakKeyDictionary[Problem, bool] = WeakKeyDictionary()


def has_convex_constraints(problem: Problem) -> bool:
    if problem not in _known:
        _known[problem] = _has_convex_constraints(problem)
    return _known[problem]


def _has_convex_constraints(problem: Problem) -> bool:
    if any(g.has_moving_set for g in problem.infinite):
        return False
    finite = problem.finite
    rows = list(zip(graphs_of(finite), finite.is_equality, strict=True))
    if any(expr.degree > 1 for expr, is_equality in rows if is_equality):
        return False
    return _all_convex(problem, [*graphs_of(finite), *(graph_of(g) for g in problem.infinite)])


def is_convex(problem: Problem) -> bool:
    if problem not in _objectives:
        _objectives[problem] = _all_convex(problem, [graph_of(problem.objective)])
    return _objectives[problem] and has_convex_constraints(problem)


def nonconvex_rows(problem: Problem) -> tuple[Mask, list[int]]:
    """The finite rows, and the infinite constraints, that are not known to leave a convex set."""
    finite, is_convex_row = problem.finite, _convexity_test(problem)
    rows = zip(graphs_of(finite), finite.is_equality, strict=True)
    is_curved = [
        row.degree > 1 and (is_equality or not is_convex_row(row)) for row, is_equality in rows
    ]
    return np.array(is_curved, dtype=bool), [
        i
        for i, g in enumerate(problem.infinite)
        if g.has_moving_set or (g.degree > 1 and not is_convex_row(graph_of(g)))
    ]


def _all_convex(problem: Problem, exprs: list[Expr]) -> bool:
    return not is_opaque(problem) and all(map(_convexity_test(problem), exprs))


def _convexity_test(problem: Problem) -> Callable[[Expr], bool]:
    if is_opaque(problem):
        return lambda _: False
    rules = Convexity((problem.x_lower, problem.x_upper), (problem.t_lower, problem.t_upper))
    return lambda expr: Shape.CONVEX in rules.shape(expr) or _is_convex_quadratic(expr, problem.n)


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
    from sipcore.algebra.systems import System, Walls  # SciPy is slow to import

    used = np.flatnonzero(abs(hessian).sum(axis=1) != 0)
    own, none = hessian[used][:, used], np.zeros(0)
    if not (np.isfinite(own.data).all() and (own.diagonal() > 0).all()):
        return False
    system = System(own, own[:0], Walls(used[:0], none))
    return not len(used) or system.factor(none, 0.0, LAST_DIGITS * len(used))


def nonconvex_variables(problem: Problem) -> list[int]:
    """Those under a term of a row, or of the objective, that is not known to be convex."""
    rules = Convexity((problem.x_lower, problem.x_upper), (problem.t_lower, problem.t_upper))
    rows = [(graph_of(problem.objective), False), *((graph_of(g), False) for g in problem.infinite)]
    rows += zip(graphs_of(problem.finite), problem.finite.is_equality.tolist(), strict=True)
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
