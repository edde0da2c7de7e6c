"""Whether the rows hold: in the model's units, and each relative to the size of its own terms."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import finite_sizes, sizes_at, units_of, weights_at
from sipcore.model.problem import Problem
from sipcore.tolerances import LEAST_VARIABLE, NEARLY_ACTIVE, PROOF_ROUNDING, SUM_ROUNDING
from sipcore.verdict.feasibility.inward import step_inside
from sipcore.verdict.feasibility.measurement import (
    Location,
    Measurement,
    bound_name,
    locate,
    outside_bounds,
)
from sipcore.verdict.standards import Standards


class Holding(NamedTuple):
    """`sizes` are those of each infinite constraint's terms at its active peaks, or else 1."""

    is_feasible: bool
    relative: float
    relatively_worst: Location | None
    sizes: list[float]
    is_coarse: bool  # whether an active inequality must step inside to be proven
    is_rounding: bool  # whether no row is violated by more than its rounding


def holding(problem: Problem, x: Array, measurement: Measurement, standards: Standards) -> Holding:
    units, finite, feastol = units_of(problem), problem.finite, standards.feastol
    values, sizes = [finite.violations(x)], [finite_sizes(problem, x, LEAST_VARIABLE)]
    row_units = [units.finite]
    for g, (t, heights), unit in zip(
        problem.infinite, measurement.peaks, units.infinite, strict=True
    ):
        count = int((heights > -NEARLY_ACTIVE).sum())
        values.append(heights[:count])
        sizes.append(sizes_at(g, x, t[:count], LEAST_VARIABLE))
        row_units.append(unit / weights_at(g, t[:count]))
    value, size, unit = map(np.concatenate, (values, sizes, row_units))
    is_equality = np.zeros(len(value), dtype=bool)
    is_equality[: len(finite)] = finite.is_equality
    outside = outside_bounds(problem, x) / np.maximum(np.abs(x), LEAST_VARIABLE)
    shares = np.concatenate([outside, np.where(value > 0, value / np.fmax(size, value), 0.0)])
    shares = (
        np.nan_to_num(shares, nan=np.inf, posinf=np.inf) if measurement.level == np.inf else shares
    )
    relative = float(shares.max())
    allowed = np.where(is_equality, feastol, 0.0 if standards.strict else feastol)
    is_active = ~is_equality & (value > -NEARLY_ACTIVE)
    is_coarse = bool((is_active & (PROOF_ROUNDING * size * unit > allowed)).any())
    is_over = value * unit > allowed
    is_rounding = bool((value <= SUM_ROUNDING * size)[is_over].all())
    is_feasible = relative <= feastol and is_rounding
    if outside.any():
        is_feasible &= not standards.strict and measurement.violation <= feastol
    if standards.strict:
        is_feasible &= not ((is_over & ~is_equality).any() or measurement.inequality_bound)
    elif is_feasible and (is_over & ~is_equality).any():
        # Inequalities that leave no room inside amount to an equality.
        is_feasible = step_inside(problem, x, measurement.peaks, PROOF_ROUNDING) is None
    worst = _located(problem, measurement, values, int(shares.argmax())) if relative else None
    largest = [float(part.max()) if len(part) else 1.0 for part in sizes[1:]]
    return Holding(is_feasible, relative, worst, largest, is_coarse, is_rounding)


def _located(problem: Problem, measurement: Measurement, rows: list[Array], index: int) -> Location:
    if index < problem.n:
        return Location(bound_name(problem, index), {})
    if (index := index - problem.n) < len(problem.finite):
        return Location(problem.finite.names[index], {})
    ends = np.cumsum([len(part) for part in rows])
    i = int(np.searchsorted(ends, index, side="right")) - 1
    return locate(problem.infinite[i], measurement.peaks[i].t[index - ends[i]])
