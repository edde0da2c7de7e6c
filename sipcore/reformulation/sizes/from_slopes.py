"""Sizes for Python's functions, which have no graph: each counts as its tangent at the start."""

from __future__ import annotations

import math

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.reformulation.sizes.balance import ONE, Weights
from sipcore.reformulation.sizes.samples import sample_points
from sipcore.reformulation.sizes.variables import VariableSizes

_TERM = Weights(1.0, 0.25)
_COST = Weights(0.1, 0.025)  # the objective's value may be any constant


def sizes_from_slopes(problem: Problem) -> tuple[Array, Array]:
    """The log-sizes of the variables, and of the objective, the finite and the infinite rows."""
    x = np.clip(np.nan_to_num(problem.start), problem.x_lower, problem.x_upper)
    objective, finite = problem.objective, problem.finite
    rows = [_terms(np.array([objective.value(x)]), objective.gradient(x)[None], x)]
    if len(finite):
        pairs = zip(finite.values(x), finite.jacobian(x), strict=True)
        rows += [_terms(np.array([value]), slopes[None], x) for value, slopes in pairs]
    for g in problem.infinite:
        t = sample_points(g.lower, g.upper)
        rows.append(_terms(g.value(x, t), g.jacobian(x, t), x))
    variables = VariableSizes(problem.x_lower, problem.x_upper, x)
    for position, row in enumerate(rows):
        total = variables.balance.unknown()
        for j, term in enumerate(row.tolist()):
            if term > -math.inf:
                size = (0.0, ((j, 1.0),)) if j < len(x) else ONE
                variables.balance.ask(size, total, _TERM if position else _COST, term)
    x_sizes = variables.solve()[: len(x)]
    largest = (np.array(rows) + np.append(x_sizes, 0.0)).max(axis=1)
    return x_sizes, np.where(largest > -np.inf, largest, 0.0)


def _terms(values: Array, slopes: Array, x: Array) -> Array:
    """The greatest log-size of each slope, and last of the constant term; -inf for none."""
    table = np.abs(np.column_stack([slopes, values - slopes @ x]))
    return np.asarray(np.log2(np.where(table < np.inf, table, 0.0).max(axis=0)))
