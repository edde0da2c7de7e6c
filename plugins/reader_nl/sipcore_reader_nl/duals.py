"""AMPL's duals: the rate at which the optimal objective changes with a constraint's sides.

A `Result` has no multiplier for a constraint that became a bound. So the multipliers are fitted
again here, at the result's active points.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sipcore import Problem, Result
from sipcore.graph import Expr
from sipcore.model import Array
from sipcore.numerics import optimality
from sipcore_reader_nl.model import Model, Row

# A bound of 0 has no relative error, so this covers the rounding of working it out from its row.
_BOUND_ROUNDING = 1e-12


def duals(model: Model, problem: Problem, result: Result) -> list[float]:
    """One for each constraint of the file. An infinite one's is the sum over its active points."""
    fitted = optimality(problem, result.x, _active_points(problem, result))
    finite, _, infinite = fitted.multipliers
    weights: dict[str, float] = defaultdict(float)
    for name, weight in (
        *zip(problem.finite.names, finite * problem.finite.factors, strict=True),
        *((g.name, w.sum() * g.factor) for g, w in zip(problem.infinite, infinite, strict=True)),
        *_of_bounds(model, problem, result.x, fitted.bound_multipliers.copy()),
    ):
        weights[name] += float(weight)
    # A weight is that of the constraint's body in the Lagrangian of the minimisation.
    sign = 1.0 if problem.maximize else -1.0
    return [sign * weights[name] + 0.0 for name in model.names.constraints]


def _active_points(problem: Problem, result: Result) -> list[Array]:
    by_name = defaultdict(list)
    for point in result.active:
        by_name[point.constraint].append(point.t)
    return [
        np.reshape(
            [list(t.values()) for t in by_name[g.name] if tuple(t) == g.t_names], (-1, g.dimension)
        )
        for g in problem.infinite
    ]


def _of_bounds(
    model: Model, problem: Problem, x: Array, unclaimed: Array
) -> Iterator[tuple[str, float]]:
    """A bound's multiplier goes to the first constraint that states that very bound."""
    kept = {constraint.name for constraint in problem.declared}
    rows = [row for row in model.rows if row.name not in kept and not _uses_t(row)]
    if not rows:
        return
    # Equalities stay constraints, and so give each body's value and slope.
    equalities = [row._replace(lower=0.0, upper=0.0) for row in rows]
    bodies = model.problem([*equalities, *filter(_uses_t, model.rows)]).finite
    for row, value, slopes in zip(rows, bodies.values(x), bodies.jacobian(x), strict=False):
        j = int(np.abs(slopes).argmax())
        weight = unclaimed[j] / slopes[j]
        stated = x[j] + ((row.upper if weight > 0 else row.lower) - value) / slopes[j]
        bound = problem.x_upper[j] if unclaimed[j] > 0 else problem.x_lower[j]
        if math.isclose(stated, bound, abs_tol=_BOUND_ROUNDING):
            unclaimed[j] = 0.0
            yield row.name, weight


def _uses_t(row: Row) -> bool:
    return isinstance(row.body, Expr) and bool(row.body.t_bits)
